"""Mistakes that users of other simulators have met, each with its right answer."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from analysis import optimize
from tests.support import cyclic, priced, reviewed
from twin import parse_scenario, simulate
from twin.forecast import Recorded
from twin.numerics.streams import CountedStream, Source, Stream
from twin.results.simulation import run
from twin.run.settings import settings_for

AT_ONCE = {"demand.arrives": "at-once"}


@pytest.mark.parametrize("arrives", ["at-once", "evenly"])
def test_open_orders_count(arrives):
    changes = {
        "review": {"reorder_at": 20, "up_to": 60},
        "stock.opening": 20,
        "supply.lead_time": 5,
        "backlog.share": 1,
    }
    cycles = simulate(reviewed(changes | {"demand.arrives": arrives}), periods=10).cycles
    assert cycles["lot"].tolist() == pytest.approx([40, 0, 0, 0, 0, 0, 0, 0, 40, 0])


def test_a_delivery_comes_before_a_demand_of_the_same_instant():
    parts = [
        "[review]\nup_to = 5\nevery = 9",
        '[demand]\nrate = "where(j == 2, 5, 0)"\narrives = "at-once"',
        "[stock]\nopening = 0",
        "[supply]\nlead_time = 1",
    ]
    for order in itertools.permutations(parts):
        cycles = simulate(parse_scenario("\n".join(["format = 1", *order])), periods=2).cycles
        assert (cycles["sold"].tolist(), cycles["lost"].tolist()) == ([0, 5], [0, 0])


def test_a_lead_time_of_zero_is_a_value():
    prices = {"costs.purchase": {"price": 2, "per": "bought"}, "revenue.sales": {"price": 3, "per": "sold"}}
    scenario = reviewed({"supply.lead_time": 0, "stock.opening": 0, "demand.rate": 10} | AT_ONCE | prices)
    assert simulate(scenario, periods=1).measures["profit_rate"] == 10


def test_negative_opening_stock_is_a_backlog():
    scenario = reviewed({"stock.opening": -10, "supply.lead_time": 1, "backlog.share": 1})
    result = simulate(scenario, periods=3, trace=True)
    assert result.trace.iloc[0][["time", "stock", "backlog"]].tolist() == [0, 0, 10]
    cycles = result.cycles
    assert cycles["sold"].sum() + cycles["closing_backlog"].iloc[-1] == pytest.approx(10 + 15)
    assert cycles["lot"].sum() - cycles["sold"].sum() == pytest.approx(result.stock_change)


def test_a_review_with_no_order_costs_nothing():
    assert simulate(reviewed({"demand.rate": 0} | priced("order")), periods=5).cost_rate == 0


def test_normal_demand_is_cut_at_zero_and_says_so():
    scenario = reviewed({"demand": {"rate": 0.5, "noise": {"distribution": "normal", "sd": 0.5}}})
    result = simulate(scenario, periods=200, replications=500)
    assert result.cycles["demanded"].min() == 0
    assert result.quantities["demanded"] == pytest.approx(0.5417, abs=0.005)
    assert any("0.5 to 0.5417" in note for note in result.notes)


def test_fill_rate_pools_units_and_service_counts_cycles():
    scenario = reviewed({"S": 45} | AT_ONCE)
    result = run(
        scenario, replace(settings_for(scenario, cycles=2), recorded=Recorded.of(np.array([10.0, 90.0])))
    )
    assert (result.fill_rate, result.measures["cycle_service"]) == (0.55, 0.5)


@pytest.mark.parametrize("kind", [Stream, CountedStream])
def test_neighbouring_seeds_share_no_stream(kind):
    streams = [Source(kind(seed, "demand", range(500)), 1) for seed in (1, 2)]
    draws = np.hstack([[stream.next() for _ in range(300)] for stream in streams])
    assert draws.shape == (300, 1000)
    assert len(np.unique(draws)) == draws.size


@pytest.mark.parametrize("arrives", ["at-once", "evenly"])
def test_three_tenths_serve_three_sales_of_a_tenth(arrives):
    changes = {
        "review": {"reorder_at": -1, "up_to": 1},
        "stock.opening": 0.3,
        "demand": {"rate": 0.1, "arrives": arrives},
    }
    result = simulate(reviewed(changes), periods=3)
    assert (result.fill_rate, result.measures["cycle_service"], result.quantities["lost"]) == (1, 1, 0)


def test_a_cost_that_moves_in_steps_does_not_trap_the_optimiser():
    costs = {
        "costs.rent": {"price": "1 + abs(floor(T) - 7)", "per": "time"},
        "decisions.T": {"min": 0.1, "max": 20},
    }
    best = optimize(cyclic({"T": 2.5} | costs))
    assert 7 <= best.policy["T"] < 8
    assert best.cost_rate == pytest.approx(1)
