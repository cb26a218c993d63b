"""What demand may have been on days that sold out."""

import numpy as np
from scipy import stats

_GOLDEN = (5**0.5 - 1) / 2


def demand_beyond(sold: np.ndarray, mean: np.ndarray, variance: np.ndarray, whole: bool) -> np.ndarray:
    """For each day, a demand of `sold` or more: negative binomial for counts that allow it, or else gamma.

    Nothing is random. Between them the days cover the law's tail evenly, and so scatter as demand would.
    """
    mean = np.maximum(mean, 1e-9)
    ratio = np.maximum(variance / mean, 1e-9 * mean)
    shares = (0.5 + _GOLDEN * np.arange(len(sold))) % 1 * 0.98 + 0.01
    found = _in_tail(stats.gamma(mean / ratio, scale=ratio), sold - 0.5 * whole, shares)
    if whole:
        wide = np.maximum(ratio, 1.0001)
        counts = _in_tail(stats.nbinom(mean / (wide - 1), 1 / wide), sold - 1, shares)
        found = np.where(ratio >= 1, counts, found.round())
    return np.maximum(found, sold)


def _in_tail(law: stats.rv_continuous, above: np.ndarray, shares: np.ndarray) -> np.ndarray:
    chance = law.sf(above) * shares
    return np.where(chance > 1e-9, law.isf(np.maximum(chance, 1e-9)), 0.0)
