"""Reads a scenario's formulas as they stand at one site, and tells the steps where they bend."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from twin.language.formula import Formula
from twin.language.shapes import MOVING
from twin.numerics.lanes import Array, Lanes, Mask, choose, magnitude, most, only
from twin.numerics.span import Span
from twin.timing.cycles import Cycle

from .step import Journey, Reading, Step
from .world import World

Dates = Callable[[], Iterable[Lanes]]


class Origin(NamedTuple):
    """Dates just after which a rate may be singular. They are `scattered` if lanes may differ in them."""

    dates: Dates
    grain: Callable[[], Lanes]
    scattered: bool
    moves_stock: bool = True


class Reader:
    """The site's own cycle or period `began` at a date. A step must end at each of its `deadlines`."""

    step: Step

    def __init__(self, number: int, world: World) -> None:
        self.number, self.world, self.clock = number, world, world.clock
        self.began: Lanes = world.clock.now
        self.deadlines: list[Dates] = []
        self.origins: list[Origin] = []

    def next_delivery(self) -> Lanes:
        raise NotImplementedError

    def latest_lot(self) -> Lanes:
        raise NotImplementedError

    def value(
        self, formula: Formula, cycle: Cycle | None = None, lot: Lanes | None = None, t: Lanes = 0.0
    ) -> Lanes:
        """A formula's value in this cycle or another, for the latest lot or one of another size."""
        cycle = cycle or self.clock.cycle
        if not formula.variables:
            return cycle.value(formula)
        value: Lanes = formula(cycle.values, **self._variables(formula, cycle, t, lot=lot))
        if cycle.faults and not self.clock.rehearsing:
            formula.check(value, cycle.faults)
        return value

    def at_times(self, formula: Formula, times: Lanes) -> Array:
        """A formula at any times, unchecked."""
        cycle = self.clock.cycle
        return np.asarray(formula(cycle.values, **self._variables(formula, cycle, times)))

    def read(
        self, formula: Formula, active: Mask = True, since: Lanes | None = None, level: Lanes = 0.0
    ) -> Lanes:
        """A rate at the step's nodes, and zero where not `active`. Its t is `since` at the step's start."""
        if formula.variables.isdisjoint(MOVING):
            return only(active, self.value(formula))
        step, cycle = self.step, self.clock.cycle
        span = step.span
        name = id(formula), id(since)
        since = self.clock.since(self.began) if since is None else since
        variables = self._variables(formula, cycle, since, span.offsets, level)
        rate: Lanes = formula(cycle.values, **variables)
        active = active if span.moving is True else active & span.moving
        rate = rate if active is True else np.where(active, rate, 0.0)
        if not self.clock.rehearsing:
            step.readings[name] = Reading(formula, np.asarray(rate), variables.get("t", since))
        for kink in formula.kinks:
            if not kink.straight and not kink.whole:
                step.side((self, id(kink)), kink.gap(cycle.values, **variables), active)
        return rate

    def price(
        self, formula: Formula, span: Span | None, active: Mask = True, since: Lanes | None = None
    ) -> Lanes:
        """A formula now, or at the nodes of any span, at whose start t may be given as `since`."""
        if formula.variables.isdisjoint(MOVING):
            return self.value(formula)
        clock = self.clock
        offsets = span.offsets + (span.start - clock.now) if span else 0.0
        elapsed = clock.since(self.began)
        if span and since is not None:
            elapsed, offsets = since, span.offsets
        elif isinstance(span, Journey):
            elapsed = elapsed - offsets
        variables = self._variables(formula, clock.cycle, elapsed, offsets)
        price = choose(active, formula(clock.cycle.values, **variables))
        if span:
            price = choose(span.moving, price)
            self.world.note_error(0.0 if formula.is_plain else span.error(np.asarray(price)))
        formula.check(price, self.world.faults)
        return price

    def follows(
        self,
        formula: Formula,
        origins: Dates,
        scattered: bool = False,
        singular_at: Formula | None = None,
        moves_stock: bool = True,
    ) -> None:
        """Have steps honour the kinks and singularities of a rate whose t counts from some dates."""
        if any(kink.straight for kink in formula.kinks):
            self.deadlines.append(lambda: (date for each in origins() for date in self.kinks(formula, each)))
        if formula.rough and singular_at:
            delay = singular_at
            later = Origin(
                lambda: (each + self.value(delay) for each in origins()),
                lambda: 1e-15 * self.value(delay),
                True,
            )
            self.origins.append(later)
        elif formula.rough:
            self.origins.append(Origin(origins, lambda: 0.0, scattered, moves_stock))

    def kinks(self, formula: Formula, origin: Lanes) -> Iterator[Lanes]:
        """The dates at which a rate whose t counts from `origin` bends or jumps."""
        clock = self.clock
        here, ahead = (
            self._variables(formula, clock.cycle, clock.now - origin, offset)
            for offset in (0.0, clock.cycle.length)
        )
        for kink in formula.kinks:
            if kink.straight:
                gap = kink.gap(clock.cycle.values, **here)
                slope = (kink.gap(clock.cycle.values, **ahead) - gap) / clock.cycle.length
                if kink.whole:
                    gap, slope = gap * np.sign(slope), magnitude(slope)
                    gap = gap - np.floor(gap + 2 * slope * clock.moment) - 1
                yield clock.now - gap / slope

    def _variables(
        self,
        formula: Formula,
        cycle: Cycle,
        since: Lanes = 0.0,
        offsets: Lanes = 0.0,
        level: Lanes = 0.0,
        lot: Lanes | None = None,
    ) -> dict[str, Lanes]:
        found: dict[str, Lanes] = {}
        for name in formula.variables:
            match name:
                case "t":
                    value = since + offsets
                case "I":
                    value = most(level, 0.0)
                case "date":
                    value = self.clock.now - self.clock.epoch + offsets
                case "wait":
                    value = self.next_delivery() - self.clock.now - offsets
                case "lot":
                    value = self.latest_lot() if lot is None else lot
                case _:
                    value = cycle.lengths[self.number]
            found[name] = np.float64(value) if type(value) is float else value
        return found
