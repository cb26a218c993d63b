import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis.papers import PAPERS
from tests.analysis.papers.reference import DEFAULTS, EXACT
from tests.analysis.papers.warehouses import solve_warehouse
from twin.errors import InputError

pytestmark = pytest.mark.filterwarnings("error")


def exact(name, **changes):
    return PAPERS[name].exact(DEFAULTS[name] | changes)


def broken(answer):
    return [condition for condition, margin in answer.margins.items() if margin.item() < 0]


def assert_solves_the_equations(name, changes):
    answer = exact(name, **changes)
    assert np.isfinite(answer.cost_rate).all(), changes
    costs, fill_rate, left = solve_warehouse(name, DEFAULTS[name] | changes, answer.quantities)
    lines = {line: cost.item() for line, cost in answer.costs.items()}
    assert lines == pytest.approx(costs, rel=3e-10, abs=1e-12), changes
    assert answer.fill_rate.item() == pytest.approx(fill_rate, abs=1e-10), changes
    assert abs(left) < 1e-10, changes


@pytest.mark.parametrize("case", EXACT["cases"], ids=lambda case: case["scenario"])
def test_reference_cases(case):
    answer = exact(case["scenario"], **case["set"])
    assert answer.cost_rate == pytest.approx([case["cost_rate"]], rel=1e-9)
    assert {line: cost.item() for line, cost in answer.costs.items()} == pytest.approx(
        case["costs"], rel=1e-9
    )
    quantities = {name: answer.quantities[name].item() for name in case["quantities"]}
    assert quantities == pytest.approx(case["quantities"], rel=1e-9)
    assert not broken(answer)


@pytest.mark.parametrize("optimum", EXACT["optima"], ids=lambda optimum: optimum["scenario"])
def test_reference_optima_cost_what_they_should(optimum):
    answer = exact(optimum["scenario"], **optimum["set"], **optimum["policy"])
    assert answer.cost_rate == pytest.approx([optimum["cost_rate"]], rel=1e-8)


# The tenfold changes under which a warehouse cannot run as planned.
CANNOT_RUN = {
    "screening": {("T", 10)},
    "trade-credit": {("k", 0.1)},
    "two-echelon": {("gamma", 0.1), ("n", 0.1), ("B", 10)},
    "amelioration": {("lam", 0.1)},
    "fresh-backlog": set(),
}


@pytest.mark.parametrize("factor", [0.1, 10])
@pytest.mark.parametrize("name", PAPERS)
def test_each_parameter_ten_times_larger_or_smaller(name, factor):
    for parameter, value in DEFAULTS[name].items():
        changes = {parameter: value * factor}
        if (parameter, factor) in CANNOT_RUN[name]:
            assert np.isnan(exact(name, **changes).cost_rate).all()
        else:
            assert_solves_the_equations(name, changes)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("screening", {"mu": 0}),
        ("screening", {"u": 0, "T": 0.5}),
        ("screening", {"m": 0}),
        ("screening", {"tau": 0, "beta": 0, "b": 0, "c": 0}),
        ("screening", {"alpha": 1520}),
        ("screening", {"alpha": 1520, "u": 0}),
        ("trade-credit", {"m": 0}),
        ("trade-credit", {"m": 0, "theta": 0}),
        ("trade-credit", {"m": 0, "theta": 1e-12}),
        ("trade-credit", {"R": 0, "S": 0}),
        ("trade-credit", {"R": 0.3, "S": 0.5}),
        ("trade-credit", {"R": 1.0, "S": 0.5}),
        ("trade-credit", {"k": 1}),
        ("trade-credit", {"beta": -0.5}),
        ("two-echelon", {"theta": 0, "mu": 0}),
        ("two-echelon", {"T4": 0}),
        ("two-echelon", {"T4": 0.377 / 2}),
        ("two-echelon", {"T4": 0.377 / 2, "B": 0}),
        ("two-echelon", {"n": 1, "B": 1}),
        ("two-echelon", {"n": 12, "T": 1.5, "T4": 0.02, "gamma": 1.3, "b": -0.1}),
        ("amelioration", {"x": 0}),
        ("amelioration", {"alpha": 0}),
        ("amelioration", {"x": 0, "alpha": 0, "xi": 0}),
        ("amelioration", {"y": 0, "beta": 0}),
        ("amelioration", {"rational": 1}),
        ("amelioration", {"T1": 0}),
        ("amelioration", {"T": 1.2}),
        ("amelioration", {"lam": 1}),
        ("fresh-backlog", {"alpha": 0, "M": 0}),
        ("fresh-backlog", {"t_d": 0, "alpha": 8}),
        ("fresh-backlog", {"t_d": 0.7}),
        ("fresh-backlog", {"M": 1.5}),
        ("fresh-backlog", {"t1": 0}),
        ("fresh-backlog", {"t1": 1}),
        ("fresh-backlog", {"M": 0.3, "backlog_earns": 1}),
    ],
    ids=str,
)
def test_limits_and_options(name, changes):
    assert_solves_the_equations(name, changes)


@pytest.mark.parametrize("name", PAPERS)
@settings(derandomize=True, max_examples=15, deadline=None, database=None)
@given(data=st.data())
def test_all_parameters_changed_at_once(name, data):
    factors = st.floats(0.8, 1.2)
    changes = {key: value * data.draw(factors) for key, value in DEFAULTS[name].items() if key != "n"}
    assert_solves_the_equations(name, changes)


@pytest.mark.parametrize(
    ("name", "parameter", "lanes"),
    [
        ("screening", "alpha", [1520, 54_800, 175_200]),
        ("trade-credit", "k", [0.5, 1, 2]),
        ("two-echelon", "n", [1, 7, 2.5, 2]),
        ("amelioration", "T", [0.5, 3, 30]),
        ("fresh-backlog", "t1", [0, 0.06, 1]),
        ("fresh-backlog", "A", [1, 2]),
    ],
)
def test_lanes_do_not_affect_each_other(name, parameter, lanes):
    together = exact(name, **{parameter: np.array(lanes)})
    alone = [exact(name, **{parameter: value}) for value in lanes]
    for part in ("costs", "quantities", "margins"):
        for key, numbers in getattr(together, part).items():
            assert numbers.shape == (len(lanes),)
            np.testing.assert_allclose(numbers, [getattr(one, part)[key].item() for one in alone], rtol=1e-11)


@pytest.mark.parametrize(
    ("name", "changes", "words", "finite"),
    [
        ("screening", {"T": 0.6}, "T <= m", True),
        ("screening", {"alpha": 40_000, "beta": 1e6}, "only part of the cycle", False),
        ("screening", {"alpha": 55_000, "u": 0}, "screens the lot within the cycle", False),
        ("trade-credit", {"k": 0.9}, "keeps up", False),
        ("two-echelon", {"T4": 0.2}, "T4 <= T/n", True),
        ("two-echelon", {"gamma": 0.7}, "keeps up", False),
        # Enough is made by the end of the cycle, but not by the first shipment.
        ("two-echelon", {"gamma": 0.9, "b": 5, "T4": 0}, "keeps up", False),
        ("amelioration", {"T": 1.2}, "T2 >= T1", True),
        ("amelioration", {"lam": 0.9}, "keeps up", False),
        ("fresh-backlog", {"t1": 1.1}, "t1 <= T", True),
        ("fresh-backlog", {"b": -40}, "demand is not negative", True),
    ],
    ids=str,
)
def test_a_broken_condition_is_named(name, changes, words, finite):
    answer = exact(name, **changes)
    assert [words in condition for condition in broken(answer)] == [True]
    assert np.isfinite(answer.cost_rate.item()) == finite


def test_a_slow_line_buys_what_it_can_screen():
    answer = exact("screening", alpha=1520)
    assert answer.quantities["lot"] == pytest.approx([1520 * 0.4872 + 500 * 0.4872**2])
    assert answer.quantities["screening_time"] == pytest.approx([0.4872])
    assert not broken(answer)


def test_the_defect_share_follows_the_cycle_unless_it_is_given():
    def defect_share(**changes):
        quantities = exact("screening", **changes).quantities
        return quantities["defective"] / quantities["lot"]

    assert defect_share(j=np.array([1, 10])) == pytest.approx([0.08531, 0.008597], rel=1e-4)
    assert defect_share(j=10, P=0.2) == pytest.approx([0.2])


def test_a_missing_value_is_named():
    values = {name: value for name, value in DEFAULTS["trade-credit"].items() if name != "theta"}
    with pytest.raises(InputError, match="'theta'"):
        PAPERS["trade-credit"].exact(values)
