"""Scores points in batches, and remembers every one."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from twin.numerics.lanes import Array

from .space import Space

# Any infeasible point ranks behind every feasible one, and by how far it misses.
INFEASIBLE = 1e100


@dataclass(frozen=True)
class Scores:
    """`objective` is minimised. It may be finite just past a margin, which lets a polish follow the edge."""

    objective: Array
    margins: dict[str, Array]
    reasons: Array

    @property
    def merit(self) -> Array:
        missed = sum(np.nan_to_num(np.maximum(-margin, 0.0), nan=1.0) for margin in self.margins.values())
        feasible = (self.reasons == "") & np.isfinite(self.objective)
        return np.where(feasible, self.objective, INFEASIBLE * (1 + np.where(missed > 0, missed, 10.0)))


Scorer = Callable[[dict[str, Array]], Scores]


class Archive:
    def __init__(self, space: Space, scorer: Scorer) -> None:
        self.space, self._scorer = space, scorer
        self._merits: dict[tuple[float, ...], float] = {}
        self._reasons: Counter[tuple[bool, str]] = Counter()
        self.broken: set[str] = set()

    def scores(self, points: Array) -> Scores:
        values = self.space.values_at(points)
        scores = self._scorer(values)
        scores.reasons[~np.broadcast_to(self.space.contains(values), scores.reasons.shape)] = (
            "a lower bound lies above its upper bound"
        )
        self._merits.update(zip(map(tuple, points.T.tolist()), scores.merit.tolist(), strict=True))
        self._reasons.update(zip(np.isfinite(scores.objective).tolist(), scores.reasons, strict=True))
        self.broken.update(name for name, margin in scores.margins.items() if np.any(margin < -1e-9))
        return scores

    def merits(self, points: Array) -> Array:
        """The points' merits, scoring only those not seen before."""
        keys = list(map(tuple, np.nan_to_num(self.space.tidy(points)).T.tolist()))
        if unseen := [key for key in dict.fromkeys(keys) if key not in self._merits]:
            self.scores(np.array(unseen).T)
        return np.array([self._merits[key] for key in keys])

    def usual_reason(self) -> str:
        """Why points were infeasible, by preference those that could at least be scored."""
        ranks = {key: (bool(key[1]), key[0], count) for key, count in self._reasons.items()}
        return max(ranks, key=ranks.__getitem__)[1] or "the cost is not a finite number"

    def ranked(self) -> tuple[Array, Array]:
        """Every point seen and its merit, best first."""
        points, merits = np.array(list(self._merits)).T, np.array(list(self._merits.values()))
        order = np.argsort(merits, kind="stable")
        return points[:, order], merits[order]

    def best(self) -> tuple[Array, float]:
        point = min(self._merits, key=self._merits.__getitem__)
        return np.array(point), self._merits[point]

    def leaders(self, count: int, apart: float, within: float) -> Array:
        """The best points that lie a share of the box `apart`, and `within` a share of the best merit."""
        points, merits = self.ranked()
        reach = self.space.widths(points[:, 0])[:, None]
        points = points[:, merits <= merits[0] + within * abs(merits[0])]
        chosen: list[Array] = []
        while points.size and len(chosen) < count:
            chosen.append(points[:, 0])
            points = points[:, (np.abs(points - points[:, :1]) / reach).max(axis=0) > apart]
        return np.array(chosen).T
