"""The rows of a workbook's sheet, as text."""

import re
import zipfile
import zlib
from collections.abc import Iterator
from datetime import datetime, time
from io import BytesIO
from itertools import islice

from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from analysis.reading import limits
from analysis.reading.cells import PADDING, StoredNumber, is_date, is_value
from analysis.reading.formats.delimited import Row
from analysis.reading.names import fold
from analysis.reading.table import listed
from twin.errors import InputError, suggestion

_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_DIMENSION = re.compile(rb'<(?:\w+:)?dimension ref="\w+:([A-Z]+)(\d+)"')
_FILLED_CELL = re.compile(rb'c r="([A-Z]+)(\d+)"[^>/]*>')


def is_workbook(raw: bytes) -> bool:
    return raw.startswith(_SIGNATURES)


def sheet_rows(source: str, raw: bytes, sheet: str | None, wanted: str | None) -> tuple[str, Iterator[Row]]:
    """The name and rows of the sheet asked for, or else of the one with the data."""
    try:
        if raw.startswith(b"PK"):
            _check_archive(source, raw)
        book = CalamineWorkbook.from_filelike(BytesIO(raw))
        name = _named_sheet(source, book, sheet) if sheet else _data_sheet(source, book, wanted)
        return name, _rows(book.get_sheet_by_name(name))
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError):
        raise InputError(
            f"{source} cannot be opened as a workbook: it is damaged, has a password, or is not one"
        ) from None


def _check_archive(source: str, raw: bytes) -> None:
    with zipfile.ZipFile(BytesIO(raw)) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        limits.check_bytes(source, unpacked, limits.MAX_UNPACKED_BYTES, "unpacks to")
        for name in archive.namelist():
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                limits.check_cells(source, _extent(archive, name))


def _extent(archive: zipfile.ZipFile, name: str) -> int:
    """The cells in a sheet's rectangle. One stray cell far away would have it all held in memory."""
    with archive.open(name) as part:
        block = part.read(1 << 20)
        declared = _DIMENSION.search(block)
        if declared and (cells := _column_number(declared[1]) * int(declared[2])) <= limits.MAX_CELLS:
            return cells
        # Formatting alone can stretch the declared size, so look at the cells that hold something.
        width = height = 0
        while block:
            if found := _FILLED_CELL.findall(block):
                width = max(width, *map(_column_number, {letters for letters, _ in found}))
                height = max(height, int(found[-1][1]))
            block = block[-200:] + more if (more := part.read(1 << 20)) else b""
    return width * height


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _named_sheet(source: str, book: CalamineWorkbook, sheet: str) -> str:
    for name in book.sheet_names:
        if fold(name) == fold(sheet):
            return name
    if sheet.isdecimal() and 1 <= int(sheet) <= len(book.sheet_names):
        return book.sheet_names[int(sheet) - 1]
    raise InputError(f"{source}: no sheet '{sheet}'{suggestion(sheet, book.sheet_names)}")


def _data_sheet(source: str, book: CalamineWorkbook, wanted: str | None) -> str:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    names = names or [sheet.name for sheet in sheets]
    if len(names) == 1:
        return names[0]
    merits = {name: _merit(book.get_sheet_by_name(name), wanted) for name in names}
    best = [name for name in names if merits[name] == max(merits.values())]
    if len(best) != 1:
        raise InputError(f"{source}: choose the sheet with the data, with --sheet: {listed(best)}")
    return best[0]


def _merit(sheet: CalamineSheet, wanted: str | None) -> tuple[bool, ...]:
    rows = [filled for _, cells in islice(_rows(sheet), 300) if (filled := [cell for cell in cells if cell])]
    records = [row[:30] for row in rows if len(row) > 1 and any(map(is_value, row))]
    dated = sum(any(map(is_date, row)) for row in records)
    has_name = wanted is not None and any(fold(wanted) in map(fold, row) for row in rows[:30] if len(row) > 1)
    # An item may first be sold far down its sheet, so only a column's name tells sheets apart.
    in_header = has_name and not any(fold(wanted or "") in map(fold, row) for row in records)
    return dated > 2, len(records) > 1, in_header, bool(rows)


def _rows(sheet: CalamineSheet) -> Iterator[Row]:
    if sheet.start is None:
        return
    for number, cells in enumerate(sheet.iter_rows(), 1):
        yield number, [_text(cell) for cell in cells]


def _text(cell: object) -> str:
    if isinstance(cell, str):
        return cell.strip(PADDING)
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else StoredNumber(f"{cell:.15g}")
    if isinstance(cell, datetime) and cell.time() == time():
        return str(cell.date())
    return str(cell)
