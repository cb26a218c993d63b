"""Finds the best policy under randomness. Every policy sees the same draws, and the better ones see more."""

import numpy as np

from twin.numerics.lanes import Array

from .archive import Archive
from .moves import Stride, creep, creep_off_plateaus, explore, neighbours
from .scores import INFEASIBLE, Scorer
from .space import Space

_STRIDES = [(0.004, 1), (0.012, 2), (0.035, 4)]
_FINALISTS = 12
# The search ends when no rival could be better by this share, at two standard errors.
_INDIFFERENCE = 3e-4


def search_noisy(space: Space, rough: Scorer, middling: Scorer, final: Scorer, seed: int) -> Archive:
    """Each scorer has more replications than the last. The answer is the best point of the archive."""
    size = len(space.whole)
    wide = Archive(space, rough)
    explore(wide, population=16 + 12 * min(size, 8), generations=3 * min(size - 1, 8), seed=seed)
    if not wide.feasible:
        explore(wide, population=128, generations=10, seed=seed + 1)
    points = wide.leaders(2, apart=0.1, within=0.05)
    if size > 2:
        points = creep_off_plateaus(wide, points, _STRIDES, gain=1e-3, rounds=4 * size)[:, None]
    close = wide.rescored(middling, np.hstack([points, wide.leaders(24, apart=0.008, within=0.15)]))
    starts = close.leaders(3, apart=0.08, within=0.02) if size <= 2 else points
    creep_off_plateaus(close, starts, _STRIDES[: 3 if size <= 2 else 2], _INDIFFERENCE, rounds=10 + 2 * size)
    stride = _narrow(close)
    return (
        _near_an_edge(close, final, stride) if _is_held_by_a_margin(close) else _run_off(close, final, stride)
    )


def _narrow(archive: Archive) -> Stride:
    """Shorten the stride until a step hardly matters, and return it."""
    share = _STRIDES[0][0]
    for _ in range(5):
        best, merit = archive.best()
        around = neighbours(archive, best[:, None], [(share, 1)])[:, 0]
        steps = np.abs(around - best[:, None])
        shrinks = (np.count_nonzero(steps, axis=0) == 1) & (steps > archive.space.whole[:, None]).any(axis=0)
        if not (
            archive.feasible
            and (archive.merits(around)[shrinks] > merit + 8 * _INDIFFERENCE * archive.size).any()
        ):
            break
        share /= 3
        creep(archive, best[:, None], [(share, 1)], _INDIFFERENCE, rounds=6)
    return share, 1


def _is_held_by_a_margin(archive: Archive) -> bool:
    points, merits, objectives, _ = archive.everything()
    best, merit = archive.best()
    near = (
        np.abs(points - best[:, None])
        <= np.maximum(0.04 * archive.space.widths(best), archive.space.whole)[:, None]
    ).all(axis=0)
    return not archive.feasible or bool((near & (merits >= INFEASIBLE) & (objectives < merit)).any())


def _near_an_edge(close: Archive, scorer: Scorer, stride: Stride) -> Archive:
    """More draws move the edge too, so the last steps are taken on them."""
    points = np.hstack([close.ranked()[0][:, :_FINALISTS], close.leaders(3, apart=0.04, within=0.01)])
    final = close.rescored(scorer, points)
    creep(final, final.leaders(2, apart=0.04, within=0.004), [stride, _STRIDES[0]], gain=2e-4, rounds=6)
    return final


def _run_off(close: Archive, scorer: Scorer, stride: Stride) -> Archive:
    """Give the most draws only to those that might beat the leader, until the leader stays."""
    final, leader = Archive(close.space, scorer), close.best()[0]
    for _ in range(6):
        rivals = _rivals(close, leader)
        if not rivals.size:
            break
        before = final.merits(np.hstack([leader[:, None], rivals]))[0]
        if final.best()[1] >= before - _INDIFFERENCE * final.size:
            break
        leader = final.best()[0]
        close.merits(neighbours(close, leader[:, None], [stride])[:, 0])
    return final if final.feasible else close


def _rivals(archive: Archive, leader: Array) -> Array:
    points, merits, _, samples = archive.everything()
    at = int((points == leader[:, None]).all(axis=0).argmax())
    with np.errstate(all="ignore"):
        error = (
            (samples - samples[:, [at]]).std(axis=0, ddof=1) / np.sqrt(len(samples))
            if len(samples) > 1
            else 0.0
        )
    hope = merits[at] - merits + 2 * error
    hopeful = np.flatnonzero(hope > _INDIFFERENCE * archive.size)
    return points[:, hopeful[np.argsort(-hope[hopeful], kind="stable")][:_FINALISTS]]
