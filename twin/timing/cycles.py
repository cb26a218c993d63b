"""Each cycle's or period's dates and values, and those that the next ones are expected to have."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Annotated

import numpy as np

from twin import limits
from twin.language.formula import Formula, Range
from twin.language.tables import Positive, Table, term
from twin.numerics.faults import Faults
from twin.numerics.lanes import (
    Lanes,
    Values,
    anywhere,
    choose,
    divide,
    everywhere,
    first_lane,
    least,
    magnitude,
    most,
    total,
    unless,
)

from .learning import Curve, Learner

# Given a cycle's values and its date, returns the decisions to use in that cycle.
Adapt = Callable[[Values, float], Values]
# Lengths that were typed to six digits still count as multiples of each other.
_NEARLY_WHOLE = 1e-5
_OF_MONEY = re.compile(r"^(sites\.[^.]+\.)?(costs|revenue|credit|accounts|run|learning)\.")


class Horizon(Table):
    length: Positive
    cycles: Annotated[Formula, term(Range(1, limits.CYCLES, whole=True))]


@dataclass(eq=False)
class Cycle:
    """A cycle of the whole scenario, or a period. `lengths` are those of the sites' own cycles within it.

    One that is only expected has no `faults`, since it may never come.
    """

    number: int
    start: Lanes
    values: dict[str, Lanes]
    learners: dict[str, Learner]
    faults: Faults | None
    known: dict[int, Lanes] = field(default_factory=dict)
    length: Lanes = 1.0
    lengths: list[Lanes] = field(default_factory=list)
    following: "Cycle | None" = None

    @property
    def end(self) -> Lanes:
        return self.start + self.length

    def value(self, formula: Formula) -> Lanes:
        found = self.known.get(id(formula))
        if found is None:
            found = self.known[id(formula)] = formula(self.values)
            if self.faults:
                formula.check(found, self.faults)
        return found


@dataclass(frozen=True)
class Course:
    """What decides each cycle's values. `schedules` give a name a value for each cycle."""

    given: dict[str, Lanes]
    schedules: Mapping[str, Sequence[Lanes]]
    learning: Mapping[str, Curve]
    lengths: Sequence[Formula]
    horizon: Horizon | None
    formulas: Sequence[Formula]
    varies: bool
    adapt: Adapt | None


class Cycles:
    """While `frozen`, every cycle has the values of the first.

    `surprise` is how far the last cycle's output differed from the one before, as a share of all experience.
    """

    def __init__(self, course: Course, faults: Faults, start: float) -> None:
        self._course, self._faults = course, faults
        self.varies, self.frozen = course.varies or bool(course.adapt), False
        # Only what moves goods matters to a plan, and prices do not.
        planned = {name for each in course.formulas if not _OF_MONEY.search(each.key) for name in each.names}
        moving = self._moving = {"j", *course.learning, *course.schedules}
        self.moves_goods = bool(course.adapt or course.horizon or planned & moving)
        self._by_units = [
            name for name, each in course.learning.items() if each.curve == "wright" and name in planned
        ]
        self.surprise: Lanes = 1.0 if self._by_units else 0.0
        self._last_output: Lanes = 0.0
        self.leading_in = False
        self.finite = bool(course.horizon)
        self.output: Lanes = 0.0
        self._scale: Lanes = 1.0
        self.date: Lanes = start
        self._constants: dict[int, Lanes] = {}
        self._steady = [formula for formula in course.formulas if not formula.variables]
        learners = {name: Learner.of(name, curve, course.given) for name, curve in course.learning.items()}
        if course.horizon:
            count = int(np.nan_to_num(first_lane(course.horizon.cycles(course.given)), posinf=1))
            values = (self._values(number - int(course.given["j"])) for number in range(1, max(count, 1) + 1))
            whole = total(self._common([each(found) for each in course.lengths], None)[0] for found in values)
            self._scale = course.horizon.length(course.given) / whole
        self.current = self._cycle(0, start, learners, faults)
        constant = [each for each in self._steady if not (course.adapt or each.names & moving)]
        self._constants = {id(formula): self.current.value(formula) for formula in constant}
        self._steady = [formula for formula in self._steady if id(formula) not in self._constants]

    def keeps(self, formula: Formula) -> bool:
        """Whether a formula of t will be the same in every cycle to come."""
        return not (self._course.adapt or formula.names & self._moving or formula.variables - {"t"})

    def learn(self, output: Lanes) -> None:
        """Take note of the units made or bought in this cycle."""
        self.output = output
        if self._by_units:
            self.current.following = None

    def advance(self) -> Cycle:
        cycle, self.leading_in = self.current, False
        if self.varies and not self.frozen:
            self.current = self._after(cycle, self._faults)
            for name in self._by_units:
                self.surprise = divide(
                    magnitude(self.output - self._last_output), self.current.learners[name].experience
                )
            self._last_output = self.output
        else:
            cycle.number, cycle.start, cycle.following = cycle.number + (not self.frozen), cycle.end, None
        return self.current

    def ends_horizon(self) -> bool:
        horizon, number = self._course.horizon, self._course.given["j"] + self.current.number
        return bool(horizon and number == first_lane(self.current.value(horizon.cycles)))

    def lead_in(self) -> None:
        """Make this frozen cycle the last before the first, so that plans in it see what will really come."""
        cycle = self.current
        cycle.following, self.leading_in = replace(cycle, start=cycle.end, faults=None), True

    def epoch_at(self, date: Lanes) -> Lanes:
        """While frozen, each cycle takes the calendar back to its first date, until the real ones begin."""
        cycle = self.current
        passed = most(np.floor((date - cycle.start) / cycle.length), 0.0)
        return cycle.start + cycle.length * (least(passed, 1.0) if self.leading_in else passed) - self.date

    def at(self, date: Lanes) -> Cycle:
        """The cycle that each lane's date falls in, as far as the values that move goods go."""
        cycle = found = self.current
        if not self.moves_goods or (self.frozen and not self.leading_in):
            return cycle
        for _ in range(limits.DELIVERIES):
            later = date >= cycle.end - 1e-9 * cycle.length - 1e-14 * cycle.start
            if not anywhere(later):
                break
            cycle.following = cycle.following or self._after(cycle, None)
            cycle = cycle.following
            if everywhere(later):
                found = cycle
                continue
            values = {name: choose(later, value, found.values[name]) for name, value in cycle.values.items()}
            mixed = Cycle(cycle.number, choose(later, cycle.start, found.start), values, {}, None)
            mixed.known, mixed.length = dict(self._constants), choose(later, cycle.length, found.length)
            mixed.lengths = [choose(later, *pair) for pair in zip(cycle.lengths, found.lengths, strict=True)]
            found = mixed
        return found

    def _after(self, cycle: Cycle, faults: Faults | None) -> Cycle:
        learners = {name: learner.after(self.output) for name, learner in cycle.learners.items()}
        return self._cycle(cycle.number + 1, cycle.end, learners, faults)

    def _values(self, number: int) -> dict[str, Lanes]:
        values = dict(self._course.given)
        values["j"] = values["j"] + number
        for name, schedule in self._course.schedules.items():
            values[name] = schedule[min(int(values["j"]), len(schedule)) - 1]
        return values

    def _cycle(self, number: int, start: Lanes, learners: dict[str, Learner], faults: Faults | None) -> Cycle:
        course = self._course
        values = self._values(number) | {name: learner.value for name, learner in learners.items()}
        if course.adapt:
            date = first_lane(start - self.current.start + self.date) if number else first_lane(start)
            values |= {name: np.float64(value) for name, value in course.adapt(values, date).items()}
        cycle = Cycle(number, start, values, learners, faults, dict(self._constants))
        if faults:
            self.date = (start - self.current.start + self.date) if number else start
            for formula in self._steady:
                cycle.value(formula)
        length, lengths = self._common([cycle.value(formula) for formula in course.lengths], faults)
        cycle.length, cycle.lengths = length * self._scale, [each * self._scale for each in lengths]
        return cycle

    def _common(self, lengths: list[Lanes], faults: Faults | None) -> tuple[Lanes, list[Lanes]]:
        common, lengths = common_length(lengths)
        if faults and len(lengths) > 1:
            cause = f"the sites' cycles never end together within {limits.DELIVERIES:,} of the shortest"
            faults.mark(np.isnan(common), self._course.lengths[-1].key, f"{cause}; make them multiples")
        return choose(np.isnan(common), lengths[0], common), lengths


def common_length(lengths: list[Lanes]) -> tuple[Lanes, list[Lanes]]:
    """The least common multiple, or NaN, and the lengths made to divide it exactly."""
    lengths = [choose((each > 0) & (each < np.inf), each, 1.0) for each in lengths]
    if len(lengths) == 1:
        return lengths[0], lengths
    longest = reduce(most, lengths)
    common: Lanes = np.nan
    for times in range(1, limits.DELIVERIES + 1):
        counts = [times * longest / each for each in lengths]
        misfit = reduce(most, (abs(np.round(count) / count - 1) for count in counts))
        small = reduce(most, counts) < limits.DELIVERIES + 0.5
        common = choose(np.isnan(common) & small & (misfit < _NEARLY_WHOLE / times), times * longest, common)
        if not anywhere(np.isnan(common) & small):
            break
    found = unless(np.isnan(common))
    return common, [choose(found, common / np.round(common / each), longest) for each in lengths]
