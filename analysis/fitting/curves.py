"""What the fits of decay, growth and learning share: estimation, choice by BIC, and the result."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from scipy.optimize import least_squares
from scipy.special import xlogy

from analysis.fitting.diagnostics import lag_correlation
from twin.errors import InputError, suggestion

Values = dict[str, float]


@dataclass(frozen=True, eq=False)
class CurveFit:
    """`changes` maps dotted scenario keys to the values that put the curve into a scenario.

    A standard error is NaN where the records do not determine it.
    """

    model: str
    parameters: pd.DataFrame
    candidates: pd.DataFrame
    observed: pd.DataFrame
    x_label: str
    y_label: str
    changes: dict[str, Any]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Candidate:
    """A curve to try. Parameters are searched within `bounds`, and shown as `report` gives them."""

    name: str
    predict: Callable[[Values], np.ndarray]
    bounds: dict[str, tuple[float, float]]
    starts: Sequence[Values]
    report: Callable[[Values], Values] = dict


@dataclass(frozen=True, eq=False)
class Measurements:
    """Values with normal errors of one unknown size or, given `trials`, binomial shares."""

    values: np.ndarray
    trials: np.ndarray | None = None

    def residuals(self, predicted: np.ndarray) -> np.ndarray:
        """Their squares add up to the deviance, so least squares on them is maximum likelihood."""
        if self.trials is None:
            return self.values - predicted
        share, chance = self.values, np.clip(predicted, 1e-12, 1 - 1e-12)
        unit = xlogy(share, share / chance) + xlogy(1 - share, (1 - share) / (1 - chance))
        return np.sign(share - chance) * np.sqrt(2 * self.trials * np.maximum(unit, 0))

    def precision(self, predicted: np.ndarray) -> np.ndarray:
        if self.trials is None:
            return np.ones_like(predicted)
        return self.trials / np.maximum(predicted * (1 - predicted), 1e-9)


@dataclass(frozen=True, eq=False)
class Estimate:
    candidate: Candidate
    values: Values
    predicted: np.ndarray
    deviance: float


@dataclass(frozen=True, eq=False)
class Choice:
    best: Estimate
    parameters: pd.DataFrame
    candidates: pd.DataFrame
    warnings: tuple[str, ...]


def checked_choice(flag: str, given: str | None, known: Sequence[str]) -> str | None:
    if given is not None and given not in known:
        raise InputError(f"{flag} cannot be '{given}'{suggestion(given, known)}")
    return given


def chosen(flag: str, given: str | None, known: Sequence[str]) -> Sequence[str]:
    """The one model asked for, or else all of them."""
    return known if checked_choice(flag, given, known) is None else [str(given)]


def number(value: float) -> float:
    """A parameter as it is written to a scenario."""
    return float(f"{value:.6g}")


def choose(source: str, data: Measurements, candidates: list[Candidate], points: int) -> Choice:
    """Fit each candidate that `points`, the number of distinct times or lots, can support."""
    spare = len(data.values) - (data.trials is None)
    possible = [candidate for candidate in candidates if len(candidate.bounds) <= min(points, spare)]
    if not possible:
        raise InputError(f"{source}: too few different points ({points}) to fit a {candidates[0].name} curve")
    estimates = [_estimate(data, candidate) for candidate in possible]
    closest = min(estimates, key=lambda estimate: estimate.deviance)
    scatter = _scatter(data, closest)
    rows = [
        {"model": found.candidate.name, "parameters": len(found.values), "bic": _bic(data, found, scatter)}
        for found in estimates
    ]
    table = pd.DataFrame(rows).sort_values("bic", kind="stable")
    best = estimates[table.index[0]]
    parameters = _parameters(data, best)
    warnings = tuple(_warnings(data, best, parameters, table, points))
    return Choice(best, parameters, table.reset_index(drop=True), warnings)


def _estimate(data: Measurements, candidate: Candidate) -> Estimate:
    def predict(vector: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.nan_to_num(candidate.predict(dict(zip(candidate.bounds, vector, strict=True))))

    def residuals(vector: np.ndarray) -> np.ndarray:
        return data.residuals(predict(vector))

    low, high = np.array(list(candidate.bounds.values())).T
    starts = [np.clip([start[name] for name in candidate.bounds], low, high) for start in candidate.starts]
    found = [
        least_squares(residuals, start, bounds=(low, high), x_scale="jac", max_nfev=150) for start in starts
    ]
    best = min(found, key=lambda result: result.cost)
    values = dict(zip(candidate.bounds, best.x.tolist(), strict=True))
    return Estimate(candidate, values, predict(best.x), 2 * best.cost)


def _scatter(data: Measurements, found: Estimate) -> float:
    """The errors' variance. For counts it is relative to chance, and is 1 unless it is clearly more."""
    freedom = len(data.values) - len(found.values)
    if data.trials is None:
        return max(found.deviance / freedom, 1e-14)
    pearson = float((data.precision(found.predicted) * (data.values - found.predicted) ** 2).sum())
    misfit = min(pearson, 2 * found.deviance)
    return misfit / freedom if freedom > 0 and stats.chi2.sf(misfit, freedom) < 0.01 else 1.0


def _bic(data: Measurements, found: Estimate, scatter: float) -> float:
    size = len(data.values) if data.trials is None else data.trials.sum()
    return float(found.deviance / scatter + len(found.values) * np.log(size))


def _parameters(data: Measurements, found: Estimate) -> pd.DataFrame:
    """Standard errors from Fisher's information, carried to the reported parameters by the delta method."""
    candidate = found.candidate
    slopes = _slopes(candidate.predict, found) * np.sqrt(data.precision(found.predicted))[:, None]
    report = _slopes(lambda values: np.array(list(candidate.report(values).values())), found)
    lengths = np.maximum(np.linalg.norm(slopes, axis=0), 1e-150)
    _, singular, directions = np.linalg.svd(slopes / lengths, full_matrices=False)
    errors = np.full(len(report), np.nan)
    if singular.min() > 1e-7:
        errors = np.linalg.norm((report / lengths) @ directions.T / singular, axis=1)
    estimates = pd.Series(candidate.report(found.values)).rename_axis("parameter")
    return pd.DataFrame({"estimate": estimates, "standard_error": errors * np.sqrt(_scatter(data, found))})


def _slopes(function: Callable[[Values], np.ndarray], found: Estimate) -> np.ndarray:
    columns = []
    for name, value in found.values.items():
        step = 1e-6 * max(abs(value), 1e-4)
        with np.errstate(all="ignore"):
            columns.append((function(found.values | {name: value + step}) - function(found.values)) / step)
    return np.nan_to_num(np.column_stack(columns))


def _warnings(
    data: Measurements, best: Estimate, parameters: pd.DataFrame, table: pd.DataFrame, points: int
) -> Iterator[str]:
    if points < len(best.values) + 3:
        yield f"Only {points} point(s) for {len(best.values)} parameter(s): the curve is barely tested."
    if data.trials is not None and (scatter := _scatter(data, best)) > 1:
        yield (
            f"The fit is poor: counts vary {scatter:.1f} times as much as chance would have them. "
            "The standard errors are widened to match."
        )
    errors = data.residuals(best.predicted)
    if errors.std() > 1e-6 and lag_correlation(errors) > max(0.4, 2.5 / np.sqrt(len(errors))):
        yield "The records lie above and below the curve in runs, so the standard errors are too small."
    loose = parameters.index[~(parameters["standard_error"] < parameters["estimate"].abs())]
    if len(loose):
        yield f"The records hardly determine {', '.join(loose)}."
    if len(table) > 1 and table["bic"].iloc[1] - table["bic"].iloc[0] < 2:
        yield f"'{table['model'].iloc[1]}' fits about as well (BIC within 2); --model chooses."
