"""Time value, payment terms, prices that follow the lot, and other accounts, against figures by hand."""

import math

import pytest
from scipy.integrate import quad

from tests.support import cyclic, priced, reviewed
from twin import InputError, evaluate, simulate

PURCHASE = {"costs.purchase": {"price": 5, "per": "bought"}}
RATES = {"sale_price": 10, "earn_rate": 0.1, "unit_value": 5, "tiers": [{"after": 0, "rate": 0.2}]}


def test_each_posting_is_discounted_from_the_date_on_which_it_is_paid():
    changes = {"run.discount_rate": 0.3, "credit": {"due": 0.5, "customers": [{"due": 0.25}]}}
    result = simulate(
        cyclic(priced("held") | PURCHASE | changes | {"revenue.sales": {"price": 9, "per": "sold"}})
    )
    cost = 500 * math.exp(-0.15) + quad(lambda t: 100 * (1 - t) * math.exp(-0.3 * t), 0, 1)[0]
    takings = quad(lambda t: 900 * math.exp(-0.3 * (t + 0.25)), 0, 1)[0]
    assert result.measures["discounted_cost"] == pytest.approx(cost)
    assert result.measures["discounted_profit"] == pytest.approx(takings - cost)


def test_interest_is_discounted_as_it_is_earned():
    result = simulate(
        cyclic({"run.discount_rate": 0.3, "credit": {"due": 2, "sale_price": 10, "earn_rate": 0.1}})
    )
    earned = quad(lambda t: 100 * min(t, 1) * math.exp(-0.3 * t), 0, 2, points=[1])[0]
    assert result.measures["discounted_cost"] == pytest.approx(-earned)


def test_inflation_cancels_as_much_discounting():
    both, net = (
        {"run": run} | priced("held", "order")
        for run in ({"discount_rate": 0.3, "inflation": 0.1}, {"discount_rate": 0.2})
    )
    for measure in ("discounted_cost", "annuity_cost"):
        assert simulate(cyclic(both), cycles=3).measures[measure] == pytest.approx(
            simulate(cyclic(net), cycles=3).measures[measure]
        )


def test_a_price_can_follow_the_calendar():
    cycles = simulate(cyclic({"costs.rent": {"price": "2 * date", "per": "time"}}), cycles=3).cycles
    assert cycles["cost"].tolist() == pytest.approx([1, 3, 5])


def test_an_advance_a_payment_on_delivery_and_a_delay():
    payments = [{"share": 0.2, "due": -0.5}, {"share": 0.3, "due": 0, "discount": 0.1}, {"due": 0.4}]
    result = simulate(cyclic(PURCHASE | {"credit": RATES | {"payments": payments}}))
    charged = 0.2 * (100 * 0.5 + 50) + 0.3 * 0.9 * 50 + 0.5 * 100 * 0.6**2 / 2
    assert result.costs == pytest.approx(
        {
            "purchase": 500,
            "cash_discount": -15,
            "interest_charged": charged,
            "interest_earned": -0.5 * 100 * 0.4**2 / 2,
        }
    )
    paid = result.ledger.query("kind == 'payment'").groupby("time")["cash"].sum()
    assert paid.to_dict() == pytest.approx({-0.5: -100, 0: -135, 0.4: -250})


def test_shares_must_add_up():
    with pytest.raises(InputError, match="add up to 1"):
        simulate(cyclic({"credit.payments": [{"share": 0.5, "due": 0}, {"share": 0.3, "due": 1}]}))


def test_customers_who_all_pay_at_one_time_in_the_cycle():
    credit = RATES | {"due": 0.6, "customers": [{"due": "max(0.2 - t, 0)"}]}
    assert simulate(cyclic({"credit": credit})).costs["interest_earned"] == pytest.approx(
        -50 * (0.6**2 - 0.2**2)
    )


def test_a_price_and_a_due_date_follow_the_lot_through_a_named_formula():
    changes = {
        "parameters.price": "(5 * min(lot, 80) + 4 * max(lot - 80, 0)) / lot",
        "costs.purchase": {"price": "price", "per": "bought"},
        "credit": {"due": "where(lot >= 100, 2, 0)", "sale_price": 10, "earn_rate": 0.1},
    }
    costs = evaluate(cyclic(changes), {"T": [0.5, 1]}).costs
    assert costs["purchase"] == pytest.approx([500, 480])
    assert costs["interest_earned"] == pytest.approx([0, -150])


@pytest.mark.parametrize(
    ("terms", "cost"),
    [({"price": 2}, 70), ({"price": 2, "cap": 50}, -30), ({"price": 2, "cap": 50, "sell_price": 0}, 0)],
)
def test_emissions_are_taxed_or_traded(terms, cost):
    emitters = [{"amount": 10, "per": "order"}, {"amount": 0.5, "per": "held"}]
    result = simulate(cyclic({"accounts.carbon": {"from": emitters} | terms}), cycles=2)
    assert (result.accounts["carbon"], result.cost_rate) == pytest.approx((35, cost))


def test_emissions_can_be_limited():
    scenario = cyclic({"accounts.carbon": {"from": [{"amount": 1, "per": "held"}], "limit": 60}})
    assert evaluate(scenario, {"T": [1, 1.5]}).feasible.tolist() == [True, False]


def test_unequal_cycles_fill_a_horizon():
    changes = {"parameters.w": [1, 3], "cycle.length": "w", "horizon": {"length": 14, "cycles": 3}}
    scenario = cyclic(changes | {"demand": {"rate": "2 * t", "clock": "calendar"}} | priced("bought"))
    assert simulate(scenario).cycles["lot"].tolist() == pytest.approx([4, 60, 132])
    assert evaluate(scenario, {"w": [[1, 1, 1], [5, 1, 1]]}).cost_rate == pytest.approx([14, 14])


def test_a_lot_sets_its_own_cycle():
    changes = {"cycle": {"lot": 90, "safety_stock": -30}, "backlog.share": 1} | priced("held", "waiting")
    result = simulate(cyclic(changes))
    assert result.costs == pytest.approx({"held": 60**2 / 180, "waiting": 30**2 / 180})


@pytest.mark.parametrize("arrival", [0.4, 1])
def test_a_cycle_opens_with_a_shortage_whose_patience_depends_on_the_wait(arrival):
    changes = {"cycle.arrives_at": arrival, "backlog.share": "exp(-2 * wait)"} | priced("order")
    result = simulate(cyclic(changes))
    assert (result.quantities["backlogged"], result.cost_rate) == pytest.approx(
        (-50 * math.expm1(-2 * arrival), 1)
    )


def test_missed_defectives_come_back_when_demand_comes_at_once():
    line = {"rate": 1e4, "defect_share": 0.2, "false_alarm": 0.1, "miss": 0.5}
    scenario = reviewed({"S": 50, "stock.opening": 0, "demand.arrives": "at-once", "screening": line})
    assert simulate(scenario, periods=2).cycles["returned"].tolist() == pytest.approx([0, 5 * 0.1 / 0.72])


@pytest.mark.parametrize(
    ("price", "cost"),
    [
        ("where(t < 0.37, 1, 3)", 50 + 100 * 0.63**2),
        ("t**-0.5", 400 / 3),
        ("min(date, 0.1)", 5 - 1 / 2 + 1 / 60),
    ],
)
def test_a_price_may_jump_bend_or_be_infinite_at_first(price, cost):
    result = simulate(cyclic({"costs.holding": {"price": price, "per": "held"}}))
    assert (result.cost_rate, result.notes) == (pytest.approx(cost, rel=1e-8), [])
    assert result.steps <= 8


def test_customers_who_wait_only_so_long():
    changes = {"cycle.lasts_until": 0.2, "backlog.share": "where(wait < 0.33, 1, 0)"}
    assert simulate(cyclic(changes)).quantities["backlogged"] == pytest.approx(33)
