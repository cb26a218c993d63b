"""The mean of daily sales: a polynomial in time, times a factor for the weekday."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import xlogy

TRENDS = ("constant", "linear", "quadratic")
_FLOOR = 1e-3


@dataclass(frozen=True, eq=False)
class OpenDays:
    """The recorded days on which the shop is open. `time` is each one's middle."""

    time: np.ndarray
    weekday: np.ndarray
    sold: np.ndarray
    span: int
    closed: list[int]


@dataclass(frozen=True, eq=False)
class Mean:
    trend: str
    pattern: bool
    coefficients: np.ndarray
    weekdays: np.ndarray
    parameters: int

    def rate(self, time: np.ndarray) -> np.ndarray:
        return np.polynomial.polynomial.polyval(time, self.coefficients)

    def on(self, days: OpenDays) -> np.ndarray:
        return self.rate(days.time) * self.weekdays[days.weekday]


def fit_mean(days: OpenDays, trend: str, pattern: bool) -> Mean:
    """By Poisson quasi-likelihood, which keeps the fitted total equal to the recorded one."""
    degree = TRENDS.index(trend)
    shape = np.zeros(3)
    shape[: degree + 1] = _shape(days, degree, pattern) / float(days.span) ** np.arange(degree + 1)
    factors = _factors(days, np.polynomial.polynomial.polyval(days.time, shape), pattern)
    parameters = degree + (len(np.unique(days.weekday)) if pattern else 1)
    return Mean(trend, pattern, shape * factors.mean(), factors / factors.mean(), parameters)


def deviance(sold: np.ndarray, expected: np.ndarray) -> float:
    return float(2 * np.sum(xlogy(sold, sold / np.maximum(expected, 1e-300)) - sold + expected))


def _factors(days: OpenDays, shape: np.ndarray, pattern: bool) -> np.ndarray:
    factors = np.full(7, days.sold.sum() / shape.sum())
    if pattern:
        seen = np.unique(days.weekday)
        factors[seen] = np.bincount(days.weekday, days.sold)[seen] / np.bincount(days.weekday, shape)[seen]
        # No sales yet on an open weekday is chance, and a factor of 0 would call it closed.
        factors = np.maximum(factors, _FLOOR * factors.mean())
    factors[days.closed] = 0
    return factors


def _shape(days: OpenDays, degree: int, pattern: bool) -> np.ndarray:
    """Coefficients in time / span of a curve with mean 1 that stays positive over the history."""
    if degree == 0:
        return np.ones(1)
    basis = np.vander(days.time / days.span, degree + 1, increasing=True)
    grid = np.vander(np.linspace(0, 1, 101), degree + 1, increasing=True)

    def misfit(coefficients: np.ndarray) -> float:
        shape = np.maximum(basis @ coefficients, _FLOOR / 10)
        return deviance(days.sold, shape * _factors(days, shape, pattern)[days.weekday]) / days.sold.sum()

    constraints = [
        {"type": "ineq", "fun": lambda coefficients: grid @ coefficients - 2 * _FLOOR},
        {"type": "eq", "fun": lambda coefficients: (basis @ coefficients).mean() - 1},
    ]
    start = np.eye(degree + 1)[0]
    found = minimize(misfit, start, method="SLSQP", constraints=constraints, tol=1e-13).x
    return found if (grid @ found).min() >= _FLOOR and misfit(found) <= misfit(start) else start
