"""Several sites, against published figures and against stock worked out by hand."""

import math

import numpy as np
import pytest
from scipy import stats

from scenarios import load
from tests.support import cyclic, priced
from twin import InputError, evaluate, parse_scenario, simulate

HELD = {"costs": {"holding": {"price": 1, "per": "held"}}}
POISSON = {"demand": {"rate": 32, "arrives": "at-once", "noise": {"distribution": "poisson"}}, "backlog": {}}
QUICK = {"periods": 500, "replications": 1000}


def network(sites, **changes):
    return parse_scenario("format = 1\ncycle.length = 1\ndemand.rate = 1").set(
        {"cycle": None, "demand": None, "sites": sites} | changes
    )


def planned(supplier, length, lead=0, **tables):
    supply = {"from": supplier} | ({"lead_time": lead} if lead else {})
    return {"supply": supply, "cycle": {"length": length}} | HELD | tables


def mean_stocks(scenario):
    result = simulate(scenario, cycles=3)
    assert result.fill_rate == pytest.approx(1)
    assert result.cycles["cost"].tolist() == pytest.approx([result.cycles["cost"][0]] * 3)
    return {name: site.mean_stock for name, site in result.sites.items()}


def test_serial():
    dear = {"h1": [1, 5.5, 5.5], "h2": [0.75, 5.25, 5.25], "h3": [0.5, 2.75, 2.75]}
    batch = evaluate(
        load("serial"),
        dear | {"S1": [8, 9, 9], "S2": [13, 10, 10], "S3": [18, 13, 14], "S4": [22, 19, 20]},
        periods=300,
    )
    assert batch.cost_rate - batch.costs["in_transit"] == pytest.approx([6.6879, 20.0076, 20.2579], rel=0.005)
    assert batch.costs["in_transit"] == pytest.approx([3, 12, 12], rel=0.005)


def test_a_chain_of_five():
    sites = {}
    for number, (price, level) in enumerate(
        zip((7, 5, 3, 2, 1), (41, 74, 109, 142, 174), strict=True), start=1
    ):
        sites[f"s{number}"] = {
            "supply": {
                "from": f"s{number + 1}" if number < 5 else "outside",
                "lead_time": min(number - 1, 1),
            },
            "review": {"up_to": level, "position": "echelon"},
            "costs": {"holding": {"price": price, "per": "held_at_close"}},
        }
    scenario = network(sites | {"s1": sites["s1"] | POISSON})
    result = simulate(
        scenario.set({"sites.s1.costs.backlog": {"price": 24, "per": "waiting_at_close"}}), **QUICK
    )
    assert result.cost_rate == pytest.approx(101.6916, rel=0.005)


@pytest.mark.parametrize(
    ("sharing", "costs"),
    [("first-come", [12.0172, 13.0073]), ("proportional", [11.85, 12.86]), ("priority", [12.57, 13.60])],
)
def test_distribution(sharing, costs):
    batch = evaluate(load("distribution").set(sharing=sharing), {"S_w": [5, 4], "S_r": [3, 4]}, **QUICK)
    assert batch.cost_rate == pytest.approx(costs, rel=0.005)


def test_first_come_among_large_orders():
    # What the depot owes is split among the shops binomially.
    owed, own = np.arange(200), np.arange(400)
    chances = stats.poisson.pmf(owed + 300, 300) + (owed == 0) * stats.poisson.cdf(299, 300)
    late = stats.binom.pmf(owed[:, None], owed, 0.5) @ chances
    level = 170 - np.arange(599)
    shop = np.convolve(late, stats.poisson.pmf(own, 150)) @ np.maximum(level, -20 * level)
    result = simulate(
        load("distribution").set(N=2, mean=150, S_w=300, S_r=170), periods=150, replications=400
    )
    assert result.sites["shop-2"].cost_rate == pytest.approx(shop, rel=0.02)


def test_sites_add_up_and_their_number_can_differ_by_lane():
    options = {"periods": 30, "replications": 5}
    result = simulate(load("distribution").set(N=3), **options)
    assert list(result.to_dict()["sites"]) == ["depot", "shop-1", "shop-2", "shop-3"]
    assert result.by_site["cost_rate"].sum() == pytest.approx(result.cost_rate)
    batch = evaluate(load("distribution"), {"N": [2, 3]}, **options)
    assert batch.cost_rate[1] == result.cost_rate
    assert np.isnan(batch.sites["shop-3"].cost_rate).tolist() == [True, False]


def test_lost_sales():
    lanes = {"p": [4, 4, 4, 9, 19], "L": [2, 2, 4, 4, 2], "S": [16, 17, 26, 29, 21], "r": [99, 5, 5, 5, 7]}
    assert evaluate(load("lost-sales"), lanes).cost_rate == pytest.approx(
        [4.6386, 4.4057, 4.7978, 6.9123, 7.7209], rel=0.003
    )


@pytest.mark.parametrize("lead", [0, 0.1, 0.25, 1.3])
def test_a_depot_orders_ahead_by_the_lead_time(lead):
    shop = planned("depot", 0.25, lead, demand={"rate": 100})
    stocks = mean_stocks(network({"depot": planned("outside", 1), "shop": shop}))
    assert stocks == pytest.approx({"depot": 25 * 3 / 2, "shop": 12.5})


def test_goods_on_their_way_cost_and_spoil():
    shop = planned("depot", 0.5, demand={"rate": 100}) | priced("in_transit", "spoiled")
    shop["supply"] |= {"lead_time": 0.7, "spoilage": 0.4}
    result = simulate(network({"depot": planned("outside", 0.5), "shop": shop}))
    spoiled = 100 * math.expm1(0.28)
    assert result.costs == pytest.approx(
        {"holding": 0, "spoiled": spoiled, "in_transit": spoiled / 0.4}, abs=1e-6
    )


def test_buyers_at_different_multiples():
    # Both are served at 0, so the run starts 200 + 90 units' time before that.
    sites = {
        "plant": {"production": {"rate": 1000}, "cycle": {"length": 6}} | HELD,
        "a": planned("plant", 2, demand={"rate": 100}),
        "b": planned("plant", 3, demand={"rate": 30}),
    }
    sent = 200 * (0 + 2 + 4) + 90 * (0 + 3)
    assert mean_stocks(network(sites)) == pytest.approx(
        {"plant": (sent - 780 * (0.78 / 2 - 0.29)) / 6, "a": 100, "b": 45}
    )


@pytest.mark.parametrize(("raw_cycle", "raw_stock"), [(1, 25), (3, 225)])
def test_raw_material_a_maker_and_a_buyer(raw_cycle, raw_stock):
    # A run takes 200 units of material in 0.25. Bought for three runs, 400 and then 200 wait a cycle.
    sites = {
        "store": planned("outside", raw_cycle),
        "plant": planned("store", 1, production={"rate": 400, "per_unit": 2}),
        "shop": planned("plant", 0.25, 0.05, demand={"rate": 100}),
    }
    stocks = mean_stocks(network(sites))
    assert stocks == pytest.approx({"store": raw_stock, "plant": 12.5 * (3 - 2 / 4), "shop": 12.5})


def test_a_depot_that_screens_is_supplied_in_time_for_its_first_shipment():
    line = {"screening": {"rate": 1000, "defect_share": 0.2}}
    sites = {"depot": planned("outside", 1, **line), "shop": planned("depot", 0.5, demand={"rate": 100})}
    # The lot of 125 comes 50 / 800 early, and its 25 rejects leave evenly over 0.125.
    assert mean_stocks(network(sites))["depot"] == pytest.approx(100 * 50 / 800 + 50 * 0.5 + 25 * 0.125 / 2)


def test_a_one_store_file_can_ship_as_soon_as_goods_are_made():
    changes = {"production.rate": 320, "shipment": {"deliveries": 5, "first": "ready"}} | priced("plant_held")
    assert simulate(cyclic(changes)).cost_rate == pytest.approx(10 * (4 - 3 * 100 / 320))


@pytest.mark.parametrize(("sold", "own"), [("first", 30 * 0.7 + 4.5), ("last", 4.5)])
def test_what_does_not_fit_goes_to_the_overflow(sold, own):
    stock = {"capacity": 30, "overflow": "rented", "overflow_sold": sold}
    sites = {"own": planned("outside", 1, demand={"rate": 100}, stock=stock), "rented": HELD}
    assert mean_stocks(network(sites)) == pytest.approx({"own": own, "rented": 50 - own})


def test_a_run_overflows_once_its_store_is_full():
    stock = {"capacity": 20, "overflow": "rented"}
    own = planned("outside", 1, demand={"rate": 100}, stock=stock, production={"rate": 200})
    assert mean_stocks(network({"own": own, "rented": HELD})) == pytest.approx({"own": 16, "rented": 9})


def test_an_order_is_cut_to_fit():
    result = simulate(cyclic({"stock.capacity": 80}))
    assert (result.peak_stock, result.fill_rate) == pytest.approx((80, 0.8))
    assert any("cut to fit" in note for note in result.notes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sites.depot.supply.from": "shop"}, "loop: depot from shop from depot"),
        ({"sites.depot.supply.from": "depot"}, "loop"),
        ({"sites.shop.supply.from": "depo"}, "unknown site 'depo'; did you mean 'depot'"),
        ({"sites.shop.supply": None}, "sites.shop: has no supplier"),
        ({"sites.shop.review.period": 2}, "share one period"),
        ({"demand.rate": 5}, "belongs to one of them"),
        ({"N": 1000}, "more than 1,000"),
        ({"N": 2.5}, "whole number"),
        ({"sharing": "fair"}, "'first-come' or 'proportional' or 'priority'"),
    ],
)
def test_a_network_that_cannot_be_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        simulate(load("distribution").set(changes), periods=1, replications=1)


def test_cycles_that_never_end_together_are_refused():
    sites = {"depot": planned("outside", math.pi), "shop": planned("depot", math.sqrt(2), demand={"rate": 1})}
    with pytest.raises(InputError, match="make them multiples"):
        simulate(network(sites))


@pytest.mark.parametrize(
    "changes",
    [
        {"q": [110, 125]},
        {"q": [125, 110, 140]},
        {"sites.buyer.demand": {"rate": "D * (1 + t)", "clock": "calendar"}},
        {
            "sites.buyer.demand": {"rate": "D * (2 - t / 2)", "clock": "calendar"},
            "sites.buyer.supply.lead_time": 0.2,
        },
    ],
)
def test_a_maker_that_starts_ahead_of_the_run_sees_the_cycles_that_will_come(changes):
    cycles = simulate(load("vendor-buyer").set(changes), cycles=3).cycles
    assert cycles["fill_rate"].tolist() == pytest.approx([1] * 3)
    assert cycles["opening_stock"].max() < cycles["demanded"].max() / 4
