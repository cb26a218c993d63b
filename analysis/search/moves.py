"""The moves that need no slope. Each population and neighbourhood is scored as one batch."""

import itertools
from collections.abc import Sequence
from functools import cache

import numpy as np

from twin.numerics.lanes import Array

from .archive import Archive
from .scores import INFEASIBLE

# A share of the range, and the least count for a whole decision; 0 holds those still.
Stride = tuple[float, int]
_MOST_PAIRED = 8
_SCAN = np.linspace(-1, 1, 81)
_TEETH = np.arange(-200, 201)


def explore(
    archive: Archive, population: int, generations: int, seed: int, near: Array | None = None
) -> None:
    """Search the whole box: a wide scatter, with any points `near`, then differential evolution."""
    space, random = archive.space, np.random.default_rng(seed)
    size, count = len(space.whole), 2 * population
    strata = np.array([(random.permutation(count) + random.random(count)) / count for _ in range(size)])
    # Optima often sit on a bound, which a random point never hits.
    faces = np.where(
        random.random((size, population // 2)) < 0.5,
        random.integers(0, 2, (size, population // 2)),
        strata[:, : population // 2],
    )
    members = np.hstack([strata, space.evenly(strata[:, ::2]), faces])
    points = space.from_cube(members)
    merits = archive.merits(points if near is None else np.hstack([points, near]))[: members.shape[1]]
    best = np.argsort(merits, kind="stable")[:population]
    members, merits = members[:, best], merits[best]
    for _ in range(generations):
        trials = _offspring(members, members[:, [merits.argmin()]], random)
        scored = archive.merits(space.from_cube(trials))
        members, merits = np.where(scored <= merits, trials, members), np.minimum(scored, merits)


def _offspring(members: Array, best: Array, random: np.random.Generator) -> Array:
    """Storn and Price's rand-to-best/1/bin. scipy's takes longer for a generation than the twin does."""
    size, count = members.shape
    base, one, other = (members[:, random.permutation(count)] for _ in range(3))
    mutants = base + random.uniform(0.5, 1.0, count) * (best - base + one - other)
    crossed = random.random((size, count)) < 0.7
    crossed[random.integers(0, size, count), np.arange(count)] = True
    trials = np.where(crossed, mutants, members)
    return np.where((trials < 0) | (trials > 1), (members + np.clip(trials, 0, 1)) / 2, trials)


def valleys(archive: Archive, most: int, within: float) -> Array:
    """The best point, and the best of each valley that a hill parts from any better point."""
    points, merits = (ranked[..., :400] for ranked in archive.ranked(within))
    scaled = points / archive.space.widths(points[:, 0])[:, None]
    apart = sum(np.square(row[:, None] - row) for row in scaled) + np.triu(
        np.full((len(merits),) * 2, np.inf)
    )
    # A point that is far from every better one is likely to lead a valley of its own.
    lonely = 1 + np.argsort(-apart.min(axis=1)[1:], kind="stable")[: 2 * most]
    if not lonely.size:
        return points
    parted = climbs(archive, points[:, lonely], points[:, apart[lonely].argmin(axis=1)]).any(axis=1)
    return points[:, [0, *np.sort(lonely[parted])][:most]]


def climbs(archive: Archive, starts: Array, ends: Array) -> Array:
    """How far above each start some places on the straight way to its end lie; 0 where they do not."""
    way = starts[:, :, None] + (ends - starts)[:, :, None] * np.array([0, 0.1, 0.3, 0.6])
    way = np.where(archive.space.whole[:, None, None], np.round(way), way)
    heights = archive.merits(way.reshape(len(way), -1)).reshape(way.shape[1:])
    return np.maximum(heights - heights[:, :1] - 1e-9 * archive.size, 0.0)


def neighbours(archive: Archive, centres: Array, strides: Sequence[Stride]) -> Array:
    """The points a stride away from each centre, by decision, centre and move. The first move is none."""
    space = archive.space
    size, widths = len(space.whole), space.widths(centres[:, 0])
    lengths = [
        np.where(space.whole, count and np.maximum(count, np.round(share * widths)), share)[:, None]
        for share, count in strides
    ]
    # With many decisions, only the shortest stride moves two at a time.
    moves = [length * _compass(size, size <= 3 or at == 0) for at, length in enumerate(lengths)]
    points = centres[:, :, None] + np.hstack([np.zeros((size, 1)), *moves])[:, None, :]
    return space.tidy(points.reshape(size, -1)).reshape(points.shape)


def creep(archive: Archive, centres: Array, strides: Sequence[Stride], gain: float, rounds: int) -> Array:
    """Step from each centre to its best neighbour while that gains, and return where they end.

    Kinks do not stop it. With many decisions, it also tries at once every single move that gained.
    """
    centres, leaps = np.array(centres), np.array(centres)
    moving = np.arange(centres.shape[1])
    for _ in range(rounds):
        points = neighbours(archive, centres[:, moving], strides)
        points = np.concatenate([points, leaps[:, moving, None]], axis=2)
        merits = archive.merits(points.reshape(len(points), -1)).reshape(len(moving), -1)
        now = merits[:, 0]
        moved = merits.min(axis=1) < now - np.where(now < INFEASIBLE, gain * archive.size, 1e-9 * now)
        centres[:, moving[moved]] = points[:, moved, merits[moved].argmin(axis=1)]
        if len(points) > 3:
            leaps[:, moving] = archive.space.tidy(_all_at_once(points, merits))
        moving = moving[moved]
        if not moving.size:
            break
    return centres


def creep_off_plateaus(
    archive: Archive, centres: Array, strides: Sequence[Stride], gain: float, rounds: int
) -> Array:
    """Creep, and return the best end. A decision that does nothing there, as a cap that is never reached
    does, is moved to where it begins to, and the creep goes on from there."""
    ends = creep(archive, centres, strides, gain, rounds)
    point = ends[:, archive.merits(ends).argmin()]
    for _ in range(len(point) - 1):
        edge = _plateau_edge(archive, point, strides[-1], gain)
        if np.array_equal(edge, point):
            break
        end = creep(archive, edge[:, None], strides, gain, rounds)[:, 0]
        gained = -np.diff(archive.merits(np.column_stack([point, end])))[0] / archive.size
        point = end if gained > -gain else point
        if gained <= gain:
            break
    return point


def comb(archive: Archive, strides: Sequence[Stride]) -> None:
    """Try every value near the best, along each wide range of whole numbers, for as long as that gains.

    Under steady demand a level does well only at whole periods' worth, and a creep stops at the nearest.
    """
    space = archive.space
    for _ in range(20):
        point, merit = archive.best()
        axes = np.eye(len(point))[:, space.widths(point) > len(_TEETH) / 2]
        archive.merits(point[:, None] + np.kron(axes, _TEETH) if axes.size else point[:, None])
        if archive.best()[1] >= merit - 1e-12 * archive.size:
            return
        creep(archive, archive.best()[0][:, None], strides, gain=1e-12, rounds=100)


def _plateau_edge(archive: Archive, point: Array, stride: Stride, gain: float) -> Array:
    space, around = archive.space, neighbours(archive, point[:, None], [stride])[:, 0]
    changed = around != point[:, None]
    merits = archive.merits(around)
    flat = (changed.sum(axis=0) == 1) & (np.abs(merits - merits[0]) <= gain * archive.size)
    edge = point.copy()
    if not (archive.feasible and (axes := np.flatnonzero(changed[:, flat].any(axis=1))).size):
        return edge
    lines = np.tile(point[:, None, None], (1, len(axes), len(_SCAN)))
    for at, axis in enumerate(axes):
        lines[axis, at] += _SCAN * space.widths(point)[axis]
    lines = np.where(space.whole[:, None, None], np.round(lines), lines).reshape(len(point), -1)
    heights = archive.merits(lines).reshape(len(axes), -1)
    lines = space.tidy(lines).reshape(len(point), len(axes), -1)
    for at, axis in enumerate(axes):
        level = np.flatnonzero(heights[at] <= heights[at].min() + gain * archive.size)
        inner = [end for end in (level[0], level[-1]) if 0 < end < len(_SCAN) - 1]
        edge[axis] = lines[axis, at, inner[0] if len(inner) == 1 else heights[at].argmin()]
    return space.tidy(edge[:, None])[:, 0]


def _all_at_once(points: Array, merits: Array) -> Array:
    """For each centre, every decision where it did best when it moved alone."""
    changed = points != points[:, :, :1]
    alone = changed.sum(axis=0) == changed
    chosen = np.where(alone, merits, np.inf).argmin(axis=2)
    return np.take_along_axis(points, chosen[:, :, None], axis=2)[:, :, 0]


@cache
def _compass(size: int, paired: bool) -> Array:
    if size <= 3:
        return np.array([way for way in itertools.product((-1, 0, 1), repeat=size) if any(way)]).T
    axes = np.eye(size)
    ways = list(axes)
    if paired:
        reach = size if size <= _MOST_PAIRED else 1
        pairs = [(a, b) for a, b in itertools.combinations(range(size), 2) if b - a <= reach]
        ways += [axes[a] + sign * axes[b] for a, b in pairs for sign in (1, -1)]
        # Levels along a chain move together: those up to some site, or those from it on.
        ways += [*np.tril(np.ones((size, size)))[2:], *np.triu(np.ones((size, size)))[1:-2]]
    return np.hstack([np.array(ways).T, -np.array(ways).T])
