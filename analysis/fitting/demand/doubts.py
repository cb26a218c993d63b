"""Warnings about where a fit of demand is not to be trusted."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from analysis.fitting.demand.spread import Spread
from analysis.fitting.demand.weekdays import WEEKDAYS
from analysis.fitting.diagnostics import lag_correlation

STOCK_OUTS = (
    "Sales during a stock-out understate demand: if you ever sold out, true demand is higher than this."
)


def history_warnings(daily: pd.Series, closed: list[int], period: str) -> Iterator[str]:
    on_closed = daily.index.day_of_week.isin(closed)
    usual, exceptions = daily[~on_closed], daily[on_closed & (daily > 0)]
    if usual.count() < (28 if period == "day" else 12):
        yield f"Only {usual.count()} open {period}s are recorded: too few to trust the fit."
    if usual.isna().mean() > 0.15:
        yield f"{usual.isna().sum():,} of {len(usual):,} open {period}s are unrecorded, and are not fitted."
    if len(exceptions):
        names = " and ".join(WEEKDAYS[weekday] for weekday in sorted(set(exceptions.index.day_of_week)))
        yield (
            f"{names} is taken as closed, but had sales {len(exceptions)} time(s), "
            f"{exceptions.sum() / daily.sum():.1%} of the total; the fit leaves them out."
        )


def misfit_warnings(sold: pd.Series, expected: np.ndarray, spread: Spread, period: str) -> Iterator[str]:
    if spread.distribution == "none" or len(sold) < 10:
        return
    errors = sold - expected
    scores = errors / np.sqrt(spread.variance)
    yield from _runs(scores, period)
    # A few units more than usual are no outlier for a slow seller, however many deviations they make.
    outliers = errors[(scores.abs() > 4) & (errors.abs() > 4 * (spread.distribution != "gamma"))]
    if len(outliers) > len(sold) / 400 or (scores[outliers.index].abs() > 7).any():
        worst = ", ".join(f"{day.date()} ({sold[day]:,g})" for day in outliers.abs().nlargest(3).index)
        yield f"{len(outliers)} {period}(s) lie over 4 standard deviations from the fit, such as {worst}."
    miss = errors.abs().sum() / sold.sum()
    if miss > 0.35 and spread.distribution != "poisson":
        yield f"The fit is poor from {period} to {period}: it misses by {miss:.0%} of mean sales on average."
    surprising = int(((sold == 0) & (expected > 10)).sum())
    if surprising > len(sold) / 50:
        yield f"{surprising} open {period}(s) had no sales: holidays or stock-outs? They count as zero."


def _runs(scores: pd.Series, period: str) -> Iterator[str]:
    # A season can hide in the noise from day to day, and still show from week to week.
    weekly = {"week": scores.resample("W").mean().dropna()} if period == "day" else {}
    for name, errors in ({period: scores} | weekly).items():
        memory = lag_correlation(errors.to_numpy())
        if memory > max(0.15, 2.5 / np.sqrt(len(errors))):
            yield (
                f"High and low {name}s come in runs (autocorrelation {memory:.2f}), as with seasons. "
                "The fit has none, so it understates risk, and its trend may be a season. "
                "Fixed levels cannot follow them: try --policy forecast, or 'twin plan'."
            )
            return
