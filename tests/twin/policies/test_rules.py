"""Rules of a review: formulas of what the planner knows, Python functions, and the supplier's terms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import priced, reviewed
from twin import InputError, evaluate, simulate

AT_ONCE = {"demand.arrives": "at-once", "stock.opening": 0}
BY_FORMULA = AT_ONCE | {"review.up_to": None, "review.order": 0}


def orders(scenario, periods=1):
    return simulate(scenario, periods=periods, warm_up=0, replications=1).cycles["lot"].tolist()


def known(scenario, periods, names, order):
    """What each review knew, by name."""
    seen = []

    def rule(state):
        seen.append({name: float(np.ravel(getattr(state, name))[0]) for name in names})
        return order[len(seen) - 1]

    simulate(scenario.set({"review.order": rule}), periods=periods, warm_up=0, replications=1)
    return seen


@pytest.mark.parametrize(
    ("opening", "levels", "terms", "expected"),
    [
        (194, (200, 300), {"review.pack": 100}, 200),
        (194, (200, 300), {"review.pack": 100, "review.rounding": "down"}, 100),
        (149, (200, 300), {"review.pack": 100, "review.rounding": "nearest"}, 200),
        (200, (200, 300), {"review.pack": 100}, 100),
        (4, (5, 10), {"review.least": 24}, 24),
        (6, (5, 10), {"review.least": 24}, 0),
        (4, (5, 10), {"review.least": 24, "review.pack": 10}, 30),
        (0, (5, 100), {"review.most": 25, "review.pack": 10}, 20),
        (0, (5, 100), {"review.most": 20, "review.least": 24}, 0),
        (6, (5, 10), {"review.standing": 3}, 3),
        (4, (5, 10), {"review.standing": 3}, 6),
        (0.1, (0.2, 0.4), {"review.pack": 0.1}, 0.3),
    ],
)
def test_packs_and_least_and_standing_orders(opening, levels, terms, expected):
    keys = {"stock.opening": opening, "review.reorder_at": levels[0], "review.up_to": levels[1]}
    assert orders(reviewed(AT_ONCE | keys | terms)) == pytest.approx([expected])


def test_orders_are_placed_only_for_delivery_days_and_cover_until_the_next():
    keys = {"review.order": "forecast - usable", "review.delivery_days": ["monday", "thursday"]}
    scenario = reviewed(BY_FORMULA | keys | {"supply.lead_time": 1, "demand.first_weekday": "sunday"})
    assert orders(scenario, 14) == pytest.approx([15, 0, 0, 20, 0, 0, 0] * 2)


def test_what_the_planner_knows_by_hand():
    scenario = reviewed(
        BY_FORMULA | {"stock.shelf_life": 2, "supply.lead_time": 2, "demand.first_weekday": "friday"}
    )
    names = ("weekday", "stock", "last_day", "on_order", "forecast", "later", "expiring", "usable")
    seen = known(scenario, 4, names, [12, 9, 1, 0])
    # Day 2 has 12, of which 5 and 5 are sold and 2 expire. Day 3 has 7 of them left, and 9 new ones.
    assert seen[2] == pytest.approx(dict(zip(names, (7, 12, 0, 9, 5, 5, 2, 9), strict=True)))
    assert seen[3] == pytest.approx(dict(zip(names, (1, 16, 7, 1, 5, 5, 6, 1), strict=True)))
    formula = "100 * expires_within(1) + 10 * arrives_within(2) + forecast_over(1.5)"
    by_formula = scenario.set(
        {"review.order": f"where(j == 1, 12, where(j == 2, 9, where(j == 3, 1, {formula})))"}
    )
    assert orders(by_formula, 4)[3] == pytest.approx(717.5)


@given(
    st.lists(st.integers(0, 14), min_size=12, max_size=12),
    st.integers(1, 5),
    st.integers(1, 4),
    st.sampled_from(["fifo", "lifo"]),
    st.sampled_from([None, 1, 0.5]),
)
def test_with_steady_demand_the_usable_stock_is_what_is_there_on_arrival(plan, life, lead, issue, waits):
    keys = {"stock.shelf_life": life, "supply.lead_time": lead, "stock.issue": issue}
    scenario = reviewed(BY_FORMULA | keys | ({"backlog.share": waits} if waits else {}))
    for day in (3, 7):
        seen = known(scenario, day + lead + 1, ("usable", "stock", "backlog"), plan[:day] + [0] * 12)
        assert seen[day]["usable"] == pytest.approx(seen[-1]["stock"] - seen[-1]["backlog"], abs=1e-9)


def test_a_rule_that_looks_at_age_earns_what_hendrix_and_others_found():
    keys = {
        "stock.shelf_life": 2,
        "supply.lead_time": 1,
        "demand.noise": {"distribution": "poisson"},
        "S": 13,
    }
    money = {"costs.purchase": {"price": 0.5, "per": "bought"}, "revenue.sales": {"price": 1, "per": "sold"}}
    rule = {"parameters.w": 1, "review.order": "where(stock < S, S - stock + w * max(0, last_day - 5), 0)"}
    batch = evaluate(
        reviewed(BY_FORMULA | keys | money | rule), {"w": [1, 0]}, periods=1000, replications=1000
    )
    aware, plain = batch.measure("profit_rate")
    assert (aware, plain) == pytest.approx((2.1973, 2.1891), rel=0.003)
    assert aware - plain == pytest.approx(0.0082, abs=0.001)


FOLLOWS = (
    BY_FORMULA
    | priced("lost", "expired")
    | {
        "parameters.z": 1,
        "parameters.mean": 20,
        "demand.rate": "mean",
        "demand.noise": {"distribution": "poisson"},
        "stock.shelf_life": 2,
        "supply.lead_time": 1,
        "review.order": "forecast + z * error - usable",
    }
)


def test_a_function_stands_in_for_the_formula():
    scenario, run = reviewed(FOLLOWS), {"periods": 30, "replications": 3}
    by_function = scenario.set(
        {"review.order": lambda now: now.forecast + now.parameters["z"] * now.error - now.usable}
    )
    assert simulate(by_function.set(z=0.5), **run).cost_rate == simulate(scenario.set(z=0.5), **run).cost_rate
    with pytest.raises(InputError, match="not a finite number"):
        simulate(scenario.set({"review.order": lambda now: np.nan}), **run)
    with pytest.raises(InputError, match="one for each lane"):
        simulate(scenario.set({"review.order": lambda now: [1, 2]}), **run)


@pytest.mark.parametrize("lanes", [{"z": [0, 1]}, {"mean": [20, 30], "z": [0, 1]}])
def test_a_lane_forecasts_as_it_would_alone(lanes):
    scenario, run = reviewed(FOLLOWS), {"periods": 30, "replications": 3}
    alone = simulate(scenario.set({name: values[1] for name, values in lanes.items()}), **run)
    assert evaluate(scenario, lanes, **run).cost_rate[1] == pytest.approx(alone.cost_rate, rel=1e-9)


@pytest.mark.parametrize("arrives", ["at-once", "evenly"])
def test_the_forecast_learns_from_the_past_and_does_not_read_the_scenario(arrives):
    keys = {"demand.rate": "where(t < 20, 10, 30)", "demand.arrives": arrives, "review.order": "forecast"}
    placed = orders(reviewed(BY_FORMULA | keys), 60)
    assert placed[:21] == pytest.approx([10] * 21)
    assert placed[-7:] == pytest.approx([30] * 7, rel=0.05)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"review.order": "forcast"}, "forecast"),
        ({"review.order": "forecast_over(1, 2)"}, "takes 1"),
        ({"review.up_to": "S"}, "not both"),
        ({"review.order": "0 * 1 / stock"}, "not a finite number"),
        ({"review.delivery_days": ["monday"], "review.period": 2}, "delivery_days"),
    ],
)
def test_a_bad_rule_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        simulate(reviewed(BY_FORMULA).set(keys), periods=3)


def test_forecasts_kept_from_one_run_do_not_leak_into_another():
    scenario = reviewed(BY_FORMULA | {"review.order": "forecast", "parameters.then": 10})
    scenario = scenario.set({"demand.rate": "where(t < 5, 10, then)"})
    steady, rising, again = (orders(scenario.set(then=then), 12) for then in (10, 20, 10))
    assert steady == again == pytest.approx([10] * 12)
    assert rising[:6] == steady[:6]
    assert rising[-1] > 14


def test_a_forecast_by_the_mean_follows_the_scenarios_weekdays():
    keys = {"review.forecast": "mean", "review.order": "forecast", "demand.weekdays": [1, 2, 0, 1, 1, 1, 1]}
    assert orders(reviewed(BY_FORMULA | keys | {"supply.lead_time": 1}), 3) == pytest.approx([10, 0, 5])
    with pytest.raises(InputError, match="has an error"):
        reviewed(BY_FORMULA | keys | {"review.order": "error"})


def test_a_function_cannot_be_saved():
    with pytest.raises(InputError, match="Python function"):
        reviewed(BY_FORMULA | {"review.order": lambda now: 1}).to_toml()
