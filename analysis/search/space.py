"""The decisions and their bounds, as a box that a search can move in."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from twin.language.tables import Decision
from twin.numerics.lanes import Array, Lanes, Values, ratio

# A range that starts at zero has no logarithm, so it is bent to spend its length over this many e-foldings.
_BEND = 7.0


@dataclass(frozen=True)
class Space:
    """A point has one row for each decision: a whole decision's own value, or a share of the range.

    A bound may depend on earlier decisions, so shares keep the box square. Shares are logarithmic where
    they can be, since a good value may be anywhere in several orders of magnitude.
    """

    decisions: Mapping[str, Decision]
    constants: Values

    @property
    def names(self) -> list[str]:
        return list(self.decisions)

    @property
    def whole(self) -> Array:
        return np.array([decision.whole for decision in self.decisions.values()])

    def bounds(self, name: str, values: Values) -> tuple[Lanes, Lanes]:
        decision, known = self.decisions[name], {**self.constants, **values}
        with np.errstate(all="ignore"):
            low, high = decision.min(known), decision.max(known)
        return (np.ceil(low - 1e-9), np.floor(high + 1e-9)) if decision.whole else (low, high)

    def values_at(self, points: Array) -> dict[str, Array]:
        values: dict[str, Array] = {}
        for name, row, low, high in self._rows(points, values):
            values[name] = (
                np.clip(row, low, high) + 0.0 if self.decisions[name].whole else _value(row, low, high)
            )
        return values

    def point_of(self, values: Values) -> Array:
        rows = []
        for name, decision in self.decisions.items():
            value = np.atleast_1d(values[name])
            rows.append(value if decision.whole else np.clip(_share(value, *self.bounds(name, values)), 0, 1))
        return np.array(np.broadcast_arrays(*rows), dtype=float)

    def from_cube(self, shares: Array) -> Array:
        """Points from shares of every range, those of whole decisions too."""
        values: dict[str, Array] = {}
        points = np.array(shares, dtype=float)
        for at, (name, row, low, high) in enumerate(self._rows(shares, values)):
            if self.decisions[name].whole:
                values[name] = points[at] = np.minimum(np.floor(low + row * (high - low + 1)), high)
            else:
                values[name] = _value(row, low, high)
        return points

    def evenly(self, shares: Array) -> Array:
        """The shares of the cube that stand at these plain, unbent shares of every range."""
        values: dict[str, Array] = {}
        bent = np.array(shares, dtype=float)
        for at, (name, row, low, high) in enumerate(self._rows(shares, values)):
            values[name] = low + row * (high - low)
            if not self.decisions[name].whole:
                bent[at] = np.clip(np.nan_to_num(_share(values[name], low, high)), 0, 1)
        return bent

    def tidy(self, points: Array) -> Array:
        """The points moved inside the bounds."""
        values = self.values_at(points)
        return np.where(self.whole[:, None], np.array(list(values.values())), np.clip(points, 0, 1))

    def widths(self, point: Array) -> Array:
        """Each axis's length at one point: the range of a whole decision, and 1 for the others."""
        values = self.values_at(point[:, None])
        ranges = [np.ptp(np.hstack(self.bounds(name, values))) for name in self.decisions]
        return np.where(self.whole, np.maximum(ranges, 1.0), 1.0)

    def contains(self, values: Values) -> Array:
        inside = np.array(True)
        for name in self.decisions:
            low, high = self.bounds(name, values)
            slack = 1e-12 * (np.abs(low) + np.abs(high))
            inside = inside & (values[name] >= low - slack) & (values[name] <= high + slack)
        return inside

    def _rows(self, rows: Array, values: Values) -> Iterator[tuple[str, Array, Lanes, Lanes]]:
        """Each row with its bounds, given the `values` that the caller fills in as it goes."""
        for name, row in zip(self.decisions, rows, strict=True):
            yield name, row, *self.bounds(name, values)


def _bend(low: Lanes, high: Lanes) -> Array:
    with np.errstate(all="ignore"):
        bend = np.where(low > 0, np.log(high / low), np.where(low == 0, _BEND, 0.0))
    return np.maximum(np.nan_to_num(bend), 1e-9)


def _value(share: Array, low: Lanes, high: Lanes) -> Array:
    bend = _bend(low, high)
    inside = low + (high - low) * np.expm1(bend * np.maximum(share, 0)) / np.expm1(bend)
    return np.where(share >= 1, high, inside)


def _share(value: Array, low: Lanes, high: Lanes) -> Array:
    bend = _bend(low, high)
    return np.asarray(np.log1p(np.maximum(ratio(value - low, high - low), 0) * np.expm1(bend)) / bend)
