"""How daily sales scatter about their mean."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats


@dataclass(frozen=True, eq=False)
class Spread:
    distribution: str
    sd: str | None
    variance: np.ndarray
    bic: float


def fit_spreads(sold: np.ndarray, expected: np.ndarray, parameters: int) -> list[Spread]:
    """The candidates, best first. Each is sized by moments, so that it scatters as much as the records do."""
    squares = (sold - expected) ** 2 * len(sold) / max(len(sold) - parameters, 1)
    if squares.max() <= (1e-5 * expected.max()) ** 2:
        return [Spread("none", None, np.zeros_like(expected), 0.0)]
    ratio = float(squares.sum() / expected.sum())
    variation = float(np.sqrt(squares.sum() / (expected**2).sum()))
    whole = bool(np.all(sold == np.round(sold)))
    forms: list[tuple[str, str | None, np.ndarray]] = [("poisson", None, expected)] if whole else []
    if whole and ratio > 1.001:
        excess = float((squares - expected).sum() / (expected**2).sum())
        forms += [
            ("negative-binomial", f"sqrt({ratio:.4g} * expected)", ratio * expected),
            (
                "negative-binomial",
                f"sqrt(expected + {excess:.4g} * expected ** 2)",
                expected + excess * expected**2,
            ),
        ]
    # Gamma demand is never zero and never whole, so counts get it only if they are steadier than Poisson.
    elif not whole or sold.min() > 0:
        forms += [
            ("gamma", f"sqrt({ratio:.4g} * expected)", ratio * expected),
            ("gamma", f"{variation:.4g} * expected", (variation * expected) ** 2),
        ]
    spreads = [Spread(name, sd, var, _bic(name, sold, expected, var, whole)) for name, sd, var in forms]
    return sorted(spreads, key=lambda spread: spread.bic)


def _bic(distribution: str, sold: np.ndarray, mean: np.ndarray, variance: np.ndarray, whole: bool) -> float:
    if distribution == "poisson":
        return float(-2 * stats.poisson.logpmf(sold, mean).sum())
    if distribution == "negative-binomial":
        likelihood = stats.nbinom.logpmf(sold, mean**2 / (variance - mean), mean / variance)
    else:
        likelihood = _rounded(stats.gamma(mean**2 / variance, scale=variance / mean), sold, whole)
    return float(-2 * likelihood.sum() + np.log(len(sold)))


def _rounded(law: Any, sold: np.ndarray, whole: bool) -> np.ndarray:
    """Log-likelihoods under a continuous law, of whole numbers and zeros as rounded values."""
    if whole:
        chance = np.maximum(law.cdf(sold + 0.5) - law.cdf(sold - 0.5), 1e-300)
        return np.log(chance)
    least = sold[sold > 0].min()
    return np.where(sold > 0, law.logpdf(np.maximum(sold, least)), np.log(np.maximum(law.cdf(least), 1e-300)))
