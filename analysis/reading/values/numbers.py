"""A column as numbers. Its decimal mark is decided from all its cells."""

import numpy as np
import pandas as pd

from analysis.reading.cells import UNSAVED, Numeral, is_blank, is_currency, is_error, numeral
from analysis.reading.table import Table, listed, quoted

_MARK_NAMES = {".": "point", ",": "comma"}


def read_numbers(table: Table, column: str, *, required: bool = False) -> pd.Series:
    """Floats by line: 5% is 0.05, and a blank or n/a is NaN, or an error if `required`."""
    column = table.column(column)
    values = Numbers(table, [column]).read(table, np.arange(len(table.cells)), required)
    return pd.Series(values, index=table.cells.index, name=column)


class Numbers:
    """The cells of some columns, parsed once and numbered row by row. Only `rows` settle the decimal mark."""

    def __init__(self, table: Table, columns: list[str], rows: np.ndarray | None = None) -> None:
        self._lines, self._columns = table.cells.index.to_numpy(), columns
        cells = (table.cells[columns] if columns[1:] else table.cells[columns[0]]).to_numpy()
        self._codes, self._cells = pd.factorize(
            (cells if rows is None else np.where(rows, cells, "")).ravel()
        )
        self._numerals = {cell: found for cell in self._cells if (found := numeral(cell))}
        self._mark = self._decimal_mark(table)
        self._values = np.array([_value(self._numerals.get(cell), self._mark) for cell in self._cells], float)
        self._blank = np.array([cell not in self._numerals and is_blank(cell) for cell in self._cells], bool)
        self._has_units = any(found.unit for found in self._numerals.values())

    @property
    def values(self) -> np.ndarray:
        return self._values[self._codes]

    def blank(self, cells: np.ndarray) -> np.ndarray:
        return self._blank[self._codes[cells]]

    def place(self, cell: int) -> tuple[int, str]:
        row, column = divmod(cell, len(self._columns))
        return self._lines[row], self._columns[column]

    def lines(self, cells: np.ndarray) -> np.ndarray:
        return pd.unique(self._lines[cells // len(self._columns)])

    def read(self, table: Table, cells: np.ndarray, required: bool = False) -> np.ndarray:
        """The values of some cells. What is wrong with them, or assumed, is told to `table`."""
        codes = self._codes[cells]
        if self._has_units:
            self._check_units(table, cells)
        values, blank = self._values[codes], self._blank[codes]
        if len(bad := cells[np.isnan(values) & (required | ~blank)]):
            cell, column = self._cells[self._codes[bad[0]]], self.place(bad[0])[1]
            if cell in self._numerals:
                problem = f"is not a number with a decimal {_MARK_NAMES[self._mark]}"
                table.reject(self.lines(bad), column, problem, "--decimal or ")
            else:
                remedy = "open and save the workbook in a spreadsheet, or " if cell == UNSAVED else ""
                table.reject(self.lines(bad), column, "is not a number", instead=remedy)
        if markers := [cell for cell in self._cells[np.unique(codes[blank])] if cell]:
            table.note(f"In '{self.place(cells[blank][0])[1]}', {listed(markers)} is read as a blank.")
        return values

    def _place_of(self, cell: str, among: np.ndarray | None = None) -> tuple[int, str]:
        among = np.arange(len(self._codes)) if among is None else among
        return self.place(among[(self._cells == cell)[self._codes[among]]][0])

    def _decimal_mark(self, table: Table) -> str:
        if table.options.decimal:
            return table.options.decimal
        numerals = self._numerals
        doubtful = [cell for cell, found in numerals.items() if len(set(found.values.values())) > 1]
        marks = _evident_marks(list(numerals.values()))
        if not marks and not doubtful:
            return "."
        marks = marks or _marks_elsewhere(table) or (["."] if table.delimiter == "," else [])
        if not marks:
            low, high = sorted(numerals[doubtful[0]].values.values(), key=abs)
            problem = (
                f"{quoted(doubtful[0])} may be {low:g} or {high:g}; give --decimal point or --decimal comma"
            )
            raise table.error(*self._place_of(doubtful[0]), problem)
        mark = max(".,", key=marks.count)
        if mark == "," or doubtful:
            example = f": {quoted(doubtful[0])} is {numerals[doubtful[0]].values[mark]:g}" if doubtful else ""
            table.note(f"'{self._columns[0]}' has a decimal {_MARK_NAMES[mark]}{example} (--decimal).")
        return mark

    def _check_units(self, table: Table, cells: np.ndarray) -> None:
        distinct = [cell for cell in self._cells[np.unique(self._codes[cells])] if cell in self._numerals]
        first = {
            unit.rstrip("s."): cell for cell in reversed(distinct) if (unit := self._numerals[cell].unit)
        }
        if not first:
            return
        one, *others = first.values()
        line, column = self._place_of(one, cells)
        if others:
            raise table.error(line, column, f"{quoted(one)} and {quoted(others[0])} are in different units")
        if is_currency(self._numerals[one].unit):
            table.note(f"'{column}' holds money, such as {quoted(one)}, and not units.")


def number_columns(table: Table, among: list[str] | None = None) -> list[str]:
    """The columns that hold mostly numbers."""
    return [
        name for name in (table.columns if among is None else among) if _holds_numbers(table.sample(name))
    ]


def units(table: Table, column: str) -> set[str]:
    """The currency signs and units written in a sample of a column's cells."""
    return {found.unit for cell in table.sample(column) if (found := numeral(cell)) and found.unit}


def _holds_numbers(sample: list[str]) -> bool:
    others = [cell for cell in sample if not numeral(cell)]
    return len(sample) - len(others) > sum(not is_blank(cell) and not is_error(cell) for cell in others)


def _value(found: Numeral | None, mark: str) -> float:
    if found is None:
        return np.nan
    return found.values.get(mark, np.nan) / (100 if found.unit == "%" else 1)


def _evident_marks(numerals: list[Numeral]) -> list[str]:
    return [next(iter(found.values)) for found in numerals if len(found.values) == 1]


def _marks_elsewhere(table: Table) -> list[str]:
    cells = (cell for column in table.columns for cell in table.sample(column))
    marks = _evident_marks([found for cell in cells if (found := numeral(cell))])
    return marks if len(set(marks)) == 1 else []
