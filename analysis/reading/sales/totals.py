"""Rows of a sales table that are not sales: totals, subtotals and rows with no day."""

import numpy as np
import pandas as pd

from analysis.reading import names
from analysis.reading.cells import is_date, numeral
from analysis.reading.table import Table
from analysis.reading.values.numbers import number_columns, read_numbers


def without_subtotals(table: Table, days: pd.Series, items: pd.Series | None) -> Table:
    """`items` marks the rows that name a product, in a table that has a column of them."""
    undated = table.rows(days.isna() if items is None else days.isna() & ~items)
    totals = pd.Series(False, index=table.cells.index)
    dateless = undated.rows(~undated.matches(str(days.name), _has_digit))
    for column in table.columns if len(undated.cells) else ():
        rows = undated if column == days.name else dateless
        labelled = rows.matches(column, lambda cell: names.words(cell) & names.SUMMARY)
        totals.loc[labelled.index[labelled]] = True
    # A dated subtotal would be counted twice only where all rows count, and a day has several.
    if items is None and (shares_day := days.duplicated(keep=False) & days.notna()).any():
        for column in set(table.columns) - {days.name}:
            totals |= shares_day & table.matches(column, names.is_total)
    return table.without(totals.index[totals], "totals")


def check_undated(table: Table, days: pd.Series, lines: pd.Index, name: str, column: str | None) -> None:
    """Stop at a sale among the `lines` with no day. `column` is the product's own, if it has one."""
    if column is not None:
        sold = np.array([numeral(cell) is not None for cell in table.cells.loc[lines, column]], dtype=bool)
        table.note_left_out(lines[~sold], f"rows with no date and no sale of '{name}'")
        lines = lines[sold]
        if len(lines) == 1 and _is_grand_total(table, lines[0], days, column):
            table.note_left_out(lines, "a total with no label")
            return
    if len(lines):
        cell = table.cells.at[lines[0], days.name]
        remedy = "--fill-dates or " if not cell else "--date-order or " if is_date(cell) else ""
        problem = "does not fit the order of the other dates" if is_date(cell) else "is not a date"
        table.reject(lines, str(days.name), problem, remedy)


def _has_digit(cell: str) -> bool:
    return any(map(str.isdigit, cell))


def _is_grand_total(table: Table, line: int, days: pd.Series, column: str) -> bool:
    dated = days.dropna().index
    if dated[0] < line < dated[-1] or _has_digit(table.cells.at[line, days.name]):
        return False
    if len(table.cells) < 4 or not number_columns(table, [column]):
        return False
    values = read_numbers(table.quiet(), column)
    return bool(np.isclose(2 * values[line], values.sum(), rtol=1e-6, atol=0.01))
