"""Customers: draws what they want, serves them from the shelf, and turns the rest away or lets it wait."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from twin.clock import Process, Stage
from twin.noise import DemandNoise
from twin.numerics.lanes import Lanes, anywhere, ratio
from twin.warehouse import Warehouse

# A cycle counts as short only if it misses by more than the planner's own error could.
_NOTICED = 1e4


def processes(warehouse: Warehouse) -> list[Process]:
    demand, replays = warehouse.parts.demand, warehouse.settings.recorded is not None
    noise = None
    if demand.noise and not replays:
        noise = DemandNoise(demand.noise, warehouse.stream("demand"), warehouse.faults)
    if demand.arrives == "at-once":
        return [sell_at_once(warehouse, noise)]
    if demand.weekdays or replays:
        warehouse.deadlines.append(lambda: _midnight(warehouse))
    return [sell(warehouse)] + ([draw(warehouse, noise)] if noise else [])


def mean_demand(warehouse: Warehouse, start: Lanes, end: Lanes) -> Lanes:
    """The demand to expect from `start` to `end` if the stock stayed as it is."""
    rates, grid = warehouse.rates, warehouse.settings.grid
    if "demand.rate" in rates.terms and not warehouse.parts.production:
        factor = rates.weekday_factor(start, end)[()] if warehouse.parts.demand.weekdays else 1.0
        return rates.terms["demand.rate"] * (end - start) * factor
    span = grid.span(start, end, rates.origins)
    running = warehouse.producing(span.middle) if warehouse.scenario.makes_for_shelf else False
    return span.integral(rates.demand(span, warehouse.shelf.level, running))


def mean_demand_ahead(warehouse: Warehouse) -> Lanes:
    """The same over the whole delivery interval or period."""
    if "demand.rate" in warehouse.terms:
        return mean_demand(warehouse, 0.0, warehouse.length)
    edges = warehouse.edges()
    return sum(mean_demand(warehouse, start, end) for start, end in pairwise(edges))


def draw(warehouse: Warehouse, noise: DemandNoise) -> Process:
    """Scale the mean curve so that the tick, or the whole period, brings what was drawn."""
    while True:
        yield warehouse.clock.turn(Stage.DRAW)
        if noise.divisible:
            duration = warehouse.tick_end - warehouse.now
            mean = mean_demand(warehouse, warehouse.now, warehouse.tick_end)
        elif warehouse.tick == 0:
            duration, mean = warehouse.length, mean_demand_ahead(warehouse)
        else:
            continue
        warehouse.demand_factor = ratio(noise.draw(mean, duration, warehouse.values), mean)


def sell(warehouse: Warehouse) -> Process:
    while True:
        yield warehouse.clock.turn(Stage.SELL)
        step, span = warehouse.step, warehouse.step.span
        wanted = span.integral(step.served)
        if anywhere(step.drawn_by_stock):
            wanted = wanted + step.shelf.losses["sold"]
        served = warehouse.hand_over(wanted, gradually=True)
        short = wanted - served
        short = short * (short > warehouse.dust)
        waiting = _waiting(warehouse, short)
        if step.unserved is not None:
            short, waiting = short + span.integral(step.unserved), waiting + span.integral(step.joining)
        _count(warehouse, served, short, waiting)


def sell_at_once(warehouse: Warehouse, noise: DemandNoise | None) -> Process:
    recorded, screens = warehouse.settings.recorded, warehouse.scenario.screens_lots
    if recorded is not None:
        days = np.arange(len(recorded) + 1) * warehouse.scenario.day
        running = np.concatenate([[0.0], np.cumsum(recorded)])
    while True:
        yield warehouse.clock.turn(Stage.SELL_AT_ONCE)
        if recorded is not None:
            start, end = warehouse.calendar, warehouse.calendar + warehouse.length
            wanted = np.interp(end, days, running) - np.interp(start, days, running)
        else:
            wanted = mean_demand_ahead(warehouse)
            wanted = noise.draw(wanted, warehouse.length, warehouse.values) if noise else wanted
        served = warehouse.hand_over(np.minimum(wanted, warehouse.sellable()) if screens else wanted)
        short = wanted - served
        short *= short > warehouse.dust
        _count(warehouse, served, short, _waiting(warehouse, short))


def _waiting(warehouse: Warehouse, short: Lanes) -> Lanes:
    """The part of a shortage at this instant that waits."""
    backlog = warehouse.parts.backlog
    if not backlog:
        return 0.0
    if backlog.share.text == "1":
        return short
    if "backlog.share" in warehouse.terms:
        return short * warehouse.terms["backlog.share"]
    share = np.where(short > 0, backlog.share(warehouse.values, t=np.float64(warehouse.now)), 0.0)
    warehouse.faults.check(share, "backlog.share", backlog.share.text, 1.0)
    return short * share


def _count(warehouse: Warehouse, served: Lanes, short: Lanes, waiting: Lanes) -> None:
    ledger = warehouse.ledger
    ledger.post("served", served)
    ledger.post("short", short)
    if warehouse.parts.backlog:
        warehouse.backlog.put(waiting)
        ledger.post("backlogged", waiting)
    ledger.post("lost", 0.0 if waiting is short else short - waiting)
    warehouse.ran_short = warehouse.ran_short | (short > _NOTICED * warehouse.dust)


def _midnight(warehouse: Warehouse) -> Iterator[Lanes]:
    day = warehouse.scenario.day
    today = np.floor((warehouse.calendar + warehouse.now + warehouse.moment) / day)
    yield (today + 1) * day - warehouse.calendar
