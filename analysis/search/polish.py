"""Descends by slopes in the continuous decisions: along margins, and along the edge of a break."""

import itertools
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from twin.numerics.lanes import Array

from .archive import Archive
from .scores import INFEASIBLE, Scores
from .space import FILLING

_DIFFERENCE = 1e-5
_MOST_BATCHES, _MOST_RUNS = 12, 5
_STALLED = 1e-10
# SLSQP has one tolerance for the objective and the margins, and margins are known to fewer digits.
_LENIENCY = 0.02
# A zoom narrows its window sixteenfold in each round, to 4e-10 of the range.
_WINDOW, _ZOOMS = np.linspace(-0.05, 0.05, 33), 7

# Scores points, and may move them.
_Probe = Callable[[Array], tuple[Array, Scores]]


class _SpentError(Exception):
    """A polish has stalled, or had its batches. SLSQP limits its iterations, but not its line searches."""


def polish(archive: Archive, start: Array, within: float = 1e-11) -> Array:
    """The best point that SLSQP meets from `start`, following any margin that the search has seen broken."""
    free = np.flatnonzero(~archive.space.whole)
    for _ in range(_MOST_RUNS if free.size else 0):
        known = set(archive.broken)
        descent = _Descent(archive, start, free, lambda at: (at, archive.scores(at)), _DIFFERENCE)
        start = descent.run(within)
        # A new run follows a margin that was first broken on the way, and measures the bends afresh.
        if known == archive.broken and not (descent.spent and descent.gain > 100 * within):
            break
    return start


def polish_along_break(archive: Archive, start: Array, axis: int) -> Array:
    """The same where the objective jumps or bends as `axis` moves, in a place that the others may shift.

    At each point that axis is set to its best, which leaves a smooth function of the others.
    """
    free = np.flatnonzero(~archive.space.whole)

    def zoomed(points: Array) -> tuple[Array, Scores]:
        count = points.shape[1]
        points[axis] = descent.best[axis]
        for power in range(_ZOOMS):
            tried = np.repeat(points, len(_WINDOW), axis=1)
            tried[axis] = np.clip(tried[axis] + np.tile(_WINDOW, count) / 16**power, 0, 1)
            scores = archive.scores(tried)
            best = _nearest_dip(scores.merit.reshape(count, -1)) + len(_WINDOW) * np.arange(count)
            points = tried[:, best]
        return points, scores[best]

    descent = _Descent(archive, start, free[free != axis], zoomed, 10 * _DIFFERENCE)
    return descent.run(1e-9)


def _nearest_dip(merits: Array) -> Array:
    """In each row, the place of the local minimum nearest the middle. A lower one is another valley's."""
    padded = np.pad(merits, ((0, 0), (1, 1)), constant_values=np.inf)
    dips = (merits <= padded[:, :-2]) & (merits < padded[:, 2:])
    return np.asarray(np.where(dips, np.abs(_WINDOW) + (merits >= INFEASIBLE), np.inf).argmin(axis=1))


class _Descent:
    """One run of SLSQP. A point and the differences around it are one batch."""

    def __init__(self, archive: Archive, start: Array, free: Array, probe: _Probe, difference: float) -> None:
        self._archive, self._start, self._free, self._probe = archive, start, free, probe
        self._difference = difference
        self._star = np.hstack([np.zeros((free.size, 1)), np.eye(free.size), -np.eye(free.size)])
        self._seen: dict[bytes, tuple[Scores, Array]] = {}
        self._stretch, self._size = np.ones(free.size), 1.0
        self.best, self._merit = start, np.inf
        self.spent, self.gain = False, 0.0

    def run(self, within: float) -> Array:
        from scipy.optimize import minimize

        count, shares = self._free.size, self._start[self._free]
        reach = max(1e-3, self._difference)
        first, _ = self._around(shares, reach)
        self._size, before = first.size[0], self._merit
        if not (count and np.isfinite(first.objective[0]) and 0 < self._size < np.inf):
            return self.best
        # SLSQP starts from a unit Hessian, so each axis is stretched until that is about true.
        heights = first.objective / self._size
        bends = (heights[1 : count + 1] + heights[count + 1 :] - 2 * heights[0]) / reach**2
        # Where the objective is nearly straight, the first step is held to half the range.
        bends = np.maximum(bends, np.abs(heights[1 : count + 1] - heights[count + 1 :]) / reach)
        inner = (shares > reach) & (shares < 1 - reach) & np.isfinite(bends)
        # One cycle cannot lengthen alone, so a length's own bend misleads, and they share the usual one.
        paced = self._archive.space.paced[self._free]
        if (usual := bends[paced & inner & (bends > 0)]).size:
            bends, inner = np.where(paced, np.median(usual), bends), inner | paced
        constraints = self._constraints(first)
        # Across an equality of the twin's, the objective has a kink, which is no guide to its bend.
        if not any(each["type"] == "eq" and each["args"][0] not in FILLING for each in constraints):
            self._stretch = np.sqrt(np.clip(np.where(inner, bends, 1.0), 1e-6, 1e6))
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning), suppress(_SpentError):
            minimize(
                self._objective,
                shares * self._stretch,
                jac=True,
                method="SLSQP",
                bounds=[(0, top) for top in self._stretch],
                constraints=constraints,
                options={"ftol": within, "maxiter": 2 * _MOST_BATCHES},
            )
        self.gain = (before - self._merit) / self._size
        return self.best

    def _constraints(self, first: Scores) -> list[dict[str, Any]]:
        """Two margins that are each other's opposite make an equality."""
        kinds = dict.fromkeys(sorted(self._archive.broken), "ineq")
        for one, other in itertools.combinations([name for name in kinds if name in first.margins], 2):
            opposite = np.abs(first.margins[one] + first.margins[other]).max() < 1e-10
            if opposite and np.ptp(first.margins[one]) > 0 and kinds.keys() >= {one, other}:
                kinds[one] = "eq"
                del kinds[other]
        return [
            {
                "type": kind,
                "fun": lambda place, name, room: _LENIENCY * (self._margin(place, name)[0] - room),
                "jac": lambda place, name, _: _LENIENCY * self._slopes(self._margin(place, name), place),
                "args": (name, 0.0 if kind == "eq" else 2e-9),
            }
            for name, kind in kinds.items()
        ]

    def _around(self, shares: Array, reach: float) -> tuple[Scores, Array]:
        points = np.repeat(self._start[:, None], self._star.shape[1], axis=1)
        points[self._free] = np.clip(shares[:, None] + reach * self._star, 0, 1)
        points, scores = self._probe(points)
        merits = scores.merit
        if merits.min() < self._merit:
            self.best, self._merit = points[:, merits.argmin()], merits.min()
        return scores, points[self._free]

    def _at(self, place: Array) -> tuple[Scores, Array]:
        if place.tobytes() not in self._seen:
            last = [scores.merit[0] for scores, _ in list(self._seen.values())[-2:]]
            if len(last) == 2 and max(last) < INFEASIBLE and np.ptp(last) < _STALLED * self._size:
                raise _SpentError
            if len(self._seen) >= _MOST_BATCHES:
                self.spent = True
                raise _SpentError
            self._seen[place.tobytes()] = self._around(place / self._stretch, self._difference)
        return self._seen[place.tobytes()]

    def _objective(self, place: Array) -> tuple[float, Array]:
        heights = self._at(place)[0].objective / self._size
        return (heights[0], self._slopes(heights, place)) if np.isfinite(heights[0]) else (1e3, 0 * place)

    def _margin(self, place: Array, name: str) -> Array:
        margin = self._at(place)[0].margins.get(name, np.ones(self._star.shape[1]))
        return np.where(np.isfinite(margin), margin, -1.0)

    def _slopes(self, heights: Array, place: Array) -> Array:
        scores, shares = self._at(place)
        # A cost may bend at the edge of the feasible region, so differences stay on one side of it.
        feasible, sides = scores.reasons == "", heights[1:].reshape(2, -1)
        ends = np.array([shares[:, 1:].diagonal(), shares[:, 1 + len(place) :].diagonal()])
        alike = (feasible[1:] == feasible[0]).reshape(2, -1) & (
            abs(ends - shares[:, 0]) > self._difference / 2
        )
        usable = np.isfinite(sides) & (alike | ~alike.any(axis=0))
        sides, ends = np.where(usable, sides, heights[0]), np.where(usable, ends, shares[:, 0])
        width = ends[0] - ends[1]
        return np.asarray((sides[0] - sides[1]) / np.where(width > 0, width, np.inf) / self._stretch)
