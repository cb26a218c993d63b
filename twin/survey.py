"""Looks ahead over a span: what would flow, and where the stores' levels would go.

Nothing moves here. Each process then makes its own transfers and postings along the surveyed path.
"""

from dataclasses import dataclass, field

import numpy as np

from .numerics.lanes import Array, Lanes, anywhere, ratio
from .numerics.span import Path, Span
from .rates import HAZARDS, PROBE, depends_on_age
from .warehouse import Warehouse


@dataclass
class Step:
    """Rates at the nodes of `span`. A gauge is a level that ends the step early if it falls to zero."""

    span: Span
    shelf: Path = field(init=False)
    plant: Path = field(init=False)
    raw: Path = field(init=False)
    waiting: Path = field(init=False)
    running: Lanes = False
    output: Lanes = 0.0
    screening: Lanes = False
    screened: Lanes = 0.0
    rejected: Lanes = 0.0
    passing: Lanes = 0.0
    served: Lanes = 0.0
    drawn_by_stock: Lanes = 0.0
    unserved: Lanes = None
    joining: Lanes = 0.0
    clearing: Lanes = None
    mix: list[Lanes] = field(default_factory=list)
    lot_shares: dict[str, list[Lanes]] = field(default_factory=dict)
    stock_time: Lanes = 0.0
    gauges: list[tuple[Path, Lanes]] = field(default_factory=list)

    def watch(self, path: Path, lanes: Lanes) -> None:
        if anywhere(lanes):
            self.gauges.append((path, lanes))


def survey(warehouse: Warehouse, span: Span) -> Step:
    step = Step(span)
    inflow = _production(warehouse, step) if warehouse.parts.production else 0.0
    feed = inflow
    if warehouse.scenario.screens_lots:
        feed, inflow = _screening(warehouse, step)
    starved = _customers(warehouse, step, feed)
    _shelf(warehouse, step, inflow, starved)
    if warehouse.scenario.screens_lots:
        net = feed - step.served - step.drawn_by_stock
        step.watch(Path(span, warehouse.passed.level, net, {}), step.screening & ~starved)
    return step


def _production(warehouse: Warehouse, step: Step) -> Lanes:
    """Returns the rate at which good units reach the shelf."""
    parts, rates, span = warehouse.parts, warehouse.rates, step.span
    step.running = warehouse.producing(span.middle)
    step.output = rates.production(span, step.running)
    if parts.review:
        step.watch(Path(span, warehouse.unmade.level, -step.output, {}), step.running)
    if parts.raw_material:
        hazards = (
            {"spoiled": rates.read("raw_material.spoilage", span)} if parts.raw_material.spoilage else {}
        )
        step.raw = Path(
            span, warehouse.raw.level, -rates.terms["raw_material.per_unit"] * step.output, hazards
        )
        step.watch(step.raw, step.running)
    if parts.shipment:
        hazards = {"spoiled": rates.read("shipment.spoilage", span)} if parts.shipment.spoilage else {}
        step.plant = Path(span, warehouse.plant.level, step.output, hazards)
        return 0.0
    if parts.screening:
        step.screening, step.screened = step.running, step.output
        step.rejected = warehouse.defect_share * step.output
    return step.output - step.rejected


def _screening(warehouse: Warehouse, step: Step) -> tuple[Lanes, Lanes]:
    """Returns the rate at which units pass, and the (negative) rate at which the shelf gains."""
    queue, span = warehouse.unscreened.level, step.span
    step.screening = queue > warehouse.dust
    step.screened = warehouse.rates.read("screening.rate", span, step.screening)
    step.watch(Path(span, queue, -step.screened, {}), step.screening)
    inspected = step.screened * (warehouse.shelf.level > warehouse.dust)
    step.rejected = warehouse.defect_share * inspected
    step.passing = inspected - step.rejected
    return step.passing, -step.rejected


def _demand(warehouse: Warehouse, step: Step, level: Lanes = 0.0) -> Lanes:
    if warehouse.parts.demand.arrives == "at-once":
        return 0.0
    span, recorded = step.span, warehouse.settings.recorded
    if recorded is not None:
        day = warehouse.scenario.day
        return recorded.take(((warehouse.calendar + span.middle) / day).astype(int), mode="clip") / day
    rate = warehouse.rates.demand(span, level, step.running if warehouse.scenario.makes_for_shelf else False)
    return rate if warehouse.demand_factor is None else rate * warehouse.demand_factor


def _customers(warehouse: Warehouse, step: Step, feed: Lanes) -> Array:
    """Splits demand into served and not. Returns the lanes that live from hand to mouth on `feed`."""
    span, backlog = step.span, warehouse.backlog.level
    demand = step.served = _demand(warehouse, step)
    starved = warehouse.sellable() <= warehouse.dust
    if anywhere(starved):
        queueing = backlog > warehouse.dust
        wanted = demand
        if warehouse.scenario.screens_lots and "I" in warehouse.parts.demand.rate.names:
            # Units that await screening draw customers too, and leave as fast as the line runs.
            wanted = _demand(warehouse, step, warehouse.shelf.level - span.cumulative(step.screened)[:-1])
        starved &= queueing | np.atleast_2d(feed <= wanted)[0]
        step.served = np.where(starved, np.minimum(wanted, feed), demand)
        step.unserved = np.where(starved, wanted - step.served, 0.0)
        if warehouse.parts.backlog:
            step.joining = step.unserved * warehouse.rates.read("backlog.share", span, starved)
        if anywhere(feed) and anywhere(starved & queueing):
            step.clearing = (feed - step.served) * (starved & queueing)
    if step.clearing is None:
        step.waiting = Path(span, backlog, step.joining, {})
    else:
        step.waiting = Path(span, backlog, step.joining - step.clearing, {})
        step.watch(step.waiting, starved & queueing)
    return starved


def _shelf(warehouse: Warehouse, step: Step, inflow: Lanes, starved: Array) -> None:
    span, level, formula = step.span, warehouse.shelf.level, warehouse.parts.demand.rate
    if step.clearing is not None:
        inflow = inflow - step.clearing
    by_stock = "I" in formula.names and warehouse.settings.recorded is None
    hazards = _hazards(warehouse, step, inflow)
    if by_stock and formula.linear_in_stock:
        slope = (_demand(warehouse, step, PROBE) - _demand(warehouse, step)) / PROBE
        hazards["sold"] = slope * ~starved
    step.shelf = Path(span, level, inflow - step.served, hazards)
    if "sold" in hazards:
        step.drawn_by_stock = hazards["sold"] * step.shelf.at_nodes
    elif by_stock:
        for _ in range(50):
            earlier = step.shelf.end
            step.served = np.where(starved, step.served, _demand(warehouse, step, step.shelf.at_nodes))
            step.shelf = Path(span, level, inflow - step.served, hazards)
            if not anywhere(np.abs(step.shelf.end - earlier) > warehouse.dust / 100):
                break
    step.watch(step.shelf, ~starved | (step.screening & (level > warehouse.dust)))


def _hazards(warehouse: Warehouse, step: Step, inflow: Lanes) -> dict[str, Lanes]:
    """Spoilage and growth per unit on the shelf. Overlapping lots are weighed by their mix at mid-step."""
    rates, span, lots = warehouse.rates, step.span, warehouse.shelf.lots
    hazards: dict[str, Lanes] = {}
    by_lot: dict[str, list[Lanes]] = {}
    for (table, name), sign in zip(HAZARDS.items(), (1, -1), strict=True):
        if depends_on_age(warehouse.scenario, table):
            ages = [(warehouse.calendar - lot.born) * warehouse.in_use(lot) for lot in lots]
            by_lot[name] = [sign * rates.hazard(table, span, age) for age in ages]
            hazards[name] = by_lot[name][0]
        elif getattr(warehouse.parts, table):
            hazards[name] = sign * rates.hazard(table, span)
    if len(lots) < 2:
        step.mix = [1.0] * len(lots)
        return hazards
    exposures = {name: [span.integral(rate) for rate in each] for name, each in by_lot.items()}
    shared = sum(span.integral(rate) for name, rate in hazards.items() if name not in by_lot)
    survivals = [
        np.exp(-(shared + sum(each[at] for each in exposures.values())) / 2) for at in range(len(lots))
    ]
    step.mix = warehouse.shelf.mix(span.integral(inflow) / 2, span.integral(step.served) / 2, survivals)
    for name, each in by_lot.items():
        hazards[name] = sum(share * rate for share, rate in zip(step.mix, each, strict=True))
        parts = [share * exposure for share, exposure in zip(step.mix, exposures[name], strict=True)]
        whole = sum(parts)
        step.lot_shares[name] = [ratio(part, whole) for part in parts]
    return hazards
