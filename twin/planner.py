"""Sizes lots and runs so that stock lasts as long as the policy says.

The planner reads the scenario's own rates, over all the ticks of an interval at once. It books nothing:
the forward run shows whether it was right.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .numerics.draws import mean_of
from .numerics.grid import Grid
from .numerics.lanes import Array, Lanes, anywhere, ratio
from .numerics.quadrature import find_root
from .numerics.span import Span
from .rates import HAZARDS, PROBE, Rates

_CLOSE = 1e-13


@dataclass(frozen=True)
class Plan:
    """A lot or a run's end, the switches that it brings, and how far supply is from being too slow."""

    amount: Lanes
    switches: tuple[Lanes, ...] = ()
    margin: Lanes = 1.0


class Planner:
    """Plans one delivery interval."""

    def __init__(self, rates: Rates, grid: Grid) -> None:
        self.rates = replace(rates, faults=None)
        self.grid, self.scenario, self.terms = grid, rates.scenario, rates.terms
        self.until = self.terms["until"]

    @cached_property
    def closing_backlog(self) -> Lanes:
        """The backlog that builds up after the stock has run out."""
        if not self.scenario.parts.backlog:
            return 0.0
        span = self._span()
        share = self.rates.read("backlog.share", span)
        return span.integral(self.rates.demand(span) * share * (span.middle > self.until)).sum(axis=0)

    def lot(self, stock: Lanes, backlog: Lanes) -> Plan:
        """The delivery that fills the backlog and, with the stock on hand, lasts as planned."""
        if "cycle.lot" in self.terms:
            return Plan(self.terms["cycle.lot"])
        if self.scenario.screens_lots:
            return self._screened_lot(np.maximum(stock - backlog, 0.0), np.maximum(backlog - stock, 0.0))
        return Plan(np.maximum(self._opening_stock + backlog - stock, 0.0))

    def run(self, stock: Lanes, backlog: Lanes) -> Plan:
        """When production for the shelf should stop."""
        cleared = self._time_to_clear(backlog, lambda span: self._good_output(span, np.True_))
        if "cycle.run_time" in self.terms:
            return Plan(self.terms["cycle.run_time"], (cleared,))
        lowest = np.zeros(1)

        def surplus(stop: Lanes) -> Array:
            nonlocal lowest
            span = self._span(cleared, stop)
            running, stocked = span.middle < stop, span.middle > cleared
            inflow = self._good_output(span, running & stocked)
            needed, lowest = self._needed(span, inflow, stocked, running, stock)
            return np.asarray(stock - needed)

        least, most = surplus(cleared), surplus(self.until)
        scale = np.abs(least) + np.abs(most)
        stop = find_root(surplus, (cleared, self.until), (least, most), _CLOSE * np.abs(least))
        dips = ratio(lowest, scale) < -1e-4
        margin = np.where(dips, np.minimum(ratio(lowest, scale), ratio(most, scale)), ratio(most, scale))
        # With no time left to hold stock, the run has only the backlog to clear.
        uncleared = (backlog > 0) & (cleared >= self.until)
        return Plan(np.where(least >= 0, cleared, stop), (cleared,), np.where(uncleared, -1.0, margin))

    def plant_run(self, stock: Lanes, shipments: Array, times: Array) -> Plan:
        """When production should stop, so that `shipments` at `times` (first axis) empty the plant."""
        if "cycle.run_time" in self.terms:
            return Plan(self.terms["cycle.run_time"])
        made, factor = self.output_until(times, "shipment.spoilage")
        wanted = np.cumsum(shipments * factor, axis=0) - stock
        total = np.maximum(wanted[-1], 0.0)
        stop = find_root(
            lambda time: self.output_until(time, "shipment.spoilage")[0] - total,
            (0.0, times[-1]),
            (-total, made[-1] - total),
            _CLOSE * total,
        )
        margin = ratio(made - wanted, made + np.abs(wanted)).min(axis=0)
        return Plan(np.where(total > 0, stop, 0.0), margin=margin)

    def output_until(self, end: Lanes, spoilage: str) -> tuple[Array, Array]:
        """Production up to `end` in units as of time 0, and how many of those make one unit at `end`."""
        rates = self.rates
        edges = self.grid.edges(end, rates.switches, rates.origins)
        span = self.grid.span(edges[:-1], edges[1:], rates.origins)
        hazard = rates.read(spoilage, span) if spoilage in self.scenario.formulas else 0.0
        at_nodes, total = _running_total(span, hazard)
        return span.integral(rates.production(span, np.True_) * np.exp(at_nodes)).sum(axis=0), np.exp(total)

    @cached_property
    def _opening_stock(self) -> Array:
        return self._needed(self._span(), 0.0, True)[0]

    def _screened_lot(self, stock: Lanes, backlog: Lanes) -> Plan:
        """Only screened units can be sold. A line that is too slow gets what it can screen in time."""
        share = self._defect_share
        cleared = self._time_to_clear(
            backlog, lambda span: (1 - share) * self.rates.read("screening.rate", span)
        )
        lot = np.zeros(1)

        def surplus(finish: Lanes) -> Array:
            nonlocal lot
            span = self._span(cleared, finish)
            line = self.rates.read("screening.rate", span, span.middle < finish)
            selling = span.middle > cleared
            lot = span.integral(line).sum(axis=0)
            return np.asarray(
                stock + lot - self._needed(span, -line * np.where(selling, share, 1), selling)[0]
            )

        least, most = surplus(0.0), surplus(self.until)
        finish = find_root(surplus, (0.0, self.until), (least, most), _CLOSE * np.abs(least))
        return Plan(np.where(least >= 0, 0.0, lot), (cleared, finish))

    @cached_property
    def _defect_share(self) -> Lanes:
        screening = self.scenario.parts.screening
        return mean_of(screening.defect_share, "screening.defect_share", self.terms) if screening else 0.0

    def _good_output(self, span: Span, running: Lanes) -> Lanes:
        return (1 - self._defect_share) * self.rates.production(span, running)

    def _time_to_clear(self, backlog: Lanes, feed: Callable[[Span], Lanes]) -> Lanes:
        """When what `feed` brings beyond new demand has filled the backlog."""
        if not anywhere(backlog > 0):
            return 0.0

        def surplus(time: Lanes) -> Array:
            span = self._span(time)
            early = span.middle < time
            demand = self.rates.demand(span, 0.0, early if self.scenario.makes_for_shelf else False)
            return np.asarray(span.integral((feed(span) - demand) * early).sum(axis=0) - backlog)

        time = find_root(surplus, (0.0, self.until), (-backlog, surplus(self.until)), _CLOSE * backlog)
        return np.where(backlog > 0, time, 0.0)

    def _span(self, *switches: Lanes) -> Span:
        rates = self.rates
        edges = self.grid.edges(
            self.terms["interval"], [self.until, *rates.switches, *switches], rates.origins
        )
        return self.grid.span(edges[:-1], edges[1:], rates.origins)

    def _needed(
        self, span: Span, inflow: Lanes, selling: Lanes, running: Lanes = False, stock: Lanes = 0.0
    ) -> tuple[Array, Array]:
        """The stock at time 0 that ends as planned, and the lowest level while `running` from `stock`."""
        rates, formula = self.rates, self.scenario.parts.demand.rate
        live = span.middle < self.until
        selling = selling & live
        hazard = 0.0
        for table, sign in zip(HAZARDS, (1, -1), strict=True):
            if getattr(self.scenario.parts, table):
                hazard = hazard + sign * rates.hazard(table, span) * live
        demand = rates.demand(span, 0.0 if formula.linear_in_stock else 1.0, running)
        if "I" in formula.names and formula.linear_in_stock:
            hazard = hazard + (rates.demand(span, PROBE, running) - demand) / PROBE * selling
        at_nodes, total = _running_total(span, hazard)
        factor, goal = np.exp(at_nodes), self.terms["cycle.safety_stock"] * np.exp(total)
        needed = levels = np.zeros(1)
        for _ in range(200):
            gained, whole = _running_total(span, (inflow * live - demand * selling) * factor)
            before, needed = needed, goal - whole
            levels = (np.where(running, stock, needed) + gained) / factor
            if formula.linear_in_stock or not anywhere(np.abs(needed - before) > _CLOSE * np.abs(needed)):
                break
            demand = rates.demand(span, levels, running)
        return needed, np.where(running & span.nodes_are_sound, levels, 0.0).min(axis=(0, 1))


def _running_total(span: Span, rate: Lanes) -> tuple[Array, Array]:
    """The integral from time 0 to each node of each tick, and over all the ticks."""
    within = span.cumulative(rate)
    ends = np.cumsum(within[-1], axis=0)
    return within[:-1] + (ends - within[-1]), ends[-1] if len(ends) else within[-1].sum(axis=0)
