"""Random runs against others' published benchmarks and against scipy's distributions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from scenarios import load
from tests.support import priced, reviewed
from twin import evaluate, simulate
from twin.numerics import draws
from twin.numerics.streams import Stream

HIGH_COSTS = {"p": 9, "K": 64}


@pytest.mark.parametrize(
    ("values", "cost"),
    [
        ({}, 8.034112),
        (HIGH_COSTS | {"mean": 10, "s": 6, "S": 40}, 35.022),
        (HIGH_COSTS | {"mean": 25, "s": 19, "S": 56}, 54.262),
        (HIGH_COSTS | {"mean": 65, "s": 56, "S": 75}, 78.518),
    ],
)
def test_reorder_point(values, cost):
    assert simulate(load("reorder-point").set(values)).cost_rate == pytest.approx(cost, rel=0.003)


def test_lead_time():
    batch = evaluate(load("lead-time"), {"s": [20, 20, 40], "S": [40, 60, 80]})
    assert batch.cost_rate == pytest.approx([125.14, 118.93, 125.45], rel=0.005)


@pytest.mark.parametrize(
    ("row", "cost"),
    [
        ((2, 1, 7, "lifo", 5), 1565),
        ((2, 1, 7, "fifo", 7), 1474),
        ((2, 2, 10, "lifo", 7), 1606),
        ((3, 2, 7, "fifo", 10), 1456),
    ],
)
def test_shelf_life(row, cost):
    scenario = load("shelf-life").set(
        dict(zip(("life", "lead_time", "waste_cost", "issue", "S"), row, strict=True))
    )
    assert simulate(scenario).measures["discounted_cost"] == pytest.approx(cost, rel=0.003)


@pytest.mark.parametrize(("replications", "periods"), [(12, 150), (1, 600)])
def test_the_interval_covers_the_exact_cost(replications, periods):
    scenario = load("reorder-point")
    runs = (
        simulate(scenario, periods=periods, warm_up=20, replications=replications, seed=seed)
        for seed in range(200)
    )
    covered = sum(low <= 8.034112 <= high for low, high in (run.intervals["cost_rate"] for run in runs))
    assert 180 <= covered <= 198


def test_the_seed_decides_the_result():
    first, again, other = (
        simulate(load("lead-time"), periods=10, replications=20, seed=seed).to_dict() for seed in (3, 3, 4)
    )
    assert first == again
    assert first["cost_rate"] != other["cost_rate"]


def test_a_replication_does_not_depend_on_how_many_there_are():
    few, many = (simulate(load("shelf-life"), periods=20, replications=count).cycles for count in (2, 5000))
    assert few.equals(many)


@pytest.mark.parametrize(
    ("noise", "variance"),
    [
        ({"distribution": "poisson"}, 20),
        ({"distribution": "compound-poisson", "values": [1, 3], "chances": [1, 1]}, 10 * 5),
        ({"distribution": "negative-binomial", "sd": "sqrt(3 * expected)"}, 60),
        ({"distribution": "gamma", "sd": 6}, 36),
        ({"distribution": "gamma", "sd": 6, "whole": True}, 36 + 1 / 12),
        ({"distribution": "normal", "sd": 4}, 16),
        ({"distribution": "history", "values": [10, 20, 30]}, 200 / 3),
    ],
)
@pytest.mark.parametrize(("steps", "rate"), [(1, 20), (7, 20), (3, "40 * t")])
def test_a_periods_variance_does_not_depend_on_the_ticks(noise, variance, steps, rate):
    scenario = reviewed({"S": 0, "demand": {"rate": rate, "noise": noise, "clock": "cycle"}} | priced("lost"))
    demands = (
        simulate(scenario, periods=1, warm_up=0, replications=4000, steps=steps)
        .batch.measures["cost_rate"]
        .samples
    )
    assert demands.mean() == pytest.approx(20, abs=0.4)
    assert demands.var() == pytest.approx(variance, rel=0.08)


@pytest.mark.parametrize("arrives", ["evenly", "at-once"])
def test_weekdays_shape_demand(arrives):
    demand = {"rate": 10, "weekdays": [1, 1, 1, 1, 1, 2, 0], "first_weekday": "friday", "arrives": arrives}
    cycles = simulate(reviewed({"S": 50, "demand": demand}), periods=8).cycles
    assert cycles["demanded"].tolist() == pytest.approx([10, 20, 0, 10, 10, 10, 10, 10])


@pytest.mark.parametrize(
    "share",
    [
        {"distribution": "uniform", "low": 0, "high": 0.2},
        {"distribution": "beta", "mean": 0.1, "sd": 0.05},
        {"distribution": "choice", "values": [0, 0.4], "chances": [3, 1]},
    ],
)
def test_each_lot_draws_its_defect_share(share):
    scenario = load("imperfect-quality").set({"screening.defect_share": share, "cycle.lot": 2000})
    result = simulate(scenario, cycles=6, replications=1000)
    assert result.quantities["defective"] == pytest.approx(200, rel=0.04)
    assert result.cycles["defective"].round(3).nunique() > 1


@given(st.floats(0.01, 1e6), st.floats(1.01, 30), st.booleans())
def test_whole_quantiles_are_scipys(mean, spread, by_lane):
    uniform = np.random.default_rng(0).random(40)
    centre = np.full(40, mean) if by_lane else mean
    poisson = draws.whole_quantile(draws.poisson_cumulative, centre, centre, uniform)
    wide = draws.whole_quantile(draws.negative_binomial_cumulative, centre, centre * spread, uniform)
    assert poisson.tolist() == stats.poisson.ppf(uniform, mean).tolist()
    assert wide.tolist() == stats.nbinom.ppf(uniform, mean / (spread - 1), 1 / spread).tolist()


@pytest.mark.parametrize("seed", [0, 7, 2**64 + 5, 2**128])
def test_a_replications_stream_is_numpys_own_for_its_key(seed):
    own = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(1, 130)))
    assert (Stream(seed, "lead_time", range(60, 200)).block()[:, 70] == own.random(256)).all()
