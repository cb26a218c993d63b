"""What must hold of any warehouse, tried on random combinations of parts."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from scenarios import load
from tests.support import EXACT, cyclic, priced, reviewed
from twin import InputError, evaluate, simulate


def numbers(low, high):
    return st.integers(0, 20).map(lambda at: low + (high - low) * at / 20)


def maybe(**keys):
    return st.just({}) | st.fixed_dictionaries(
        {name.replace("__", "."): value for name, value in keys.items()}
    )


def table(**keys):
    return st.fixed_dictionaries(
        {n: v if isinstance(v, st.SearchStrategy) else st.just(v) for n, v in keys.items()}
    )


NOISES = [
    {"distribution": "poisson"},
    {"distribution": "gamma", "sd": "0.4 * expected"},
    {"distribution": "normal", "sd": 20},
    {"distribution": "compound-poisson", "values": [1, 5], "chances": [3, 1]},
    {"distribution": "history", "values": [0, 3, 9]},
]
SHARES = numbers(0, 0.3) | st.just({"distribution": "uniform", "low": 0, "high": 0.3})
PARTS = [
    maybe(demand__rate=st.sampled_from(["80 + 40*t", "60 + 0.5*I", "90 + sqrt(I + 4)"])),
    maybe(demand__noise=st.sampled_from(NOISES)),
    maybe(demand__weekdays=st.just([1, 1, 1, 1, 1, 2, 0]), demand__day=st.sampled_from([0.3, 1.0])),
    maybe(backlog__share=numbers(0, 1)),
    maybe(deterioration=table(rate=st.sampled_from([0.2, "0.3 * t", "0.1 * t**-0.5"]))),
    maybe(deterioration=table(rate=0.4, fresh=numbers(0, 1.5), clock="age")),
    maybe(amelioration=table(rate=numbers(0, 0.4))),
    maybe(screening=table(rate=numbers(60, 900), defect_share=SHARES)),
    maybe(
        credit=table(
            due=numbers(0, 2.5),
            sale_price=9,
            earn_rate=0.1,
            unit_value=5,
            tiers=[{"after": 0.7, "rate": 0.2}],
        )
    ),
    maybe(stock__shelf_life=numbers(1.3, 3), stock__issue=st.sampled_from(["fifo", "lifo"])),
    maybe(production=table(rate=numbers(300, 600), drift={"rate": 1, "share": 0.2})),
]
LEAD = maybe(supply__lead_time=numbers(0, 2) | st.just({"distribution": "exponential", "mean": 0.7}))
CYCLE_PARTS = [
    maybe(cycle__lasts_until=st.sampled_from([0, "0.3 * T"])),
    maybe(
        production__rate=st.just(500),
        shipment=table(deliveries=st.sampled_from([1, 3]), spoilage=0.1),
        raw_material=table(spoilage=0.1),
    ),
]
REVIEW_PARTS = [
    LEAD,
    maybe(demand__arrives=st.just("at-once")),
    maybe(review=table(reorder_at="S / 2", quantity=70, every=st.sampled_from([1, 2]))),
    maybe(stock__opening=numbers(-50, 150)),
]


@st.composite
def warehouses(draw):
    """A scenario, and the name of its decision."""
    is_cyclic = draw(st.booleans())
    changes = {"demand.rate": 100, **({} if is_cyclic else {"S": 240})}
    for part in PARTS + (CYCLE_PARTS if is_cyclic else REVIEW_PARTS):
        changes |= draw(part)
    makes = any(key.startswith("production") for key in changes)
    changes |= priced("held", "waiting", "lost", "spoiled", "expired", "produced" if makes else "bought")
    return (cyclic(changes), "T") if is_cyclic else (reviewed(changes), "S")


def run(scenario, **options):
    try:
        return simulate(scenario, cycles=4, warm_up=0, replications=1, steps=3, **options)
    except InputError as error:
        assume("too slow" not in str(error))
        raise


def assert_units_balance(result):
    units = {name: mean * result.settings.cycles for name, mean in result.quantities.items()}
    gained = sum(units.get(name, 0) for name in ("lot", "raw_lot", "produced", "grown"))
    gone = sum(units.get(name, 0) for name in ("raw_used", "sold", "spoiled", "expired", "discarded"))
    assert gained - gone == pytest.approx(result.stock_change, abs=1e-9 * max(gained, gone))


@settings(max_examples=150)
@given(warehouses())
def test_units_balance_no_store_goes_negative_and_the_lines_add_up(warehouse):
    result = run(warehouse[0], trace=True)
    assert_units_balance(result)
    assert (result.trace.filter(["stock", "backlog", "defective", "raw", "plant"]) >= 0).all(axis=None)
    assert min(result.quantities.values()) >= -1e-9
    assert 0 <= result.fill_rate <= 1
    total = result.cost_rate * result.cycles["length"].sum()
    assert sum(result.costs.values()) == pytest.approx(result.cost_rate)
    assert result.cycles["cost"].sum() == pytest.approx(total)
    assert result.ledger.loc[result.ledger["kind"] == "cost", "amount"].sum() == pytest.approx(total)


@settings(max_examples=60)
@given(warehouses())
def test_every_unit_demanded_is_sold_lost_or_still_waiting(warehouse):
    cycles = run(warehouse[0]).cycles.iloc
    later = cycles[1:]
    waiting = cycles[-1]["closing_backlog"] - cycles[0]["closing_backlog"]
    assert later["demanded"].sum() == pytest.approx(
        later["sold"].sum() + later["lost"].sum() + waiting, rel=1e-8, abs=1e-8
    )


@settings(max_examples=80)
@given(warehouses())
def test_a_lane_of_a_batch_equals_the_same_run_alone(warehouse):
    scenario, name = warehouse
    alone = run(scenario)
    values = scenario.parameters[name] * np.array([0.55, 1, 1.2])
    batch = evaluate(scenario, {name: values}, cycles=4, warm_up=0, replications=1, steps=3)
    assert {line: rates[1] for line, rates in batch.costs.items()} == pytest.approx(
        alone.costs, rel=1e-8, abs=1e-7
    )


@given(st.sampled_from(list(EXACT["defaults"])), st.data())
def test_the_five_models_balance_at_other_values(name, data):
    scenario = load(name)
    chosen = data.draw(st.lists(st.sampled_from(sorted(set(EXACT["defaults"][name]) - {"n"})), max_size=4))
    scenario = scenario.set(
        {each: scenario.parameters[each] * data.draw(numbers(0.5, 1.5)) for each in chosen}
    )
    assume(evaluate(scenario, {}).feasible[0])
    assert_units_balance(simulate(scenario, cycles=2))


@pytest.mark.parametrize("noise", [None, NOISES[1]])
def test_lanes_with_different_numbers_of_deliveries(noise):
    scenario = load("two-echelon").set({"T4": 0.02, "demand.noise": noise})
    options = {"cycles": 2, "replications": 3 if noise else 1}
    batch = evaluate(scenario, {"n": [3, 1, 5]}, **options)
    assert batch.cost_rate == pytest.approx(
        [simulate(scenario.set(n=n), **options).cost_rate for n in (3, 1, 5)], rel=1e-10
    )


def test_an_infeasible_lane_is_marked_and_the_others_go_on():
    batch = evaluate(
        load("trade-credit"), {"k": [0.5, 2, 2, 2], "theta": [0.1, 0.1, -1, 0.1], "T": [1, 1.2529, 1, np.nan]}
    )
    assert batch.feasible.tolist() == [False, True, False, False]
    assert batch.cost_rate[1] == pytest.approx(382.9505624)
    assert np.isnan(batch.cost_rate[[0, 2, 3]]).all()
    assert ["too slow" in batch.reasons[0], "negative" in batch.reasons[2], "finite" in batch.reasons[3]] == [
        True
    ] * 3
