"""Brings a cyclic run to the state that repeats, by running calm cycles until it does."""

from collections.abc import Generator
from copy import copy

import numpy as np
import simpy

from twin.mechanisms.shelf import Shelf
from twin.numerics.lanes import Lanes, Mask, choose, divide, everywhere, least, magnitude, most, total, unless
from twin.policies.cycle import Planned
from twin.stock.pile import Pile
from twin.stock.site import Site

from .network import Network
from .timetable import Process, Timetable

# After `_PATIENCE` cycles, it goes on only with a state that changes by under `_NEAR` times what is allowed.
_MOST_CYCLES, _PATIENCE, _NEAR = 300, 120, 1e3
_AGED_AFTER = range(5, 60, 6)
# A drift that has not slowed in this many cycles never will, unless something ages or fills up.
_STEADY = 4


def needs_settling(network: Network) -> bool:
    """A start that the user wrote, a horizon and a paper's printed lots are all run as they are."""
    scenario = network.scenario
    given = any(place.tables.stock.opening for place in scenario.sites.values())
    carries = any(site.policy and site.policy.carries_over for site in network.sites)
    return carries and not (given or scenario.parts.horizon or scenario.is_printed)


class _Watch:
    """One site's state from cycle to cycle. `drift` is the last change in its net stock, over its demand."""

    def __init__(self, site: Site) -> None:
        self.site, self._policy = site, site.get(Planned)
        self._state = self._read()
        self.drift: Lanes = np.nan
        self._ratio: Lanes = np.nan
        self.unslowed: Lanes = 0.0
        self.neutral: Mask = False
        self._too_old: Mask = False
        self.closing_in: Mask = False
        self._change: Lanes = np.inf

    def _read(self) -> list[Lanes]:
        site, clock = self.site, self.site.clock
        ages = []
        for store in site.stores:
            for lot in store.lots:
                young: Mask = False
                for matured in site.tests_in(store):
                    young = young | unless(matured(lot))
                # A lot that is new must not read the same as one whose age no longer matters.
                ages.append((lot.units, choose(young, clock.now - lot.born + clock.cycle.length)))
        for order in self._policy.link.orders:
            ages.append((order.units, choose(order.units > 0, clock.now - order.sent)))
        # A plain sum of the ages would miss an odd lot that only moves along a queue.
        aged = total(units * np.arcsinh(age / clock.cycle.length) for units, age in ages)
        held = total(mechanism.units() for mechanism in site.mechanisms)
        ahead = self._policy.ahead / clock.cycle.length * site.usual
        queue = total(lot.unscreened for lot in site.all_lots())
        flawed = total(lot.units * lot.flawed for lot in site.all_lots())
        return [site.stock - site.backlog, queue, flawed, site.level, site.owed, held, aged, ahead]

    def repeats(self) -> Mask:
        site, tally = self.site, self.site.books.tally
        earlier, self._state = self._state, self._read()
        gained, queueing = ((self._state[at] - earlier[at]) / site.usual for at in (0, 1))
        # A line that falls behind keeps its queue, however much of it spoils.
        before, self.drift = self.drift, choose(queueing > 1e-7, queueing, gained)
        self._earlier_ratio, self._ratio = self._ratio, divide(self.drift, before, np.nan)
        outward = (queueing > 1e-7) | ((self.drift * self._state[0] > 0) & (magnitude(self.drift) > 1e-12))
        self.unslowed = choose(outward & (self._ratio > 1 - 1e-7), self.unslowed + 1)
        leaks = total(tally.get(name, 0.0) for name in ("lost", "spoiled", "expired", "grown"))
        self.neutral = bool(self._policy.fixed) and leaks <= site.dust
        change = total(magnitude(now - then) for now, then in zip(self._state, earlier, strict=True))
        change = change / (site.dust * (1 + magnitude(self._state[0]) / site.usual))
        # Going on while that gains leaves less for a slower lane's extra cycles to change.
        self.closing_in, self._change = (change > 0.02) & (change < 0.9 * self._change), change
        return change <= 1

    def is_hopeless(self, count: int, may_turn: bool) -> Mask:
        """A plan corrects a small drift in time, unless its lot or run is fixed."""
        large = (magnitude(self.drift) > 1e-3) | bool(self._policy.fixed)
        drifts = (self.unslowed >= _STEADY) & large & (not may_turn)
        return self._too_old | drifts | ((count >= _PATIENCE) & (self._change > _NEAR))

    def age(self, lanes: Mask) -> None:
        """Stock that is buried would take thousands of cycles to grow as old as it gets."""
        for pile in filter(None, (store.find(Pile) for store in self.site.stores)):
            self._too_old = pile.leap(lanes, _AGED_AFTER.step)
        self._state = self._read()

    def leap(self, lanes: Mask) -> None:
        """Where a fixed supply closes in on its level by the same share each cycle, go straight there."""
        site, ratio = self.site, self._ratio
        steady = (
            lanes
            & (ratio > 0.3)
            & (ratio < 1 - 1e-7)
            & (magnitude(ratio - self._earlier_ratio) < 0.02 * (1 - ratio))
        )
        steady = steady & (site.stock > site.dust) & bool(self._policy.fixed)
        if not everywhere(unless(steady)):
            factor = choose(
                steady, most(1 + self.drift * site.usual * ratio / (1 - ratio) / site.stock, 0.0), 1.0
            )
            factor = least(factor, choose(steady, 1 + most(self._policy.shelf.room, 0.0) / site.stock, 1.0))
            for store in site.stores:
                fits = not store.capacity or store.level * factor <= store.value(store.capacity)
                for lot in store.lots:
                    lot.units = lot.units * choose(fits, factor, 1.0)
            self._state = self._read()
            self.drift = choose(steady, np.nan, self.drift)


class Settling:
    """`repeats` says in which lanes a state was found. `drift` is what the others gain a cycle, by share."""

    def __init__(self, network: Network, timetable: Timetable) -> None:
        self._network, self._timetable = network, timetable
        self.repeats: Mask = True
        self.drift: Lanes = np.nan

    def run(self) -> Process:
        network, world = self._network, self._network.world
        clock, cycles = world.clock, world.cycles
        watches = [_Watch(site) for site in network.sites if site.policy]
        turns = any(site.get(Shelf).table.shelf_life or site.capacity for site in network.sites)
        clock.calm = cycles.frozen = True
        faulty: Lanes = 0.0
        for count in range(_MOST_CYCLES):
            faulty = choose((yield from self._cycle()), faulty + 1)
            hopeless: Mask = faulty > _STEADY
            self.repeats = True
            settled: Mask = True
            for watch in watches:
                self.repeats = self.repeats & watch.repeats()
                settled = settled & unless(watch.closing_in)
                hopeless = hopeless | watch.is_hopeless(count, turns)
            self._turn_back()
            if everywhere((self.repeats & settled) | hopeless):
                break
            for watch in watches:
                watch.leap(unless(self.repeats))
                if count in _AGED_AFTER:
                    watch.age(unless(self.repeats))
        if len(watches) > 1 and (cycles.moves_goods or network.scenario.dated):
            cycles.lead_in()
            yield from self._cycle()
            self._turn_back()
        clock.calm = cycles.frozen = False
        for watch in watches:
            steady = choose(watch.unslowed > 0, np.nan_to_num(watch.drift))
            counts = (unless(self.repeats) | watch.neutral) & unless(
                magnitude(self.drift) > magnitude(watch.drift)
            )
            self.drift = choose(counts, steady, self.drift)

    def _cycle(self) -> Generator[simpy.Event, None, Mask]:
        """Returns the lanes in which something went wrong, which on the way to a state is no fault of it."""
        faults = self._network.world.faults
        kept = {name: copy(value) for name, value in vars(faults).items()}
        yield from self._timetable.cycle()
        yield from self._timetable.close()
        faulty = ~faults.sound
        vars(faults).update(kept)
        return faulty

    def _turn_back(self) -> None:
        """Open the same cycle again, on the same date by the calendar."""
        world = self._network.world
        for site in self._network.sites:
            site.books.close(False, None)
        world.clock.open(world.cycles.advance())
        world.clock.epoch = world.clock.now - world.cycles.date
