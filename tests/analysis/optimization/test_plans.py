"""Plans over a horizon, against plans that calculus gives."""

import numpy as np
import pytest
from scipy.optimize import minimize

from analysis import learn, optimize, sensitivity
from tests.support import cyclic
from twin import parse_scenario, simulate

TREND = cyclic(
    {
        "parameters": {"a": 0, "b": 900, "H": 1, "K": 9, "h": 2, "n": 2, "w": [1.0, 0.01]},
        "decisions": {"n": {"min": 1, "max": 100, "whole": True}, "w": {"min": 0.01, "max": 1}},
        "horizon": {"length": "H", "cycles": "n"},
        "cycle.length": "w",
        "demand": {"rate": "a + b*t", "clock": "calendar"},
        "costs": {"order": {"price": "K", "per": "order"}, "held": {"price": "h", "per": "held"}},
    }
)


@pytest.mark.parametrize(
    ("values", "orders", "total"),
    [({}, 7, 125.2604), ({"a": 6, "b": 1, "H": 11, "K": 30, "h": 1}, 5, 291.2136)],
)
def test_the_orders_for_a_rising_demand(values, orders, total):
    best = optimize(TREND.set(values))
    assert (best.policy["n"], len(best.policy["w"])) == (orders, orders)
    again = simulate(parse_scenario(best.scenario.to_toml()))
    assert again.cost_rate * values.get("H", 1) == pytest.approx(total, rel=1e-6)
    if not values:
        times = [0.2301, 0.3985, 0.5413, 0.6690, 0.7865, 0.8962, 1]
        assert np.cumsum(best.policy["w"]) == pytest.approx(times, abs=2e-4)


def test_equal_cycles_need_only_their_count():
    best = optimize(TREND.set({"cycle.length": None, "decisions.w": None}))
    assert (best.policy, best.value) == ({"n": 7}, pytest.approx(130.3469, rel=1e-6))


def test_a_list_that_is_read_elsewhere_is_searched_as_true_lengths():
    """The best cycles are 80% in stock, but for the last, whose backlog would need one more order."""
    scenario = TREND.set(
        {
            "a": 900,
            "b": 0,
            "parameters.t1": [0.01],
            "decisions.t1": {"min": 0, "max": "w"},
            "cycle.lasts_until": "t1",
            "backlog.share": 1,
            "costs.waiting": {"price": 8, "per": "waiting"},
        }
    )
    best = optimize(scenario)
    assert sum(best.policy["w"]) == pytest.approx(1)
    least = min(9 * n + 1 / ((n - 1) / 720 + 1 / 900) for n in range(1, 30))
    assert best.value == pytest.approx(least, rel=1e-5)


def test_each_row_of_a_table_has_its_own_plan():
    """Four times the cost of an order and of holding leave the plan as it is."""
    table = sensitivity(TREND.set(K=36), ["h"], [300]).table
    assert table[["n", "cost_rate"]].iloc[0].tolist() == pytest.approx([7, 4 * 125.2604], rel=1e-6)


LEARNING = cyclic(
    {
        "parameters.K": 50,
        "decisions.T": {"min": 0.01, "max": 5},
        "learning.K": {"curve": "exponential", "rate": 0.5, "limit": 10},
        "costs": {"order": {"price": "K", "per": "order"}, "held": {"price": 4, "per": "held"}},
    }
)
ORDERS = 10 + 40 * np.exp(-0.5 * np.arange(60))


def test_learning_shows_the_best_plan_beside_the_stepwise_one():
    """Only holding depends on the lengths, so the best plan's cycles are equal; the stepwise ones shorten."""
    learning = learn(LEARNING, 6, reoptimize=True)
    plan, lengths = learning.plan, np.sqrt(ORDERS[:6] / 200)
    assert plan.length == pytest.approx(lengths.sum(), rel=1e-4)
    assert plan.stepwise_total == pytest.approx(2 * ORDERS[:6].sum(), rel=1e-4)
    totals = ORDERS.cumsum() + 200 * plan.length**2 / np.arange(1, 61)
    assert (len(plan.table), plan.total) == (totals.argmin() + 1, pytest.approx(totals.min()))
    assert plan.gain == pytest.approx(plan.stepwise_total - plan.total)
    assert plan.table["T"].tolist() == pytest.approx(plan.table["length"].tolist())


def test_a_files_own_horizon_is_planned_both_ways():
    curve = {"curve": "exponential", "rate": 0.7, "limit": 1}
    learning = learn(TREND.set({"a": 100, "b": 0, "h": 4, "learning.h": curve}))

    def total(count):
        holding = 50 * (1 + 3 * np.exp(-0.7 * np.arange(count)))
        fill = {"type": "eq", "fun": lambda lengths: lengths.sum() - 1}
        return 9 * count + minimize(lambda x: holding @ x**2, np.ones(count), constraints=fill, tol=1e-12).fun

    assert learning.plan.total == pytest.approx(min(map(total, range(1, 9))))
    assert learning.plan.stepwise_total > learning.plan.total
    assert learning.to_dict()["plan"]["cycles"][0]["start"] == 0
