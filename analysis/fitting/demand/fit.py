"""Demand fitted to sales: its trend, weekday pattern and spread."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from analysis.fitting.curves import checked_choice
from analysis.fitting.demand.doubts import STOCK_OUTS, history_warnings, misfit_warnings
from analysis.fitting.demand.history import History, history_of, ran_out
from analysis.fitting.demand.known import KnownDays
from analysis.fitting.demand.sold_out import demand_beyond
from analysis.fitting.demand.spells import find_spells, spell_notes
from analysis.fitting.demand.spread import fit_spreads
from analysis.fitting.demand.trend import TRENDS, Mean, OpenDays, deviance, fit_mean
from analysis.fitting.demand.weekdays import WEEKDAYS
from analysis.reading import Sales
from twin.errors import InputError

_RECENT = {"day": (14, 28), "week": (4, 8), "month": (2, 4)}
_ROUNDS = 20


@dataclass(frozen=True, eq=False)
class DemandFit:
    """Day k's mean is rate(k + 0.5) * weekdays[its weekday], where the first day is day 0.

    `coefficients` are the rate's, from the constant up. `weekdays` start on Monday and average 1.
    `next_level` is a constant rate for the days after the history, to be multiplied by `weekdays` too.
    `sd` is a formula in `expected`, the day's mean. `notes` say which days were set aside, and why.
    For sales by the week or month, a day is one of those.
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
    notes: tuple[str, ...] = ()


def fit_demand(
    sales: Sales,
    *,
    trend: str | None = None,
    weekday_pattern: bool | None = None,
    known: KnownDays | None = None,
) -> DemandFit:
    """Fit demand to a product's `sales`, choosing the mean, and then the spread, by BIC.

    `trend` ("constant", "linear" or "quadratic") and `weekday_pattern` fix a choice. `known` names days
    that were closed, out of stock or cut short, which are otherwise recognised.

    >>> days = pd.date_range("2025-03-03", periods=35)
    >>> fit = fit_demand(Sales("Rolls", pd.Series([50.0] * 21 + [0.0] * 7 + [50.0] * 7, days)))
    >>> round(fit.next_level), fit.notes
    (50, ('Taken as closed or out of stock: 2025-03-24 to 2025-03-30 (--closed none).',))
    """
    known, trend = known or KnownDays(), checked_choice("--trend", trend, TRENDS)
    history = history_of(sales, known)
    daily = history.sold
    if not daily.sum() > 0:
        raise InputError(f"'{sales.name}' has no sales to fit: every recorded {sales.period} is zero")
    if sales.period != "day":
        if weekday_pattern:
            raise InputError(f"sales by the {sales.period} show no pattern of weekdays")
        weekday_pattern = False
    spells = find_spells(history) if known.guesses_closures else []
    aside = history.sold_out & (daily == 0).to_numpy()
    for spell in spells:
        aside |= (daily.index >= spell.first) & (daily.index <= spell.last)
    days = _open_days(history, aside)
    days = _completed(
        days,
        (history.sold_out | ran_out(daily.to_numpy(), aside))[days.time.astype(int)],
        trend,
        weekday_pattern,
    )
    candidates, mean = _chosen(days, trend, weekday_pattern)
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
        next_level=_next_level(days, mean, _RECENT[sales.period]),
        fitted=pd.Series(fitted, index=daily.index, name="fitted"),
        candidates=candidates.reset_index(drop=True),
        spreads=pd.DataFrame(
            [{"distribution": s.distribution, "sd": s.sd or "", "bic": s.bic} for s in spreads]
        ),
        warnings=(
            *history_warnings(daily[~aside], days.closed, sales.period),
            *misfit_warnings(sold, mean.on(days), spreads[0], sales.period),
            *([STOCK_OUTS] if sales.stock is None else []),
        ),
        notes=(*history.notes, *spell_notes(spells)),
    )


def _open_days(history: History, aside: np.ndarray) -> OpenDays:
    daily, closed = history.sold, history.closed_weekdays
    weekday = daily.index.day_of_week.to_numpy()
    used = daily.notna().to_numpy() & ~np.isin(weekday, closed) & ~aside
    span = int(np.flatnonzero(~aside)[-1]) + 1
    return OpenDays(np.flatnonzero(used) + 0.5, weekday[used], daily.to_numpy(float)[used], span, closed)


def _completed(days: OpenDays, sold_out: np.ndarray, trend: str | None, pattern: bool | None) -> OpenDays:
    """With likely demand on the days that sold out, filled in each round from the last round's fit."""
    if not sold_out.any():
        return days
    sold, whole = days.sold, bool(np.all(days.sold % 1 == 0))
    for _ in range(_ROUNDS):
        expected = _chosen(days, trend, pattern)[1].on(days)
        ratio = ((days.sold - expected) ** 2).sum() / expected.sum()
        # Few days show the scatter, so counts are taken as Poisson unless those say otherwise.
        poisson = whole and abs(ratio - 1) < 2 * np.sqrt(2 / max((~sold_out).sum(), 1)) < 1
        variance = expected * (1.0 if poisson else ratio)
        filled = sold.copy()
        filled[sold_out] = demand_beyond(sold[sold_out], expected[sold_out], variance[sold_out], whole)
        if np.allclose(filled, days.sold, rtol=1e-3):
            break
        days = replace(days, sold=filled)
    return days


def _chosen(days: OpenDays, trend: str | None, pattern: bool | None) -> tuple[pd.DataFrame, Mean]:
    means = _means(days, trend, pattern)
    candidates = _compared(days, means)
    return candidates, means[candidates.index[0]]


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


def _next_level(days: OpenDays, mean: Mean, spans: tuple[int, int]) -> float:
    """The rate at the end of the history, held near the recent level, since a polynomial's end can stray."""
    if mean.trend == "constant":
        return float(mean.coefficients[0])
    factors = mean.weekdays[days.weekday]
    recent = [days.sold[-count:].sum() / factors[-count:].sum() for count in spans]
    level = np.clip(mean.rate(np.array(days.span)), 0.8 * min(recent), 1.2 * max(recent))
    return float(max(level, 0.01 * days.sold.sum() / factors.sum()))
