"""Finds the best policy where scores carry no noise: over the whole box roughly, then finely."""

from functools import partial

import numpy as np

from twin.numerics.lanes import Array, ratio

from .abreast import abreast
from .archive import Archive
from .moves import Stride, climbs, comb, creep, creep_off_plateaus, explore, valleys
from .polish import polish, polish_along_break
from .scores import INFEASIBLE, Scorer
from .space import Space

_FINE = [(10.0**-power, 0) for power in np.arange(1.5, 8, 0.5)]
_WHOLE = [(0.0, 1), (0.003, 2), (0.01, 4), (0.03, 8)]
_OUTWARD = np.geomspace(0.003, 0.2, 17)
_PROBES = np.array([1e-4, 1e-3, 1e-2])
# A best policy stands this share of the range back from a jump, so that other ticks find it on the same side.
_CLEARANCE = 2e-8


def search_smooth(
    space: Space, scorer: Scorer, seed: int, rough: Scorer | None = None, near: Array | None = None
) -> Archive:
    """The answer is the best point of the archive returned.

    `rough` is a quicker scorer to explore with. `near` is the best point of a like problem, which takes the
    place of evolution; the whole box is still scattered.
    """
    size = len(space.whole)
    archive = Archive(space, rough or scorer)
    if not size:
        return archive.rescored(scorer, np.empty((0, 1)))
    if near is not None:
        explore(archive, population=12 + 12 * size, generations=0, seed=seed, near=near)
    if near is None or archive.merits(near).min() >= INFEASIBLE:
        explore(archive, population=20 + 20 * size, generations=2 * size, seed=seed)
    if not archive.feasible:
        archive = _rescue(archive, scorer, seed + 1)
    if not archive.feasible:
        return archive
    _settle(archive)
    if archive.scorer is not scorer:
        archive = _finish(archive, scorer)
    if space.whole.all():
        return archive
    _sharpen(archive)
    return _clear_of_jumps(archive)


def _rescue(archive: Archive, scorer: Scorer, seed: int) -> Archive:
    """No point has been feasible: the region may be thin, or no more than an equality."""
    if archive.broken:
        abreast([partial(polish, archive, start) for start in archive.leaders(4, 0.1, np.inf).T])
    if not archive.feasible:
        archive = archive.rescored(scorer, archive.best()[0][:, None])
        explore(archive, population=100, generations=6, seed=seed)
    return archive


def _settle(archive: Archive) -> None:
    """Go to the bottom of each valley, and then try the neighbours of the whole decisions."""
    whole = archive.space.whole
    if whole.all():
        creep_off_plateaus(
            archive, archive.leaders(6, apart=0.05, within=0.1), _WHOLE, gain=1e-12, rounds=100
        )
        comb(archive, _WHOLE)
        return
    # The polishes need it. Deep within one it takes half as long again to import, in page faults.
    import scipy.optimize  # noqa: F401

    starts, tried = valleys(archive, most=4, within=1.0), set()
    axes, before = np.eye(len(whole))[:, whole], archive.best()[0]
    merit = np.inf
    while starts.size:
        abreast([partial(_descend, archive, start) for start in starts.T])
        tried |= {tuple(start[whole]) for start in starts.T}
        if archive.best()[1] > merit - 1e-7 * archive.size:
            break
        best, merit = archive.best()
        # A move that gained is also tried again at twice its length.
        moves = np.hstack([0 * best[:, None], axes, -axes, 2 * (whole * (best - before))[:, None]])
        around = {tuple(point[whole]): point for point in archive.space.tidy(best[:, None] + moves).T}
        starts, before = np.array([point for key, point in around.items() if key not in tried]).T, best
    abreast([partial(_feel_the_way, archive, start, _FINE[2:]) for start in _past_drops(archive).T])
    if archive.broken:
        # A polish can stall where margins meet.
        creep(archive, archive.best()[0][:, None], _FINE[::2], gain=1e-7, rounds=20)


def _past_drops(archive: Archive) -> Array:
    """Points where the merit falls again on the way out from the best one, as it does past a discount."""
    points, merits, _ = _probed(archive, archive.best()[0], _OUTWARD)
    drops = (np.diff(merits) < -1e-7 * archive.size) & (merits[:, :, 1:] < archive.best()[1] + archive.size)
    first = drops & (np.cumsum(drops, axis=2) == 1)
    return points.reshape(-1, *merits.shape)[..., 1:][:, first][:, np.argsort(merits[:, :, 1:][first])[:2]]


def _descend(archive: Archive, start: Array) -> None:
    point = polish(archive, start)
    rises = climbs(archive, start[:, None], point[:, None])
    if rises[rises < INFEASIBLE / 2].any():
        # The polish leapt out of this valley, whose bottom may be a break.
        _feel_the_way(archive, start, _FINE[2:])
    if not _is_smooth_bottom(archive, point):
        _feel_the_way(archive, point, _FINE)


def _feel_the_way(archive: Archive, start: Array, strides: list[Stride]) -> None:
    point = creep(archive, start[:, None], strides, gain=2e-8, rounds=40)[:, 0]
    for axis in _broken_axes(archive, point)[:2] if np.count_nonzero(~archive.space.whole) > 1 else ():
        point = polish_along_break(archive, point, axis)
    creep(archive, point[:, None], strides, gain=1e-9, rounds=30)


def _probed(archive: Archive, point: Array, reaches: Array) -> tuple[Array, Array, Array]:
    """Points along each continuous axis, with their merits and objectives by axis, side and reach."""
    axes = np.eye(len(point))[:, ~archive.space.whole]
    moves = axes[:, :, None, None] * np.array([-1, 1])[:, None] * np.append(0.0, reaches)
    points = archive.space.tidy(point[:, None] + moves.reshape(len(point), -1))
    distinct, places = np.unique(points, axis=1, return_inverse=True)
    scores = archive.scores(distinct)[places.ravel()]
    return points, scores.merit.reshape(moves.shape[1:]), scores.objective.reshape(moves.shape[1:])


def _breaks(archive: Archive, point: Array, merits: Array, objectives: Array) -> Array:
    """For each continuous axis, how sharply the objective turns at the point; 0 where it is smooth."""
    turns = np.nan_to_num((objectives - objectives[:, :, :1]).sum(axis=1), nan=INFEASIBLE)
    # Over a tenth of the reach, a smooth bowl turns a hundredth as much, a kink a tenth and a jump as much.
    sharp = (turns[:, 1] > 0.04 * turns[:, 2]) & (turns[:, 1] > 1e-8 * archive.size)
    by_margin = ((merits >= INFEASIBLE) & np.isfinite(objectives))[:, :, :3].any(axis=(1, 2))
    inner = np.abs(point[~archive.space.whole] - 0.5) < 0.5 - _PROBES[0]
    return np.where(sharp & inner & ~by_margin, turns[:, 1], 0.0)


def _is_smooth_bottom(archive: Archive, point: Array) -> bool:
    _, merits, objectives = _probed(archive, point, _PROBES)
    lowest = merits.min() >= merits[0, 0, 0] - 1e-9 * archive.size
    return bool(
        lowest and merits[0, 0, 0] < INFEASIBLE and not _breaks(archive, point, merits, objectives).any()
    )


def _broken_axes(archive: Archive, point: Array) -> Array:
    breaks = _breaks(archive, point, *_probed(archive, point, _PROBES)[1:])
    sharpest = np.argsort(-breaks, kind="stable")[: np.count_nonzero(breaks)]
    return np.flatnonzero(~archive.space.whole)[sharpest]


def _finish(rough: Archive, scorer: Scorer) -> Archive:
    """Score finely, which may move the best point or the edge that it sits on, or rank the valleys anew."""
    best, merit = rough.best()
    final = rough.rescored(scorer, rough.leaders(3, apart=0.03, within=1e-4))
    if abs(final.merits(best[:, None])[0] - merit) > 1e-4 * rough.size:
        final.merits(np.hstack([rough.ranked()[0][:, :30], rough.leaders(30, apart=0.05, within=1.0)]))
        _settle(final)
    elif not final.space.whole.all() and not _is_smooth_bottom(final, final.best()[0]):
        _descend(final, final.best()[0])
    return final


def _sharpen(archive: Archive) -> None:
    """A last step to the bottom of a parabola along each axis, which moves the policy more than its merit."""
    point = archive.best()[0].copy()
    _, merits, _ = _probed(archive, point, _PROBES[:1])
    (here, below), (_, above) = merits.transpose(1, 2, 0)
    bend = below + above - 2 * here
    point[~archive.space.whole] += _PROBES[0] * np.clip(ratio(below - above, 2 * bend * (bend > 0)), -1, 1)
    archive.merits(point[:, None])


def _clear_of_jumps(archive: Archive) -> Archive:
    best, merit = archive.best()
    points, merits, objectives = _probed(archive, best, np.array([_CLEARANCE]))
    jumps = objectives[:, :, 1] > merit + 1e-5 * archive.size
    away = jumps[:, ::-1] & (merits[:, :, 1] < merit + 3e-7 * archive.size)
    if not away.any():
        return archive
    return archive.rescored(archive.scorer, points.reshape(len(best), *merits.shape)[:, away, 1][:, :1])
