"""What a supplying site expects its buyers to call for, found by rehearsing them."""

from collections.abc import Callable, Iterator
from functools import reduce
from typing import NamedTuple, Protocol

import numpy as np

from twin import limits
from twin.mechanisms.production import Maker
from twin.mechanisms.supply import Link
from twin.numerics.lanes import Array, Lanes, Mask, anywhere, choose, least, most, plain, single, total
from twin.stock.site import Mechanism, Site
from twin.timing.clock import Stage, Turn

from .rehearsal import Rehearsal


class Buyer(Protocol):
    """A planned site. Its next order is for the cycle that its customers see begin at `nominal`."""

    site: Site
    link: Link
    rehearsal: Rehearsal
    expectation: "Expectation | None"
    nominal: Lanes

    def order_date(self) -> Lanes: ...
    def place(self, lanes: Mask) -> Lanes: ...


class Run(NamedTuple):
    maker: Maker
    start: Lanes
    stop: Lanes


class Outlook:
    """One buyer's future from this moment on, rehearsed only as far as it is needed."""

    def __init__(self, buyer: Buyer) -> None:
        self._buyer, maker = buyer, buyer.link.maker
        self.calls: list[tuple[Lanes, Lanes]] = []
        self.runs = [Run(maker, maker.started, maker.stop)] if maker else []
        with buyer.rehearsal:
            if shipper := buyer.link.shipper:
                buyer.link.send(buyer.link.asked if shipper.find(Maker) else buyer.link.owes, True)
            if buyer.expectation:
                buyer.expectation.renew()
            self._keep()

    def _keep(self) -> None:
        self.nominal, self.date = self._buyer.nominal, self._buyer.order_date()
        self._state = self._buyer.rehearsal.save()

    def extend(self, wanted: Callable[["Outlook"], Mask]) -> None:
        """Rehearse the buyer's next order, for as long as it is `wanted` in some lane."""
        buyer = self._buyer
        for _ in range(2 * limits.DELIVERIES):
            if (lanes := plain(wanted(self))) is False:
                return
            with buyer.rehearsal:
                buyer.rehearsal.restore(self._state)
                clock, maker = buyer.site.clock, buyer.link.maker
                buyer.rehearsal.run(choose(lanes, self.date, clock.now))
                buyer.rehearsal.expire()
                units = buyer.place(lanes)
                if maker:
                    self.runs.append(Run(maker, clock.now, choose(lanes, maker.stop, -np.inf)))
                else:
                    self.calls.append((choose(lanes, clock.now, np.inf), units))
                self._keep()


class Expectation(Mechanism):
    """Stands in for the buyers in a supplier's rehearsal.

    `slack` is the least that was left after a call, and `behind` the worst shortfall while a run was on.
    """

    def __init__(self, site: Site, buyers: list[Buyer]) -> None:
        super().__init__(site)
        self._buyers = buyers
        self._outlooks: list[Outlook] = []
        self._runs: list[Run] = []
        self._dates: Array | None = None
        self._count = 0
        self.served: Lanes = -np.inf
        self.slack: Lanes = np.inf
        self.behind: Lanes = 0.0
        self.maker = site.find(Maker)
        site.deadlines.append(self._switches)
        for maker in filter(None, (buyer.site.find(Maker) for buyer in buyers)):
            for rate in (*(phase.rate for phase in maker.phases), *maker.limits):
                site.follows(rate, self._starts)

    def turns(self) -> dict[Stage, Turn]:
        return {Stage.EXPECTED: self._ship, Stage.FEED: self._feed}

    def expect(self) -> None:
        """A maker next ships when a buyer orders, and that order takes the place of what is owed."""
        if self.maker:
            self.site.owed = least(self.site.owed, total([buyer.link.asked for buyer in self._buyers]))

    def renew(self) -> None:
        self._outlooks = [Outlook(buyer) for buyer in self._buyers]
        self.served, self._dates, self._count = -np.inf, None, 0

    def lead_at(self, nominal: Lanes) -> Lanes:
        """How long before that date the buyers begin to call for the cycle that begins then."""
        for outlook in self._outlooks:
            outlook.extend(lambda each: each.nominal < nominal - self.clock.moment)
        return reduce(most, (outlook.nominal - outlook.date for outlook in self._outlooks))

    def reach(self, date: Lanes, inclusive: bool) -> None:
        last = date + self.clock.moment * (1 if inclusive else -1)
        for outlook in self._outlooks:
            outlook.extend(lambda each: each.date < last)
        self._runs = [run for outlook in self._outlooks for run in outlook.runs]
        calls = [call for outlook in self._outlooks for call in outlook.calls]
        if len(calls) != self._count:
            columns = np.broadcast_arrays(*(np.atleast_1d(each) for call in calls for each in call))
            self._dates, self._units, self._count = (
                np.array(columns[::2]),
                np.array(columns[1::2]),
                len(calls),
            )

    def _active(self) -> Iterator[tuple[Run, Mask]]:
        now = self.clock.now + self.clock.moment
        for run in self._runs if self.clock.rehearsing else ():
            if (active := plain((run.start <= now) & (now < run.stop))) is not False:
                yield run, active

    def _starts(self) -> list[Lanes]:
        return [choose(active, run.start, np.inf) for run, active in self._active()]

    def _switches(self) -> Iterator[Lanes]:
        if not self.clock.rehearsing:
            return
        if self._dates is not None:
            yield single(
                np.where(self._dates > self.clock.now + self.clock.moment, self._dates, np.inf).min(axis=0)
            )
        yield from (choose(run.stop > run.start, run.start, np.inf) for run in self._runs)
        for run, active in self._active():
            yield from run.maker.switches(run.start, run.stop, active)

    def _feed(self) -> None:
        step = self.site.step
        for (maker, start, _), active in self._active():
            maker.site.step = step
            step.taken = step.taken + maker.site.value(maker.table.per_unit) * maker.rate(start, active)

    def _ship(self) -> None:
        site, soon = self.site, self.clock.soon
        if self._dates is not None:
            called = single((self._units * ((self._dates > self.served) & (self._dates <= soon))).sum(axis=0))
            self.served, site.owed = most(self.served, soon), site.owed + called
        if anywhere(site.owed):
            left = choose(site.owed > 0, site.sellable() - site.owed, np.inf)
            self.slack = least(self.slack, left)
            if self.maker:
                self.behind = least(
                    self.behind, choose(self.maker.running() & (left < -10 * site.dust), left)
                )
            site.owed = site.owed - site.issue(site.owed, overdraw=site.overdraws())
