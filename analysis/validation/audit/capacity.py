"""Checks that screening and production can keep up with demand, at any site."""

from collections.abc import Iterator

import numpy as np

from analysis.presentation.words import gap, number
from analysis.validation.views import Views
from twin import Result, Scenario
from twin.language.formula import Formula
from twin.numerics.lanes import Array, Values, first_lane
from twin.scenario.layout import Place

from .finding import Finding

_SHARES = (np.arange(100) + 0.5) / 100


@np.errstate(all="ignore")
def capacity(views: Views, run: Result | None) -> Finding | None:
    """Whether customers go short because a line or a run is slower than their demand."""
    scenario = views.on_paper
    if not scenario.cyclic or (run and run.fill_rate > 1 - 1e-6):
        return None
    for place in scenario.sites.values():
        for name, supply, demand in _rates(scenario, place, run):
            if supply < demand * (1 - 1e-9):
                units = scenario.parts.units
                where = f" at {place.name}" if scenario.parts.sites else ""
                message = (
                    f"{name}{where} cannot keep up: it yields {number(supply, 4)} good {units.goods} a "
                    f"{units.time}, {gap(supply, demand)} the demand of {number(demand, 4)}."
                )
                return Finding("capacity", message, {"supply": supply, "demand": demand})
    return None


def _rates(scenario: Scenario, place: Place, run: Result | None) -> Iterator[tuple[str, float, float]]:
    """Selling starts with the line, so it must keep up at once. A run need only be able to catch up."""
    tables, values = place.tables, _values(scenario, place, run)
    demand = _demand(scenario, place, run)
    if screening := tables.screening:
        defects = screening.defect_share.expected(lambda formula: _read(formula, values))
        good = (1 - defects) * (1 - np.nan_to_num(_read(screening.false_alarm, values)))
        needed = demand[0] if tables.demand else demand.mean()
        yield "Screening", first_lane(good * _read(screening.rate, values)), float(needed)
    if making := tables.production:
        rates = filter(None, (making.rate, *(phase.rate for phase in making.phases)))
        yield "Production", float(np.max([_read(rate, values) for rate in rates])), float(demand.mean())


def _demand(scenario: Scenario, place: Place, run: Result | None) -> Array:
    """Over a cycle: what its own customers take, and those of the sites that it supplies."""
    demand, values = place.tables.demand, _values(scenario, place, run)
    total = _read(demand.rate, values) if demand else 0 * _SHARES
    for buyer in scenario.sites.values():
        if buyer.supplier == place.name:
            making = buyer.tables.production
            factors = [_read(each, values) for each in (buyer.count, making and making.per_unit) if each]
            total = total + np.prod(factors, axis=0) * _demand(scenario, buyer, run).mean()
    return total


def _values(scenario: Scenario, place: Place, run: Result | None) -> Values:
    values = scenario.first_values
    single = run and not scenario.parts.sites and not scenario.parts.shipment
    length = run.story.cycles[0]["length"] if run and single else _read(place.length, values)[0]
    return {"I": 0.0, "t": length * _SHARES, "date": length * _SHARES, "length": length, **values}


def _read(formula: Formula | None, values: Values) -> Array:
    """NaN for a formula that needs what only a run knows, which then gets no finding."""
    known = formula and formula.names <= values.keys()
    return np.asarray((formula(values) if formula and known else np.nan) + 0 * _SHARES)
