"""Daily demand fitted to sales: its trend, weekday pattern and spread."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis.fitting.curves import checked_choice
from analysis.fitting.demand.doubts import STOCK_OUTS, history_warnings, misfit_warnings
from analysis.fitting.demand.spread import fit_spreads
from analysis.fitting.demand.trend import TRENDS, Mean, OpenDays, deviance, fit_mean
from analysis.fitting.demand.weekdays import WEEKDAYS, closed_weekdays
from analysis.reading import Sales
from twin.errors import InputError

_RECENT_DAYS = (14, 28)


@dataclass(frozen=True, eq=False)
class DemandFit:
    """Day k's mean is rate(k + 0.5) * weekdays[its weekday], where the first day is day 0.

    `coefficients` are the rate's, from the constant up. `weekdays` start on Monday and average 1.
    `next_level` is a constant rate for the days after the history, to be multiplied by `weekdays` too.
    `sd` is a formula in `expected`, the day's mean.
    """

    sales: Sales
    trend: str
    coefficients: tuple[float, ...]
    weekdays: tuple[float, ...]
    weekday_pattern: bool
    closed: tuple[str, ...]
    distribution: str
    sd: str | None
    next_level: float
    fitted: pd.Series
    candidates: pd.DataFrame
    spreads: pd.DataFrame
    warnings: tuple[str, ...]


def fit_demand(sales: Sales, *, trend: str | None = None, weekday_pattern: bool | None = None) -> DemandFit:
    """Choose the mean, and then the spread, by BIC. `trend` and `weekday_pattern` fix a choice."""
    daily = sales.daily
    if not sales.total > 0:
        raise InputError(f"'{sales.name}' has no sales to fit: every recorded day is zero")
    days = _open_days(daily)
    means = _means(days, checked_choice("--trend", trend, TRENDS), weekday_pattern)
    candidates = _compared(days, means)
    mean = means[candidates.index[0]]
    spreads = fit_spreads(days.sold, mean.on(days), mean.parameters)
    sold = pd.Series(days.sold, index=daily.index[days.time.astype(int)])
    fitted = mean.rate(np.arange(len(daily)) + 0.5) * mean.weekdays[daily.index.day_of_week]
    return DemandFit(
        sales=sales,
        trend=mean.trend,
        coefficients=tuple(mean.coefficients.tolist()),
        weekdays=tuple(mean.weekdays.tolist()),
        weekday_pattern=mean.pattern,
        closed=tuple(WEEKDAYS[weekday] for weekday in days.closed),
        distribution=spreads[0].distribution,
        sd=spreads[0].sd,
        next_level=_next_level(days, mean),
        fitted=pd.Series(fitted, index=daily.index, name="fitted"),
        candidates=candidates.reset_index(drop=True),
        spreads=pd.DataFrame(
            [{"distribution": s.distribution, "sd": s.sd or "", "bic": s.bic} for s in spreads]
        ),
        warnings=(
            *history_warnings(daily, days.closed),
            *misfit_warnings(sold, mean.on(days), spreads[0]),
            STOCK_OUTS,
        ),
    )


def _open_days(daily: pd.Series) -> OpenDays:
    closed = closed_weekdays(daily)
    weekday = daily.index.day_of_week.to_numpy()
    used = daily.notna().to_numpy() & ~np.isin(weekday, closed)
    return OpenDays(
        np.flatnonzero(used) + 0.5, weekday[used], daily.to_numpy(float)[used], len(daily), closed
    )


def _means(days: OpenDays, trend: str | None, pattern: bool | None) -> list[Mean]:
    """The candidates asked for or, if none is, those that the history is long enough to support."""
    count, weekdays = len(days.sold), len(np.unique(days.weekday))
    trends = [trend] if trend else TRENDS[: 1 + (count >= 7) + (count >= 14)]
    patterns = [False, True][: 1 + (count >= 2 * weekdays > 2)] if pattern is None else [pattern]
    if trend and count <= TRENDS.index(trend):
        raise InputError(f"a {trend} trend cannot be fitted to {count} open day(s)")
    return [fit_mean(days, name, with_pattern) for name in trends for with_pattern in patterns]


def _compared(days: OpenDays, means: list[Mean]) -> pd.DataFrame:
    """BIC, best first, with the deviance scaled by the scatter left about the richest candidate."""
    count, richest = len(days.sold), means[-1]
    expected = richest.on(days)
    scatter = (
        ((days.sold - expected) ** 2).sum() / expected.sum() * count / max(count - richest.parameters, 1)
    )
    scatter = max(scatter, 1e-7 * days.sold.mean())
    rows = [
        {
            "trend": mean.trend,
            "weekday_pattern": mean.pattern,
            "parameters": mean.parameters,
            "bic": deviance(days.sold, mean.on(days)) / scatter + mean.parameters * np.log(count),
        }
        for mean in means
    ]
    return pd.DataFrame(rows).sort_values("bic", kind="stable")


def _next_level(days: OpenDays, mean: Mean) -> float:
    """The rate at the end of the history, held near the recent level, since a polynomial's end can stray."""
    if mean.trend == "constant":
        return float(mean.coefficients[0])
    factors = mean.weekdays[days.weekday]
    recent = [days.sold[-count:].sum() / factors[-count:].sum() for count in _RECENT_DAYS]
    level = np.clip(mean.rate(np.array(days.span)), 0.8 * min(recent), 1.2 * max(recent))
    return float(max(level, 0.01 * days.sold.sum() / factors.sum()))
