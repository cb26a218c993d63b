"""From sales to a scenario, and back to the sales."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from analysis import fit_demand, optimize, replay, scenario_from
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


BREAD = {"unit_cost": 0.4, "price": 1.1, "order_cost": 0, "holding_cost": 0, "shelf_life": 1, "lead_time": 1}


def steady_shop(**terms):
    return scenario_from(fit_demand(sales([50] * 28)), **BREAD | terms)


@pytest.mark.parametrize("policy", ["levels", "forecast"])
def test_tonights_waste_does_not_count_as_stock(policy):
    best = simulate(optimize(steady_shop(policy=policy), cycles=28).scenario)
    assert (best.measures["profit_rate"], best.fill_rate) == pytest.approx((35, 1))


@pytest.mark.parametrize("shelf_life", [365, "none"])
def test_goods_that_keep_are_bought_in_economic_lots(shelf_life):
    terms = {"unit_cost": 5, "price": 8, "order_cost": 20, "holding_cost": 0.004, "lead_time": 3}
    shop = steady_shop(**terms, shelf_life=shelf_life)
    # Lots of 700 last 14 days: 150 - 20 / 14 - 0.004 * 325.
    assert simulate(shop.set(s=150, S=850)).measures["profit_rate"] == pytest.approx(147.2714, abs=1e-3)
    assert simulate(shop.set(s=150, S=3400)).measures["profit_rate"] < 147


@pytest.mark.parametrize("policy", ["levels", "forecast"])
@pytest.mark.parametrize(("shelf_life", "lead_time"), [(1, 3), (7, 30)])
def test_a_replay_does_not_start_from_an_empty_shelf(policy, shelf_life, lead_time):
    shop = steady_shop(policy=policy, shelf_life=shelf_life, lead_time=lead_time)
    found = replay(shop, sales([50] * 28)).present
    # A forecast allows for some error until it has seen a few days.
    assert (found.fill_rate, found.measures["profit_rate"]) == (pytest.approx(1), pytest.approx(35, rel=0.01))
    assert found.cycles["demanded"].tolist() == pytest.approx([50] * 28)


def test_a_forecast_follows_a_season():
    history = sales(np.round(100 - 50 * np.cos(2 * np.pi * np.arange(365) / 365)))
    found = replay(scenario_from(fit_demand(history), policy="forecast", **BREAD | {"lead_time": 0}), history)
    assert found.present.fill_rate > 0.99
    assert found.present.measures["profit_rate"] > 69


def test_later_sales_move_no_earlier_order():
    sold = np.random.default_rng(1).poisson(20, 60)
    shop = scenario_from(fit_demand(sales(sold)), policy="forecast", **BREAD | {"shelf_life": 2})
    before, after = (
        replay(shop, sales(each)).present.cycles["lot"] for each in (sold, [*sold[:40], *[45] * 20])
    )
    assert before[:41].tolist() == after[:41].tolist()
    assert before[41] < after[41]


def test_sales_by_the_week_give_a_scenario_in_weeks():
    weekly = Sales("buns", pd.Series(70.0, pd.date_range("2024-01-01", periods=12, freq="7D")), period="week")
    for policy in ("levels", "forecast"):
        shop = scenario_from(fit_demand(weekly), policy=policy, **BREAD)
        assert (shop.parts.units.time, replay(shop, weekly).present.measures["profit_rate"]) == (
            "week",
            pytest.approx(49, rel=0.02),
        )
    assert replay(steady_shop(), weekly).present.cycles["demanded"].tolist() == pytest.approx([10] * 84)
