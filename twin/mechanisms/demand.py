"""Customers: what they want, and how much of it is served, waits or is lost."""

from collections.abc import Iterator
from typing import Annotated, Literal, get_args

import numpy as np
from pydantic import Field

from twin.language.formula import Formula, Range
from twin.language.tables import Amounts, Number, term
from twin.numerics.lanes import (
    Lanes,
    Mask,
    anywhere,
    choose,
    divide,
    is_zero,
    magnitude,
    most,
    plain,
    ratio,
    single,
    total,
)
from twin.numerics.span import Span
from twin.stock.site import Activity, Mechanism, Part, Site
from twin.stock.step import Step
from twin.stock.stepping import check_readings, span_to
from twin.timing.clock import Stage, Turn

from .backlog import Queue
from .holding import Holding
from .noise import Noise, Sampler

Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
# A cycle counts as short only if it misses by more than the planner's own error could.
_NOTICED = 10


class Demand(Part):
    rate: Annotated[Formula, term(Range(uses="t I lot length"))]
    clock: Literal["cycle", "calendar"] | None = None
    arrives: Literal["evenly", "at-once"] = "evenly"
    weekdays: Annotated[Amounts, Field(min_length=7, max_length=7)] | None = None
    first_weekday: Weekday = "monday"
    day: Annotated[Number, Field(gt=0)] | None = None
    noise: Noise | None = None

    activities = {
        "demanded": Activity(0, "demanded", priced=False),
        "sold": Activity(-1, "sold"),
        "lost": Activity(0, "lost"),
    }

    def mechanism(self, site: Site) -> "Customers":
        return Customers(site, self)


class Customers(Mechanism):
    """Under noise the mean curve is scaled by `factor`, so that a tick or a cycle brings what was drawn.

    Where a forecast follows them, all that they ask for is added to `wanted`.
    """

    wanted: Lanes | None = None

    def __init__(self, site: Site, table: Demand) -> None:
        super().__init__(site)
        world, rate = site.world, table.rate
        self.table, self._recorded = table, world.recorded
        site.day = table.day or site.day
        self._on_calendar = (table.clock or ("cycle" if world.cyclic else "calendar")) == "calendar"
        self._sampler = Sampler(table.noise, site) if table.noise and world.recorded is None else None
        if world.recorded is not None:
            self._row = world.recorded.days_a_row * site.day
            self._columns = world.recorded.columns(self.clock.cycle.values)
        self._factor: Lanes | None = None
        self._drawn_for: Lanes = -np.inf
        self._follows_stock = "I" in rate.variables
        self.books.declare("sold", "lost", "served", "short")
        site.follows(rate, lambda: [self._origin()])
        site.eased = self._follows_stock and not rate.linear_in_stock
        if (table.weekdays or world.recorded is not None) and table.arrives == "evenly":
            site.deadlines.append(self._midnight)

    def connect(self) -> None:
        site = self.site
        self._queue = site.find(Queue) or Queue(site, None)
        if self._queue not in site.mechanisms:
            site.mechanisms.append(self._queue)
        if holding := site.find(Holding):
            holding.sells = True

    def turns(self) -> dict[Stage, Turn]:
        if self.table.arrives == "at-once":
            return {Stage.AT_ONCE: self._sell_at_once}
        turns: dict[Stage, Turn] = {Stage.RATES: self._survey, Stage.POST: self._sell}
        if self._sampler:
            turns |= (
                {Stage.DRAW: self._draw_tick}
                if self._sampler.noise.divisible
                else {Stage.ARRIVED: self._draw_cycle}
            )
        return turns

    def usual(self, length: Lanes) -> Lanes:
        """A rough size for the demand of a cycle, whatever the policy."""
        site = self.site
        span = Span(self.clock.now, self.clock.now + length, 4, 1)
        site.step = Step(span, {}, {})
        return span.integral(
            magnitude(site.read(self.table.rate, True, self.clock.since(self._origin()), np.float64(1)))
        )

    def expected(self, duration: Lanes) -> Lanes:
        """The mean demand of the time ahead, if the stock stayed as it is."""
        site, clock, table = self.site, self.clock, self.table
        start, end, limit = clock.now, clock.now + duration, clock.limit
        if table.rate.variables.isdisjoint(("t", "I")) and not site.demand_factors:
            mean = site.value(table.rate) * duration
            return mean * self.weekday_factor(start, end) if table.weekdays else mean
        level, found = site.stock, []
        while anywhere(clock.now < end):
            dates = [date for dates in site.deadlines for date in dates()]
            dates += self._midnight() if table.weekdays else []
            span = span_to(clock.next_among(dates, end), [site])
            site.step = Step(span, {}, {})
            found.append(span.integral(self._mean_rate(level, clock.since(self._origin()))))
            site.world.note_error(check_readings(site.step.readings, span, site))
            clock.set(span.end, limit)
        clock.set(start, limit)
        return total(found)

    def _origin(self) -> Lanes:
        return self.clock.epoch if self._on_calendar else self.site.began

    def _mean_rate(self, level: Lanes, since: Lanes) -> Lanes:
        site, span = self.site, self.site.step.span
        rate = site.read(self.table.rate, True, since, level)
        if self.table.weekdays:
            rate = rate * self.weekday_factor(span.start, span.end)
        for factor in site.demand_factors:
            rate = rate * factor()
        return rate

    def _survey(self) -> None:
        clock, step = self.clock, self.site.step
        if self._recorded is not None and not clock.calm:
            recorded = (
                self._recorded.on((step.span.middle - clock.epoch) / self._row, self._columns) / self._row
            )
            step.demand = lambda level: recorded
            return
        since, factor = clock.since(self._origin()), None if clock.calm else self._factor
        step.follows_stock, step.linear = self._follows_stock, not self.site.eased
        if factor is None:
            step.demand = lambda level: self._mean_rate(level, since)
        else:
            step.demand = lambda level: self._mean_rate(level, since) * factor

    def _draw(self, duration: Lanes, lanes: Mask | None = None) -> tuple[Lanes, Lanes]:
        """What is drawn for the time ahead, and its mean."""
        assert self._sampler is not None
        mean = self.expected(duration)
        return self._sampler.draw(mean, duration, lanes), mean

    def _draw_tick(self) -> None:
        if not self.clock.calm:
            self._factor = divide(*self._draw(self.clock.tick_length), 1.0)

    def _draw_cycle(self) -> None:
        site, clock = self.site, self.clock
        fresh = plain((site.began > self._drawn_for + clock.moment) & clock.has_come(clock.now))
        if fresh is False or clock.calm or not site.policy:
            return
        if site.world.cyclic:
            factor = divide(*self._draw(choose(fresh, site.policy.ends() - clock.now), fresh), 1.0)
        else:
            factor = divide(*self._draw(clock.cycle.length), 1.0)
        self._factor = choose(fresh, factor, 1.0 if self._factor is None else self._factor)
        self._drawn_for = choose(fresh, site.began, self._drawn_for)

    def _sell(self) -> None:
        site, step, books = self.site, self.site.step, self.books
        span, lots = step.span, site.all_lots()
        served = step.issued
        for rate in (step.taken, step.clearing):
            served = served if is_zero(rate) else served - span.integral(rate)
        rate = total([lot.flow.served for lot in lots]) - step.taken if books.is_dated("sold") else 0.0
        books.flow("sold", span, rate, served)
        books.post("served", served if served is step.issued else most(served, 0.0))
        short: Lanes = 0.0
        if step.short is not False or not is_zero(step.missed):
            short = span.integral(step.unserved) + step.missed
            books.flow("lost", span, step.unserved - step.joining, short - span.integral(step.joining))
            self._count_shortage(short)
        if self.wanted is not None:
            self.wanted = self.wanted + most(served, 0.0) + short

    def _sell_at_once(self) -> None:
        site, clock, books = self.site, self.clock, self.books
        if self._recorded is not None:
            start, end = ((date - clock.epoch) / self._row for date in (clock.now, clock.cycle.end))
            wanted = single(self._recorded.between(start, end, self._columns))
        else:
            wanted = self._draw(clock.cycle.length)[0] if self._sampler else self.expected(clock.cycle.length)
        if self.wanted is not None:
            self.wanted = self.wanted + wanted
        served = site.issue(wanted)
        books.post("sold", served)
        books.post("served", served)
        short: Lanes = wanted - served
        short = short * (short > site.dust)
        waiting = self._queue.join(short)
        if waiting is not short:
            books.post("lost", short if is_zero(waiting) else short - waiting)
        self._count_shortage(short)

    def _count_shortage(self, short: Lanes) -> None:
        site = self.site
        self.books.post("short", short)
        noticed = short > _NOTICED * site.dust
        site.ran_short = noticed if site.ran_short is False else site.ran_short | noticed

    def _midnight(self) -> Iterator[Lanes]:
        clock, day = self.clock, self.site.day
        yield clock.epoch + (np.floor((clock.now - clock.epoch + clock.moment) / day) + 1) * day

    def weekday_factor(self, start: Lanes, end: Lanes) -> Lanes:
        """The weekday pattern's mean from `start` to `end`."""
        table, day = self.table, self.site.day
        factors = np.array(table.weekdays)
        first = np.nan_to_num(
            ((start - self.clock.epoch) / day + get_args(Weekday).index(table.first_weekday)) % 7
        )
        days = np.nan_to_num((end - start) / day)
        same_day = plain(np.floor(first + 1e-9) >= np.floor(first + days - 1e-9))
        today = factors[np.asarray(first + days / 2).astype(int) % 7]
        if same_day is True:
            return today
        running = np.concatenate([[0.0], np.cumsum(np.tile(factors, 2))])
        weeks, rest = np.divmod(days, 7)
        whole = (
            weeks * running[7]
            + np.interp(first + rest, range(15), running)
            - np.interp(first, range(15), running)
        )
        # Within one day, that difference would be rounding noise.
        return choose(same_day, today, single(ratio(whole, days)))
