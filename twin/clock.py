"""The order of work within a tick. It is fixed here, whatever order the processes were created in."""

from collections.abc import Generator
from enum import IntEnum, auto

import simpy

Process = Generator[simpy.Event, None, None]


class Stage(IntEnum):
    """A turn for one process. The timetable calls the turns in groups, each in this order."""

    # When a delivery interval or a period opens.
    ORDER = auto()
    START_RUN = auto()
    BUY_RAW = auto()
    # At every instant at which something can arrive.
    RECEIVE = auto()
    FILL = auto()
    # When a period's first tick begins, and when any tick does.
    OBSERVE_OPENING = auto()
    SELL_AT_ONCE = auto()
    DRAW = auto()
    # As time passes: inflows come before outflows, and customers last.
    SURVEY = auto()
    OBSERVE_BEFORE = auto()
    CONSUME = auto()
    PRODUCE = auto()
    REWORK = auto()
    GROW = auto()
    SPOIL = auto()
    SCREEN = auto()
    WORK_OFF = auto()
    SELL = auto()
    HOLD = auto()
    ACCRUE = auto()
    OBSERVE_AFTER = auto()
    # Once time has passed.
    EXPIRE = auto()
    DISCARD = auto()
    PAY = auto()
    # When a delivery interval or a period closes.
    COUNT = auto()
    SHIP = auto()
    # Between cycles or periods.
    LEARN = auto()
    # When the run ends.
    WIND_DOWN = auto()
    SETTLE = auto()


def stages(first: Stage, last: Stage) -> tuple[Stage, ...]:
    return tuple(stage for stage in Stage if first <= stage <= last)


class Clock:
    """SimPy's time counts whole ticks. Model time is an array, and the warehouse keeps it."""

    def __init__(self) -> None:
        self.environment = simpy.Environment()
        self._waiting: dict[Stage, simpy.Event] = {}

    def turn(self, stage: Stage) -> simpy.Event:
        """The event that fires when this stage next comes."""
        if stage in self._waiting:
            raise RuntimeError(f"two processes wait for {stage.name}, so their order would be undefined")
        event = self._waiting[stage] = simpy.Event(self.environment)
        return event

    def taken(self, group: tuple[Stage, ...]) -> tuple[Stage, ...]:
        """The stages of a group that some process waits for."""
        return tuple(stage for stage in group if stage in self._waiting)

    def call(self, stage: Stage) -> simpy.Event:
        """Give a stage its turn. A caller that waits for the event goes on once that process has acted."""
        return self._waiting.pop(stage).succeed()
