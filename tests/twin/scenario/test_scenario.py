import pickle
import re

import pandas as pd
import pytest

from scenarios import load
from tests.support import ROOT, cyclic, reviewed
from twin import InputError, evaluate, parse_scenario, read_scenario, simulate
from twin.files import csv_text, write_text, writing

TEXT = load("fresh-backlog").set(title="Crème brûlée").to_toml()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_any_way_of_saving_gives_the_same_scenario(tmp_path, encoding, line_end):
    path = tmp_path / "mine.toml"
    path.write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    scenario = read_scenario(path)
    assert scenario.title == "Crème brûlée"
    assert simulate(scenario).cost_rate == pytest.approx(494.2167675)


def test_text_pasted_from_a_web_page():
    pasted = TEXT.replace("A = 250", "A\u00a0=\u00a0250").replace('"t_d"', "“t_d”")
    assert parse_scenario(pasted).parts == parse_scenario(TEXT).parts


@pytest.mark.parametrize(
    ("right", "wrong", "told"),
    [
        ('fresh = "t_d"', 'frsh = "t_d"', "deterioration.frsh: unknown key; did you mean 'fresh'?"),
        ("[backlog]", "[backlogg]", "did you mean 'backlog'?"),
        (
            'rate = "a + b*t + c*t**2"',
            'rate = "a + bb*t"',
            "demand.rate: unknown name 'bb'; did you mean 'b'?",
        ),
        ('rate = "a + b*t + c*t**2"', 'rate = "a(1 + t)"', "write a * (...)"),
        (
            'rate = "a + b*t + c*t**2"',
            'rate = "log(t - 0.5)"',
            "demand.rate: 'log(t - 0.5)' is not a finite number",
        ),
        ('rate = "a + b*t + c*t**2"', 'rate = "a - 90*t"', "is negative"),
        ('length = "T"', 'length = "T * t"', "cannot depend on time"),
        ('per = "order"', 'per = "orders"', "did you mean 'order'?"),
        ("share = 1", "share = 1.5", "backlog.share: '1.5' is above 1"),
        ("h = 15", 'h = "15 kg"', "parameters.h: must be a finite number"),
        ("h = 15", "h = nan", "parameters.h"),
        ("h = 15", "h = 1,5", "not valid TOML"),
        ("format = 1", "format = 2", "reads format 1"),
        ('rate = "I_p"', 'rate = "I_q"', "credit.tiers.0.rate"),
    ],
)
def test_a_mistake_names_its_key_and_line(right, wrong, told):
    line = TEXT[: TEXT.index(right)].count("\n") + 1
    with pytest.raises(InputError, match=f"^mine.toml, line {line}: .*{re.escape(told)}"):
        simulate(parse_scenario(TEXT.replace(right, wrong, 1), "mine.toml"))


@pytest.mark.parametrize(
    ("build", "changes", "told"),
    [
        (cyclic, {"shipment.deliveries": 2}, "shipment: needs [production]"),
        (cyclic, {"review.up_to": 5}, "one policy"),
        (cyclic, {"demand.arrives": "at-once"}, "needs the periods of [review]"),
        (cyclic, {"stock.shelf_life": 0.5}, "beyond the item's life"),
        (cyclic, {"production.rate": 99}, "too slow for demand"),
        (cyclic, {"production.rate": "400 * t"}, "too slow for demand"),
        (cyclic, {"costs.x": {"price": 1, "per": "screened"}}, "needs [screening]"),
        (cyclic, {"demand.noise": {"distribution": "poisson", "sd": 2}}, "does not use sd"),
        (
            cyclic,
            {"demand.noise": {"distribution": "negative-binomial", "sd": 2}},
            "no smaller than its mean",
        ),
        (cyclic, {"amelioration.rate": 40}, "billionfold"),
        (reviewed, {"production.rate": 9, "shipment.deliveries": 2}, "cannot be combined with [review]"),
        (reviewed, {"review.reorder_at": 11}, "lies above review.up_to"),
    ],
)
def test_an_impossible_combination_is_refused_by_name(build, changes, told):
    with pytest.raises(InputError, match=re.escape(told)):
        simulate(build(changes))


@pytest.mark.parametrize(
    "options",
    [{"steps": 10**6}, {"steps": 0}, {"cycles": 10**6}, {"cycles": 10**5, "steps": 10**4}, {"seed": -1}],
)
def test_limits_on_a_run(options):
    with pytest.raises(InputError, match=r"whole number from|too large"):
        simulate(load("eoq"), **options)


def test_limit_on_lanes():
    with pytest.raises(InputError, match="too large"):
        evaluate(load("reorder-point"), {"S": range(10, 1000)}, replications=100_000)


def test_a_changed_scenario_keeps_its_comments_and_leaves_the_first_alone():
    scenario = load("eoq")
    changed = scenario.set({"K": 9, "backlog.share": 0.5, "claim": None})
    again = parse_scenario(changed.to_toml())
    assert again.parts == changed.parts == pickle.loads(pickle.dumps(changed)).parts
    assert "# cost of an order" in changed.to_toml()
    assert scenario.parameters["K"] == 8


def test_a_file_of_the_first_format_still_opens():
    result = simulate(read_scenario(ROOT / "tests" / "data" / "format-1.toml"))
    assert result.cost_rate == pytest.approx(494.2167675)


def test_a_failed_write_loses_nothing(tmp_path):
    path = tmp_path / "mine.txt"
    write_text(path, "mine")
    with pytest.raises(InputError, match="exists already"):
        write_text(path, "other")
    with pytest.raises(KeyboardInterrupt), writing(path, overwrite=True) as draft:
        draft.write_text("half")
        raise KeyboardInterrupt
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [("mine.txt", "mine")]


def test_text_in_a_csv_never_becomes_a_formula():
    table = pd.DataFrame({"=name": ["=1+1", "+x", "-x", "@x", " =x", "plain"], "number": [-1.5] * 6})
    assert csv_text(table).splitlines() == [
        "'=name,number",
        *(f"{cell},-1.5" for cell in ("'=1+1", "'+x", "'-x", "'@x", "' =x", "plain")),
    ]


def with_parameters(lines, price):
    costs = f'[costs]\nholding = {{ price = "{price}", per = "held" }}'
    return parse_scenario(f"format = 1\ncycle.length = 1\ndemand.rate = 2\n[parameters]\n{lines}\n{costs}")


@pytest.mark.parametrize(
    ("lines", "price", "cost"),
    [
        ('"ℓ" = 3\nl = 100', "ℓ", 3),
        ('"ℓ" = 3\nl = 100', "l", 100),
        ('"\u00b5" = 3', "\u03bc", 3),
        ('"\u03bc" = 3', "\u00b5", 3),
        ('"θ" = 3', "ϑ", 3),
        ('a = 2\nb = "a + c"\nc = "3 * a"', "b / 2", 4),
    ],
)
def test_a_name_means_the_parameter_that_it_looks_like(lines, price, cost):
    assert simulate(with_parameters(lines, price)).cost_rate == pytest.approx(cost)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ('"\u00b5" = 3\n"\u03bc" = 4', "another spelling"),
        ('a = "b"\nb = "2 * a"', "defined by itself"),
        ("x0 = 1\n" + "\n".join(f'x{n + 1} = "x{n} + x{n}"' for n in range(40)), "characters"),
        ("[decisions]\n" + "\n".join(f"x{n} = {{ min = 0, max = 1 }}" for n in range(51)), "at most 50"),
    ],
)
def test_parameters_that_cannot_be_are_refused(lines, message):
    with pytest.raises(InputError, match=message):
        with_parameters(lines, 1)


def test_a_table_in_two_pieces_is_written_whole():
    text = 'format = 1\n[costs.a]\nprice = 8\nper = "order"\n[cycle]\nlength = 1\n'
    text += '[costs.b]\nprice = 1\nper = "held"\n'
    scenario = parse_scenario(text + "[demand]\nrate = 2").set({"costs.c.price": 100, "costs.c.per": "time"})
    assert simulate(parse_scenario(scenario.to_toml())).costs == pytest.approx({"a": 8, "b": 1, "c": 100})
