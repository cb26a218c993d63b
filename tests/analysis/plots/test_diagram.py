from itertools import combinations, pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

from analysis import plots
from analysis.plots.diagram import diagram, layout
from analysis.plots.diagram.graph import graph_of
from analysis.plots.diagram.marks import TRAVEL, parcels
from analysis.plots.storyboard import storyboard
from analysis.presentation.sites import site_table
from scenarios import load
from twin import parse_scenario, simulate

TWO_STORES = """format = 1
[sites.own]
cycle.length = 1
demand.rate = 100
supply.from = "outside"
stock = { capacity = 30, overflow = "rented" }
costs.holding = { price = 2, per = "held" }
[sites.rented]
costs.holding = { price = 4, per = "held" }
"""


def moved(scenario, cycles):
    flows = graph_of(storyboard(scenario, cycles)).flows
    return {(flow.source.title, flow.target.title): flow.moved[-1] for flow in flows}


def tree(suppliers, spoil=False):
    """Site n + 1 is supplied by the site `suppliers[n]`, and the last in line sell a unit a period."""
    text = "format = 1\n"
    for at, supplier in enumerate(["outside", *(f"s{each}" for each in suppliers)]):
        text += f'[sites.s{at}]\nsupply.from = "{supplier}"\nreview.up_to = 500\n'
        text += "deterioration.rate = 0.01\n" * spoil + "demand.rate = 1\n" * (at not in suppliers)
    return parse_scenario(text)


def test_an_overflow_takes_what_does_not_fit_and_sells_it():
    # The stores hold 30 for 0.7 and then empty, and 70 that empty by 0.7.
    bill = 2 * (30 * 0.7 + 30 * 0.3 / 2) + 4 * 70 * 0.7 / 2
    assert moved(parse_scenario(TWO_STORES), 1) == pytest.approx(
        {
            ("supplier", "own"): 30,
            ("supplier", "rented"): 70,
            ("own", "customers"): 30,
            ("rented", "customers"): 70,
            ("bank", "supplier"): bill,
        }
    )


def test_a_maker_has_its_line_between_its_stores_and_waste_under_each():
    found = moved(load("two-echelon"), 1)
    chain = ["supplier", "raw material", "production", "maker's stock", "stock", "customers"]
    assert {pair for pair in found if "bank" not in pair} == {
        *pairwise(chain),
        *((name, "waste") for name in chain if name.endswith(("stock", "material"))),
    }
    assert found["supplier", "raw material"] == pytest.approx(
        found["raw material", "production"] + found["raw material", "waste"]
    )


def test_a_large_network_is_summed_by_tiers():
    shops = storyboard(tree([0] * 12), 2)
    assert [(place.name, place.count) for place in shops.places] == [("s0", 1), ("s1…s12", 12)]
    assert shops.places[1]["sold"][-1] == pytest.approx(24)
    assert [place.count for place in storyboard(tree(range(8)), 2).places] == [1, 1, 5, 1, 1]
    assert "shop × 32" in [
        label.text for label in diagram(storyboard(load("distribution").set(N=32), 2)).labels
    ]


@given(st.lists(st.integers(0, 8), max_size=8), st.booleans())
def test_no_card_covers_another(picks, spoil):
    graph = graph_of(storyboard(tree([pick % (at + 1) for at, pick in enumerate(picks)], spoil), 1))
    for first, second in combinations((card.edges for card in layout._across(graph).values()), 2):
        assert min(first[2], second[2]) <= max(first[0], second[0]) or min(first[3], second[3]) <= max(
            first[1], second[1]
        )


def test_a_lot_is_one_parcel_that_arrives_as_the_level_rises():
    times, received = np.array([0, 4, 4, 10.0]), np.array([0, 0, 7, 7.0])
    assert parcels(times, received, arrives=True) == [(4 - 10 * TRAVEL, 7)]


def test_each_site_has_its_row_and_its_part_of_the_bars():
    result = simulate(parse_scenario(TWO_STORES))
    assert site_table(result).iloc[:, 1:3].to_numpy() == pytest.approx(np.array([[51, 25.5], [98, 24.5]]))
    bars = plots.plot_costs(result, Figure().subplots()).containers
    assert {each.get_label(): each[0].get_width() for each in bars} == pytest.approx(
        {"own": 51, "rented": 98}
    )
    shops = simulate(load("distribution"), periods=20, replications=4)
    table = site_table(shops)
    assert (list(table["site"]), table.iloc[:, 1].sum()) == (
        ["depot", "shop × 4"],
        pytest.approx(shops.cost_rate),
    )
