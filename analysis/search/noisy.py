"""Finds the best policy under randomness. Every policy sees the same draws, and the better ones see more."""

from collections.abc import Callable

import numpy as np

from .archive import INFEASIBLE, Archive, Scorer
from .moves import creep, explore
from .space import Space

_STRIDES = [(0.003, 1), (0.02, 3)]
_FINALISTS = 12


def search_noisy(space: Space, scorer_at: Callable[[int], Scorer], seed: int) -> Archive:
    """`scorer_at` gives a scorer for the rounds 0, 1 and 2, each with more replications than the last."""
    rough, middling, final = (Archive(space, scorer_at(effort)) for effort in range(3))
    size = len(space.names)
    explore(rough, population=16 + 16 * size, generations=3 * size, seed=seed)
    if rough.best()[1] >= INFEASIBLE:
        explore(rough, population=128, generations=10, seed=seed + 1)
    middling.merits(rough.leaders(48, apart=0.01, within=0.15))
    creep(middling, middling.leaders(5, apart=0.04, within=0.04), _STRIDES, gain=2e-4, rounds=12)
    points, _ = middling.ranked()
    final.merits(np.hstack([points[:, :_FINALISTS], middling.leaders(3, apart=0.04, within=0.01)]))
    creep(final, final.leaders(2, apart=0.04, within=0.004), _STRIDES[:1], gain=2e-4, rounds=6)
    return final
