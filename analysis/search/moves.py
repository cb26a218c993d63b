"""The moves of a search. Each population, gradient and neighbourhood is scored as one batch."""

import itertools
import warnings
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from scipy.optimize import differential_evolution, minimize

from twin.numerics.lanes import Array

from .archive import INFEASIBLE, Archive, Scores

_DIFFERENCE = 1e-5
_MOST_BATCHES = 20


class _SpentError(Exception):
    """A polish has had its batches. SLSQP limits its iterations, but not its line searches."""


def explore(archive: Archive, population: int, generations: int, seed: int) -> None:
    """Search the whole box: a wide scatter, then differential evolution from the best of it."""
    space, random = archive.space, np.random.default_rng(seed)
    size, count = len(space.names), 2 * population
    strata = np.array([(random.permutation(count) + random.random(count)) / count for _ in range(size)])
    # Optima often sit on a bound, which a random point never hits.
    faces = np.where(
        random.random((size, population // 2)) < 0.5,
        random.integers(0, 2, (size, population // 2)),
        strata[:, : population // 2],
    )
    scatter = np.hstack([strata, space.evenly(strata[:, ::2]), faces])

    def merits(shares: Array) -> Array:
        return archive.merits(space.from_cube(shares))

    best = np.argsort(merits(scatter), kind="stable")[:population]
    with np.errstate(all="ignore"):
        differential_evolution(
            merits,
            [(0, 1)] * size,
            init=scatter[:, best].T,
            strategy="randtobest1bin",
            maxiter=generations,
            tol=0,
            rng=random,
            polish=False,
            updating="deferred",
            vectorized=True,
        )


def polish(archive: Archive, start: Array) -> None:
    """Descend by SLSQP in the continuous decisions, following any margin that the search has seen broken."""
    free = np.flatnonzero(~archive.space.whole)
    if not free.size:
        return

    def around(shares: Array, reach: float) -> tuple[Scores, Array]:
        offsets = reach * np.hstack([np.zeros((free.size, 1)), np.eye(free.size), -np.eye(free.size)])
        points = np.repeat(start[:, None], offsets.shape[1], axis=1)
        points[free] = np.clip(shares[:, None] + offsets, 0, 1)
        return archive.scores(points), points[free]

    def slopes(heights: Array, scores: Scores, shares: Array) -> Array:
        ahead, behind = slice(1, free.size + 1), slice(free.size + 1, None)
        # A cost may bend at the edge of the feasible region, so differences stay on one side of it.
        feasible = scores.reasons == ""
        usable = np.isfinite(heights) & (feasible == feasible[0])
        heights, shares = np.where(usable, heights, heights[0]), np.where(usable, shares, shares[:, :1])
        with np.errstate(all="ignore"):
            return np.nan_to_num(
                (heights[ahead] - heights[behind]) / np.diag(shares[:, ahead] - shares[:, behind])
            )

    first, _ = around(start[free], 1e-3)
    size = abs(first.objective[0])
    if not 0 < size < np.inf:
        return
    # SLSQP starts from a unit Hessian, so each axis is stretched until that is about true.
    bends = (
        first.objective[1 : free.size + 1] + first.objective[free.size + 1 :] - 2 * first.objective[0]
    ) / size
    inner = (start[free] > 1e-3) & (start[free] < 1 - 1e-3)
    stretch = np.sqrt(np.clip(np.where(inner, np.nan_to_num(bends / 1e-6, nan=1.0), 1.0), 1e-6, 1e6))
    seen: dict[bytes, tuple[Scores, Array]] = {}

    def at(place: Array) -> tuple[Scores, Array]:
        if place.tobytes() not in seen:
            if len(seen) >= _MOST_BATCHES:
                raise _SpentError
            seen[place.tobytes()] = around(place / stretch, _DIFFERENCE)
        return seen[place.tobytes()]

    def objective(place: Array) -> tuple[float, Array]:
        scores, shares = at(place)
        heights = scores.objective / size
        return (
            (heights[0], slopes(heights, scores, shares) / stretch)
            if np.isfinite(heights[0])
            else (10.0, 0 * place)
        )

    def margin(place: Array, name: str) -> Array:
        return np.nan_to_num(at(place)[0].margins.get(name, np.ones(2 * free.size + 1)), nan=-1.0)

    constraints = [
        {
            "type": "ineq",
            "fun": lambda place, name: margin(place, name)[0] - 1e-9,
            "jac": lambda place, name: slopes(margin(place, name), *at(place)) / stretch,
            "args": (name,),
        }
        for name in sorted(archive.broken)
    ]
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning), suppress(_SpentError):
        minimize(
            objective,
            start[free] * stretch,
            jac=True,
            method="SLSQP",
            bounds=[(0, top) for top in stretch],
            constraints=constraints,
            options={"ftol": 1e-11, "maxiter": 25},
        )


def creep(
    archive: Archive, centres: Array, strides: Sequence[tuple[float, int]], gain: float, rounds: int
) -> None:
    """Step from each centre to its best neighbour while that gains. Needs no slope, so kinks do not stop it.

    Each stride is a share of the range, and the least count for a whole decision; 0 holds those still.
    """
    space = archive.space
    size = len(space.names)
    compass = (
        np.array(list(itertools.product((-1, 0, 1), repeat=size))).T if size <= 3 else _axes_and_pairs(size)
    )
    widths = space.widths(centres[:, 0])
    lengths = [
        np.where(space.whole, count and np.maximum(count, np.round(share * widths)), share)[:, None]
        for share, count in strides
    ]
    offsets = np.unique(np.hstack([np.zeros((size, 1)), *(length * compass for length in lengths)]), axis=1)
    still = int(np.flatnonzero(~offsets.any(axis=0))[0])
    for _ in range(rounds):
        points = space.tidy((centres[:, :, None] + offsets[:, None, :]).reshape(size, -1))
        merits = archive.merits(points).reshape(centres.shape[1], -1)
        best, now = merits.min(axis=1), merits[:, still]
        moved = np.flatnonzero(best < now - np.where(now < INFEASIBLE, gain, 1e-9) * np.abs(now))
        if not moved.size:
            return
        centres = np.unique(
            points.reshape(size, len(merits), -1)[:, moved, merits[moved].argmin(axis=1)], axis=1
        )


def _axes_and_pairs(size: int) -> Array:
    axes = np.hstack([np.eye(size), -np.eye(size)])
    return np.hstack([axes, *(axes[:, [first]] + axes[:, first + 1 :] for first in range(2 * size))]).clip(
        -1, 1
    )
