"""The planned times of a cycle, as roots found in all lanes at once."""

import numpy as np

from analysis.papers.quadrature import Function
from twin.numerics.lanes import Array

_TOLERANCE = 1e-13
_MOST_STEPS = 200


def rising_root(f: Function, slope: Function, low: Array, high: Array) -> Array:
    """Where a rising f crosses zero between low and high, or the nearer end if it does not.

    Newton's method, with a bisection wherever a step leaves the bracket or fails to shrink.
    """
    at_low, at_high = f(low), f(high)
    done = ~((at_low < 0) & (at_high > 0))
    secant = low + (high - low) * at_low / np.where(done, 1, at_low - at_high)
    x = np.where(done, np.where(at_low >= 0, low, high), secant)
    last_step = 2 * (high - low)
    for _ in range(_MOST_STEPS):
        if done.all():
            break
        value = f(x)
        low, high = np.where(value < 0, x, low), np.where(value < 0, high, x)
        newton = x - value / slope(x)
        trusted = (low <= newton) & (newton <= high) & (2 * np.abs(newton - x) <= last_step)
        following = np.where(done, x, np.where(trusted, newton, (low + high) / 2))
        x, last_step = following, np.abs(following - x)
        done = done | (last_step <= _TOLERANCE * np.abs(x))
    return np.where(done & ~np.isnan(at_low + at_high), x, np.nan)
