import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis import compare, optimize
from analysis.papers import PAPERS
from scenarios import load
from tests.support import EXACT, exact_cost, label
from twin import InputError, evaluate

FAR_STARTS = {
    "screening": {"T": 0.001, "u": 5000},
    "trade-credit": {"T": 9},
    "two-echelon": {"n": 1, "T": 3, "T4": 0},
    "amelioration": {"T": 6, "xi": 40},
    "fresh-backlog": {"t1": 0.01},
}


def exact(scenario, policy):
    return PAPERS[scenario.name].exact({**scenario.numbers, **policy}).cost_rate[0]


@pytest.mark.parametrize("on", ["twin", "exact"])
@pytest.mark.parametrize("case", EXACT["optima"], ids=label)
def test_reference_optimum(case, on):
    scenario = load(case["scenario"]).set(case["set"] | FAR_STARTS[case["scenario"]])
    assert exact(scenario, optimize(scenario, on=on).policy) == pytest.approx(case["cost_rate"], rel=1e-6)


@settings(max_examples=10)
@given(*[st.sampled_from([0.1, 1, 10])] * 3)
def test_the_economic_order_quantity_with_backlog(order, holding, waiting):
    K, h, p = 8 * order, 0.225 * holding, 5 * waiting
    best = optimize(load("eoq-backlog").set(K=K, h=h, p=p))
    assert best.cost_rate == pytest.approx(math.sqrt(2 * K * 1300 * h * p / (h + p)), rel=1e-7)


def test_the_search_over_deliveries_goes_all_the_way():
    scenario = load("two-echelon").set(C_mr=80)
    best = optimize(scenario)
    each = [optimize(scenario, on="exact", bounds={"n": (n, n)}).cost_rate for n in range(1, 9)]
    assert exact(scenario, best.policy) == pytest.approx(min(each), rel=1e-7)


def test_an_optimum_on_the_edge_of_the_feasible_region():
    best = optimize(load("amelioration").set(C1=10))
    assert best.binding == ["run_time >= T1"]
    assert best.result.quantities["run_time"] == pytest.approx(1.1, rel=1e-6)


def test_leeway_and_saving():
    best = optimize(load("eoq").set(Q=600))
    # The cost is 1% up where (r + 1/r) / 2 = 1.01.
    ratios = [1.01 - math.sqrt(1.01**2 - 1), 1.01 + math.sqrt(1.01**2 - 1)]
    assert best.leeway["Q"] == pytest.approx([304.04678 * ratio for ratio in ratios], rel=1e-3)
    assert best.saving == pytest.approx(8 * 1300 / 600 + 0.225 * 300 - 68.410526)


def test_a_floor_on_fill_rate_and_a_cap_on_storage():
    floored = optimize(load("eoq-backlog"), min_fill_rate=0.99)
    assert (floored.policy["x"], floored.binding) == (pytest.approx(0.01), ["the floor on fill rate"])
    capped = optimize(load("eoq"), max_stock=200)
    assert (capped.policy["Q"], capped.binding) == (pytest.approx(200), ["the cap on storage"])


def test_it_warns_of_a_bound_and_of_turning_customers_away():
    assert "lower search bound" in optimize(load("eoq"), bounds={"Q": (400, None)}).notes[0]
    assert any("turns customers away" in note for note in optimize(load("two-echelon"), on="exact").notes)
    assert optimize(load("fresh-backlog")).notes == []


def test_profit_keeps_the_customers_that_cost_turns_away():
    scenario = load("two-echelon").set({"revenue.sales": {"price": 60, "per": "sold"}})
    assert optimize(scenario, objective="profit", bounds={"n": (1, 6), "T": (0.1, 1)}).fill_rate > 0.95


def test_the_published_optimum_of_screening_is_called_a_saddle():
    best = optimize(load("screening"), on="published")
    assert best.policy == pytest.approx({"t1": 0.25967, "T": 0.48721, "u": 7.5477}, rel=2e-5)
    assert "saddle" in best.notes[0]


@pytest.mark.parametrize("how", [{"bounds": {"xi": (0, 1)}}, {}])
def test_the_published_spending_cap(how):
    best = optimize(load("amelioration").set({} if how else {"xi_max": 1}), on="published", **how)
    assert best.policy == pytest.approx({"T2": 1.6938, "T": 2.8707, "xi": 1}, abs=2e-4)


@pytest.mark.parametrize(
    ("name", "how", "told"),
    [
        ("screening", {"bounds": {"T": (0.6, 0.9)}}, "no policy within the bounds is feasible.*outlasts"),
        ("eoq", {"max_stock": 1}, "no policy .* cap on storage"),
        ("eoq", {"objective": "profit"}, "has no prices"),
        ("eoq", {"bounds": {"q": (1, 2)}}, "did you mean 'Q'"),
        ("eoq", {"on": "exact"}, "no exact formulas"),
    ],
)
def test_what_cannot_be_done_is_said(name, how, told):
    with pytest.raises(InputError, match=told):
        optimize(load(name), **how)


@pytest.mark.parametrize(
    ("costs", "best"),
    [((1, 4, 5, 6), 8.034112), ((1, 9, 64, 10), 35.022), ((1, 9, 64, 25), 54.262), ((1, 9, 64, 65), 78.518)],
)
def test_reorder_point(costs, best):
    found = optimize(
        load("reorder-point").set(dict(zip(("h", "p", "K", "mean"), costs, strict=True)), s=0, S=1)
    )
    assert exact_cost(found.policy["s"], found.policy["S"], *costs) == pytest.approx(best, rel=0.002)


@pytest.mark.parametrize(
    ("values", "level"),
    [
        ({}, 5),
        ({"issue": "fifo"}, 7),
        ({"lead_time": 2, "waste_cost": 10}, 7),
        ({"life": 3, "lead_time": 2, "issue": "fifo"}, 10),
    ],
)
def test_shelf_life(values, level):
    found = optimize(load("shelf-life").set(values, S=1), replications=1000)
    assert (found.policy, found.measure) == ({"S": level}, "discounted_cost")


def test_lead_time_beats_the_best_published_row_on_fresh_draws():
    found = optimize(load("lead-time"), replications=600)
    assert found.cost_rate < 118.93 * 1.002
    assert found.saving_interval.low < 125.14 - 118.1 < found.saving_interval.high
    searched = evaluate(found.scenario, {}, replications=600).cost_rate[0]
    assert searched != found.cost_rate


def test_a_comparison_pairs_its_draws():
    scenario = load("reorder-point")
    cost = compare(scenario, {}, {"S": 11}, replications=100).differences["cost_rate"]
    low, high = cost.interval
    assert low < exact_cost(4, 11, 1, 4, 5, 6) - 8.034112 < high
    assert compare(scenario, {}, {}, replications=5, cycles=9).differences["cost_rate"].interval == (0, 0)
