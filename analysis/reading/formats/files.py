"""From a file to a table: find its rows and its header, and set aside what is not data."""

import gzip
import zlib
from collections.abc import Iterator
from dataclasses import replace
from io import BytesIO
from itertools import chain, islice, repeat
from pathlib import Path
from zipfile import BadZipFile, ZipFile

import numpy as np
import pandas as pd

from analysis.reading import limits
from analysis.reading.cells import PADDING, is_date, is_value
from analysis.reading.formats.delimited import DELIMITER_NAMES, Row, find_delimiter, text_rows
from analysis.reading.formats.header import column_names, find_header, is_units
from analysis.reading.formats.parquet import is_parquet, parquet_cells
from analysis.reading.formats.workbooks.sheets import is_workbook, sheet_rows
from analysis.reading.names import fold, is_total
from analysis.reading.options import ReadOptions
from analysis.reading.table import Table, count, quoted
from twin.errors import InputError, suggestion
from twin.text import decode

_HEAD = 80
_BLOCK_CELLS = 10_000


def read_table(path: str | Path, options: ReadOptions | None = None, *, wanted: str | None = None) -> Table:
    """Read a CSV or TSV file, a workbook or Parquet.

    `wanted`, the name of a column or an item, helps to find the sheet and the code page.
    """
    raw, table = _read(Path(path)), Table(str(path), pd.DataFrame(), options or ReadOptions())
    if table.options.sheet and not is_workbook(raw):
        raise InputError(f"{path} is not a workbook, so --sheet does not apply")
    if is_parquet(raw):
        table = replace(table, cells=parquet_cells(table, raw))
    else:
        table, rows = (sheet_rows if is_workbook(raw) else _text_rows)(table, raw, wanted)
        del raw
        header, body = _split(table, rows)
        table = replace(table, cells=_gather(table, column_names(header), body))
        units = [line for line, cells in table.cells[:1].iterrows() if is_units(list(cells))]
        table = _without_totals(_without_repeats(table.without(units, "a row of units"), header))
    if table.cells.empty:
        raise InputError(f"{table.source} has no rows of data below its header")
    conditions: dict[tuple[str, bool], list[str]] = {}
    for name, _, value in (condition.partition("=") for condition in table.options.where):
        conditions.setdefault((table.column(name.removesuffix("!").strip()), name.endswith("!")), []).append(
            value
        )
    for (column, leaves_out), values in conditions.items():
        table = _filtered(table, column, values, leaves_out)
    return table


def _text_rows(table: Table, raw: bytes, wanted: str | None) -> tuple[Table, Iterator[Row]]:
    try:
        text, encoding = decode(raw, table.options.encoding, wanted)
    except InputError as error:
        raise InputError(f"{table.source}: {error}; save it as CSV or xlsx, or give --encoding") from None
    delimiter = table.options.delimiter or find_delimiter(text)
    between = DELIMITER_NAMES.get(delimiter, f"'{delimiter}'")
    table.note(f"Read as {encoding} text (--encoding), with {between} between cells (--delimiter).")
    return replace(table, delimiter=delimiter, encoding=encoding), text_rows(table.source, text, delimiter)


def _read(path: Path) -> bytes:
    try:
        limits.check_bytes(str(path), path.stat().st_size, limits.MAX_FILE_BYTES)
        with path.open("rb") as file:
            # A pipe has no size to check beforehand.
            raw = file.read(limits.MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {(error.strerror or 'failed').lower()}") from None
    limits.check_bytes(str(path), len(raw), limits.MAX_FILE_BYTES)
    return _unpacked(path, raw)


def _unpacked(path: Path, raw: bytes) -> bytes:
    """What is inside a gzip file, or a zip file that holds one table."""
    try:
        if raw.startswith(b"\x1f\x8b"):
            raw = gzip.GzipFile(fileobj=BytesIO(raw)).read(limits.MAX_FILE_BYTES + 1)
        elif raw.startswith(b"PK") and path.suffix.lower() == ".zip":
            archive = ZipFile(BytesIO(raw))
            inside = [
                name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name
            ]
            if len(inside) != 1:
                raise InputError(f"{path} holds {count(len(inside), 'file')}; unpack the one with the data")
            raw = archive.open(inside[0]).read(limits.MAX_FILE_BYTES + 1)
    except (OSError, EOFError, zlib.error, BadZipFile, RuntimeError):
        raise InputError(f"{path} cannot be unpacked: it is damaged, or has a password") from None
    limits.check_bytes(str(path), len(raw), limits.MAX_FILE_BYTES, "unpacks to at least")
    return raw


def _split(table: Table, rows: Iterator[Row]) -> tuple[list[str], Iterator[Row]]:
    """The header's cells and the rows below it."""
    trimmed = ((line, [_trimmed(cell) for cell in cells]) for line, cells in rows)
    head = list(islice((row for row in trimmed if any(row[1])), _HEAD + (table.options.header_row or 0)))
    if not head:
        raise InputError(f"{table.source} is empty")
    position = _header_position(table, head)
    if position is None:
        table.note("No header: the columns are called 'unnamed 1', 'unnamed 2' and so on (--header-row).")
        return [""] * max(len(cells) for _, cells in head), chain(head, rows)
    line, header = head[position]
    above = f", below {count(position, 'line')} of title ({quoted(next(filter(None, head[0][1])))})"
    table.note(f"The header is {table.lines([line])}{above if position else ''} (--header-row).")
    return header, chain(head[position + 1 :], rows)


def _header_position(table: Table, head: list[Row]) -> int | None:
    line = table.options.header_row
    if not line:
        return None if line == 0 else find_header(head)
    lines = [number for number, _ in head]
    if line not in lines:
        raise InputError(f"{table.source}: --header-row is {line}, but there is nothing on that line")
    return lines.index(line)


def _trimmed(cell: str) -> str:
    trimmed = cell.strip(PADDING)
    return cell if len(trimmed) == len(cell) else trimmed


def _gather(table: Table, columns: list[str], rows: Iterator[Row]) -> pd.DataFrame:
    # One flat list a block: a list kept for each row would keep the garbage collector busy for seconds.
    lines: list[int] = []
    block: list[str] = []
    blocks = []
    for line, row in _evened(table, len(columns), rows):
        lines.append(line)
        block += row
        if len(block) >= _BLOCK_CELLS:
            limits.check_cells(table.source, len(lines) * len(columns))
            blocks.append(_shared(table, block))
            block = []
    cells = np.concatenate([*blocks, _shared(table, block)]).reshape(-1, len(columns))
    frame = pd.DataFrame(cells, np.array(lines, dtype=int), columns, dtype=object, copy=False)
    unstarted = np.flatnonzero(cells[:, 0] == "")
    empty = unstarted[(cells[unstarted] == "").all(axis=1)]
    return frame.drop(index=frame.index[empty]) if len(empty) else frame


def _shared(table: Table, cells: list[str]) -> np.ndarray:
    """Trimmed cells, equal ones being one object: a till export repeats itself a great deal."""
    if table.delimiter:  # A workbook's cells come trimmed.
        cells = list(map(str.strip, cells, repeat(PADDING)))
    seen: dict[str, str] = {}
    return np.fromiter(map(seen.setdefault, cells, cells), dtype=object, count=len(cells))


def _evened(table: Table, width: int, rows: Iterator[Row]) -> Iterator[Row]:
    """Rows made as wide as the header."""
    short, skipped = [], []
    for line, cells in rows:
        if len(cells) == width:
            yield line, cells
        elif any(map(_trimmed, cells[width:])):
            _check_long_row(table, line, cells, width)
            skipped.append(line)
        elif any(map(_trimmed, cells)):
            if 1 < len(cells) < width:
                short.append(line)
            yield line, (cells + [""] * width)[:width]
    if short:
        table.note(f"Fewer cells than the header on {table.lines(short)}: the last ones are taken as blank.")
    if skipped:
        table.note(f"Skipped {table.lines(skipped)}, with more cells than the header (--bad-rows).")


def _check_long_row(table: Table, line: int, cells: list[str], width: int) -> None:
    if table.options.bad_rows != "skip" and any(is_value(_trimmed(cell)) for cell in cells):
        raise InputError(
            f"{table.source}, line {line}: {len(cells)} cells, but the header has {width}; put quotes around "
            f"a cell that holds {table.delimiter!r}, or use --delimiter, --header-row or --bad-rows skip"
        )


def _without_repeats(table: Table, header: list[str]) -> Table:
    repeats = table
    for column, name in sorted(zip(table.columns, header, strict=True), key=lambda pair: not pair[1]):
        repeats = repeats.rows(repeats.cells[column] == name)
        if repeats.cells.empty:
            break
    return table.without(repeats.cells.index, "repeats of the header")


def _without_totals(table: Table) -> Table:
    first = table.cells[table.columns[0]]
    labels = list(filter(is_total, {cell for cell in first.to_numpy() if not cell[-1:].isdigit()}))
    labelled = table.cells[first.isin(labels)] if labels else table.cells[:0]
    totals = [line for line, *cells in labelled.itertuples() if not any(map(is_date, cells))]
    return table.without(totals, "totals")


def _filtered(table: Table, column: str, values: list[str], leaves_out: bool) -> Table:
    wanted = set(map(fold, values))
    keep = table.matches(column, lambda cell: (fold(cell) in wanted) != leaves_out)
    condition = f"{column}{'!=' if leaves_out else '='}{' or '.join(values)}"
    if not keep.any():
        known = list(table.cells[column].unique()[:500])
        raise InputError(f"{table.source}: no row has {condition}{suggestion(values[0], known)}")
    table.note(f"Kept the {keep.sum():,} of {len(keep):,} rows with {condition} (--where).")
    return table.rows(keep)
