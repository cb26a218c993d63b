"""Optima of networks. TWIN_BULK=1 tries every published row, and other values."""

import os

import pytest

from analysis import compare, optimize, sensitivity, sweep
from scenarios import load
from tests.analysis.optimization import exact_networks

BULK = bool(os.environ.get("TWIN_BULK"))


def rows(*values):
    return values if BULK else values[:1]


def test_the_exact_costs_are_the_published_ones():
    assert exact_networks.serial(4, 9, [5.5, 5.25, 2.75, 0.25], [9, 10, 14, 20]) == pytest.approx(
        20.2579, abs=1e-4
    )
    assert exact_networks.serial(32, 24, [7, 5, 3, 2, 1]) == pytest.approx(101.6916, abs=1e-4)
    assert exact_networks.distribution(1, 4, 20) == pytest.approx(12.0172, abs=1e-4)


@pytest.mark.parametrize(
    ("mean", "p", "holding"),
    rows(
        (4, 9, [5.5, 5.25, 2.75, 0.25]),
        (4, 9, [1, 0.75, 0.5, 0.25]),
        (16, 39, [3, 2, 1.8, 0.4]),
        (0.7, 19, [2, 1.5, 1, 0.5]),
    ),
)
def test_the_levels_of_a_chain(mean, p, holding):
    values = {f"h{site}": rate for site, rate in enumerate(holding, start=1)}
    levels = optimize(load("serial").set(values, mean=mean, p=p)).policy
    found = exact_networks.serial(mean, p, holding, [levels[f"S{site}"] for site in (1, 2, 3, 4)])
    assert found < 1.005 * exact_networks.serial(mean, p, holding)


@pytest.mark.parametrize(("mean", "shops", "b"), rows((0.1, 4, 20), (1, 4, 20), (1, 32, 20), (5, 3, 5)))
def test_the_levels_of_a_depot_and_its_shops(mean, shops, b):
    levels = optimize(load("distribution").set(mean=mean, N=shops, b=b)).policy
    found = exact_networks.distribution(mean, shops, b, (levels["S_w"], levels["S_r"]))
    assert found < 1.005 * exact_networks.distribution(mean, shops, b)


@pytest.mark.parametrize(
    ("p", "lead", "level", "cap"), rows((4, 4, 26, 5), (4, 2, 17, 5), (9, 4, 29, 5), (19, 2, 21, 7))
)
def test_the_capped_levels_where_sales_are_lost(p, lead, level, cap):
    scenario, best = load("lost-sales").set(p=p, L=lead), {"S": level, "r": cap}
    cost = compare(scenario, best, optimize(scenario).policy, seed=7).differences["cost_rate"]
    assert cost.second < 1.003 * cost.first


def test_a_vendor_and_its_buyer():
    best = optimize(load("vendor-buyer").set(n=1, q=900))
    assert best.policy == pytest.approx({"n": 5, "q": 110.335}, rel=1e-5)
    assert best.value == pytest.approx(1903.286631, rel=1e-6)


def test_a_count_of_shops_changes_by_whole_numbers():
    table = sensitivity(load("distribution"), ["N"], [-20], periods=20, warm_up=0, replications=4).table
    assert (table["value"][0], table["infeasible"][0]) == (3, "")


def test_the_studies_work_on_sites():
    scenario = load("two-warehouse")
    study = sensitivity(scenario, ["W"], [-50])
    assert (study.base["T"], study.base["cost_rate"]) == pytest.approx((0.725912, 234.4531551), rel=1e-5)
    swept = sweep(scenario, {"W": [50, 100]}, optimize=True).table["cost_rate"]
    assert swept.tolist() == pytest.approx([study.table["cost_rate"][0], 234.4531551], rel=1e-6)
