"""Each property on a few generated scenarios. `python -m tests.reference --properties` tries many."""

import pytest
from hypothesis import given, reject, seed, settings

from tests.reference import properties
from tests.reference.comparison import scenario_of
from tests.reference.generator import drafts
from twin import InputError, simulate

# Larger cyclic networks are slow, and are left to the command.
PAIRS = drafts(True, True).filter(lambda draft: draft.has_suppliers() and len(draft.document["sites"]) == 2)


def try_on(strategy, count, holds):
    @seed(1)
    @settings(max_examples=count, phases=["generate"])
    @given(strategy)
    def check(draft):
        try:
            holds(draft)
        except (properties.Skipped, InputError):
            reject()

    check()


def name_of(holds):
    return holds.__name__


@pytest.mark.parametrize("holds", properties.PROPERTIES, ids=name_of)
def test_one_store(holds):
    try_on(drafts(network=False), properties.PROPERTIES[holds], holds)


@pytest.mark.parametrize("holds", properties.OF_ANY_RUN, ids=name_of)
def test_network_under_review(holds):
    try_on(drafts(False, True), 3, holds)


@pytest.mark.parametrize(
    "holds", [*properties.OF_ANY_RUN, properties.first_cycle_equals_twentieth], ids=name_of
)
def test_network_under_a_cycle(holds):
    try_on(PAIRS, 1, holds)


def test_a_review_that_falls_behind_for_ever_says_so():
    capped = {"format": 1, "demand": {"rate": 10}, "backlog": {}, "review": {"up_to": 30, "most": 8}}
    result = simulate(scenario_of(capped), periods=60, warm_up=30)
    assert not result.repeats
    assert any("grows" in note for note in result.notes)


def test_room_that_is_only_rounding_is_no_order():
    """0.2 + (0.9 - 0.2) falls short of 0.9 in floating point. With no demand, one order fills the shelf."""
    shop = {"format": 1, "demand": {"rate": 0}, "stock": {"opening": 0.2, "capacity": 0.9}}
    result = simulate(scenario_of(shop | {"review": {"up_to": 30}}), periods=10, warm_up=0)
    assert result.quantities["orders"] * 10 == pytest.approx(1)


def test_room_that_is_only_rounding_uses_no_draw():
    def flaws(opening):
        shares = {"distribution": "uniform", "low": 0.1, "high": 0.5}
        shop = {"format": 1, "demand": {"rate": 10}, "cycle": {"length": 1, "safety_stock": 15}}
        shop |= {"screening": {"rate": 100, "defect_share": shares}}
        shop |= {"stock": {"opening": opening, "capacity": 20}}
        return simulate(scenario_of(shop), cycles=2, replications=1).quantities["defective"]

    assert flaws(20 - 4e-15) == pytest.approx(flaws(20))
