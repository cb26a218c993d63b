"""The twin against figures worked out by quadrature, and against textbooks."""

import numpy as np
import pytest

from scenarios import load
from tests.support import EXACT, label
from twin import simulate


@pytest.mark.parametrize("name", EXACT["defaults"])
def test_shipped_values_are_the_reference_ones(name):
    assert EXACT["defaults"][name].items() <= load(name).parameters.items()


@pytest.mark.parametrize("case", EXACT["cases"], ids=label)
def test_reference_case(case):
    result = simulate(load(case["scenario"]).set(case["set"]))
    assert result.cost_rate == pytest.approx(case["cost_rate"], rel=1e-6)
    assert result.costs == pytest.approx(case["costs"], rel=1e-4)
    assert {name: result.quantities[name] for name in case["quantities"]} == pytest.approx(
        case["quantities"], rel=1e-4
    )


@pytest.mark.parametrize("case", [c for c in EXACT["cases"] if c["scenario"] != "screening"], ids=label)
def test_every_cycle_repeats_the_first(case):
    cycles = simulate(load(case["scenario"]).set(case["set"]), cycles=4).cycles
    assert cycles["cost_rate"].tolist() == pytest.approx([case["cost_rate"]] * 4, rel=1e-6)


@pytest.mark.parametrize("case", [EXACT["cases"][at] for at in (2, 3, 6, 7)], ids=label)
def test_error_falls_at_better_than_second_order(case):
    scenario = load(case["scenario"]).set(case["set"])
    errors = [abs(simulate(scenario, steps=steps).cost_rate / case["cost_rate"] - 1) for steps in (1, 2, 4)]
    assert np.all(-np.diff(np.log2(errors)) > 2)


def test_screening_as_published_serves_almost_nobody():
    result = simulate(load("screening").as_published())
    assert result.quantities["lot"] == 428.42
    assert result.fill_rate == pytest.approx(0.016, abs=5e-4)
    assert "1.6%" in result.notes[0]


def test_amelioration_as_published_runs_empty():
    result = simulate(load("amelioration").as_published())
    assert result.quantities["stock_at_stop"] == pytest.approx(27.54, abs=5e-3)
    assert result.quantities["empty_at"] == pytest.approx(2.213, abs=5e-4)
    assert result.fill_rate == pytest.approx(0.653, abs=5e-4)


@pytest.mark.parametrize(
    ("name", "cost"), [("eoq", 68.410526), ("eoq-backlog", 66.921364), ("epq", 40.472213)]
)
def test_textbook_cost(name, cost):
    assert simulate(load(name), cycles=2).cost_rate == pytest.approx(cost, abs=1e-6)


@pytest.mark.parametrize(
    ("name", "zeros", "line"),
    [
        ("trade-credit", {"theta": 0}, "deterioration"),
        ("trade-credit", {"R": 0, "S": 0}, "interest_earned"),
        ("amelioration", {"alpha": 0}, "amelioration"),
        ("amelioration", {"x": 0}, "deterioration"),
        ("fresh-backlog", {"M": 0}, "interest_earned"),
        ("two-echelon", {"mu": 0, "theta": 0}, "rework"),
    ],
)
def test_zero_is_an_ordinary_value(name, zeros, line):
    assert simulate(load(name).set(zeros)).costs[line] == 0


@pytest.mark.parametrize("name", EXACT["defaults"])
@pytest.mark.parametrize("distribution", ["normal", "gamma"])
def test_cost_returns_to_the_deterministic_one_as_noise_fades(name, distribution):
    calm = simulate(load(name), cycles=3).cost_rate
    gaps = []
    for share in (1e-2, 1e-4, 1e-7):
        noisy = load(name).set({"demand.noise": {"distribution": distribution, "sd": f"{share} * expected"}})
        samples = simulate(noisy, cycles=3, replications=8).cost_quantiles
        gaps.append(max(abs(value / calm - 1) for value in samples.values()))
    assert gaps[0] > 10 * gaps[1] > 100 * gaps[2]
    assert gaps[2] < 1e-5


@pytest.mark.parametrize("name", EXACT["defaults"])
def test_each_model_runs_under_heavy_noise(name):
    noisy = load(name).set({"demand.noise": {"distribution": "gamma", "sd": "0.3 * expected"}})
    result = simulate(noisy, cycles=5, replications=40)
    assert result.intervals["cost_rate"].low < result.cost_rate < result.intervals["cost_rate"].high
    assert 0 < result.fill_rate < 1
