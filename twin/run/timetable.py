"""The SimPy process that keeps time: it lays each cycle's ticks, and calls the other processes in turn."""

from collections.abc import Generator, Sequence
from functools import reduce

import numpy as np
import simpy

from twin.numerics.lanes import Lanes, anywhere, least
from twin.policies.cycle import Planned
from twin.stock.reader import Dates
from twin.stock.site import Site
from twin.stock.stepping import ARRIVING, Stepper, turns_of
from twin.timing.clock import Stage, Turn

from .network import Network
from .settings import draws_by_tick

Process = Generator[simpy.Event, None, None]

_OPENING = (Stage.OPEN, Stage.RECEIVE, Stage.REVIEW, Stage.ORDER, Stage.SHIP, Stage.FILL, Stage.ARRIVED)
_MEETING = tuple(sorted({*ARRIVING, Stage.COUNT, Stage.ORDER, Stage.SHIP}))
_CLOSING = (Stage.EXPIRE, Stage.DISCARD, Stage.COUNT)
# A trace has at least this many ticks to a delivery interval, or to a period in which stock moves in curves.
_TRACED_TICKS = {True: 24, False: 4}


class Phase:
    """A process for each of some turns. One event wakes them all, in the order given."""

    def __init__(self, environment: simpy.Environment, turns: Sequence[Turn]) -> None:
        self._environment, self._event = environment, simpy.Event(environment)
        for turn in turns:
            environment.process(self._process(turn))

    def _process(self, turn: Turn) -> Process:
        while True:
            yield self._event
            turn()

    def call(self) -> simpy.Event:
        """A caller that waits for this event goes on once every process has acted."""
        event, self._event = self._event, simpy.Event(self._environment)
        return event.succeed()


class Observer:
    """Turns of whoever watches a run: once deliveries are in, and on either side of each step."""

    def opened(self) -> None: ...
    def before(self) -> None: ...
    def after(self) -> None: ...


class Timetable:
    """SimPy's own time counts cycles. Model time differs by lane, and the clock keeps it."""

    def __init__(self, network: Network, environment: simpy.Environment, observer: Observer | None) -> None:
        self._network, self._environment, self._observer = network, environment, observer
        self._world, self._clock, sites = network.world, network.world.clock, network.sites
        cyclic = self._world.cyclic
        opening = turns_of(sites, _OPENING) + ([observer.opened] if observer else [])
        self._opening = Phase(environment, opening + turns_of(sites, [Stage.AT_ONCE, Stage.BEGIN]))
        closing = (*_CLOSING, Stage.LAST_ORDER, Stage.SHIP) if cyclic else _CLOSING
        self._closing = Phase(environment, turns_of(sites, closing))
        if self._world.time_passes:
            self._meeting = Phase(environment, turns_of(sites, _MEETING if cyclic else ARRIVING))
            self._draws = draws_by_tick(network.scenario) and self._world.recorded is None
            self._drawing = Phase(environment, turns_of(sites, [Stage.DRAW]))
            ranks = ([site for site in sites if site.buyers], [site for site in sites if not site.buyers])
            self._meetings = [[dates for site in rank for dates in site.meetings] for rank in ranks if rank]
            self._groups = [self._group(group) for group in network.groups]

    def _group(self, sites: list[Site]) -> tuple[Stepper, Phase, Phase]:
        """A stepper, and the phases of its first step after a meeting and of its later ones."""
        stepper, observer = Stepper(sites), self._observer
        step = stepper.moving + stepper.posting
        if observer:
            step = [step[0], observer.before, *step[1:], observer.after]
        return (
            stepper,
            Phase(self._environment, step),
            Phase(self._environment, turns_of(sites, ARRIVING) + step),
        )

    def cycle(self) -> Process:
        """One cycle or period, up to its close."""
        world, clock = self._world, self._clock
        if self._network.open_ended:
            self._network.sites[0].get(Planned).last()
        cycle = clock.cycle
        end = cycle.end
        if world.time_passes:
            ticks = self._ticks()
            clock.tick_length = cycle.length / ticks
            for tick in range(1, ticks + 1):
                yield from self._tick(
                    end if tick == ticks else cycle.start + tick * clock.tick_length, tick == 1
                )
        else:
            yield self._opening.call()
        clock.set(end)

    def close(self) -> Process:
        self._clock.closing = True
        yield self._closing.call()
        self._clock.closing = False

    def _tick(self, end: Lanes, opens: bool) -> Process:
        clock = self._clock
        clock.set(clock.now, end)
        yield (self._opening if opens else self._meeting).call()
        if self._draws:
            yield self._drawing.call()
        yield from self._until(end, self._meetings)

    def _until(self, end: Lanes, meetings: Sequence[list[Dates]]) -> Process:
        """Lanes wait for each other at suppliers' meetings first, since a plan there costs most."""
        clock = self._clock
        while True:
            start, meeting = (
                clock.now,
                clock.next_among([date for dates in meetings[0] for date in dates()], end),
            )
            if len(meetings) > 1:
                yield from self._until(meeting, meetings[1:])
            else:
                for stepper, first, later in self._groups:
                    clock.now = start
                    for is_first in stepper.steps(meeting):
                        yield (first if is_first else later).call()
            if meeting is end or not anywhere(meeting < end):
                return
            clock.set(meeting, end)
            yield self._meeting.call()

    def _ticks(self) -> int:
        """Even ticks, on which demand is drawn or a trace is kept. Without either, the cycle is one."""
        world, cycle = self._world, self._clock.cycle
        if not self._draws and not self._observer:
            return 1
        ticks = world.grid.steps
        if not self._draws and world.grid.nodes > 1:
            ticks = max(
                self._network.settings.grid.steps * (not self._network.settings.refines),
                _TRACED_TICKS[world.cyclic],
            )
        return ticks * int(np.max(np.round(cycle.length / reduce(least, cycle.lengths))))
