"""A column as numbers. Its decimal mark is decided from all its cells."""

import numpy as np
import pandas as pd

from analysis.reading.table import Table, listed, quoted
from analysis.reading.values.cells import Numeral, is_blank, is_currency, numeral

_MARK_NAMES = {".": "point", ",": "comma"}


def read_numbers(table: Table, column: str, *, required: bool = False) -> pd.Series:
    """Floats by line: 5% is 0.05, and a blank or n/a is NaN, or an error if `required`."""
    column = table.column(column)
    codes, distinct = pd.factorize(table.cells[column].to_numpy())
    numerals = {cell: found for cell in distinct if (found := numeral(cell))}
    mark = _decimal_mark(table, column, numerals)
    _check_units(table, column, numerals)
    values = np.array([_value(numerals.get(cell), mark) for cell in distinct], dtype=float)
    unread = np.isnan(values)
    blank = np.array([gap and is_blank(cell) for gap, cell in zip(unread, distinct, strict=True)], dtype=bool)
    bad = table.cells.index[(unread if required else unread & ~blank)[codes]]
    if len(bad) and table.cells.at[bad[0], column] in numerals:
        table.reject(bad, column, f"is not a number with a decimal {_MARK_NAMES[mark]}", "--decimal or ")
    else:
        table.reject(bad, column, "is not a number")
    if markers := [cell for cell in distinct[blank] if cell]:
        table.note(f"In '{column}', {listed(markers)} is read as a blank.")
    return pd.Series(values[codes], index=table.cells.index, name=column)


def number_columns(table: Table) -> list[str]:
    """The columns that hold mostly numbers."""
    return [column for column in table.columns if _holds_numbers(table.sample(column))]


def units(table: Table, column: str) -> set[str]:
    """The currency signs and units written in a sample of a column's cells."""
    return {found.unit for cell in table.sample(column) if (found := numeral(cell)) and found.unit}


def _holds_numbers(sample: list[str]) -> bool:
    filled = [cell for cell in sample if not is_blank(cell)]
    return sum(numeral(cell) is not None for cell in filled) > len(filled) / 2


def _value(found: Numeral | None, mark: str) -> float:
    if found is None:
        return np.nan
    return found.values.get(mark, np.nan) / (100 if found.unit == "%" else 1)


def _decimal_mark(table: Table, column: str, numerals: dict[str, Numeral]) -> str:
    if table.options.decimal:
        return table.options.decimal
    doubtful = [cell for cell, found in numerals.items() if len(set(found.values.values())) > 1]
    marks = _evident_marks(list(numerals.values()))
    if not marks and not doubtful:
        return "."
    marks = marks or _marks_elsewhere(table) or (["."] if table.delimiter == "," else [])
    if not marks:
        line = table.cells.index[table.cells[column] == doubtful[0]][0]
        low, high = sorted(numerals[doubtful[0]].values.values(), key=abs)
        problem = f"{quoted(doubtful[0])} may be {low:g} or {high:g}; give --decimal point or --decimal comma"
        raise table.error(line, column, problem)
    mark = max(".,", key=marks.count)
    if mark == "," or doubtful:
        example = f": {quoted(doubtful[0])} is {numerals[doubtful[0]].values[mark]:g}" if doubtful else ""
        table.note(f"'{column}' has a decimal {_MARK_NAMES[mark]}{example} (--decimal).")
    return mark


def _evident_marks(numerals: list[Numeral]) -> list[str]:
    return [next(iter(found.values)) for found in numerals if len(found.values) == 1]


def _marks_elsewhere(table: Table) -> list[str]:
    cells = (cell for column in table.columns for cell in table.sample(column))
    marks = _evident_marks([found for cell in cells if (found := numeral(cell))])
    return marks if len(set(marks)) == 1 else []


def _check_units(table: Table, column: str, numerals: dict[str, Numeral]) -> None:
    first = {found.unit.rstrip("s."): cell for cell, found in reversed(numerals.items()) if found.unit}
    if len(first) > 1:
        one, other = list(first.values())[:2]
        line = table.cells.index[table.cells[column] == one][0]
        raise table.error(line, column, f"{quoted(one)} and {quoted(other)} are in different units")
    if any(is_currency(found.unit) for found in numerals.values() if found.unit):
        table.note(f"'{column}' holds money, such as {quoted(next(iter(first.values())))}, and not units.")
