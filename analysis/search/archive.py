"""Scores points in batches, and remembers every one."""

from collections import Counter

import numpy as np

from twin.numerics.lanes import Array

from .scores import INFEASIBLE, Scorer, Scores
from .space import FILLING, Space


class Archive:
    """Points are columns. `broken` names the margins that some point has missed."""

    def __init__(self, space: Space, scorer: Scorer) -> None:
        self.space, self.scorer = space, scorer
        self.broken: set[str] = set(FILLING if space.overrun else ())
        self._merits: dict[tuple[float, ...], float] = {}
        self._batches: list[tuple[Array, Scores]] = []
        self._best: tuple[Array, float] = np.empty(0), np.inf
        self.size = 0.0

    def scores(self, points: Array) -> Scores:
        values = self.space.values_at(points)
        scores = self.scorer(self.space.with_held(values))
        for name, margin in self.space.margins(values).items():
            scores.margins = scores.margins | {name: margin}
            scores.reasons[margin < -1e-9] = f"it is not so that {name}"
        scores.reasons[~np.broadcast_to(self.space.contains(values), scores.reasons.shape)] = (
            "a lower bound lies above its upper bound"
        )
        merits = scores.merit
        self._merits.update(zip(map(tuple, points.T.tolist()), merits.tolist(), strict=True))
        self._batches.append((points, scores))
        self.broken.update(name for name, margin in scores.margins.items() if (margin < -1e-9).any())
        if merits[at := merits.argmin()] < self._best[1]:
            self._best, self.size = (points[:, at].copy(), float(merits[at])), float(scores.size[at])
        return scores

    def merits(self, points: Array) -> Array:
        """The points' merits, scoring only those not seen before."""
        keys = list(map(tuple, self.space.tidy(points).T.tolist()))
        if unseen := [key for key in dict.fromkeys(keys) if key not in self._merits]:
            self.scores(np.array(unseen).T)
        return np.array([self._merits[key] for key in keys])

    @property
    def feasible(self) -> bool:
        return self._best[1] < INFEASIBLE

    def best(self) -> tuple[Array, float]:
        """The best point and its merit. `size` is the size of the objective there."""
        return self._best

    def usual_reason(self) -> str:
        """Why points were infeasible, by preference those that could at least be scored."""
        counts: Counter[tuple[bool, str]] = Counter()
        for _, scores in self._batches:
            counts.update(zip(np.isfinite(scores.objective).tolist(), scores.reasons, strict=True))
        ranks = {key: (bool(key[1]), key[0], count) for key, count in counts.items()}
        return max(ranks, key=ranks.__getitem__)[1] or "the cost is not a finite number"

    def ranked(self, within: float = np.inf) -> tuple[Array, Array]:
        """The points seen and their merits, best first, `within` a share of the best if any is feasible."""
        points, merits = np.array(list(self._merits)).T, np.array(list(self._merits.values()))
        order = np.argsort(merits, kind="stable")
        if self.feasible and within < np.inf:
            order = order[merits[order] <= self._best[1] + within * self.size]
        return points[:, order], merits[order]

    def everything(self) -> tuple[Array, Array, Array, Array]:
        """The points as they were scored, with their merits, objectives and samples."""
        rows = [(points, scores.merit, scores.objective, scores.samples) for points, scores in self._batches]
        points, merits, objectives, samples = (np.concatenate(part, -1) for part in zip(*rows, strict=True))
        return points, merits, objectives, samples

    def leaders(self, count: int, apart: float, within: float) -> Array:
        """The best points that lie a share of the box `apart`, and `within` a share of the best merit."""
        points, _ = self.ranked(within)
        reach = self.space.widths(points[:, 0])[:, None]
        chosen: list[Array] = []
        while points.size and len(chosen) < count:
            chosen.append(points[:, 0])
            points = points[:, (np.abs(points - points[:, :1]) / reach).max(axis=0) > apart]
        return np.array(chosen).T

    def rescored(self, scorer: Scorer, points: Array) -> "Archive":
        """A new archive, of these points alone."""
        archive = Archive(self.space, scorer)
        archive.broken |= self.broken
        archive.merits(points)
        return archive
