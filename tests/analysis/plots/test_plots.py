import numpy as np
import pytest
from matplotlib.figure import Figure

from analysis import learn, plots, sensitivity, sweep
from analysis.plots.storyboard import storyboard
from scenarios import load
from twin import InputError, simulate

MONEY = {"units.money": r"$\frac$", "claim": None}


@pytest.mark.parametrize(
    ("plot", "subject"),
    [
        (plots.plot_stock, lambda: simulate(load("two-echelon"), trace=True)),
        (plots.plot_cash, lambda: simulate(load("eoq").set(MONEY), trace=True)),
        (plots.plot_costs, lambda: simulate(load("trade-credit").set(MONEY))),
        (plots.plot_fan, lambda: simulate(load("reorder-point"), periods=9, replications=9, trace=True)),
        (plots.plot_stock_curves, lambda: load("screening")),
        (plots.plot_tornado, lambda: sensitivity(load("epq"), ["P", "K"], [-50, 50])),
        (plots.plot_sweep, lambda: sweep(load("screening"), {"T": np.linspace(0.1, 0.7, 7)})),
        (plots.plot_sweep, lambda: sweep(load("screening"), {"T": [0.1, 0.3, 0.7], "u": [1, 9]})),
        (plots.plot_sweep, lambda: sweep(load("screening"), {"T": [0.6, 0.7], "u": [1, 9]})),
        (plots.plot_learning, lambda: learn(load("screening"), 3)),
    ],
)
def test_a_plot_draws_on_the_axes_given_and_labels_them(plot, subject, tmp_path):
    ax = Figure().subplots()
    assert plot(subject(), ax) is ax
    assert ax.get_xlabel()
    assert ax.has_data()
    plots.save_plot(ax, tmp_path / "plot.png")


@pytest.mark.parametrize(("name", "start"), [("a.png", b"\x89PNG"), ("a.svg", b"<?xml"), ("a.pdf", b"%PDF")])
def test_the_name_decides_the_format(name, start, tmp_path):
    plots.save_plot(plots.plot_costs(simulate(load("eoq"))), tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(start)


def test_a_result_with_no_trace_says_how_to_get_one():
    with pytest.raises(InputError, match="trace=True"):
        plots.plot_stock(simulate(load("eoq")))


def test_the_storyboard_has_each_phase_and_date_in_its_place():
    board = storyboard(load("fresh-backlog"), cycles=2)
    assert np.array(board.phases["fresh"]) == pytest.approx(np.array([(0, 0.0685), (1, 1.0685)]))
    assert np.array(board.phases["short"]) == pytest.approx(np.array([(0.5351, 1), (1.5351, 2)]))
    assert (board.deliveries, board.payments) == ([0, 1], pytest.approx([0.05, 1.05]))


def test_a_notebook_shows_users_text_as_text():
    shown = simulate(
        load("eoq").set({"title": "<b>x</b>", "costs.<i>": {"price": 1, "per": "time"}})
    )._repr_html_()
    assert "&lt;b&gt;x" in shown
    assert "&lt;i&gt;" in shown
