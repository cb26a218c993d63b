"""Model time, and the order of work at each moment, which no process can change."""

from collections.abc import Callable, Iterable
from enum import IntEnum, auto

import numpy as np
from numpy import ndarray

from twin.numerics.lanes import Lanes, Mask, anywhere, choose, least

from .cycles import Cycle

Turn = Callable[[], None]


class Stage(IntEnum):
    """When a process acts. Within a stage suppliers go first, but orders pass from buyers upward."""

    # At an instant.
    OPEN = auto()
    EXPIRE = auto()
    DISCARD = auto()
    COUNT = auto()
    RECEIVE = auto()
    REVIEW = auto()
    ORDER = auto()
    LAST_ORDER = auto()
    SHIP = auto()
    EXPECTED = auto()
    FILL = auto()
    ARRIVED = auto()
    AT_ONCE = auto()
    BEGIN = auto()
    DRAW = auto()
    # Reading the rates ahead. This changes nothing, and is done again if the step must end sooner.
    FEED = auto()
    RATES = auto()
    ROUTE = auto()
    QUEUE = auto()
    # As time passes.
    MOVE = auto()
    FLOW = auto()
    POST = auto()


BUYERS_FIRST = (Stage.REVIEW, Stage.ORDER, Stage.LAST_ORDER)


class Clock:
    """Lanes keep their own time, and meet when a tick or a cycle ends.

    The calendar counts from `epoch`. Two dates less than a `moment` apart are the same instant. A `calm`
    run draws nothing, and one that is `rehearsing` posts nothing either. One that `foresees` knows the next
    lot's draws.
    """

    def __init__(self, cycle: Cycle) -> None:
        self.epoch: Lanes = 0.0
        self.calm = self.rehearsing = self.foresees = self.closing = False
        self.tick_length = cycle.length
        self.open(cycle)

    def open(self, cycle: Cycle) -> None:
        self.cycle = cycle
        self.moment: Lanes = 1e-9 * cycle.length + 1e-14 * cycle.start
        self.set(cycle.start, cycle.end)

    def set(self, now: Lanes, limit: Lanes = np.inf) -> None:
        """What falls due at the `limit` itself is left for later."""
        self.now, self.limit = now, limit
        self.soon = least(now + self.moment, limit - self.moment)

    def has_come(self, date: Lanes) -> Mask:
        return date <= self.soon

    def since(self, date: Lanes) -> Lanes:
        elapsed = self.now - date
        return choose(elapsed > self.moment, elapsed)

    def next_among(self, dates: Iterable[Lanes], end: Lanes) -> Lanes:
        """The first of the dates that lies ahead, or else the end."""
        after, before = self.now + self.moment, end - self.moment
        for date in dates:
            inside = (date > after) & (date < before)
            if anywhere(inside) if type(inside) is ndarray else inside:
                end = choose(inside, least(date, end), end)
        return end
