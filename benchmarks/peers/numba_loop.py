"""`reorder-point` as one compiled loop, draws included."""

import numpy as np
from numba import njit


@njit
def mean_cost(replications: int, periods: int, random: np.random.Generator) -> float:
    total = 0.0
    for _ in range(replications):
        level = 10
        for _ in range(periods):
            if level <= 4:
                level, total = 10, total + 5
            level -= random.poisson(6.0)
            total += level if level > 0 else -4 * level
    return total / (replications * periods)
