"""A product's sales by day, from a daily table, a table of orders or a till export."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from analysis.reading import names
from analysis.reading.formats.files import read_table
from analysis.reading.options import ReadOptions
from analysis.reading.sales.dating import dated_rows, row_days
from analysis.reading.sales.products import Product, find_product, one_row_a_day
from analysis.reading.table import Table, count, listed
from analysis.reading.values.cells import CLOCK, is_blank
from analysis.reading.values.numbers import read_numbers
from twin.errors import InputError

_LAYOUTS = {
    "daily": "One row a day, with a column a product",
    "orders": "One row an order, added up by day",
    "till": "One row a sale, added up by day; identical rows are separate sales",
}
_BLANKS = {"unrecorded": "leaves its day unrecorded", "zero": "is zero", "one": "is one unit"}
_VOID = names.vocabulary("void voided cancelled canceled refund refunded return returned storno storniert")
_SITE = names.vocabulary("store shop branch location outlet filiale")


@dataclass(frozen=True, eq=False)
class Sales:
    """`daily` has every day from first to last: never negative, and NaN if unrecorded or closed."""

    name: str
    daily: pd.Series
    notes: tuple[str, ...] = ()
    layout: str = "daily"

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


def read_sales(
    path: str | Path, column: str | None = None, item: str | None = None, options: ReadOptions | None = None
) -> Sales:
    """The sales in a product's `column`, or in the rows of an `item`. With both, `column` is the quantity."""
    table, days = row_days(read_table(path, options, wanted=column))
    product = find_product(table, days, column, item)
    table = dated_rows(table, days, product)
    days = days.loc[table.cells.index]
    layout = _layout(table, days, product)
    table.note(f"{_LAYOUTS[layout]}: {count(len(days), 'row')} (--layout).")
    own = table.rows(product.rows.loc[days.index])
    _note_mixtures(own)
    daily = _by_day(own, days, product, layout)
    return Sales(product.name, _calendar(table, daily).rename(product.name), tuple(table.notes), layout)


def _layout(table: Table, days: pd.Series, product: Product) -> str:
    given = table.options.layout
    if product.item_column is not None:
        return "till"
    if given == "till":
        raise InputError(f"{table.source}: --layout till needs --item")
    repeats = days.index[days.duplicated()]
    if given == "orders" or (given is None and _lists_orders(table, days, len(repeats))):
        return "orders"
    if len(repeats):
        day = days[repeats[0]]
        problem = f"{day.date()} is also on {table.lines(days.index[days == day][:1])}"
        raise table.error(
            repeats[0], str(days.name), f"{problem}; correct it, or add them up with --layout orders"
        )
    if given is None:
        _check_daily(table, days)
    return "daily"


def _lists_orders(table: Table, days: pd.Series, repeats: int) -> bool:
    """A day that repeats once in a long table is likelier a slip than a second order."""
    order_names = names.ORDER | names.IDENTIFIER
    numbered = any(names.words(name) <= order_names for name in names.named(table.columns, names.ORDER))
    if numbered or repeats == 0:
        return numbered
    cells = (cell for name in table.columns for cell in table.sample(name, 10))
    timed = len({clock[0] for cell in cells if (clock := CLOCK.search(cell))}) > 1
    return timed or repeats > 0.1 * len(days)


def _check_daily(table: Table, days: pd.Series) -> None:
    gaps = days.sort_values().diff().dropna().dt.days
    for period, regular in (("week", gaps == 7), ("month", gaps.between(28, 31))):
        if len(gaps) >= 4 and regular.mean() > 0.9:
            raise InputError(
                f"{table.source}: the rows are a {period} apart, and look like totals for a {period}; "
                "export sales by day or, if each row is one day's sales, give --layout daily"
            )


def _note_mixtures(own: Table) -> None:
    """Point out rows that are counted, though the user may not want them."""
    for column in names.named(own.columns, names.vocabulary("status type state event")):
        void = own.cells.loc[own.matches(column, lambda cell: names.plain(cell) in _VOID), column]
        if len(void):
            flag = f"--where '{column}!={void.iloc[0]}'"
            own.note(f"Counted as written: {own.lines(void.index)}, marked '{void.iloc[0]}' ({flag}).")
    for column in [name for name in own.columns if names.words(name) & _SITE][:1]:
        sites = list(own.cells[column].unique())
        if len(sites) > 1 and names.words(column) <= _SITE | names.IDENTIFIER | {"name"}:
            own.note(f"Added up over {listed(sites, 4)} in '{column}' (--where '{column}={sites[0]}').")


def _by_day(own: Table, days: pd.Series, product: Product, layout: str) -> pd.Series:
    """Sales on each day that has a row of any product."""
    quantities = _quantities(own, days, product, layout)
    own_days = days.loc[quantities.index]
    daily = quantities.groupby(own_days).sum().mask(quantities.isna().groupby(own_days).any())
    open_days = pd.DatetimeIndex(days.unique()).sort_values()
    if others := len(open_days) - len(daily):
        own.note(f"Zero on {count(others, 'day')} when only other things were sold.")
    return _returns_carried_back(own, daily.reindex(open_days, fill_value=0.0))


def _quantities(own: Table, days: pd.Series, product: Product, layout: str) -> pd.Series:
    """The quantity in each of the product's rows. NaN leaves its day unrecorded."""
    if product.quantity is None:
        return pd.Series(1.0, index=own.cells.index)
    values = read_numbers(own, product.quantity)
    if (values.abs() > 1e12).any():
        raise own.error(values.abs().idxmax(), product.quantity, "this is too large to be a quantity sold")
    unread = own.rows(values.isna())
    blanks = unread.cells.index[unread.matches(product.quantity, is_blank)]
    meaning = own.options.blank or _blank_meaning(own, days, product, layout)
    if meaning is None:
        own.reject(blanks, product.quantity, "gives no quantity", "--blank one, --blank zero or ")
    elif len(blanks):
        own.note(f"A blank in '{product.quantity}' {_BLANKS[meaning]}: {own.lines(blanks)} (--blank).")
        values.loc[blanks] = {"unrecorded": np.nan, "zero": 0.0, "one": 1.0}[meaning]
    if layout != "daily":
        values = values.mask(values.isna() & ~(values.index.isin(blanks) & (meaning == "unrecorded")), 0.0)
    return _with_returns(own, values)


def _blank_meaning(own: Table, days: pd.Series, product: Product, layout: str) -> str | None:
    if product.item_column is None:
        return "unrecorded" if layout == "daily" else "zero"
    return "unrecorded" if one_row_a_day(own, days.loc[own.cells.index], product.item_column) else None


def _with_returns(own: Table, values: pd.Series) -> pd.Series:
    returns = values[values < 0]
    if returns.empty:
        return values
    ignored = own.options.returns == "ignore"
    own.note(
        f"Negative quantities, {returns.sum():,g} in all, are returns and are "
        f"{'ignored' if ignored else 'subtracted'}: {own.lines(returns.index)} (--returns)."
    )
    return values.clip(lower=0) if ignored else values


def _returns_carried_back(table: Table, daily: pd.Series) -> pd.Series:
    """A return undoes an earlier sale, so a day's excess of returns comes off the days before it."""
    if not (daily < 0).any():
        return daily
    table.note(
        f"Returns exceed sales on {count(int((daily < 0).sum()), 'day')}; the rest comes off earlier days."
    )
    values, owed = daily.to_numpy(copy=True), 0.0
    for day in np.flatnonzero(daily.notna())[::-1]:
        values[day], owed = max(values[day] - owed, 0.0), max(owed - values[day], 0.0)
    if owed > 1e-9:
        table.note(f"Returns of {owed:,g} have no earlier sale in the file, and are left out (--returns).")
    return pd.Series(values, index=daily.index)


def _calendar(table: Table, daily: pd.Series) -> pd.Series:
    recorded = daily.dropna().index
    if recorded.empty:
        raise InputError(
            f"{table.source}: no day has a recorded quantity; if blanks are zero, give --blank zero"
        )
    calendar = pd.date_range(recorded[0], recorded[-1], name="day")
    zero = table.options.missing_days == "zero"
    if missing := len(calendar.difference(daily.index)):
        meaning = "zero" if zero else "closed or unrecorded"
        table.note(f"No rows on {count(missing, 'day')}, taken as {meaning} (--missing-days).")
    for gap in np.flatnonzero(np.diff(recorded) > np.timedelta64(300, "D"))[:3]:
        table.note(
            f"Nothing between {recorded[gap].date()} and {recorded[gap + 1].date()}: is a date mistyped?"
        )
    return daily.reindex(calendar, fill_value=0.0 if zero else np.nan).astype(float)
