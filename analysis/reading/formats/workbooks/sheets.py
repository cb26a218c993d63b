"""The rows of a workbook's sheet, as text."""

import zlib
from array import array
from collections.abc import Iterator
from dataclasses import replace
from io import BytesIO
from itertools import pairwise
from xml.etree.ElementTree import ParseError
from zipfile import BadZipFile, ZipFile

import numpy as np

from analysis.reading import limits
from analysis.reading.cells import is_date, is_value
from analysis.reading.formats.delimited import Row
from analysis.reading.names import fold
from analysis.reading.table import Table, count, line_list, listed
from twin.errors import InputError, suggestion

from .binary import Xls, Xlsb
from .book import Book
from .ods import Ods
from .xlsx import Xlsx

_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_DAMAGE = (
    BadZipFile,
    zlib.error,
    EOFError,
    RuntimeError,
    OSError,
    ParseError,
    LookupError,
    ValueError,
    OverflowError,
)
# A stray is one of a few cells that lie this far from the rest.
_FAR_ROWS, _FAR_COLUMNS, _FEW = 500, 20, 20


def is_workbook(raw: bytes) -> bool:
    return raw.startswith(_SIGNATURES)


def sheet_rows(table: Table, raw: bytes, wanted: str | None) -> tuple[Table, Iterator[Row]]:
    """The table, told of its sheet, and the rows of the sheet asked for or else of the one with the data."""
    try:
        book = _open(table, raw)
        given = table.options.sheet
        name = _named_sheet(table.source, book, given) if given else _data_sheet(table.source, book, wanted)
        table.note(f"Read the sheet '{name}' (--sheet).")
        found = replace(table, source=f"{table.source}, sheet '{name}'", epoch=book.epoch)
        return found, _rows(found, book, name)
    except InputError:
        raise
    except _DAMAGE:
        raise InputError(
            f"{table.source} cannot be opened as a workbook: it is damaged, has a password, or is not one"
        ) from None


def _open(table: Table, raw: bytes) -> Book:
    if not raw.startswith(b"PK"):
        return Xls(raw)
    archive = ZipFile(BytesIO(raw))
    unpacked = sum(member.file_size for member in archive.infolist())
    limits.check_bytes(table.source, unpacked, limits.MAX_UNPACKED_BYTES, "unpacks to")
    if "xl/workbook.bin" in archive.namelist():
        table.note("In an xlsb file, an error such as #REF! is read as a blank; save it as xlsx to be sure.")
        return Xlsb(raw)
    return Ods(archive) if "content.xml" in archive.namelist() else Xlsx(archive)


def _named_sheet(source: str, book: Book, sheet: str) -> str:
    sheets = list(book.sheets)
    for name in sheets:
        if fold(name) == fold(sheet):
            return name
    if sheet.isdecimal() and 1 <= int(sheet) <= len(sheets):
        return sheets[int(sheet) - 1]
    raise InputError(f"{source}: no sheet '{sheet}'{suggestion(sheet, sheets)}")


def _data_sheet(source: str, book: Book, wanted: str | None) -> str:
    names = [name for name, visible in book.sheets.items() if visible] or list(book.sheets)
    if len(names) == 1:
        return names[0]
    merits = {name: _merit(book, name, wanted) for name in names}
    best = [name for name in names if merits[name] == max(merits.values())]
    if len(best) != 1:
        raise InputError(f"{source}: choose the sheet with the data, with --sheet: {listed(best)}")
    return best[0]


def _merit(book: Book, sheet: str, wanted: str | None) -> tuple[bool, ...]:
    by_number: dict[int, list[str]] = {}
    for numbers, _, texts in book.cells(sheet):
        for number, text in zip(numbers, texts, strict=True):
            by_number.setdefault(number, []).append(text)
        if len(by_number) > 300:
            break
    rows = [row[:2000] for row in by_number.values()][:300]
    records = [row[:30] for row in rows if len(row) > 1 and any(map(is_value, row[:30]))]
    dated = sum(sum(map(is_date, row)) for row in records)
    has_name = wanted is not None and any(fold(wanted) in map(fold, row) for row in rows[:30] if len(row) > 1)
    # An item may first be sold far down its sheet, so only a column's name tells sheets apart.
    in_header = has_name and not any(fold(wanted or "") in map(fold, row) for row in records)
    return dated > 2, len(records) > 1, in_header, bool(rows)


def _rows(table: Table, book: Book, sheet: str) -> Iterator[Row]:
    """Empty rows and wide gaps are squeezed out, so that the work follows the cells and not their span."""
    numbers, places, filled = array("i"), array("i"), []
    for some_rows, some_columns, some_texts in book.cells(sheet):
        numbers.extend(some_rows)
        places.extend(some_columns)
        filled += some_texts
        limits.check_cells(table.source, len(filled), limits.MAX_SHEET_CELLS)
    rows, columns, texts = np.asarray(numbers), np.asarray(places), np.array(filled, dtype=object)
    del filled
    if (stray := _far_off(rows, _FAR_ROWS) | _far_off(columns, _FAR_COLUMNS)).any():
        where = line_list(np.unique(rows[stray]), "row")
        table.note(f"Left out {count(int(stray.sum()), 'stray cell')}, far from the rest: {where}.")
        rows, columns, texts = rows[~stray], columns[~stray], texts[~stray]
    lines, used = np.unique(rows), np.unique(columns)
    # A narrow gap stays, so that an unnamed column has the number that it has in the sheet.
    gaps = [np.arange(left, right) for left, right in pairwise(used) if 1 < right - left <= _FAR_COLUMNS]
    used = np.unique(np.concatenate([used, *gaps]))
    limits.check_cells(table.source, len(lines) * len(used), limits.MAX_SHEET_CELLS)
    grid = np.full((len(lines), len(used)), "", dtype=object)
    grid[np.searchsorted(lines, rows), np.searchsorted(used, columns)] = texts
    return zip(lines.tolist(), map(np.ndarray.tolist, grid), strict=True)


def _far_off(places: np.ndarray, gap: int) -> np.ndarray:
    used, cells = np.unique(places, return_counts=True)
    blocks = np.cumsum(np.diff(used, prepend=used[:1]) > gap)
    sizes = np.bincount(blocks, cells)
    return np.isin(places, used[(sizes <= min(_FEW, sizes.max(initial=0) / 2))[blocks]])
