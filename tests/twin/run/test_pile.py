"""Lots that lie unsold while newer ones go."""

import math

import numpy as np
import pytest
import tomlkit

from tests.support import cyclic, priced, reviewed
from twin import evaluate, parse_scenario, simulate

BY_AGE = {"S": 30, "stock.issue": "lifo", "deterioration.rate": "0.03 * t**0.2"} | priced("spoiled")
BY_SIZE = "where(lot > 5, 3, 1)"
CREDIT = {"due": BY_SIZE, "unit_value": 5, "tiers": [{"after": BY_SIZE, "rate": 0.2}]}
FLAWS = {"rate": 100, "miss": 0.3, "defect_share": {"distribution": "uniform", "low": 0, "high": 0.3}}


def survival(age):
    return math.exp(-0.025 * age**1.2)


def spoiled_by_hand(level, demands, newest_first=True):
    lots, spoiled = [], 0.0  # as they would be at age 0, and by the period of their birth
    for now, wanted in enumerate(demands):
        lots.append(level - sum(units * survival(now - born) for born, units in enumerate(lots)))
        for born in sorted(range(now + 1), reverse=newest_first):
            taken = min(wanted, lots[born] * survival(now - born))
            lots[born], wanted = lots[born] - taken / survival(now - born), wanted - taken
        spoiled += sum(u * (survival(now - born) - survival(now + 1 - born)) for born, u in enumerate(lots))
    return spoiled / len(demands)


def test_a_rush_digs_through_the_layers_and_each_lane_to_its_own_depth():
    demands = [5] * 25 + [17, 3, 3, 3, 3, 3, 3, 3, 28, 4, 4, 4, 4, 4, 4]
    scenario = reviewed(BY_AGE | {"parameters.D": demands, "demand": {"rate": "D", "arrives": "at-once"}})
    levels = [12.0, 30.0, 45.0]
    found = evaluate(scenario, {"S": np.array(levels)}, periods=40, warm_up=0).costs["spoiled"]
    assert found == pytest.approx([spoiled_by_hand(level, demands) for level in levels], rel=1e-8)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"deterioration.rate": 0.05, "credit": CREDIT, "demand.noise.distribution": "poisson"},
        {"deterioration.rate": 0.05, "screening": FLAWS},
        {"deterioration.rate": "min(0.01 * t**2, 0.05)"},
        {"deterioration": {"rate": 0.1, "fresh": 0.5}, "screening": FLAWS},
    ],
    ids=["age", "size", "flaws", "capped", "fresh"],
)
def test_open_lots_do_not_gather(changes):
    result = simulate(reviewed(BY_AGE | changes), periods=60, warm_up=0, replications=10)
    assert result.batch.outcome.totals["work.lots"].max() <= 8


def test_a_safety_stock_that_is_never_sold_starts_as_old_as_it_gets():
    # Each cycle buries what spoiled in it. Of that, survival(age) is left, and together these are the 20.
    changes = {"cycle.safety_stock": 20, "demand.rate": 0, "deterioration.clock": "age"}
    result = simulate(cyclic({key: BY_AGE[key] for key in BY_AGE if key != "S"} | changes))
    assert result.repeats
    assert result.costs["spoiled"] == pytest.approx(20 / sum(map(survival, range(1, 999))), rel=1e-6)


def test_stock_that_takes_too_long_to_grow_old_is_not_said_to_repeat():
    changes = {"T": 0.001, "cycle.safety_stock": 20, "deterioration.clock": "age"}
    slow = cyclic({key: BY_AGE[key] for key in BY_AGE if key != "S"} | changes)
    assert "goes on ageing" in simulate(slow).notes[0]
    assert simulate(slow.set({"deterioration.rate": "0 * t**0.2"})).repeats


def test_a_store_that_is_sold_last_gives_up_its_oldest_layer_first():
    # The store holds 10, and is topped up for what spoils. Only the rush reaches it.
    demands = [5] * 20 + [29, 5, 5, 5, 5]
    shop = {"demand": {"rate": "D", "arrives": "at-once"}, "deterioration": {"rate": "0.03 * t**0.2"}}
    shop |= {"stock": {"capacity": 10, "overflow": "rented"}, "supply": {"from": "outside"}}
    sites = {"shop": shop | {"review": {"up_to": 31}} | priced("spoiled"), "rented": {}}
    document = {"format": 1, "parameters": {"D": demands}, "sites": sites}
    result = simulate(parse_scenario(tomlkit.dumps(document)), periods=25, warm_up=0)
    expected = spoiled_by_hand(10, [max(wanted - 21, 0) for wanted in demands], newest_first=False)
    assert result.costs["spoiled"] == pytest.approx(expected, rel=1e-8)
    assert result.batch.outcome.totals["work.lots"].max() <= 5


@pytest.mark.parametrize(("sold", "rate"), [("last", 0.001), ("first", 0.03)])
def test_a_store_beside_its_overflow_starts_as_it_would_end(sold, rate):
    shop = {"demand": {"rate": 2}, "cycle": {"length": 1, "safety_stock": 21}, "supply": {"from": "outside"}}
    shop |= {"deterioration": {"rate": f"{rate} * t**0.2", "clock": "age"}} | priced("spoiled")
    shop |= {
        "stock": {"capacity": 20 if sold == "first" else 30, "overflow": "rented", "overflow_sold": sold}
    }
    scenario = parse_scenario(tomlkit.dumps({"format": 1, "sites": {"shop": shop, "rented": {}}}))
    result = simulate(scenario)
    from_new = simulate(scenario.set({"sites.shop.stock.opening": 21}), warm_up=400)
    assert result.repeats
    assert result.costs["spoiled"] == pytest.approx(from_new.costs["spoiled"], rel=1e-6)
