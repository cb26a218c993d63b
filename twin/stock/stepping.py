"""Takes sites through time in steps. A step ends at the next switch, or where a level reaches zero."""

from collections.abc import Hashable, Iterator, Sequence
from functools import reduce

import numpy as np

from twin.numerics.lanes import (
    Array,
    Lanes,
    Mask,
    anywhere,
    choose,
    divide,
    least,
    magnitude,
    most,
    single,
    total,
    unless,
)
from twin.numerics.roots import find_root
from twin.numerics.span import Span
from twin.timing.clock import BUYERS_FIRST, Stage, Turn

from .lots import Flow
from .site import Site
from .step import Gauge, Reading, Step

ARRIVING = (Stage.EXPIRE, Stage.DISCARD, Stage.RECEIVE, Stage.FILL, Stage.ARRIVED)
# In e-foldings of stock within one tick. Beyond it the figures would be meaningless.
TOO_STEEP = 6.0
# A step that starts at a singular time has this many times the ticks.
_CROWDED = 4
# Levels at the nodes are less exact than at the end, so a dip inside a step must be deeper to count.
_DIP = 1e3
# Past this many steps between two instants, a level that runs out is only kept from going below zero.
_MOST_CUTS = 2000


def turns_of(sites: Sequence[Site], stages: Sequence[Stage]) -> list[Turn]:
    """The sites' turns at these stages, in order. Suppliers come before their buyers in `sites`."""
    offered = [[mechanism.turns() for mechanism in site.mechanisms] for site in sites]
    return [
        turns[stage]
        for stage in stages
        for of_site in (offered[::-1] if stage in BUYERS_FIRST else offered)
        for turns in of_site
        if stage in turns
    ]


def span_to(end: Lanes, sites: Sequence[Site]) -> Span:
    """The span from now, with its nodes laid for any singular rate."""
    world = sites[0].world
    clock, grid = world.clock, world.grid
    origins = [
        origin for site in sites for origin in site.origins if origin.moves_stock or not clock.rehearsing
    ]
    if not origins:
        span = Span(clock.now, end, grid.nodes, grid.ticks)
        if any(site.eased for site in sites):
            span = Span(clock.now, end, grid.nodes, _CROWDED * grid.ticks)
            span.ease()
        return span
    since = 1e3 * (end - clock.now)
    grain: Lanes = 0.0
    for origin in origins:
        for date in origin.dates():
            later = (date <= clock.now + clock.moment) & (clock.now - date < since)
            since, grain = choose(later, clock.since(date), since), choose(later, origin.grain(), grain)
    # How many ticks a lane gets must not depend on where its neighbours are.
    scattered = world.staggered or any(origin.scattered for origin in origins)
    crowded = scattered or anywhere((since == 0) & (end > clock.now))
    span = Span(clock.now, end, grid.nodes, grid.ticks * (_CROWDED if crowded else 1))
    span.crowd(since, grain)
    return span


class Stepper:
    """Sites that flow into each other step together. In a `rehearsal` one site steps alone."""

    def __init__(self, sites: Sequence[Site], rehearsal: bool = False) -> None:
        self._sites, self._world, self._clock = sites, sites[0].world, sites[0].clock
        self._rates = turns_of(sites, (Stage.FEED, Stage.RATES, Stage.ROUTE, Stage.QUEUE))
        self._deadlines = [dates for site in sites for dates in site.deadlines + site.meetings * rehearsal]
        self._end: Lanes = 0.0
        self._steps = 0
        moving = turns_of(sites, (Stage.MOVE, Stage.FLOW))
        self.moving: list[Turn] = [self._survey, *moving]
        self.posting: list[Turn] = [] if rehearsal else [*turns_of(sites, (Stage.POST,)), self._check]

    def steps(self, end: Lanes) -> Iterator[bool]:
        """Before each step, yields whether it is the first. The caller runs the turns; then time moves."""
        clock = self._clock
        self._end, self._steps = end, 0
        clock.set(clock.now, end)
        while True:
            yield self._steps == 0
            reached = self.span.end
            if reached is end or not anywhere(reached < end):
                clock.set(end, end)
                return
            self._steps += 1
            clock.set(reached, end)

    def _survey(self) -> None:
        self._look(self._clock.next_among([date for dates in self._deadlines for date in dates()], self._end))
        if self._gauges and self._steps < _MOST_CUTS:
            for name in list(self._gauges):
                for _ in range(8):
                    if name not in self._gauges or not self._stop_at_zero(name):
                        break

    def _look(self, end: Lanes) -> None:
        span = self.span = span_to(end, self._sites)
        self._gauges: dict[Hashable, Gauge] = {}
        self._readings: dict[Hashable, Reading] = {}
        for site in self._sites:
            site.step = Step(span, self._gauges, self._readings)
            for lot in site.lots:
                lot.flow = Flow()
        for turn in self._rates:
            turn()

    def _stop_at_zero(self, name: Hashable) -> bool:
        """End the step where a gauge reaches zero, in lanes where it does. Returns whether to look again."""
        gauge, span = self._gauges[name], self.span
        last = single(gauge.levels[-1])
        lowest = last if span.straight else single(gauge.levels.min(axis=0))
        if not anywhere((lowest < -gauge.dust) & gauge.lanes):
            return False
        watched = gauge.lanes & single(self._world.faults.sound)
        crossing = watched & (last < -gauge.dust)
        if span.straight:
            guess = span.width * divide(gauge.start, gauge.start - last)
            self._look(choose(crossing & (gauge.start > 0), span.start + guess, span.end))
            return False
        dipping = watched & unless(crossing) & (lowest < -gauge.dust * _DIP * (1 if span.even else 100))
        if not anywhere(crossing | dipping):
            return False
        times, levels = _points(span, gauge)
        lanes = np.arange(levels.shape[1])
        above = levels > gauge.dust
        # A level that is never seen above zero, or that comes back, is looked at over a shorter step.
        unclear = dipping | (crossing & single(~above.any(axis=0)))
        if anywhere(unclear):
            nearer = single(times[np.where(dipping, levels.argmin(axis=0), 1), lanes])
            self._look(choose(unclear & (nearer > self._clock.moment), span.start + nearer, span.end))
            return True
        guess, slope = _crossing(times, levels, len(levels) - 1 - above[::-1].argmax(axis=0), lanes)

        def depth(width: Lanes) -> Lanes:
            self._look(choose(crossing, span.start + width, span.end))
            found = self._gauges.get(name)
            return choose(crossing, -single(found.levels[-1])) if found else 0.0

        find_root(
            depth,
            choose(crossing, guess),
            lambda: -slope,
            (0.0, span.width),
            gauge.dust / (2 if self._world.random else 100),
        )
        return True

    def _check(self) -> None:
        world, span = self._world, self.span
        world.steps += 1
        errors = [check_readings(self._readings, span, self._sites[0])]
        for site in self._sites:
            for lot in site.lots:
                path = lot.flow.path
                if path.factor is not None:
                    steepness = choose(
                        site.in_use(lot) | (path.start > 0), magnitude(path.exposure) / span.ticks
                    )
                    world.steepest = most(world.steepest, steepness)
                    if anywhere(steepness > 0.01):
                        errors.append(choose(steepness > 0.01, span.error(path.factor)))
        if world.ledger.discount_rate or world.ledger.inflation:
            rates = (world.ledger.discount_rate, world.ledger.inflation)
            growth = total(magnitude(self._clock.cycle.value(rate)) for rate in rates if rate)
            errors.append(span.error(np.exp(-growth * span.offsets)))
        world.note_error(reduce(most, errors))


def check_readings(readings: dict[Hashable, Reading], span: Span, site: Site) -> Lanes:
    """Mark the lanes in which a rate was impossible. Returns the error of integrating the rates."""
    error: Lanes = 0.0
    for formula, rate, times in readings.values():
        formula.check(rate, site.world.faults, t=times)
        if rate.ndim == 2 and not (formula.is_plain and span.even):
            error = most(error, span.error(rate))
    return error * least(span.width / site.clock.cycle.length * 10, 1.0)


def _points(span: Span, gauge: Gauge) -> tuple[Array, Array]:
    """The times and levels at the start, the nodes and the end."""
    shape = np.broadcast_shapes(gauge.levels.shape[1:], np.shape(gauge.lanes), np.shape(span.width))
    times, levels = np.zeros((2, len(gauge.levels) + 1, *shape))
    times[1:-1], times[-1] = span.offsets, span.width
    levels[0], levels[1:] = gauge.start, gauge.levels
    return times, levels


def _crossing(times: Array, levels: Array, before: Array, lanes: Array) -> tuple[Lanes, Lanes]:
    """Where a parabola through the points around a crossing reaches zero, and its slope there."""
    first = np.clip(before - 1, 0, len(times) - 3)
    (a, b, c), (at_a, at_b, at_c) = (
        [single(each[first + k, lanes]) for k in range(3)] for each in (times, levels)
    )
    slope = divide(at_c - at_b, c - b)
    bend = divide(slope - divide(at_b - at_a, b - a), c - a)
    guess = b - divide(at_b, slope)
    for _ in range(2):
        tangent = slope + bend * (2 * guess - b - c)
        guess = guess - divide(at_b + (guess - b) * (slope + bend * (guess - c)), tangent)
    low, high = single(times[before, lanes]), single(times[np.minimum(before + 1, len(times) - 1), lanes])
    inside: Mask = (guess >= low) & (guess <= high * (1 + 1e-6))
    return choose(inside, guess, (low + high) / 2), choose(inside, tangent, slope)
