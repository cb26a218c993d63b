"""Distributions as quantile functions.

Each draw inverts one uniform number, so compared policies stay in step even where their means differ.
"""

from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from .lanes import Array, Lanes, anywhere, ratio

Cumulative = Callable[..., Array]
_LARGEST_TABLE = 20_000
_SLOTS = 4096


def special() -> Any:
    """scipy.special, imported late because runs without randomness never need it."""
    import scipy.special

    return scipy.special


def gamma_quantile(mean: Lanes, variance: Lanes, uniform: Array) -> Array:
    shape = ratio(mean**2, variance, np.inf)
    # Past this shape the gamma is a normal to within rounding, and its inverse grows slow.
    ordinary = (shape < 1e7) & (shape > 1e-12)
    drawn = special().gammaincinv(np.where(ordinary, shape, 1.0), uniform) * ratio(variance, mean)
    return np.where(ordinary, drawn, np.where(shape >= 1e7, normal_quantile(mean, variance, uniform), 0.0))


def normal_quantile(mean: Lanes, variance: Lanes, uniform: Array) -> Array:
    """Cut at zero."""
    return np.asarray(np.maximum(mean + np.sqrt(variance) * special().ndtri(uniform + 1e-300), 0.0))


def cut_normal_mean(mean: Lanes, variance: Lanes) -> Array:
    sd = np.sqrt(variance)
    score = ratio(mean, sd, np.inf)
    return np.asarray(mean * special().ndtr(score) + sd * np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi))


def rounded_mean(cumulative: Cumulative, mean: Lanes, variance: Lanes) -> Array:
    """The mean of a rounded draw. NaN where the draws range too widely for rounding to move it."""
    counts = np.maximum(np.floor(mean) - 40, 0.0) + np.arange(80.0)[:, None]
    beyond = 1 - cumulative(counts, mean, variance)
    return np.where(beyond[-1] < 1e-6, counts[0] + beyond.sum(axis=0), np.nan)


def rounded_normal_cumulative(count: Array, mean: Lanes, variance: Lanes) -> Array:
    return np.where(
        variance > 0, special().ndtr(ratio(count + 0.5 - mean, np.sqrt(variance))), count + 0.5 > mean
    )


def poisson_cumulative(count: Array, mean: Lanes, variance: Lanes) -> Array:
    return np.asarray(special().pdtr(count, mean))


def negative_binomial_cumulative(count: Array, mean: Lanes, variance: Lanes) -> Array:
    spread = variance > mean * (1 + 1e-9)
    size = ratio(mean**2, variance - mean)
    wide = special().betainc(np.maximum(size, 1e-300), count + 1, ratio(mean, variance, 1.0))
    return np.where(spread, wide, poisson_cumulative(count, mean, mean))


def rounded_gamma_cumulative(count: Array, mean: Lanes, variance: Lanes) -> Array:
    spread = special().gammainc(ratio(mean**2, variance), (count + 0.5) * ratio(mean, variance))
    return np.where((variance > 0) & (mean > 0), spread, count + 0.5 > mean)


def whole_quantile(cumulative: Cumulative, mean: Lanes, variance: Lanes, uniform: Array) -> Array:
    """The least whole number whose cumulative chance exceeds `uniform`."""
    if not isinstance(mean, np.ndarray) and not isinstance(variance, np.ndarray):
        table = _table(cumulative, mean, variance)
        if table is not None:
            return table.look_up(uniform)
    low, high = (np.nan_to_num(end, posinf=0.0) + 0 * uniform for end in _reach(mean, variance))
    for _ in range(64):
        if not anywhere(high - low > 1):
            break
        middle = np.floor((low + high) / 2)
        above = (cumulative(np.maximum(middle, 0), mean, variance) > uniform) & (middle > low)
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    return np.asarray(high)


def _reach(mean: Lanes, variance: Lanes) -> tuple[Lanes, Lanes]:
    """Whole numbers just below and at the top of all that can be drawn."""
    sd = np.sqrt(variance)
    tail = 10 * sd + 40 * np.maximum(ratio(variance, mean), 1.0)
    return np.maximum(np.floor(mean - 10 * sd), 0.0) - 1, np.ceil(mean + tail)


class _Table:
    def __init__(self, counts: Array, chances: Array) -> None:
        self._counts, self._chances = counts, chances

    def look_up(self, uniform: Array) -> Array:
        if uniform.size < _SLOTS // 16:
            return self._search(uniform)
        found = self._slots.take((uniform * _SLOTS).astype(np.intp))
        unsure = np.flatnonzero(found < 0)
        found[unsure] = self._search(uniform[unsure])
        return found

    def _search(self, uniform: Array) -> Array:
        return self._counts[self._chances.searchsorted(uniform, "right")]

    @cached_property
    def _slots(self) -> Array:
        """The answer for each equal slice of [0, 1), or -1 where it changes within the slice."""
        at_edges = self._search(np.arange(_SLOTS + 1) / _SLOTS)
        return np.where(at_edges[:-1] == at_edges[1:], at_edges[:-1], -1.0)


@lru_cache(maxsize=256)
def _table(cumulative: Cumulative, mean: float, variance: float) -> _Table | None:
    low, high = _reach(mean, variance)
    if not 0 < high - low < _LARGEST_TABLE:
        return None
    counts = np.arange(float(low) + 1, float(high) + 1)
    chances = cumulative(counts[:-1], mean, variance)
    return _Table(counts, chances[chances < 1])
