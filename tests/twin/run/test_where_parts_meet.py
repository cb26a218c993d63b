"""Mixes of parts that are easy to get wrong, each with a value worked out apart from the twin."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import tomlkit
from scipy.integrate import quad

from tests.support import cyclic, priced, reviewed
from twin import InputError, evaluate, parse_scenario, read_scenario, simulate
from twin.mechanisms.shelf import Shelf
from twin.results.batch import run_batch
from twin.run.settings import settings_for

CREDIT = {"due": 3, "sale_price": 10, "earn_rate": 0.1, "unit_value": 5, "tiers": [{"after": 3, "rate": 0.2}]}
SHOP = {
    "review": {"reorder_at": 149, "up_to": "S"},
    "demand": {"rate": 50, "arrives": "at-once"},
    "supply.lead_time": 3,
    "stock.opening": 0,
    "costs.ordering": {"price": 20, "per": "order"},
    "costs.purchase": {"price": 5, "per": "bought"},
    "costs.holding": {"price": 0.004, "per": "held_at_close"},
    "revenue.sales": {"price": 8, "per": "sold"},
    "run": {"periods": 364, "warm_up": 28},
}


def case(name):
    return read_scenario(Path(__file__).parent / "cases" / f"{name}.toml")


def searched(scenario, **lanes):
    varied = {name: np.array(values, dtype=float) for name, values in lanes.items()}
    return run_batch(scenario, varied, replace(settings_for(scenario), lasting=True), to_the_end=True)


def test_safety_stock_opens_with_its_age_and_its_account():
    # A lot is sold at ages 0.4 to 1.4, and falls due at 1.2.
    result = simulate(case("safety-credit"), cycles=20)
    assert result.cycles["cost"].tolist() == pytest.approx(
        [50 + 90 - 100 * 0.8**2 / 2 + 100 * 0.2**2 / 2] * 20
    )


def test_a_fixed_lot_opens_at_the_level_that_it_keeps():
    # The closing stock x meets x = (x + 130) exp(-0.02) - 100 (1 - exp(-0.02)) / 0.02.
    kept = math.exp(-0.02)
    result = simulate(cyclic({"cycle.lot": 130, "deterioration.rate": 0.02}))
    assert result.cycles["closing_stock"][0] == pytest.approx((130 * kept - 5000 * (1 - kept)) / (1 - kept))


@pytest.mark.parametrize(("lot", "how"), [(40, "the backlog grows"), (80, "stock piles up")])
def test_a_policy_that_cannot_repeat_runs_with_a_note_and_no_search_offers_it(lot, how):
    result = simulate(case("fixed-lot").set(Q=lot))
    assert not result.repeats
    assert any(f"no repeating state: {how}" in note for note in result.notes)
    assert result.quantities["opening_stock"] == lot
    assert searched(case("fixed-lot"), Q=[lot, 60]).feasible.tolist() == [False, True]


def test_an_annuity_does_not_reward_a_short_run():
    lengths = np.array([0.01, 0.4702, 2])
    found = evaluate(case("discount-optimum"), {"T": lengths}).measure("annuity_cost")
    assert found == pytest.approx(
        (50 + 300 * lengths + 200 * lengths**2) / (1 - 0.9**lengths) * -math.log(0.9)
    )


@pytest.mark.parametrize("level", [850, 3400])
def test_a_long_run_figure_holds_when_the_run_is_ten_times_as_long(level):
    # An order of S - 100 goes out with 100 in stock, and finds the shelf a day short.
    scenario = reviewed(SHOP | {"S": level})
    days = (level - 100) / 50
    profit = 150 - (150 + 20) / days - 0.004 * (level - 150) * (days - 2) / 2 / days
    lengths = (364, 3640)
    assert [simulate(scenario, periods=n).measures["profit_rate"] for n in lengths] == pytest.approx(
        [profit] * 2, rel=0.01
    )


def test_a_policy_that_outlasts_its_run_is_not_offered():
    scenario = reviewed(SHOP | {"S": 30_000})
    assert any("too short" in note for note in simulate(scenario).notes)
    assert searched(scenario, S=[850, 30_000]).feasible.tolist() == [True, False]


def test_a_run_that_ends_between_its_few_orders_says_so():
    def is_noted(periods):
        shop = reviewed(
            {"review": {"reorder_at": 0, "up_to": 100}, "run.warm_up": 20} | priced("held", "bought")
        )
        return any("is short for this policy" in note for note in simulate(shop, periods=periods).notes)

    # An order lasts 20 periods, so the mean stock is 55 over 50 periods, and 50.5 over 510, against 50.
    assert [is_noted(periods) for periods in (50, 510)] == [True, False]


def test_the_warm_up_follows_the_lead_time():
    scenario = reviewed(SHOP | {"review": {"up_to": 3050}, "supply.lead_time": 60})
    assert simulate(scenario).fill_rate == 1
    assert simulate(scenario, warm_up=0).fill_rate == pytest.approx(1 - 60 / 364)


def test_an_account_is_kept_in_any_batch_and_all_that_is_made_is_paid_for():
    scenario = case("account-dropped")
    assert evaluate(scenario, {"L": [0, 0.2]}).costs["interest_charged"][1] == pytest.approx(16.66)
    payments = simulate(scenario).ledger.query("kind == 'payment'")
    assert (payments["units"].sum(), payments["cash"].sum()) == pytest.approx((125, -625))


@pytest.mark.parametrize("periods", [5, 8])
def test_goods_are_paid_for_at_the_price_agreed_even_while_on_their_way(periods):
    result = simulate(case("cash-price"), periods=periods)
    assert result.ledger.query("kind == 'payment'")[["time", "cash"]].to_numpy().tolist() == [[7, -200]]
    assert result.ledger["cash"].sum() == pytest.approx(result.measures["profit_rate"] * periods)


def test_books_that_do_not_close_stop_the_run(monkeypatch):
    move = Shelf._move

    def leak(shelf):
        move(shelf)
        shelf.site.lots[0].units = shelf.site.lots[0].units * 0.99

    monkeypatch.setattr(Shelf, "_move", leak)
    with pytest.raises(InputError, match="do not close in units"):
        simulate(reviewed({}), periods=3)


def test_expired_units_leave_the_screening_queue():
    assert simulate(case("expired-unscreened")).costs == pytest.approx(
        {"screened": 10, "defective_held": 2, "discarded": 2}
    )


def test_no_more_is_reworked_than_is_made():
    result = simulate(case("rework-over-output"))
    assert 99.9 < result.quantities["reworked"] <= 100 + 1e-9
    assert any("more than 1" in note for note in result.notes)


def test_the_plan_sees_the_age_of_old_stock():
    result = simulate(case("safety-age"), warm_up=0, cycles=1)
    assert result.costs["held_at_close"] == pytest.approx(40)
    assert result.quantities["lot"] == pytest.approx(134.1, abs=0.05)


def test_the_plan_sees_what_will_expire():
    # Of 60 carried over, 20 are sold before the rest expire, so the lot is 100 + 60 - 20.
    result = simulate(cyclic({"cycle.safety_stock": 60, "stock.shelf_life": 1.2}))
    assert (result.quantities["lot"], result.quantities["expired"]) == pytest.approx((140, 40))


def test_the_plan_sees_what_will_be_learned():
    assert simulate(case("shipment-learning")).costs["lost"] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("length", [0.1, 1, 6.5])
def test_resampled_history_keeps_its_mean_and_variance_over_any_length(length):
    scenario = case("history-short").set({"cycle.length": length, "cycle.lot": 0})
    demands = simulate(scenario, cycles=1, replications=40_000).batch.measures["cost_rate"].samples * length
    assert demands.mean() == pytest.approx(5 * length, rel=0.04)
    assert demands.var() == pytest.approx(np.var([0, 2, 3, 3, 8, 14]) * length, rel=0.08)


def test_noise_leaves_the_demand_of_a_shelf_that_starts_empty():
    assert simulate(case("noise-empty-shelf")).costs["sold"] == pytest.approx(40 * -math.expm1(-0.45))


def test_rounding_that_moves_mean_demand_is_noted():
    noise = {"distribution": "gamma", "sd": 0.1, "whole": True}
    result = simulate(reviewed({"demand": {"rate": 0.3, "noise": noise}}), periods=200)
    (note,) = [note for note in result.notes if "lowers its mean from 0.3" in note]
    assert float(note.rpartition(" ")[2][:-1]) == pytest.approx(result.quantities["demanded"], rel=0.1)


def test_a_kink_is_honoured_when_demand_comes_at_once():
    assert simulate(case("at-once-kink")).cycles["sold"].tolist() == pytest.approx([5, 5, 32, 50])


@pytest.mark.parametrize("policy", [cyclic, reviewed])
@pytest.mark.parametrize(
    ("rate", "demand"),
    [
        ("abs(3*t - 1)", 5 / 6),
        ("floor(3.5 * t)", 4.5 / 3.5),
        ("where(t**2 < 0.3, 1, 4)", 4 - 3 * 0.3**0.5),
        ("max(t**2, 0.5)", 1 / 3 + 2 / 3 * 0.5**1.5),
    ],
)
def test_kinks_of_any_form_are_honoured_under_each_policy(policy, rate, demand):
    result = simulate(policy({"demand.rate": rate}), cycles=1)
    assert result.quantities["demanded"] == pytest.approx(demand, rel=1e-6)


def test_a_run_refines_until_it_is_good_or_says_that_it_is_not():
    held = quad(lambda t: t * (10 + 5 * math.sin(6.283185307 * t / 7)), 0, 365, limit=500)[0] / 365
    fine, rough = simulate(case("fast-wave")), simulate(case("fast-wave"), steps=8)
    assert (fine.cost_rate, fine.notes) == (pytest.approx(held, rel=1e-7), [])
    assert any("rough" in note for note in rough.notes)


@pytest.mark.parametrize("power", [0.2, 0.5])
def test_demand_that_fades_with_the_stock(power):
    lot = (30 * (1 - power)) ** (1 / (1 - power))
    result = simulate(cyclic({"demand.rate": f"30 * I**{power}"} | priced("held")))
    assert result.quantities["lot"] == pytest.approx(lot, rel=1e-6)
    assert result.cost_rate == pytest.approx(lot * (1 - power) / (2 - power), rel=1e-6)


def test_overlapping_lots_are_as_exact_as_one():
    # Newest first, so the 60 that open the run lie untouched and spoil by their age.
    changes = {
        "review": {"reorder_at": 1000, "quantity": 1000, "most": 20},
        "stock": {"opening": 60, "issue": "lifo"},
    }
    result = simulate(reviewed(changes | {"deterioration.rate": "0.1 * t"}), periods=2)
    first = (20 - quad(lambda t: 5 * math.exp(0.05 * t**2), 0, 1)[0]) * math.exp(-0.05)
    left = 60 * math.exp(-0.2) + first * math.exp(-0.15) + first
    assert result.cycles["closing_stock"][1] == pytest.approx(left, rel=1e-8)


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        (
            {"credit": CREDIT | {"tiers": [{"after": 2, "rate": 0.1}, {"after": 1, "rate": 0.2}]}},
            "credit.tiers",
        ),
        ({"credit": CREDIT | {"backlog_earns": 2}, "backlog.share": 1}, "credit.backlog_earns"),
        (
            {"production.phases": [{"rate": 300, "until": 0.2}, {"rate": 9, "until": 0.1}, {"rate": 300}]},
            "production.phases",
        ),
        ({"learning.x": {"curve": "exponential", "start": 1, "rate": 1}}, "learning.x"),
        ({"supply.lead_time": 0.1}, "supply.lead_time"),
        ({"stock.issue": "lifo"}, "stock.issue"),
        (priced("grown"), "costs.grown"),
    ],
)
def test_a_key_with_no_effect_gets_a_note(changes, key):
    assert [note.split()[0] for note in simulate(cyclic(changes)).notes] == [key]


def test_every_ignored_key_gets_a_note():
    notes = " ".join(simulate(case("ignored-keys")).notes)
    keys = (
        "lasts_until",
        "first_weekday",
        "costs.expired",
        "costs.waiting",
        "run_time >= -1",
        "produced <= 5",
    )
    assert [key for key in keys if key not in notes] == []


def test_ten_times_the_periods_take_ten_times_the_steps_and_no_more_lots():
    scenario = reviewed(
        {"S": 40, "demand.noise.distribution": "poisson", "stock.issue": "lifo", "credit": CREDIT}
    )
    short, long = (
        simulate(scenario, periods=n, warm_up=0, replications=5).batch.outcome.totals for n in (20, 200)
    )
    assert long["work.steps"].max() < 12 * short["work.steps"].max()
    assert long["work.lots"].max() <= short["work.lots"].max() + 1


def test_released_conventions():
    assert simulate(case("empty-order")).cycles["costs.order"].tolist() == [50] * 4
    costs = simulate(case("spoiled-unscreened")).costs
    assert costs["screened"] == pytest.approx(costs["bought"])


def test_notes_do_not_average_unlike_cycles_or_count_goods_on_their_way():
    uneven = simulate(cyclic({"cycle.lot": "40 + 20*j"}), cycles=3)
    assert "from t = 0.6 to 0.8 (period) in 2 of 3 cycles" in " ".join(uneven.notes)
    late = cyclic({"supply.lead_time": {"distribution": "exponential", "mean": 30}, "stock.opening": 0})
    assert not any("piles up" in note for note in simulate(late, cycles=1).notes)


def test_an_empty_shelf_draws_no_customers_by_its_stock():
    scenario = cyclic({"demand.rate": "90 + sqrt(I + 4)", "cycle.lasts_until": 0})
    assert simulate(scenario).quantities["lost"] == pytest.approx(92)


def test_a_line_that_catches_up_with_demand_loses_only_the_sales_before_then():
    changes = {"demand.rate": "100 - 20*t + 1e-9 * sqrt(I)", "screening": {"rate": 96, "defect_share": 0}}
    assert simulate(cyclic(changes)).quantities["lost"] == pytest.approx(4 * 0.2 / 2, rel=1e-6)


def test_a_maker_plans_for_demand_that_follows_its_own_output():
    changes = {"parameters.D": 100, "demand.rate": "D", "learning.D": {"curve": "wright", "exponent": 0.2}}
    result = simulate(cyclic(changes | {"production.rate": 300, "shipment.deliveries": 1}), cycles=5)
    assert result.fill_rate == pytest.approx(1)


def test_a_one_store_file_times_its_shipments_by_their_arrival():
    scenario = cyclic({"production.rate": 400, "shipment.deliveries": 2} | priced("plant_held"))
    assert simulate(scenario.set({"supply.lead_time": 0.4})).cost_rate == pytest.approx(62.5)


def test_a_lot_with_a_drawn_share_of_defects_sets_its_own_cycle():
    line = {"rate": 1e4, "defect_share": {"distribution": "uniform", "low": 0, "high": 0.4}}
    result = simulate(cyclic({"cycle": {"lot": 100}, "screening": line} | priced("order")))
    assert result.fill_rate == pytest.approx(1)
    assert result.cost_rate == pytest.approx(1 / 0.8, rel=0.01)


def test_a_narrow_peak_is_not_stepped_over():
    result = simulate(cyclic({"demand.rate": "1 + 1000 * exp(-((t - 0.43) / 0.003)**2)"}))
    assert result.quantities["lot"] == pytest.approx(1 + 3 * math.sqrt(math.pi), rel=1e-6)


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        ({"distribution": "uniform", "low": 3, "high": 1}, "low lies above high"),
        ({"distribution": "beta", "mean": 0.5, "sd": 2}, "no beta distribution"),
    ],
)
def test_a_draw_that_cannot_be_made_is_refused(draw, message):
    with pytest.raises(InputError, match=f"supply.lead_time: {message}"):
        simulate(reviewed({"supply.lead_time": draw}), periods=2)


def test_a_discounted_run_pays_for_what_its_warm_up_bought():
    scenario = reviewed(SHOP | {"S": 30_000, "run.discount": 0.999})
    assert simulate(scenario).measures["annuity_profit"] < 150


def test_a_horizon_ends_with_an_order_for_its_backlog():
    changes = {"horizon": {"length": 3, "cycles": 3}, "cycle.lasts_until": 0.5, "backlog.share": 1}
    result = simulate(cyclic(changes | priced("order", "bought")))
    assert result.costs == pytest.approx({"order": 4 / 3, "bought": 100})


def test_a_review_that_falls_behind_for_ever_says_so():
    scenario = reviewed({"review.most": 4.5, "backlog.share": 1})
    assert any("the backlog grows for ever" in note for note in simulate(scenario).notes)
    assert searched(scenario.set({"parameters.r": 1, "review.most": "r"}), r=[4.5, 5]).feasible.tolist() == [
        False,
        True,
    ]


def test_a_safety_stock_that_is_sold_last_opens_with_the_flaws_that_the_line_misses():
    changes = {"screening": {"rate": 500, "defect_share": 0.2, "miss": 0.3}, "deterioration.rate": 0.005}
    result = simulate(cyclic(changes | {"stock.issue": "lifo", "cycle.safety_stock": 4}))
    assert result.repeats


def test_a_supplier_is_not_said_to_drift_while_its_buyer_settles():
    shop = {"demand": {"rate": 8}, "stock": {"issue": "lifo"}, "cycle": {"length": 1, "safety_stock": 4}}
    shop |= {"deterioration": {"rate": "0.1 * (1 + 0.05 * t)", "clock": "age"}, "supply": {"from": "works"}}
    works = {"screening": {"rate": 80, "defect_share": 0.2}, "deterioration": {"rate": 0.05}}
    works |= {"supply": {"from": "outside"}, "cycle": {"length": 1}}
    shop["supply"] |= {"lead_time": 2}
    result = simulate(parse_scenario(tomlkit.dumps({"format": 1, "sites": {"works": works, "shop": shop}})))

    def kept(age):
        return math.exp(-0.1 * age - 0.0025 * age**2)

    # A delivery meets the cycle's demand, and leaves as much as the safety stock loses.
    needed = 8 * quad(lambda t: 1 / kept(t), 0, 1)[0] + 4 / sum(map(kept, range(1, 300)))
    assert result.repeats
    assert result.quantities["delivery"] == pytest.approx(needed, rel=1e-6)
