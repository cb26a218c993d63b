"""A table of text cells that knows where in its file each came from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import TypeAlias

import numpy as np
import pandas as pd

from analysis.reading.cells import EPOCH
from analysis.reading.names import fold, squeezed
from analysis.reading.options import ReadOptions
from twin.errors import InputError, suggestion

Lines: TypeAlias = Sequence[int] | np.ndarray | pd.Index


@dataclass(frozen=True, eq=False)
class Table:
    """`cells` holds trimmed text, "" where empty, indexed by line in the file or row in the sheet.

    Whatever reads a column adds what it assumed to `notes`. Serial numbers count days from `epoch`.
    """

    source: str
    cells: pd.DataFrame
    options: ReadOptions
    delimiter: str | None = None
    notes: list[str] = field(default_factory=list)
    encoding: str | None = None
    epoch: date = EPOCH

    @property
    def columns(self) -> list[str]:
        return list(self.cells.columns)

    def find(self, name: str) -> str | None:
        """The column of this name, whatever its letter case, spaces and accents."""
        if name in self.cells.columns and f"{name} (2)" not in self.cells.columns:
            return name
        forms: tuple[Callable[[str], str], ...] = (str, fold, squeezed)
        for form in forms:
            found = [column for column in self.columns if form(column) == form(name)]
            if len(found) > 1 or (found and f"{found[0]} (2)" in self.columns):
                raise InputError(f"{self.source}: more than one column is called '{name}'; rename one")
            if found:
                return found[0]
        return None

    def column(self, name: str) -> str:
        """As `find`, but an unknown name is an error."""
        found = self.find(name)
        if found is None:
            raise InputError(
                f"{self.source}: no column '{name}'{suggestion(name, self.columns)}{self.encoding_hint(name)}"
            )
        return found

    def encoding_hint(self, name: str) -> str:
        """The end of a message about a name not found, where a wrongly guessed code page may be why."""
        guessed = self.encoding and not self.encoding.startswith("utf") and not self.options.encoding
        return (
            f" (read as {self.encoding}; --encoding changes that)" if guessed and not name.isascii() else ""
        )

    def sample(self, column: str, size: int = 200) -> list[str]:
        """Cells that are not empty, from all along a column."""
        values = self.cells[column].to_numpy()
        spread = _spread(values, size)
        return list(spread if all(spread) else _spread(values[values != ""], size))

    def matches(self, column: str, test: Callable[[str], object]) -> pd.Series:
        """Which rows pass a test of their cell. It runs once for each distinct cell."""
        codes, distinct = pd.factorize(self.cells[column].to_numpy())
        passed = np.array([bool(test(cell)) for cell in distinct], dtype=bool)
        return pd.Series(passed[codes], index=self.cells.index)

    def rows(self, keep: pd.Series) -> "Table":
        """Some of the rows. The notes are shared."""
        return self if keep.all() else replace(self, cells=self.cells[keep])

    def without(self, lines: Lines, what: str) -> "Table":
        """The other rows, with a note of what was left out."""
        self.note_left_out(lines, what)
        return replace(self, cells=self.cells.drop(index=lines)) if len(lines) else self

    def note_left_out(self, lines: Lines, what: str, column: str | None = None) -> None:
        """Only the cell at fault is shown, since the rest of a row may be a customer's details."""
        if len(lines):
            cell = column and self.cells.at[lines[0], column]
            self.note(f"Left out {what}: {self.lines(lines)}{f' ({quoted(cell)})' if cell else ''}.")

    def head(self, rows: int) -> "Table":
        return replace(self, cells=self.cells.iloc[:rows])

    def quiet(self) -> "Table":
        """The table for a trial reading, which skips bad cells and leaves no notes."""
        return replace(self, notes=[], options=replace(self.options, bad_rows="skip"))

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def lines(self, lines: Lines) -> str:
        return line_list(lines, "line" if self.delimiter else "row")

    def error(self, line: int, column: str, problem: str) -> InputError:
        return InputError(f"{self.source}, {self.lines([line])}, column '{column}': {problem}")

    def reject(self, lines: Lines, column: str, problem: str, remedy: str = "", instead: str = "") -> None:
        """Stop at the first of some bad cells or, with --bad-rows skip, note them all."""
        if len(lines) == 0:
            return
        cell = self.cells.at[lines[0], column]
        fault = f"{quoted(cell) if cell else 'an empty cell'} {problem}"
        if self.options.bad_rows == "skip":
            self.note(f"Skipped {self.lines(lines)}: in '{column}', {fault} (--bad-rows).")
            return
        more = f" ({len(lines) - 1:,} more like it)" if len(lines) > 1 else ""
        raise self.error(
            lines[0], column, f"{fault}{more}; {instead or 'correct it, or '}use {remedy}--bad-rows skip"
        )


def _spread(values: np.ndarray, size: int) -> np.ndarray:
    return values[np.linspace(0, len(values) - 1, min(size, len(values))).astype(int)]


def quoted(cell: str) -> str:
    shown = "".join(char if char.isprintable() else " " for char in cell[:61])
    return f"'{shown[:57]}...'" if len(shown) > 60 else f"'{shown}'"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(names: Sequence[str], most: int = 24) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(quoted(name) for name in names[:most]) + more


def line_list(lines: Lines, noun: str) -> str:
    more = f" and {len(lines) - 4:,} more" if len(lines) > 4 else ""
    return f"{noun}{'s' if len(lines) > 1 else ''} {', '.join(str(line) for line in lines[:4])}{more}"
