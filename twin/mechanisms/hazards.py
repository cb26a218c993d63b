"""Stock that spoils, or grows as livestock and fish gain weight, at a rate per unit held."""

from typing import Literal

import numpy as np

from twin.language.formula import Formula
from twin.language.tables import LotTerm, Rate
from twin.numerics.lanes import Array, Lanes, Mask, choose, is_zero, plain, total
from twin.stock.lots import Lot
from twin.stock.site import Activity, Mechanism, Part, Site
from twin.timing.clock import Stage, Turn

HazardClock = Literal["cycle", "calendar", "age"]
# In e-foldings. Growth magnifies the rounding in a planned lot as much as it does the lot.
MOST_GROWTH = 21.0
# The times ahead, in cycles, at which a lot's rate is looked at to tell that it has settled.
_LATER = np.append(0.0, np.geomspace(1e-2, 1e7, 99))[:, None]


class Deterioration(Part):
    rate: Rate
    fresh: LotTerm | None = None
    clock: HazardClock | None = None

    activities = {"spoiled": Activity(-1, "spoiled")}
    flows = True

    def mechanism(self, site: Site) -> "Hazard":
        return Hazard(site, "spoiled", self.rate, self.clock, self.fresh)


class Amelioration(Part):
    rate: Rate
    clock: HazardClock | None = None

    activities = {"grown": Activity(1, "grown")}
    flows = True

    def mechanism(self, site: Site) -> "Hazard":
        return Hazard(site, "grown", self.rate, self.clock, grows=True)


class Hazard(Mechanism):
    """Takes a share of each lot per unit of time, and posts it as `activity`. Nothing goes while `fresh`."""

    def __init__(
        self,
        site: Site,
        activity: str,
        rate: Formula,
        clock: HazardClock | None = None,
        fresh: Formula | None = None,
        grows: bool = False,
    ) -> None:
        super().__init__(site)
        self.activity, self.rate, self.fresh, self.grows = activity, rate, fresh, grows
        self._counts = clock or ("cycle" if site.world.cyclic else "age")
        self.by_age = self._counts == "age" and bool("t" in rate.variables or fresh)
        self.books.declare(activity)
        site.follows(rate, self._origins, self.by_age, fresh)
        if fresh:
            site.deadlines.append(lambda: (origin + site.value(fresh) for origin in self._origins()))
        if self.by_age:
            site.matured.append(self.is_old)

    def turns(self) -> dict[Stage, Turn]:
        return {Stage.RATES: self._survey, Stage.POST: self._post}

    def is_fresh(self) -> Mask:
        """Whether there is stock, and none of it has begun to go."""
        held = total(lot.flow.path.start + lot.flow.path.end for lot in self.site.lots) > self.site.dust
        return held & (self._lost() == 0)

    def is_old(self, lot: Lot) -> Mask:
        """Whether its rate will not change with its age again."""
        rate, cycles = self.rate, self.site.world.cycles
        if "t" not in rate.variables:
            return self._past(lot.born)
        stays = (cycles.frozen or cycles.keeps(rate)) and self._stays(self._later(rate, lot))
        return stays is not False and plain(stays & self.is_smooth(lot))

    def is_smooth(self, lot: Lot) -> Mask:
        """Whether its rate will not jump or bend again."""
        smooth, cycles = self._past(lot.born), self.site.world.cycles
        for kink in self.rate.kinks:
            if kink.whole or not (cycles.frozen or cycles.keeps(kink.gap)):
                return False
            smooth = plain(smooth & self._stays(np.sign(self._later(kink.gap, lot))))
        return smooth

    def at_ages(self, ages: Array, active: Mask | None = None) -> Array:
        """The rate is checked where there are `active` lots of those ages, and is zero in other places."""
        rate = self.site.at_times(self.rate, ages) + np.zeros(ages.shape)
        if active is not None:
            rate = np.where(active, rate, 0.0)
            if not self.clock.rehearsing:
                self.rate.check(rate, self.site.world.faults, t=ages)
        return -rate if self.grows else rate

    def _later(self, formula: Formula, lot: Lot) -> Array:
        return self.site.at_times(formula, self.clock.now - lot.born + _LATER * self.clock.cycle.length)

    def _stays(self, values: Array) -> Mask:
        return plain((values == values[0]).all(axis=0))

    def _past(self, origin: Lanes) -> Mask:
        clock = self.clock
        return not self.fresh or plain(clock.now + clock.moment >= origin + self.site.value(self.fresh))

    def _origins(self) -> list[Lanes]:
        site = self.site
        if self.by_age:
            return [choose(site.in_use(lot), lot.born, np.inf) for lot in site.lots]
        return [self.clock.epoch if self._counts == "calendar" else site.began]

    def _survey(self) -> None:
        site = self.site
        if self.by_age:
            rates = [self._read(lot.born, site.in_use(lot)) for lot in site.lots]
        else:
            rates = [self._read(self._origins()[0], True)] * len(site.lots) if site.lots else []
        for lot, rate in zip(site.lots, rates, strict=True):
            if not is_zero(rate):
                lot.flow.hazards[self.activity] = -rate if self.grows else rate

    def _read(self, origin: Lanes, active: Mask) -> Lanes:
        since = self.clock.since(origin)
        if self.fresh:
            fresh = self.site.value(self.fresh)
            active, since = (
                plain(active & self._past(origin)),
                choose(since - fresh > self.clock.moment, since, fresh),
            )
        return 0.0 if active is False else self.site.read(self.rate, active, since)

    def _lost(self) -> Lanes:
        return total(
            lot.flow.path.losses[self.activity] for lot in self.site.lots if self.activity in lot.flow.hazards
        )

    def _post(self) -> None:
        name, sign = self.activity, -1 if self.grows else 1
        flows = [lot.flow for lot in self.site.lots if name in lot.flow.hazards]
        if flows:
            priced = self.books.is_dated(name)
            rate = sign * total(flow.hazards[name] * flow.path.at_nodes for flow in flows) if priced else 0.0
            self.books.flow(name, self.site.step.span, rate, sign * self._lost())
