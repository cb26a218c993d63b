"""What must hold of any scenario. Each property takes a draft, and asserts.

The twin may refuse a draft, with `InputError`; and a property that does not apply raises `Skipped`.
"""

from copy import deepcopy

import numpy as np
from pytest import approx

import twin
from tests.reference.comparison import differences, figures_of, scenario_of
from tests.reference.generator import sites_of

NOISES = [
    {"distribution": "poisson"},
    {"distribution": "compound-poisson", "values": [1, 3], "chances": [2, 1]},
    {"distribution": "negative-binomial", "sd": "sqrt(2 * expected)"},
    {"distribution": "gamma", "sd": "0.4 * expected"},
    {"distribution": "gamma", "sd": "0.4 * expected", "whole": True},
    {"distribution": "normal", "sd": "0.2 * expected"},
    {"distribution": "normal", "sd": "1.5 * expected"},
    {"distribution": "history", "values": [0, 2, 3, 3, 8, 14]},
]
GAINS = ["bought", "shipped", "produced", "grown"]
LOSSES = ["sold", "dispatched", "spoiled", "expired", "discarded", "returned"]


class Skipped(Exception):
    pass


def with_run(document, **changes):
    return document | {"run": document["run"] | changes}


def with_noise(draft):
    """The draft with random demand, and perhaps random lead times and defect shares."""
    document = deepcopy(draft.document)
    for site in sites_of(document):
        if "demand" in site:
            site["demand"]["noise"] = draft.pick(*NOISES)
        for table, key in [("supply", "lead_time"), ("screening", "defect_share")]:
            if (mean := site.get(table, {}).get(key)) and draft.chance(50):
                site[table][key] = {
                    "distribution": "uniform",
                    "low": f"0.2 * {mean}",
                    "high": f"1.8 * {mean}",
                }
    draft.noisy = with_run(document, replications=2)
    return draft.noisy


def perhaps_noisy(draft):
    return with_noise(draft) if draft.chance(35) else draft.document


def traced(draft):
    return twin.simulate(scenario_of(with_run(perhaps_noisy(draft), replications=1)), trace=True)


def units_balance(draft):
    """At each site and each step, across each link, and overall."""
    result = traced(draft)
    trace, sites = result.trace, result.scenario.sites

    def column(names, *kinds):
        wanted = [f"sites.{name}.{kind}" for name in names for kind in kinds]
        return trace.filter(wanted).fillna(0.0).sum(axis=1).to_numpy()

    size = 1e-7 * (1 + column(sites, *GAINS, "stock").max())
    assert (trace.filter(regex=r"\.(stock|backlog|in_transit|defective)$") >= -size).all(axis=None)
    assert min(result.quantities.values()) >= -size
    assert 0 <= result.fill_rate <= 1
    mixed = False
    for name, site in sites.items():
        if site.overflow_of:
            continue
        stores = [name, *(other for other, each in sites.items() if each.overflow_of == name)]
        held = column(stores, "stock", "defective", *["in_transit"] * (not site.tables.production))
        unexplained = held - column(stores, *GAINS) + column(stores, *LOSSES)
        assert np.ptp(unexplained) <= size, name
        buyers = [other for other, each in sites.items() if each.supplier == name]
        makers = [buyer for buyer in buyers if sites[buyer].tables.production]
        mixed = mixed or 0 < len(makers) < len(buyers)
        if not makers:
            assert column([name], "dispatched")[-1] == approx(column(buyers, "shipped")[-1], abs=size), name
    units = {name: mean * result.settings.cycles for name, mean in result.quantities.items()}
    gained = sum(units.get(name, 0) for name in ("lot", "raw_lot", "produced", "grown"))
    gone = sum(
        units.get(name, 0) for name in ("raw_used", "sold", "spoiled", "expired", "discarded", "returned")
    )
    # A store that feeds a run and also ships does not report the two apart.
    assert mixed or gained - gone == approx(result.stock_change, abs=size)


def cash_equals_profit(draft):
    result = traced(draft)
    ledger, time = result.ledger, result.cycles["length"].sum()
    size = 1e-8 * ledger["amount"].abs().sum()
    assert ledger["cash"].sum() == approx(result.measures["profit_rate"] * time, abs=size)
    assert ledger.loc[ledger["kind"] == "cost", "amount"].sum() == approx(result.cost_rate * time, abs=size)
    assert sum(result.costs.values()) * time == approx(result.cost_rate * time, abs=size)


def first_cycle_equals_twentieth(draft):
    document = draft.document
    opens = any("opening" in site.get("stock", {}) for site in sites_of(document))
    if "cycles" not in document["run"] or draft.dated or opens or "inflation" in document["run"]:
        raise Skipped
    result = twin.simulate(scenario_of(with_run(document, cycles=20, warm_up=0)))
    if not result.repeats:
        assert result.notes
        # Stock that lies unsold may go on ageing, and look the same from one cycle to the next.
        if not any("lifo" in str(site) or "overflow" in str(site) for site in sites_of(document)):
            ends = twin.simulate(scenario_of(with_run(document, cycles=100, warm_up=0))).cycles.iloc[-11:-1]
            assert np.ptp(ends.drop(columns=["cycle", "start"]), axis=0).max() > 1e-7, "it comes to repeat"
        raise Skipped
    # What is left of a cap is sold as the run ends.
    sold = ["cost", "cost_rate", "costs.emissions"] * ("sell_price" in str(document.get("accounts")))
    cycles = result.cycles.drop(columns=["cycle", "start", *sold])
    assert dict(cycles.iloc[19]) == approx(dict(cycles.iloc[0]), rel=2e-6, abs=2e-5)


def units_of_measure_change_nothing(draft):
    """Money for the whole run, and the shares served, are the same in other units of time and of goods."""
    time, goods = draft.pick(1 / 365, 24, 1), draft.pick(1e-3, 1e5, 7)
    documents = (draft.document, draft.rescaled(time, goods))
    usual, other = (figures_of(twin.simulate(scenario_of(document))) for document in documents)
    for key in other:
        table, name = key.split(".")[-2:]
        if table == "quantities":
            other[key] /= 1 if name == "orders" else time if name.endswith(("_time", "_at")) else goods
        elif name not in ("fill_rate", "cycle_service") and not name.startswith("discounted"):
            other[key] *= time / goods if name == "waste_rate" else time
    assert not differences(other, usual, 2e-6, 2e-6), (time, goods, differences(other, usual, 2e-6, 2e-6))


def a_lane_equals_the_run_alone(draft):
    """Beside neighbours that differ in a third of their numbers, some of which are zero."""
    scenario = scenario_of(perhaps_noisy(draft))
    alone = twin.simulate(scenario)

    def neighbour():
        return draft.pick(0.5, 0.83, 1.1, 2, *[0] * draft.chance(10)) if draft.chance(35) else 1

    numbers = {name: value for name, value in draft.parameters.items() if not isinstance(value, list)}
    lanes = {name: value * np.array([neighbour(), 1.0, neighbour()]) for name, value in numbers.items()}
    batch = twin.evaluate(scenario, lanes)
    assert batch.feasible[1], batch.reasons[1]
    for table in ("costs", "revenue", "quantities"):
        found = {name: getattr(batch, table)[name][1] for name in getattr(alone, table)}
        assert found == approx(getattr(alone, table), rel=1e-8, abs=1e-7)


def noise_keeps_mean_demand(draft):
    """Within five standard errors, unless a note says otherwise. Demand must not follow the stock."""
    sites = [site for site in sites_of(draft.document) if "demand" in site]
    follows = any("I" in site["demand"]["rate"] or "phases" in site.get("production", {}) for site in sites)
    if follows or "length" not in draft.document.get("cycle", {"length": 1}) or "learning" in draft.document:
        raise Skipped
    calm = twin.simulate(scenario_of(draft.document)).quantities["demanded"]
    noisy = twin.simulate(scenario_of(with_run(with_noise(draft), replications=300)))
    totals = noisy.batch.measures["fill_rate"].bottom.ravel() / noisy.settings.cycles
    moved = abs(noisy.quantities["demanded"] - calm) > 5 * totals.std() / totals.size**0.5 + 1e-6 * calm
    assert not moved or any("mean" in note for note in noisy.notes), (calm, noisy.quantities["demanded"])


def a_long_run_figure_holds(draft):
    """Ten times the periods move the cost and the profit by under 3% of the turnover, or a note says why."""
    if "periods" not in draft.document["run"] or draft.dated:
        raise Skipped
    documents = [
        draft.document | {"run": {"periods": periods, "warm_up": 20, "steps": 1}} for periods in (40, 400)
    ]
    short, long = (twin.simulate(scenario_of(document)) for document in documents)
    size = long.measures["revenue_rate"] + abs(long.cost_rate)
    if not (short.repeats and long.repeats):
        assert long.notes
        raise Skipped
    if any("Add periods" in note for note in short.notes):
        raise Skipped
    assert short.measures["profit_rate"] == approx(long.measures["profit_rate"], abs=0.03 * size)


def work_grows_in_step_with_the_periods(draft):
    if "periods" not in draft.document["run"] or draft.dated:
        raise Skipped
    scenario = scenario_of(with_run(perhaps_noisy(draft), steps=1))
    short, long = (twin.simulate(scenario, periods=periods).batch.outcome.totals for periods in (20, 200))
    assert np.max(long["work.steps"]) <= 13 * np.max(short["work.steps"])
    assert np.max(long["work.lots"]) <= 2 * np.max(short["work.lots"]) + 3


# With how many one-store scenarios the tests try each on.
PROPERTIES = {
    units_balance: 10,
    cash_equals_profit: 8,
    first_cycle_equals_twentieth: 3,
    units_of_measure_change_nothing: 6,
    a_lane_equals_the_run_alone: 6,
    noise_keeps_mean_demand: 2,
    a_long_run_figure_holds: 1,
    work_grows_in_step_with_the_periods: 1,
}
OF_ANY_RUN = [units_balance, cash_equals_profit, units_of_measure_change_nothing, a_lane_equals_the_run_alone]
