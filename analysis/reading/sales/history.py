"""One product's sales by period, from the cells that count towards it."""

from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pandas as pd

from analysis.reading.sales.calendar import Calendar
from analysis.reading.table import Table, count
from analysis.reading.values.numbers import Numbers
from twin.errors import InputError

_BLANKS = {"unrecorded": "leaves its day unrecorded", "zero": "is zero", "one": "is one unit"}


@dataclass(frozen=True, eq=False)
class Sales:
    """`daily` has every `period` from first to last: never negative, and NaN if unrecorded or closed.

    A period is a "day", a "week" or a "month", and the properties that speak of days count periods.
    `stock` is what was left after each period, where a column shows it, and `beside` has the other columns
    that were asked for. `last_share` is below 1 if time stamps show that the last day was cut short.
    """

    name: str
    daily: pd.Series
    notes: tuple[str, ...] = ()
    layout: str = "daily"
    period: str = "day"
    stock: pd.Series | None = None
    beside: dict[str, pd.Series] = field(default_factory=dict)
    last_share: float = 1.0

    @property
    def first_day(self) -> date:
        return self.daily.index[0].date()

    @property
    def last_day(self) -> date:
        return self.daily.index[-1].date()

    @property
    def total(self) -> float:
        return round(float(self.daily.sum()), 9)

    @property
    def recorded_days(self) -> int:
        return int(self.daily.count())

    @property
    def mean_per_recorded_day(self) -> float:
        return self.total / self.recorded_days


def quantities(
    table: Table, numbers: Numbers, cells: np.ndarray, blank: str | None, bad: float
) -> np.ndarray:
    """The quantity in each of some cells. NaN leaves its day unrecorded.

    `blank` is what a blank means, or None if it is an error. `bad` stands for a cell that is skipped.
    """
    values = numbers.read(table, cells)
    if (large := np.abs(values) > 1e12).any():
        raise table.error(*numbers.place(cells[large][0]), "this is too large to be a quantity sold")
    blanks = numbers.blank(cells)
    values[np.isnan(values)] = bad
    if blanks.any():
        meaning = table.options.blank or blank
        lines, column = numbers.lines(cells[blanks]), numbers.place(cells[blanks][0])[1]
        if meaning is None:
            table.reject(lines, column, "gives no quantity", "--blank one, --blank zero or ")
        else:
            table.note(f"A blank in '{column}' {_BLANKS[meaning]}: {table.lines(lines)} (--blank).")
            values[blanks] = {"unrecorded": np.nan, "zero": 0.0, "one": 1.0}[meaning]
    return values


def by_period(
    table: Table, calendar: Calendar, slots: np.ndarray, values: np.ndarray, lines: np.ndarray
) -> pd.Series:
    """Quantities added up by their `slots` in the calendar, from the first recorded period to the last."""
    size, period = len(calendar.index), calendar.period
    values = _with_returns(table, values, lines)
    sums = np.bincount(slots, values, size).astype(float)
    if others := int((calendar.listed & (np.bincount(slots, minlength=size) == 0)).sum()):
        table.note(f"Zero on {count(others, period)} when only other things were sold.")
    sums[~calendar.listed] = np.nan
    _carry_returns_back(table, sums, period)
    recorded = np.flatnonzero(~np.isnan(sums))
    if not len(recorded):
        raise InputError(
            f"{table.source}: no {period} has a recorded quantity; if blanks are zero, give --blank zero"
        )
    span = slice(recorded[0], recorded[-1] + 1)
    if missing := int((~calendar.listed[span]).sum()):
        zero = table.options.missing_days == "zero"
        sums[~calendar.listed] = 0.0 if zero else np.nan
        meaning = "zero" if zero else "closed or unrecorded"
        table.note(f"No rows on {count(missing, period)}, taken as {meaning} (--missing-days).")
    for gap in np.flatnonzero(np.diff(calendar.index.to_numpy()[recorded]) > np.timedelta64(300, "D"))[:3]:
        before, after = calendar.index[recorded[gap : gap + 2]].date
        table.note(f"Nothing between {before} and {after}: is a date mistyped?")
    return pd.Series(sums[span], index=calendar.index[span])


def _with_returns(table: Table, values: np.ndarray, lines: np.ndarray) -> np.ndarray:
    returns = values < 0
    if not returns.any():
        return values
    ignored = table.options.returns == "ignore"
    table.note(
        f"Negative quantities, {values[returns].sum():,g} in all, are returns and are "
        f"{'ignored' if ignored else 'subtracted'}: {table.lines(pd.unique(lines[returns]))} (--returns)."
    )
    return np.where(returns, 0.0, values) if ignored else values


def _carry_returns_back(table: Table, sums: np.ndarray, period: str) -> None:
    """A return undoes an earlier sale, so a day's excess of returns comes off the days before it."""
    short = np.flatnonzero(sums < 0)
    if not len(short):
        return
    table.note(f"Returns exceed sales on {count(len(short), period)}; the rest comes off earlier {period}s.")
    owed = 0.0
    for at in np.flatnonzero(np.abs(sums[: short[-1] + 1]) > 0)[::-1]:
        sums[at], owed = max(sums[at] - owed, 0.0), max(owed - sums[at], 0.0)
    if owed > 1e-9:
        table.note(f"Returns of {owed:,g} have no earlier sale in the file, and are left out (--returns).")
