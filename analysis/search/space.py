"""The decisions and their bounds, as a box that a search can move in."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from twin.language.tables import Decision
from twin.numerics.lanes import Array, Lanes, Values, ratio

from .scores import Columns

# A range that starts at zero has no logarithm, so it is bent to spend its length over this many e-foldings.
_BEND = 7.0
FILLING = ("the cycles reach the horizon", "the cycles do not pass the horizon")


class _Range:
    """A decision's bounds. Shares of a continuous one are logarithmic where they can be, since a good value
    may be anywhere in several orders of magnitude."""

    def __init__(self, decision: Decision, known: Values, bent: bool) -> None:
        with np.errstate(all="ignore"):
            low, high = decision.min(known), decision.max(known)
            bend = np.where(low > 0, np.log(high / low), np.where(low == 0, _BEND, 0.0))
        self.whole = decision.whole
        self.low, self.high = (np.ceil(low - 1e-9), np.floor(high + 1e-9)) if self.whole else (low, high)
        self._bend = np.where(np.isfinite(bend) & bent, np.maximum(bend, 1e-9), 1e-9)

    def value(self, row: Array) -> Array:
        if self.whole:
            return np.asarray(np.minimum(np.maximum(row, self.low), self.high) + 0.0)
        share = np.expm1(self._bend * np.maximum(row, 0)) / np.expm1(self._bend)
        return np.where(row >= 1, self.high, self.low + (self.high - self.low) * share)

    def row(self, value: Array) -> Array:
        if self.whole:
            return np.round(value)
        share = np.maximum(ratio(value - self.low, self.high - self.low), 0)
        return np.clip(np.nan_to_num(np.log1p(share * np.expm1(self._bend)) / self._bend), 0, 1)


@dataclass(frozen=True)
class Space:
    """A point has one row for each decision: a whole decision's own value, or a share of the range.

    A bound may depend on earlier decisions, so shares keep the box square. A decision in `lists` has that
    many rows, one for each cycle. `held` values go to the scorer with every point. Shares of the `pace`, the
    list of cycle lengths, are not bent. `overrun` is the share by which those lengths pass their horizon,
    where that must be none.
    """

    decisions: Mapping[str, Decision]
    constants: Values
    held: Mapping[str, float] = field(default_factory=dict)
    lists: Mapping[str, int] = field(default_factory=dict)
    pace: str | None = None
    overrun: Callable[[Values], Lanes] | None = None

    @cached_property
    def whole(self) -> Array:
        """For each row of a point, whether it is a whole number."""
        return self._by_row([decision.whole for decision in self.decisions.values()])

    @cached_property
    def paced(self) -> Array:
        """For each row of a point, whether it is a cycle's length."""
        return self._by_row([name == self.pace for name in self.decisions])

    def holding(self, values: Mapping[str, float]) -> "Space":
        """The space with these parameters, or decisions, held at these values."""
        free = {name: decision for name, decision in self.decisions.items() if name not in values}
        return replace(self, decisions=free, held={**self.held, **values})

    def with_held(self, values: Columns) -> Columns:
        lanes = next(iter(values.values())).shape[-1] if values else 1
        shapes = {name: (1, lanes) if name in self.lists else lanes for name in self.held}
        return {name: np.full(shapes[name], float(value)) for name, value in self.held.items()} | values

    def bounds(self, name: str, values: Values) -> tuple[Lanes, Lanes]:
        span = self._range(name, values)
        return span.low, span.high

    def values_at(self, points: Array) -> Columns:
        values: Columns = {}
        for name, rows, span in self._axes(values):
            values[name] = span.value(points[rows])
        return values

    def point_of(self, values: Values) -> Array:
        """Points from values, which have lanes along their last axis or are plain numbers."""
        rows = [np.atleast_2d(span.row(np.atleast_1d(values[name]))) for name, _, span in self._axes(values)]
        lanes = max((row.shape[1] for row in rows), default=1)
        return np.vstack([np.empty((0, lanes)), *(row + np.zeros(lanes) for row in rows)])

    def from_cube(self, shares: Array) -> Array:
        """Points from shares of every range, those of whole decisions too."""
        values: Columns = {}
        points = np.array(shares, dtype=float)
        for name, rows, span in self._axes(values) if self.whole.any() else ():
            if span.whole:
                reach = shares[rows] * (span.high - span.low + 1)
                points[rows] = np.minimum(np.floor(span.low + reach), span.high)
            values[name] = span.value(points[rows])
        return points

    def evenly(self, shares: Array) -> Array:
        """The shares of the cube that stand at these plain, unbent shares of every range."""
        values: Columns = {}
        bent = np.array(shares, dtype=float)
        for name, rows, span in self._axes(values):
            values[name] = span.low + shares[rows] * (span.high - span.low)
            if not span.whole:
                bent[rows] = span.row(values[name])
        return bent

    def tidy(self, points: Array) -> Array:
        """The points moved inside the bounds."""
        inside = np.clip(points, 0, 1)
        if self.whole.any():
            inside = np.where(self.whole[:, None], np.vstack(list(self.values_at(points).values())), inside)
        return np.where(np.isfinite(inside), inside, 0.0)

    def widths(self, point: Array) -> Array:
        """Each axis's length at one point: the range of a whole decision, and 1 for the others."""
        widths = np.ones(len(point))
        for _, rows, span in self._axes(self.values_at(point[:, None])) if self.whole.any() else ():
            if span.whole:
                widths[rows] = max(np.max(span.high - span.low), 1.0)
        return widths

    def contains(self, values: Values) -> Array:
        inside = np.array(True)
        for name, _, span in self._axes(values):
            slack = 1e-12 * (np.abs(span.low) + np.abs(span.high))
            within = (values[name] >= span.low - slack) & (values[name] <= span.high + slack)
            inside = inside & (within.all(axis=0) if name in self.lists else within)
        return inside

    def margins(self, values: Values) -> Columns:
        if not self.overrun:
            return {}
        over = np.asarray(self.overrun({**self._known, **values}))
        return dict(zip(FILLING, (over, -over), strict=True))

    @cached_property
    def _known(self) -> Values:
        return {**self.constants, **{name: np.float64(value) for name, value in self.held.items()}}

    @cached_property
    def _fixed(self) -> dict[str, _Range]:
        return {
            name: _Range(decision, self._known, name != self.pace)
            for name, decision in self.decisions.items()
            if (decision.min.names | decision.max.names) <= self._known.keys() - self.decisions.keys()
        }

    def _by_row(self, flags: list[bool]) -> Array:
        return np.repeat(
            np.array(flags, dtype=bool),
            np.array([self.lists.get(name, 1) for name in self.decisions], dtype=int),
        )

    def _range(self, name: str, values: Values) -> _Range:
        return _Range(self.decisions[name], {**self._known, **values}, name != self.pace)

    def _axes(self, values: Values) -> Iterator[tuple[str, int | slice, _Range]]:
        """Each decision's rows and range, given the `values` that the caller fills in as it goes."""
        first = 0
        for name in self.decisions:
            count = self.lists.get(name, 1)
            steady = name in self._fixed and values.keys() <= self.decisions.keys()
            span = self._fixed[name] if steady else self._range(name, values)
            yield name, slice(first, first + count) if name in self.lists else first, span
            first += count
