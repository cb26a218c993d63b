"""What is optimised: profit, present values, net costs, and only policies that can last."""

import inspect

import numpy as np
import pytest

from analysis import compare, optimize, sensitivity, sweep
from scenarios import load
from tests.support import cyclic, reviewed
from twin import simulate

COSTS = {
    "order": {"price": 50, "per": "order"},
    "held": {"price": 4, "per": "held"},
    "bought": {"price": 3, "per": "bought"},
}
PRICING = cyclic(
    {
        "parameters": {"p": 55.25, "T": 0.1057, "K": 250},
        "decisions": {"p": {"min": 20, "max": 99}, "T": {"min": 0.02, "max": 1}},
        "demand.rate": "10000 - 100*p",
        "costs": {
            "ordering": {"price": "K", "per": "order"},
            "purchase": {"price": 10, "per": "bought"},
            "holding": {"price": 10, "per": "held"},
        },
        "revenue.sales": {"price": "p", "per": "sold"},
    }
)
CLAIM = {"total": "K/T + (10 + 10*T/2)*(10000 - 100*p)", "lines": {"sales": "p*(10000 - 100*p)"}}


def most_profit(order):
    demand = np.linspace(4000, 5000, 100_001)
    return ((90 - demand / 100) * demand - np.sqrt(20 * order * demand)).max()


def test_the_least_cost_points_to_profit_where_a_decision_moves_revenue():
    note = optimize(PRICING).notes[0]
    assert note.startswith("Revenue moves with p,") and "profit is 8,193, against 197,764 now" in note
    assert not any("Revenue" in note for note in optimize(PRICING.set({"decisions.p": None})).notes)


@pytest.mark.parametrize("forgone", [False, True])
def test_lost_sales_that_are_priced_as_forgone_need_no_such_note(forgone):
    lost = {"price": 9, "per": "lost", "forgone": forgone}
    scenario = load("lost-sales").set({"revenue.sales": {"price": 9, "per": "sold"}, "costs.unsold": lost})
    notes = optimize(scenario, periods=100, replications=20).notes
    assert any("Revenue moves" in note for note in notes) != forgone


def test_a_scenario_names_its_own_objective():
    scenario = PRICING.set(objective="profit")
    best = optimize(scenario)
    assert (best.measure, best.value, best.notes) == ("profit_rate", pytest.approx(most_profit(250)), [])
    assert optimize(scenario, objective="cost").policy["p"] == 99
    assert sweep(scenario, {"p": [30, 55, 90]}).best["p"] == 55
    assert compare(scenario, {"p": 55}, {"p": 90}).notes == ["The first policy earns more."]


@pytest.mark.parametrize("on", ["twin", "published"])
def test_sensitivity_follows_the_profit_that_a_paper_claims(on):
    row = sensitivity(PRICING.set(claim=CLAIM), ["K"], [50], on=on).table.iloc[0]
    assert row["profit_rate"] == pytest.approx(most_profit(375))
    assert row["profit_change_percent"] == pytest.approx(100 * (most_profit(375) / most_profit(250) - 1))


def test_a_fixed_lot_is_only_offered_with_a_cycle_that_it_fits():
    scenario = cyclic(
        {
            "parameters": {"T": 0.6, "Q": 1},
            "decisions": {"T": {"min": 0.1, "max": 3}, "Q": {"min": 1, "max": 400}},
            "cycle.lot": "Q",
            "backlog.share": 1,
            "costs": COSTS | {"waiting": {"price": 9, "per": "waiting"}},
        }
    )
    best = optimize(scenario)
    assert best.policy == pytest.approx({"T": 0.5, "Q": 50}, rel=1e-4)
    assert simulate(best.scenario, cycles=50).cost_rate == pytest.approx(500)
    assert best.saving is None
    assert sweep(scenario, {"Q": [1, 60]}).best["Q"] == 60
    assert "first policy has no repeating state" in compare(scenario, {}, {"Q": 60}).notes[1]
    assert optimize(scenario.set({"cycle.length": "Q / 100", "decisions.T": None})).binding == []


def test_discounting_does_not_reward_a_shorter_run():
    scenario = cyclic({"decisions.T": {"min": 0.01, "max": 6}, "costs": COSTS, "run.discount": 0.9})
    lengths = np.linspace(0.4, 0.6, 200_001)
    expected = lengths[np.argmin((50 + 300 * lengths + 200 * lengths**2) / (1 - 0.9**lengths))]
    best = optimize(scenario)
    assert (best.policy["T"], best.measure) == (pytest.approx(expected, rel=1e-4), "annuity_cost")
    assert sweep(scenario, {"T": [0.01, 0.5, 2]}).best["T"] == 0.5
    assert compare(scenario, {"T": 0.01}, {"T": 0.5}).notes == ["The second policy costs less."]


def test_a_count_of_cycles_is_not_chosen_by_the_span_that_it_runs():
    scenario = cyclic(
        {
            "parameters": {"n": 20},
            "decisions.n": {"min": 1, "max": 60, "whole": True},
            "cycle.length": "10 / n",
            "demand.rate": 600,
            "deterioration.rate": 0.2,
            "costs": {
                "ordering": {"price": 250, "per": "order"},
                "purchase": {"price": 5, "per": "bought"},
                "holding": {"price": "1.75 * exp(-0.2*t)", "per": "held"},
            },
            "run": {"cycles": 3, "discount": np.exp(-0.2)},
        }
    )
    best = optimize(scenario)
    assert best.policy == {"n": 22}
    assert best.saving / best.value == pytest.approx(17799.13621 / 17771.91581 - 1, rel=1e-4)


@pytest.mark.parametrize(("threshold", "length", "cost"), [(1000, 16 / 3, 482.5), (300, 3.26599, 480.997449)])
def test_an_optimum_on_a_break_is_on_its_cheap_side(threshold, length, cost):
    costs = {
        "order": {"price": 20, "per": "order"},
        "held": {"price": 0.02, "per": "held"},
        "bought": {"price": f"where(lot >= {threshold}, 2.5, 3)", "per": "bought"},
    }
    best = optimize(cyclic({"decisions.T": {"min": 0.1, "max": 60}, "demand.rate": 187.5, "costs": costs}))
    assert best.policy["T"] == pytest.approx(length, rel=1e-6 if threshold == 1000 else 1e-4)
    assert simulate(best.scenario, cycles=3, steps=16).cost_rate == pytest.approx(cost, rel=1e-6)
    assert best.binding == (["a break in T"] if threshold == 1000 else [])


def test_a_break_that_price_and_cycle_share():
    """The discount needs a lot of 1,500, so on the break the cycle is 1,500 over the demand."""
    scenario = PRICING.set({"costs.purchase.price": "where(lot >= 1500, 9, 10)"})
    demand = np.linspace(4000, 5000, 100_001)
    expected = ((91 - demand / 100) * demand - 250 * demand / 1500 - 5 * 1500).max()
    assert optimize(scenario, objective="profit").value == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("cap", [0, 200, 5000])
def test_a_net_cost_may_be_zero_or_negative(cap):
    account = {"from": [{"amount": 1, "per": "time"}], "price": 1, "cap": cap + 1}
    costs = {name: COSTS[name] for name in ("order", "held")}
    best = optimize(
        cyclic({"decisions.T": {"min": 0.01, "max": 9}, "costs": costs, "accounts.carbon": account})
    )
    assert (best.policy["T"], best.value) == pytest.approx((0.5, 200 - cap), rel=1e-4, abs=1e-6)


def test_the_shared_keywords_are_all_taken_and_no_others():
    best = optimize(load("reorder-point"), periods=40, warm_up=7, replications=20)
    assert (best.result.settings.cycles, best.result.settings.warm_up) == (40, 7)
    for function in (optimize, sensitivity, sweep):
        assert {"periods", "warm_up", "bounds"} <= inspect.signature(function).parameters.keys()
        assert "min_fill_rate: the least share" in function.__doc__
        with pytest.raises(TypeError, match="unexpected keyword argument 'period'"):
            function(load("eoq"), period=5)


def test_progress_rises_to_its_total_and_can_cancel():
    seen = []
    optimize(load("two-echelon"), on="exact", progress=lambda done, total: seen.append(done / total))
    assert seen == sorted(seen) and len(seen) > 5 and seen[-1] == 1

    def cancel(done, total):
        if done > 50:
            raise ValueError("enough")

    with pytest.raises(ValueError, match="enough"):
        optimize(load("two-echelon"), on="exact", progress=cancel)


@pytest.mark.parametrize("ordering", [20, 2000])
def test_no_optimum_comes_from_a_run_that_holds_few_orders(ordering):
    # An order for n days' demand, of 10 a day, leaves a mean of 5 (n - 1) overnight.
    least = min(ordering / days + 0.05 * 5 * (days - 1) for days in range(1, 300))
    prices = {"order": ordering, "held_at_close": 0.05, "lost": 50}
    scenario = reviewed(
        {
            "review": {"reorder_at": 0, "up_to": "S"},
            "demand": {"rate": 10, "arrives": "at-once"},
            "decisions.S": {"min": 10, "max": 3000, "whole": True},
            "costs": {name: {"price": price, "per": name} for name, price in prices.items()},
            "run": {"periods": 364, "warm_up": 28},
        }
    )
    best = optimize(scenario)
    days = best.policy["S"] / 10
    assert ordering / days + 0.05 * 5 * (days - 1) == pytest.approx(least, rel=1e-3)
    assert best.cost_rate == pytest.approx(least, rel=2e-3)
