"""Whether a table counts days, weeks or months, and the period that each of its dates falls in."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis.reading import names
from analysis.reading.cells import CLOCK
from analysis.reading.table import Table
from analysis.reading.values.dates import read_dates, seconds_of_day
from twin.errors import InputError

_DAYS = {"day": 1, "week": 7, "month": 28}


@dataclass(frozen=True, eq=False)
class Calendar:
    """`slots` is each date's place in `index`, or -1. `listed` marks the periods that the file has whole."""

    period: str
    index: pd.DatetimeIndex
    slots: np.ndarray
    listed: np.ndarray


def calendar_of(table: Table, days: pd.Series) -> Calendar:
    dates = days.to_numpy().astype("datetime64[D]")
    dated = ~np.isnat(dates)
    distinct = np.unique(dates[dated])
    gaps = np.diff(distinct).astype(int)
    period = table.options.period or _period(table, gaps)
    usual = float(np.median(gaps)) if len(gaps) else _DAYS[period]
    if period == "week" and usual >= 28 and gaps.min() >= 28:
        raise InputError(f"{table.source}: the rows are a month or more apart, so --period cannot be week")
    if period == "month" and len(gaps) > 3 and (gaps == 7).all():
        raise InputError(f"{table.source}: weeks cannot be added up into months; leave out --period")
    finer = usual < 0.6 * _DAYS[period]
    first, last = distinct[0], distinct[-1]
    if period == "month":
        months = dates[dated].astype("datetime64[M]")
        start, places = months.min(), (months - months.min()).astype(int)
    else:
        start = first - pd.Timestamp(first).weekday() if finer else first
        # Weeks that restart each January are not all seven days apart, so each goes to the nearest.
        places = ((dates[dated] - start).astype(int) + (0 if finer else _DAYS[period] // 2)) // _DAYS[period]
    step = {"day": "D", "week": "7D", "month": "MS"}[period]
    edges = pd.date_range(str(start), periods=places.max() + 2, freq=step, name="day")
    slots = np.full(len(dates), -1)
    slots[dated] = places
    if finer:
        if edges[0] < first:
            slots[slots == 0] = -1
        if last + 1 < edges[-1]:
            slots[slots == places.max()] = -1
        table.note(f"Days are added up by {period}, less a part of one at either end (--period).")
    elif period != "day":
        table.note(f"The rows are a {period} apart, and are read as totals for a {period} (--period).")
    return Calendar(period, edges[:-1], slots, np.bincount(slots[slots >= 0], minlength=len(edges) - 1) > 0)


def _period(table: Table, gaps: np.ndarray) -> str:
    if table.options.layout == "daily" or len(gaps) < 2 or np.median(gaps) < 7 or is_timed(table):
        return "day"
    if ((gaps >= 28) & (gaps <= 31)).mean() > 0.7 and gaps.min() >= 14:
        return "month"
    if len(gaps) >= 3 and (gaps == 7).mean() > (0.5 if (gaps % 7 == 0).all() else 0.9):
        return "week"
    if len(gaps) >= 4 and gaps.min() >= 13 and np.ptp(gaps) <= 3:
        raise InputError(
            f"{table.source}: the rows are about {np.median(gaps):.0f} days apart, and look like totals; "
            "export sales by day, week or month or, if each row is one day's sales, give --period day"
        )
    return "day"


def is_timed(table: Table) -> bool:
    """Whether rows carry differing times of day, as single sales do."""
    cells = (cell for name in table.columns for cell in table.sample(name, 10) if ":" in cell)
    return len({(clock["hour"], clock["minute"]) for cell in cells if (clock := CLOCK.search(cell))}) > 2


def last_share(table: Table, days: pd.Series) -> float:
    """The share of a usual day's rows that come before the last time stamp, if that day was cut short."""
    recent = table.quiet().rows(days > days.max() - pd.Timedelta(days=29))
    recent_days = days.loc[recent.cells.index]
    seconds = (
        read_dates(recent, str(days.name), required=False, times=True) - recent_days
    ).dt.total_seconds()
    for column in names.named(table.columns, names.CLOCK | names.DATE):
        if seconds.nunique() < 2:
            seconds = recent.cells[column].map(seconds_of_day).astype(float)
    closes = seconds.groupby(recent_days).max().dropna()
    earlier = seconds[recent_days < days.max()].dropna()
    if len(closes) < 6 or len(earlier) < 3 * len(closes) or closes.get(days.max()) != closes.min():
        return 1.0
    share = float((earlier <= closes.iloc[-1]).mean())
    return max(share, 0.01) if share < 0.9 and (closes == closes.min()).sum() == 1 else 1.0
