"""The day of each row of a sales table, and what to do with rows that have none."""

from dataclasses import replace

import numpy as np
import pandas as pd

from analysis.reading import names
from analysis.reading.sales.products import Product
from analysis.reading.table import Table, listed
from analysis.reading.values.cells import is_date, numeral
from analysis.reading.values.dates import date_columns, read_dates
from analysis.reading.values.numbers import number_columns, read_numbers
from twin.errors import InputError

_PARTS = ("year jahr année año", "month monat mois mes", "day tag jour día")


def row_days(table: Table) -> tuple[Table, pd.Series]:
    """Each row's day, NaT where it has none. The table gains a column if its dates come in three."""
    if table.options.date_column:
        found = [table.column(table.options.date_column)]
    elif not (found := date_columns(table)):
        table = _with_joined_date(table)
        found = table.columns[-1:]
    others = f", not {listed(found[1:])}" if found[1:] else ""
    table.note(f"The dates are in '{found[0]}'{others} (--date-column).")
    days = read_dates(table, found[0], required=False)
    if days.isna().all():
        example = listed(table.sample(found[0], 1)) or "nothing"
        raise InputError(f"{table.source}: no dates in '{found[0]}', which holds {example}")
    if table.options.fill_dates:
        table.note("A blank date is the date above it (--fill-dates).")
        days = days.where(table.cells[found[0]] != "", days.ffill())
    return table, days


def _with_joined_date(table: Table) -> Table:
    parts = [
        [name for name in table.columns if names.plain(name) in names.vocabulary(part)] for part in _PARTS
    ]
    if not all(parts):
        across = any(any(map(is_date, row[2:])) for row in [table.columns, list(table.cells.iloc[0])])
        advice = "the dates must run down a column" if across else "give --date-column or --header-row"
        raise InputError(f"{table.source}: no column of dates among {listed(table.columns, 12)}; {advice}")
    year, month, day = (table.cells[part[0]] for part in parts)
    name = "-".join(part[0] for part in parts)
    return replace(table, cells=table.cells.assign(**{name: (year + "-" + month + "-" + day).astype(object)}))


def dated_rows(table: Table, days: pd.Series, product: Product) -> Table:
    """The rows with a day, less subtotals. A sale of the product that has no day is an error."""
    table = table.without(_subtotals(table, days, product), "totals")
    undated = table.rows(days.loc[table.cells.index].isna())
    sales = product.rows.loc[undated.cells.index]
    if product.quantity is not None and product.item_column is None:
        sales &= undated.matches(product.quantity, numeral)
    lines = sales.index[sales]
    if len(lines) == 1 and _is_grand_total(table, lines[0], days, product):
        table, lines = table.without(lines, "a total with no label"), lines[:0]
    column = str(days.name)
    if len(lines):
        cell = table.cells.at[lines[0], column]
        remedy = "--fill-dates or " if not cell else "--date-order or " if is_date(cell) else ""
        problem = "does not fit the order of the other dates" if is_date(cell) else "is not a date"
        table.reject(lines, column, problem, remedy)
    table = table.without(sales.index[~sales], f"rows with no date and no sale of '{product.name}'")
    return table.rows(days.loc[table.cells.index].notna())


def _subtotals(table: Table, days: pd.Series, product: Product) -> pd.Index:
    undated = table.rows(days.isna() & ~(product.rows & (product.item_column is not None)))
    totals = pd.Series(False, index=table.cells.index)
    dateless = undated.rows(~undated.matches(str(days.name), _has_digit))
    for column in table.columns:
        rows = undated if column == days.name else dateless
        labelled = rows.matches(column, lambda cell: names.words(cell) & names.SUMMARY)
        totals.loc[labelled.index[labelled]] = True
    # A dated subtotal would be counted twice only where all rows count, and a day has several.
    if product.item_column is None:
        shares_day = days.duplicated(keep=False) & days.notna()
        for column in set(table.columns) - {days.name, product.quantity}:
            totals |= shares_day & table.matches(column, names.is_total)
    return totals.index[totals]


def _has_digit(cell: str) -> bool:
    return any(map(str.isdigit, cell))


def _is_grand_total(table: Table, line: int, days: pd.Series, product: Product) -> bool:
    dated = days.dropna().index
    if dated[0] < line < dated[-1] or _has_digit(table.cells.at[line, days.name]):
        return False
    if product.item_column or product.quantity not in number_columns(table) or len(table.cells) < 4:
        return False
    values = read_numbers(table, str(product.quantity))
    return bool(np.isclose(2 * values[line], values.sum(), rtol=1e-6, atol=0.01))
