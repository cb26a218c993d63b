"""Parts in new combinations, against figures derived by hand or by scipy."""

import math

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp

from scenarios import load
from tests.support import cyclic, priced, reviewed
from twin import simulate

CREDIT = {
    "due": 0.3,
    "sale_price": 10,
    "earn_rate": 0.1,
    "unit_value": 5,
    "tiers": [{"after": 0.3, "rate": 0.2}],
}


def test_production_with_backlog_is_the_textbook_model():
    # Stock and backlog are triangles that rise at P - D and fall at D.
    demand, rate, until = 100, 250, 0.8
    scenario = cyclic(
        {"production.rate": rate, "cycle.lasts_until": until, "backlog.share": 1} | priced("held", "waiting")
    )
    backlog = demand * (1 - until)
    peak = demand * (1 - demand / rate) - backlog
    base = 1 / demand + 1 / (rate - demand)
    result = simulate(scenario, cycles=3)
    assert result.costs == pytest.approx(
        {"held": peak**2 * base / 2, "waiting": backlog**2 * base / 2}, rel=1e-9
    )


def test_screening_with_credit_and_backlog():
    changes = {
        "screening": {"rate": 1000, "defect_share": 0.2},
        "cycle.lasts_until": 0.8,
        "backlog.share": 1,
        "credit": CREDIT,
    }
    result = simulate(cyclic(changes | priced("held", "waiting", "defective_held")), cycles=2)
    # The line passes 800 a year, so 20 waiting units take 20 / 700 to fill. The lot of 125 takes 0.125.
    cleared, finish = 20 / 700, 0.125

    def stock(t):
        return np.interp(t, [0, cleared, finish, 0.8], [125, 125 - 1000 * cleared, 100 * (0.8 - finish), 0])

    assert result.quantities["lot"] == pytest.approx(125)
    assert result.costs == pytest.approx(
        {
            "held": quad(stock, 0, 0.8, points=[cleared, finish])[0],
            "waiting": 20 * (0.2 + cleared) / 2,
            "defective_held": 25 * finish / 2,
            "interest_earned": -10 * 0.1 * 100 * 0.3**2 / 2,
            "interest_charged": 5 * 0.2 * 100 * 0.5**2 / 2,
        },
        rel=1e-8,
    )


def test_output_is_screened_as_it_is_made():
    result = simulate(
        cyclic({"production.rate": 500, "screening": {"rate": 250, "defect_share": 0.2}} | priced("held"))
    )
    assert result.quantities["run_time"] == pytest.approx(100 / 200)
    assert result.quantities["discarded"] == pytest.approx(25)
    assert result.costs["held"] == pytest.approx(50 / 2)


@pytest.mark.parametrize("shape", [0.05, 0.35, 1.0, 2.5])
@pytest.mark.parametrize("clock", ["cycle", "age"])
def test_weibull_spoilage_is_integrated_through_its_singularity(shape, clock):
    scenario = cyclic({"deterioration": {"rate": f"0.4 * {shape} * t**({shape} - 1)", "clock": clock}})
    result = simulate(scenario, cycles=2)
    assert result.quantities["lot"] == pytest.approx(
        quad(lambda t: 100 * math.exp(0.4 * t**shape), 0, 1)[0], rel=1e-6
    )
    assert result.fill_rate == pytest.approx(1, abs=1e-6)


def test_weibull_spoilage_after_a_fresh_period():
    scenario = cyclic({"deterioration": {"rate": "0.4 * 0.6 * (t - 0.25)**-0.4", "fresh": 0.25}})
    lot = 25 + quad(lambda t: 100 * math.exp(0.4 * t**0.6), 0, 0.75)[0]
    assert simulate(scenario).quantities["lot"] == pytest.approx(lot, rel=1e-7)


def test_steep_spoilage_gets_more_ticks_by_itself():
    result = simulate(cyclic({"deterioration.rate": 25} | priced("held")))
    assert result.steps > 8
    assert result.costs["held"] == pytest.approx(100 * (math.expm1(25) - 25) / 625, rel=1e-7)


def test_ramp_demand_bends_on_a_tick_boundary():
    assert simulate(cyclic({"demand.rate": "100 * min(t, 0.37)"})).quantities["lot"] == pytest.approx(
        37 - 50 * 0.37**2, rel=1e-12
    )


def test_demand_that_is_not_linear_in_stock():
    scenario = cyclic({"demand.rate": "20 + 5 * sqrt(I + 1)", "deterioration.rate": 0.3})
    backward = solve_ivp(
        lambda t, y: -20 - 5 * np.sqrt(y + 1) - 0.3 * y, (1, 0), [0.0], rtol=1e-11, atol=1e-11
    )
    result = simulate(scenario, steps=32)
    assert result.quantities["lot"] == pytest.approx(backward.y[0, -1], rel=1e-6)
    assert result.fill_rate == pytest.approx(1, abs=1e-7)


def test_calendar_demand_does_not_restart():
    cycles = simulate(cyclic({"demand": {"rate": "100 + 20*t", "clock": "calendar"}}), cycles=3).cycles
    assert cycles["lot"].tolist() == pytest.approx([110, 130, 150])


def test_shipments_follow_calendar_demand():
    scenario = load("two-echelon").set({"demand.clock": "calendar", "T4": 0, "b": 1.0})
    result = simulate(scenario, cycles=3)
    assert result.fill_rate == pytest.approx(1, abs=1e-8)
    assert result.cycles["closing_stock"].max() < 1e-6
    assert result.quantities["sold"] * 3 == pytest.approx(
        quad(lambda t: 750 * (1 + t + 0.15 * t**2), 0, 3 * 0.377)[0]
    )


def test_backlog_share_and_holding_price_can_depend_on_time():
    changes = {
        "cycle.lasts_until": 0.5,
        "backlog.share": "1 / (1 + 2*(T - t))",
        "costs.holding": {"price": "3 * t", "per": "held"},
    }
    result = simulate(cyclic(changes))
    assert result.quantities["backlogged"] == pytest.approx(50 * math.log(2))
    assert result.costs["holding"] == pytest.approx(300 * 0.5**3 / 6)


def test_a_stock_out_inside_a_tick_is_located():
    result = simulate(cyclic({"cycle.lot": 37, "deterioration.rate": 0.5}), steps=1)
    assert result.quantities["empty_at"] == pytest.approx(2 * math.log1p(0.5 * 0.37), rel=1e-9)


def test_an_account_outlives_its_cycle_and_books_to_it():
    credit = CREDIT | {"due": 2.5}
    result = simulate(cyclic({"credit": credit, "costs.purchase": {"price": 5, "per": "bought"}}), cycles=4)
    ledger = result.ledger
    assert result.cycles["costs.interest_earned"].tolist() == pytest.approx([-100 * 2.0] * 4)
    payments = ledger[ledger["kind"] == "payment"]
    assert payments["time"].tolist() == pytest.approx([2.5, 3.5, 4.5, 5.5])
    assert payments["cash"].tolist() == pytest.approx([-500] * 4)
    assert ledger.loc[ledger["kind"] == "settlement", "cash"].tolist() == pytest.approx([200] * 4)
    assert ledger["cash"].sum() == pytest.approx(-4 * result.cost_rate)


def test_filled_backlog_can_earn_interest():
    plain, earning = (simulate(load("fresh-backlog").set(backlog_earns=flag)) for flag in (0, 1))
    assert plain.cost_rate - earning.cost_rate == pytest.approx(85 * 0.12 * 0.05 * 19.7976224)


@pytest.mark.parametrize(("issue", "expired"), [("fifo", [0, 0, 0, 0]), ("lifo", [0, 0, 5, 0])])
def test_issue_order_decides_what_expires(issue, expired):
    scenario = reviewed({"demand.arrives": "at-once", "stock": {"shelf_life": 3, "issue": issue}})
    assert simulate(scenario, periods=4).cycles["expired"].tolist() == expired


@pytest.mark.parametrize("issue", ["fifo", "lifo"])
def test_overlapping_lots_spoil_by_their_own_age(issue):
    scenario = reviewed({"S": 14, "stock.issue": issue, "deterioration.rate": "0.1 * t"})
    lots, ages, spoiled, step = [], [], 0.0, 1 / 4000
    for _ in range(5):
        lots.append(14 - sum(lots))
        ages.append(0.0)
        for _ in range(4000):
            wanted = 5 * step
            for at in range(len(lots))[:: 1 if issue == "fifo" else -1]:
                taken = min(wanted, lots[at])
                lost = (lots[at] - taken / 2) * 0.1 * (ages[at] + step / 2) * step
                lots[at], ages[at] = max(lots[at] - taken - lost, 0), ages[at] + step
                wanted, spoiled = wanted - taken, spoiled + lost
    errors = [
        abs(simulate(scenario, periods=5, steps=n).quantities["spoiled"] * 5 / spoiled - 1) for n in (4, 32)
    ]
    assert errors[0] < 3e-3
    assert errors[1] < 1e-4


def test_credit_follows_each_lot_under_review():
    # Each day's 5 units wait a day behind the last lot's, and are sold at ages 1 to 2.
    credit = CREDIT | {"due": 1.5, "tiers": [{"after": 1.5, "rate": 0.2}]}
    cycle = simulate(reviewed({"credit": credit}), periods=8).cycles.iloc[3]
    assert cycle["costs.interest_earned"] == pytest.approx(-10 * 0.1 * 5 * 0.5**2 / 2)
    assert cycle["costs.interest_charged"] == pytest.approx(5 * 0.2 * 5 * 0.5**2 / 2, rel=1e-3)


def test_a_review_can_start_a_production_run():
    scenario = reviewed(
        {"review": {"reorder_at": 10, "quantity": 30}, "stock.opening": 10, "production.rate": 20}
        | priced("run", "held")
    )
    result = simulate(scenario, periods=12)
    # A run of 1.5 days adds 22.5, which lasts until the sixth day.
    assert result.costs == pytest.approx({"run": 1 / 6, "held": 10 + 22.5 / 2})


def test_a_drawn_drift_reworks_the_expected_number():
    scenario = load("two-echelon").set(mu=8)
    expected = simulate(scenario).quantities["reworked"]
    drawn = simulate(scenario.set({"production.drift.drawn": True}), cycles=1, replications=4000)
    assert drawn.quantities["reworked"] == pytest.approx(expected, rel=0.05)
    assert drawn.cost_quantiles[0.05] < drawn.cost_quantiles[0.95]


def test_a_late_truck_leaves_a_cycle_short():
    late = cyclic({"supply.lead_time": {"distribution": "uniform", "low": 0, "high": 0.4}})
    assert simulate(cyclic({"supply.lead_time": 0.2})).fill_rate == 1
    # Half the trucks are late, by 0.1 on average.
    assert simulate(late, cycles=1, replications=4000).fill_rate == pytest.approx(0.95, abs=0.003)
