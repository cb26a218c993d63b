"""Sensitivity tables, sweeps and learning."""

import math

import numpy as np
import pandas as pd
import pytest

from analysis import learn, optimize, sensitivity, sweep
from analysis.presentation.export import latex_table, markdown_table
from scenarios import load
from tests.support import cyclic
from twin import InputError, simulate

DEFECT_SHARES = [0.0853, 0.08494, 0.08408, 0.08204, 0.07746, 0.06820, 0.05281, 0.03409, 0.018297, 0.008597]


def interrupt_at(count):
    def progress(done, total):
        if done >= count:
            raise KeyboardInterrupt

    return progress


def test_sensitivity_optimises_again_for_each_change():
    table = sensitivity(load("eoq"), percents=[-19, 21]).table
    assert table["parameter"].tolist() == ["K", "K", "h", "h", "D", "D"]
    assert table["cost_change_percent"].tolist() == pytest.approx([-10, 10] * 3)
    assert table["Q"].tolist()[:4] == pytest.approx(
        304.04678 * np.array([0.9, 1.1, 1 / 0.9, 1 / 1.1]), rel=1e-4
    )


def test_sensitivity_on_the_published_formula_gives_the_printed_row():
    row = sensitivity(load("amelioration"), ["u"], [-20], on="published").table.iloc[0]
    assert row[["T2", "T", "xi", "cost_rate"]].tolist() == pytest.approx(
        [1.7393, 2.9319, 1.4409, 56.4013], abs=3e-4
    )


def test_a_row_on_the_exact_formulas_moves_the_start_of_a_learning_curve():
    scenario = load("screening")
    [row] = sensitivity(scenario, ["tau"], [50], on="exact").table.to_dict("records")
    on_the_twin = optimize(scenario.set(tau=row["value"]))
    assert row["cost_rate"] == pytest.approx(on_the_twin.cost_rate, rel=1e-6)
    assert row["cost_change_percent"] > 1


def test_an_infeasible_row_is_marked_and_the_rest_go_on():
    table = sensitivity(load("epq"), ["P"], [-50, 50]).table
    assert "too slow" in table["infeasible"][0]
    assert table["cost_rate"].isna().tolist() == [True, False]


def test_ctrl_c_keeps_the_rows_that_are_done():
    study = sensitivity(load("eoq"), progress=interrupt_at(3))
    assert (len(study.table), study.interrupted) == (3, True)
    learning = learn(load("screening"), 50, progress=interrupt_at(4))
    assert (learning.table["cycle"].tolist(), learning.interrupted) == ([1, 2, 3, 4], True)


def test_exports_keep_text_as_text():
    table = pd.DataFrame({"name": [r"C_A & 5% \input{x} <b>|"], "value": [1.5]})
    assert r"C\_A \& 5\% \textbackslash{}input\{x\} $<$b$>$$|$ & 1.5 \\" in latex_table(table)
    assert r"| C_A \& 5% \\input{x} \<b\>\| | 1.5 |" in markdown_table(table)


@pytest.mark.parametrize("on", ["twin", "published"])
def test_a_grid_covers_every_combination(on):
    found = sweep(load("eoq"), {"Q": [100, 300, 500], "K": [4, 8]}, on=on)
    table = found.table
    assert table["cost_rate"].tolist() == pytest.approx(
        table["K"] * 1300 / table["Q"] + 0.225 * table["Q"] / 2
    )
    assert (len(table), found.best["Q"], found.best["K"]) == (6, 300, 4)


def test_a_table_of_products_is_optimised_row_by_row():
    products = pd.DataFrame({"product": ["nails", "screws"], "D": [100, 4000], "h": [1, 2]})
    table = sweep(load("eoq"), products, optimize=True).table
    assert table["product"].tolist() == ["nails", "screws"]
    assert table["Q"].tolist() == pytest.approx([40, math.sqrt(32000)], rel=1e-4)


def test_a_swept_decision_is_held_while_the_others_are_optimised():
    table = sweep(load("eoq-backlog"), {"x": [0.0]}, optimize=True).table
    assert table["Q"][0] == pytest.approx(304.04678, rel=1e-4)


def test_a_word_can_be_swept():
    scenario, size = load("shelf-life"), {"cycles": 30, "replications": 20}
    table = sweep(scenario, {"S": [7], "issue": ["lifo", "fifo"]}, **size).table
    assert table["cost_rate"].tolist() == pytest.approx(
        [simulate(scenario.set(S=7, issue=rule), **size).cost_rate for rule in ("lifo", "fifo")]
    )


def test_a_sweep_resumes_and_refuses_anothers_results(tmp_path):
    grid, store = {"K": [1.0, 2.0, 3.0, 4.0]}, tmp_path / "store"
    first = sweep(load("eoq"), grid, optimize=True, store=store, progress=interrupt_at(3))
    assert (len(first.table), first.interrupted) == (3, True)
    (store / "chunk-000001.npz").write_bytes(b"damaged")
    second = sweep(load("eoq"), grid, optimize=True, store=store)
    assert second.resumed == 2
    pd.testing.assert_frame_equal(second.table, sweep(load("eoq"), grid, optimize=True).table)
    for scenario, over in ((load("eoq").set(h=1), grid), (load("eoq"), {"K": [1.0, 2.0, 3.0, 5.0]})):
        with pytest.raises(InputError, match="another scenario"):
            sweep(scenario, over, optimize=True, store=store)


def test_learning_in_screening():
    learning = learn(load("screening"), 10, reoptimize=True, bounds={"T": (0.06, None)})
    table = learning.table
    # The paper cuts some of its shares short instead of rounding them.
    assert table["defect_share"].tolist() == pytest.approx(DEFECT_SHARES, abs=1e-5)
    assert table["cost_rate"][[0, 4, 9]].tolist() == pytest.approx(
        [577_060.61, 572_172.29, 532_585.18], rel=1e-6
    )
    assert learning.value_of_learning > 1000 * learning.value_of_adapting > 0


def test_a_long_run_does_not_overflow_the_curve():
    """exp(0.89 j) is beyond a float from cycle 798 on."""
    learning = learn(load("screening"), 1000)
    assert np.isfinite(learning.table.to_numpy()).all()
    assert learning.table["cost_rate"].iloc[-1] == pytest.approx(
        simulate(load("screening").set(tau=0)).cost_rate, rel=1e-10
    )
    assert learning.levels_off_at == 12


@pytest.mark.parametrize(
    ("curve", "costs"),
    [
        ({"curve": "wright", "exponent": 1}, [60, 30, 20]),
        ({"curve": "wright", "exponent": 1, "prior": 300}, [60, 45, 36]),
        ({"curve": "wright", "exponent": 1, "forgetting": 0.5}, [60, 40, 60 / 1.75]),
        ({"curve": "exponential", "rate": "log(2)", "limit": 20}, [60, 40, 30]),
        ({"curve": "logistic", "rate": "log(2)", "offset": 4}, [60, 45, 30]),
    ],
)
def test_each_curve(curve, costs):
    scenario = cyclic(
        {"parameters.K": 60, "costs.setup": {"price": "K", "per": "order"}, "learning.K": curve}
    )
    learning = learn(scenario, 3)
    assert learning.table["cost_rate"].tolist() == pytest.approx(costs)
    assert learning.value_of_learning == pytest.approx(180 - sum(costs))


def test_a_production_rate_can_learn_and_the_policy_adapts():
    scenario = load("epq").set({"learning.P": {"curve": "exponential", "rate": "log(2)", "limit": 4000}})
    table = learn(scenario, 3, reoptimize=True).table
    lots = [math.sqrt(2 * 8 * 1300 / (0.225 * (1 - 1300 / rate))) for rate in (2000, 3000, 3500)]
    assert table["Q"].tolist() == pytest.approx(lots, rel=1e-4)
