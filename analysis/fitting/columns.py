"""Finding and reading the columns of a file of inspections, weighings or lots."""

from collections.abc import Iterable

import pandas as pd

from analysis.reading import Table, number_columns, read_dates, read_numbers
from analysis.reading.cells import is_blank, is_value
from analysis.reading.names import SUMMARY, fold, named, vocabulary, words
from analysis.reading.table import listed
from analysis.reading.values.dates import date_columns
from analysis.reading.values.numbers import units
from twin.errors import InputError

TIME = vocabulary("t time age day days hour hours h week weeks month months elapsed tag tage alter zeit jour")
BATCH = vocabulary("batch lot crate tray box group pen tank flock animal fish bird chick id replicate charge")
SHARE = vocabulary("share fraction proportion rate ratio percent percentage pct % anteil quote")
_PERCENT = vocabulary("percent percentage pct % prozent")


def pick(table: Table, flag: str, given: str | None, found: list[str]) -> str | None:
    """The column given by a flag, or else the only one found."""
    if given is not None:
        return table.column(given)
    if len(found) > 1:
        raise InputError(f"{table.source}: choose a column with {flag}: {listed(found)}")
    if found:
        table.note(f"Using the column '{found[0]}' ({flag}).")
    return found[0] if found else None


def require(table: Table, flag: str, given: str | None, found: list[str]) -> str:
    column = pick(table, flag, given, found)
    if column is None:
        raise InputError(f"{table.source}: name a column with {flag}; there are {listed(table.columns)}")
    return column


def spare_numbers(table: Table, taken: Iterable[str | None]) -> list[str]:
    """The columns of numbers that have no other use yet."""
    used = {table.find(name) for name in taken if name is not None}
    return [column for column in number_columns(table) if column not in used]


def time_column(table: Table, given: str | None) -> str:
    dates = date_columns(table)
    ages = [column for column in named(number_columns(table), TIME) if column not in dates]
    ages = [column for column in ages if words(column) <= TIME] or named(ages, vocabulary("age")) or ages
    return require(table, "--time-column", given or table.options.date_column, ages or dates)


def batch_labels(table: Table, given: str | None, taken: Iterable[str | None]) -> pd.Series:
    found = [name for name in named(table.columns, BATCH, vocabulary("size")) if name not in set(taken)]
    column = pick(table, "--batch-column", given, found[:1])
    if column is None:
        return pd.Series("", index=table.cells.index, name=None)
    # A batch is often named on its first row only.
    return table.cells[column].map(fold).replace("", None).ffill().fillna("")


def without_remarks(table: Table, key: str, measure: str) -> Table:
    """Leave out footers and summaries, and rows where nothing was measured."""
    unkeyed = table.rows(~table.matches(key, is_value))
    summaries = pd.Series(False, index=unkeyed.cells.index)
    for column in table.columns:
        summaries |= unkeyed.matches(column, lambda cell: words(cell) & SUMMARY)
    table = table.without(summaries.index[summaries], "totals")
    table = table.without(table.cells.index[table.matches(measure, is_blank)], f"rows with no '{measure}'")
    if table.cells.empty:
        raise InputError(f"{table.source}: there is nothing in '{measure}'")
    return table


def read_ages(table: Table, column: str, batches: pd.Series) -> pd.Series:
    if column in date_columns(table) or column == table.find(table.options.date_column or ""):
        moments = read_dates(table, column, times=True)
        table.note(f"Age is in days from each batch's first date in '{column}' (--time-column).")
        return (moments - moments.groupby(batches).transform("min")) / pd.Timedelta(days=1)
    table.note(f"Rates are per unit of '{column}', which must be the scenario's unit of time.")
    return read_amounts(table, column)


def read_amounts(table: Table, column: str) -> pd.Series:
    values = read_numbers(table, column, required=True)
    table.reject(values.index[values < 0], column, "is negative")
    table.reject(values.index[values > 1e12], column, "is too large")
    return values.where(values.between(0, 1e12))


def is_share(table: Table, column: str) -> bool:
    return bool(words(column) & SHARE) or "%" in units(table, column)


def read_shares(table: Table, column: str) -> pd.Series:
    values = read_amounts(table, column)
    if "%" not in units(table, column) and (words(column) & _PERCENT or values.max() > 1):
        table.note(f"'{column}' is read as percentages.")
        values = values / 100
    table.reject(values.index[values > 1], column, "is more than 100%")
    return values.where(values <= 1)


def complete(table: Table, **columns: pd.Series) -> pd.DataFrame:
    """The columns side by side, less the rows that --bad-rows skip has already noted."""
    frame = pd.DataFrame(columns).dropna()
    if frame.empty:
        raise InputError(f"{table.source}: no row can be read")
    return frame
