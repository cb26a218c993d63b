"""Finds the best plan: a number of cycles for a horizon, and decisions with a value for each cycle.

Each count of cycles is a run of its own, so few are tried. A list is first searched as one value for all
cycles, over its whole range, and then each cycle's value is set free.
"""

from dataclasses import replace

import numpy as np

from twin import limits
from twin.numerics.lanes import Array, Lanes, Values
from twin.scenario.scenario import Scenario

from .archive import Archive
from .counts import best_count, best_count_near
from .moves import creep
from .polish import polish
from .scores import INFEASIBLE, Columns, Scorer
from .smooth import search_smooth
from .space import Space

# Enough to tell one count of cycles from the next.
_ROUGHLY = 3e-7
_LAST_STRIDES = [(1e-3, 1), (1e-2, 2), (1e-4, 0)]


class Plans:
    """The plans that a space allows. It is false if there is neither a count of cycles nor a list to choose.

    The pace is the list that sets the cycles' lengths. A horizon reads it as proportions, so where anything
    else reads it too, the search holds it to the true lengths.
    """

    def __init__(self, scenario: Scenario, space: Space) -> None:
        self._scenario, self._space, self._horizon = scenario, space, scenario.parts.horizon
        self._values = {**space.constants, **space.held}
        self._lists = [name for name in space.decisions if name in scenario.schedules]
        counted = self._horizon.cycles.names if self._horizon else frozenset()
        self._count = next((name for name in space.decisions if name in counted), None)
        self._length = scenario.formulas.get("cycle.length")
        self._pace = self._find_pace()
        self._true = self._pace is not None and is_read_elsewhere(scenario, self._pace)

    def __bool__(self) -> bool:
        return bool(self._count or self._lists)

    def search(
        self, scorer: Scorer, seed: int, rough: Scorer | None = None, near: Values | None = None
    ) -> Archive:
        """The answer is the best point of the archive. From a feasible plan `near`, it only goes downhill."""
        low, high = self._counts()
        if near and self._lists:
            start = int(np.clip(near[self._count], low, high)) if self._count else low
            values = {name: np.array(near[name], dtype=float)[..., None] for name in self._space.decisions}
            if (found := self._uneven(scorer, values, start)).feasible:
                return found
        tried: dict[int, Archive] = {}

        def merit(count: int) -> float:
            if count not in tried:
                known = sorted((abs(each - count), each) for each in tried if tried[each].feasible)
                nearest = tried[known[0][1]].best()[0][:, None] if known else None
                tried[count] = search_smooth(self._even_space(count), scorer, seed, rough, nearest)
            return tried[count].best()[1]

        count = best_count(merit, low, high)
        even = tried[count]
        return self._uneven(scorer, values_of(even), count) if self._lists and even.feasible else even

    def with_true_lengths(self, values: Columns) -> Columns:
        """The same plan with its proportions as lengths, if its bounds allow that."""
        if not self._pace or self._true:
            return values
        true = values | {self._pace: values[self._pace] * self._factor({**self._values, **values})}
        return (
            true if replace(self._space, lists=dict.fromkeys(self._lists, 1)).contains(true).all() else values
        )

    def _uneven(self, scorer: Scorer, start: Columns, count: int) -> Archive:
        tried: dict[int, Archive] = {}

        def merit(count: int) -> float:
            if count not in tried:
                known = sorted((abs(each - count), each) for each in tried if tried[each].feasible)
                values = values_of(tried[known[0][1]]) if known else start
                space = self._uneven_space(count)
                values = values | {name: _resampled(values[name], space.lists[name]) for name in self._lists}
                if self._pace and self._true:
                    values[self._pace] = values[self._pace] * self._factor({**self._values, **values})
                archive = tried[count] = Archive(space, scorer)
                starts = space.tidy(_with_other_endings(space, space.point_of(values)))
                better = starts[:, np.nan_to_num(archive.scores(starts).objective, nan=np.inf).argmin()]
                polish(archive, better, within=_ROUGHLY)
            return tried[count].best()[1]

        archive = (
            tried[count]
            if merit(count) >= INFEASIBLE
            else tried[best_count_near(merit, count, *self._counts())]
        )
        polish(archive, archive.best()[0], within=1e-10)
        creep(archive, archive.best()[0][:, None], _LAST_STRIDES, gain=1e-7, rounds=10)
        return archive

    def _counts(self) -> tuple[int, int]:
        """The least and the most cycles, of equal lengths that the bounds on the pace allow."""
        if not self._count:
            return 0, 0
        low, high = map(int, self._space.bounds(self._count, {}))
        if self._pace and self._true:
            least, most = self._space.bounds(self._pace, {})
            counts = range(low, min(high, limits.CYCLES) + 1)
            fit = [count for count in counts if least <= self._even_pace(count) <= most * (1 + 1e-12)]
            return (fit[0], fit[-1]) if fit else (low, low)
        return low, max(low, high)

    def _held_at(self, count: int) -> Space:
        return self._space.holding({self._count: count} if self._count else {})

    def _even_space(self, count: int) -> Space:
        space = replace(self._held_at(count), lists=dict.fromkeys(self._lists, 1))
        return space.holding({self._pace: self._even_pace(count)}) if self._pace else space

    def _uneven_space(self, count: int) -> Space:
        lists = {name: self._cycles(count) or len(self._scenario.schedules[name]) for name in self._lists}
        overrun = (lambda values: 1 / self._factor(values) - 1) if self._true else None
        return replace(self._held_at(count), lists=lists, pace=self._pace, overrun=overrun)

    def _cycles(self, count: int) -> int:
        values = self._values | ({self._count: np.float64(count)} if self._count else {})
        return max(1, round(float(self._horizon.cycles(values)))) if self._horizon else 0

    def _even_pace(self, count: int) -> float:
        """One value for every cycle: the true length's, or else one with room on both sides."""
        assert self._pace
        low, high = map(float, self._space.bounds(self._pace, {}))
        middle = np.sqrt(low * high) if low > 0 else (low + high) / 2
        if not self._true:
            return float(middle)
        return float(
            middle * self._factor({**self._values, self._pace: np.array([middle])}) / self._cycles(count)
        )

    def _factor(self, values: Values) -> Lanes:
        """What the pace must be multiplied by for the cycles to fill the horizon."""
        assert self._horizon and self._length
        return self._horizon.length(values) / self._length(values).sum(axis=0)

    def _find_pace(self) -> str | None:
        if not (self._horizon and self._length):
            return None
        own = self._length.names - (self._values.keys() - self._space.decisions.keys())
        return min(own) if len(own) == 1 and min(own) in self._lists else None


def values_of(archive: Archive) -> Columns:
    """The best point's values, with those that were held."""
    return archive.space.with_held(archive.space.values_at(archive.best()[0][:, None]))


def is_read_elsewhere(scenario: Scenario, name: str) -> bool:
    readers = [formula for key, formula in scenario.formulas.items() if key != "cycle.length"]
    return any(name in each.names for each in readers) or any(
        name in each.names for each in scenario.requirements
    )


def _with_other_endings(space: Space, points: Array) -> Array:
    """The points, and each with a list's last value at either bound: a last cycle that is never short saves
    the order that would fill its backlog, and no slope leads there."""
    ends = np.cumsum([space.lists.get(name, 1) for name in space.decisions]) - 1
    rows = [row for name, row in zip(space.decisions, ends, strict=True) if name in space.lists]
    ended = [
        np.where(np.arange(len(points))[:, None] == row, share, points)
        for row in rows
        for share in (0.0, 1.0)
        if not (space.paced[row] or space.whole[row])
    ]
    return np.hstack([points, *ended])


def _resampled(values: Array, count: int) -> Array:
    """A list for another number of cycles, in two lanes: stretched, and changed only at its end."""
    places, known = ((np.arange(size) + 0.5) / size for size in (count, len(values)))
    ended = values.ravel()[np.minimum(np.arange(count), len(values) - 1)]
    return np.column_stack([np.interp(places, known, values.ravel()), ended])
