"""From sales to a scenario, and back to the sales."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from analysis import fit_demand, replay, scenario_from
from analysis.reading import Sales
from scenarios import load
from tests.support import priced, reviewed
from twin import InputError, simulate


def sales(amounts, name="buns"):
    return Sales(name, pd.Series(amounts, pd.date_range("2024-01-01", periods=len(amounts)), dtype=float))


@pytest.mark.parametrize("arrives", ["at-once", "evenly"])
def test_a_replay_by_hand(arrives):
    scenario = reviewed({"demand.arrives": arrives, "stock.shelf_life": 1} | priced("expired", "lost"))
    found = replay(scenario, sales([4, 12, np.nan, 10]))
    assert found.present.cycles["demanded"].tolist() == pytest.approx([4, 12, 0, 10])
    assert found.present.costs == pytest.approx({"expired": 16 / 4, "lost": 2 / 4})
    assert found.present.fill_rate == pytest.approx(24 / 26)
    assert "1 unrecorded" in found.notes[0]


def test_a_cycle_in_years_is_replayed_day_by_day():
    found = replay(load("eoq").set(Q=1300 * 10 / 365.25), sales([1.0] * 10 + [5.0] * 13))
    assert found.present.cycles["demanded"].tolist() == pytest.approx([10, 50])
    assert "last 3 days" in found.notes[0]


def test_a_policy_is_chosen_without_seeing_the_days_it_is_scored_on():
    costs = {"costs.waste": {"price": 1, "per": "expired"}, "costs.short": {"price": 2, "per": "lost"}}
    scenario = reviewed({"stock.shelf_life": 1, "decisions.S": {"min": 0, "max": 60, "whole": True}} | costs)
    found = replay(scenario, sales([7] * 20 + [30] * 10), choose_on=date(2024, 1, 21))
    assert found.chosen.scenario.policy == {"S": 7}
    assert (found.chosen.cost_rate, found.present.cost_rate) == pytest.approx((46, 40))
    with pytest.raises(InputError, match="leaves nothing"):
        replay(scenario, sales([7] * 20), choose_on=1.0)


def test_a_fitted_scenario_runs_and_marks_what_is_missing():
    history = np.random.default_rng(1).poisson(np.tile([20, 20, 20, 20, 20, 40, 0], 30))
    name = 'Buns """ \\ "best"\n[costs]'
    scenario = scenario_from(fit_demand(sales(history, name)), price=3, shelf_life=2)
    result = simulate(scenario, replications=20)
    assert scenario.title == name
    assert result.quantities["demanded"] == pytest.approx(20, rel=0.03)
    assert result.cycles["demanded"][6::7].sum() == 0
    assert "unit_cost, order_cost, holding_cost, lead_time" in result.notes[-1]
    assert scenario.set(unit_cost=1).parts.to_fill == ["order_cost", "holding_cost", "lead_time"]
    paid = result.cost_rate - result.costs["lost_sales"]
    assert result.measures["profit_rate"] == pytest.approx(3 * result.quantities["sold"] - paid)
