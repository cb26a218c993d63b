"""Finds the best policy where scores carry no noise: globally on few ticks, then finely."""

from collections.abc import Callable

import numpy as np

from twin.numerics.lanes import Array

from .archive import INFEASIBLE, Archive, Scorer
from .moves import creep, explore, polish
from .space import Space

_FINE = [(10.0**-power, 0) for power in np.arange(1.5, 8, 0.5)]
_WHOLE = [(0.0, 1), (0.003, 2), (0.01, 4), (0.03, 8)]


def search_smooth(
    space: Space, scorer_at: Callable[[int], Scorer], seed: int, coarse: int = 1, steps: int = 1
) -> Archive:
    """`scorer_at` gives a scorer for each number of ticks from `coarse` to `steps`.

    The answer is the best point of the archive returned.
    """
    archive = Archive(space, scorer_at(coarse))
    explore(archive, population=20 + 20 * len(space.names), generations=3 * len(space.names), seed=seed)
    if archive.best()[1] >= INFEASIBLE:
        coarse = max(coarse, steps // 2)
        archive = Archive(space, scorer_at(coarse))
        explore(archive, population=100, generations=6, seed=seed + 1)
    if archive.best()[1] >= INFEASIBLE:
        return archive
    leaders = archive.leaders(3, apart=0.15, within=0.02)
    while coarse < steps and not _agree(
        archive, finer := Archive(space, scorer_at(2 * coarse)), leaders, 1e-4
    ):
        archive, coarse = _carry(archive, finer, 30), 2 * coarse
        leaders = archive.leaders(3, apart=0.15, within=0.02)
    for start in leaders.T:
        if not _downhill_to_best(archive, start):
            polish(archive, start)
    _climb_whole(archive)
    creep(archive, archive.best()[0][:, None], _FINE, gain=1e-7, rounds=30)
    if coarse < steps:
        archive = _finish(archive, Archive(space, scorer_at(steps)))
    return archive


def _agree(archive: Archive, finer: Archive, points: Array, within: float) -> bool:
    return bool(np.allclose(archive.merits(points), finer.merits(points), rtol=within, atol=0))


def _carry(archive: Archive, finer: Archive, count: int) -> Archive:
    finer.broken |= archive.broken
    finer.merits(np.hstack([archive.ranked()[0][:, :count], archive.leaders(count, apart=0.05, within=1.0)]))
    return finer


def _downhill_to_best(archive: Archive, start: Array) -> bool:
    """Whether `start` is another point of the best one's valley, and so needs no polish of its own."""
    best, _ = archive.best()
    if np.array_equal(best, start):
        return False
    line = start[:, None] + (best - start)[:, None] * np.linspace(0, 1, 9)
    merits = archive.merits(np.where(archive.space.whole[:, None], np.round(line), line))
    return bool(merits[1:].max() <= merits[0])


def _climb_whole(archive: Archive) -> None:
    """Try the neighbours of each whole decision, polishing the continuous ones again for each."""
    whole = archive.space.whole
    if whole.all():
        creep(archive, archive.leaders(6, apart=0.05, within=0.1), _WHOLE, gain=0.0, rounds=100)
    if whole.all() or not whole.any():
        return
    tried: set[tuple[float, ...]] = set()
    axes = np.eye(len(whole))[:, whole]
    moves = np.hstack([0 * axes[:, :1], -axes, axes])
    while True:
        best, merit = archive.best()
        for start in archive.space.tidy(best[:, None] + moves).T:
            if tuple(start[whole]) not in tried and archive.best()[1] == merit:
                tried.add(tuple(start[whole]))
                polish(archive, start)
        if archive.best()[1] == merit:
            return


def _finish(archive: Archive, final: Archive) -> Archive:
    """Score on the full ticks, which may move the best point or the edge that it sits on."""
    best, _ = archive.best()
    final.broken |= archive.broken
    creep(final, best[:, None], _FINE, gain=1e-8, rounds=1)
    if final.best()[1] < (now := final.merits(best[:, None])[0]) - 1e-8 * abs(now) or now >= INFEASIBLE:
        polish(final, final.best()[0])
        creep(final, final.best()[0][:, None], _FINE, gain=1e-8, rounds=30)
    return final
