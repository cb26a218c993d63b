"""The rows of a CSV or TSV file, each with its line number."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice, takewhile

from analysis.reading.cells import is_date, is_value
from twin.errors import InputError

Row = tuple[int, list[str]]

DELIMITER_NAMES = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t ]*\n', re.IGNORECASE)
_BLOCK = 1 << 20


def find_delimiter(text: str) -> str:
    """The delimiter that splits most lines and leaves the fewest other delimiters inside cells."""
    if declared := _DECLARATION.match(text):
        return declared[1]
    samples = {delimiter: _sample(text, delimiter) for delimiter in "\t;,|"}
    split = {delimiter: sum(len(row) > 1 for row in rows) for delimiter, rows in samples.items()}
    most = max(split.values())
    if most == 0:
        widths = {len(row) for row in _sample(text, " ")}
        return " " if len(widths) == 1 and widths != {1} else ","
    likely = [delimiter for delimiter in samples if split[delimiter] >= 0.5 * most]
    return min(likely, key=lambda delimiter: _unsplit_share(samples[delimiter]))


def text_rows(source: str, text: str, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(_lines(text), delimiter=delimiter, skipinitialspace=True)
    if _DECLARATION.match(text):
        next(reader)
    before: list[str] = []
    line = reader.line_num + 1
    try:
        for cells in reader:
            if reader.line_num > line and _swallows_rows(cells, before, delimiter):
                raise InputError(
                    f'{source}, line {line}: a quote (") is not closed, and takes in the rows below'
                )
            yield line, cells
            line, before = reader.line_num + 1, cells
    except csv.Error:
        raise InputError(f'{source}, line {line}: a cell is too long; is a quote (") left open?') from None


def _lines(text: str) -> Iterator[str]:
    # In blocks, since a StringIO or a list of all lines would hold the file several times over.
    start = 0
    while start < len(text):
        end = text.find("\n", start + _BLOCK) + 1 or len(text)
        yield from [line + "\n" for line in text[start:end].removesuffix("\n").split("\n")]
        start = end


def _sample(text: str, delimiter: str) -> list[list[str]]:
    rows: list[list[str]] = []
    reader = csv.reader(_lines(text[:_BLOCK]), delimiter=delimiter, skipinitialspace=True)
    with suppress(csv.Error):
        rows.extend(islice(filter(None, reader), 100))
    return rows


def _unsplit_share(rows: list[list[str]]) -> float:
    cells = [cell.strip() for row in rows for cell in row[:30]]
    return sum(bool(re.search(r"[\t;,|]", cell)) and not is_value(cell) for cell in cells) / len(cells)


def _swallows_rows(cells: list[str], before: list[str], delimiter: str) -> bool:
    """Whether a line inside a quoted cell has its dates and numbers where the table's rows have them."""
    known = before if any(map(is_value, before)) else list(takewhile(lambda cell: "\n" not in cell, cells))
    kinds = {at: _kind(cell) for at, cell in enumerate(known) if cell}
    telling = {at: kind for at, kind in kinds.items() if kind == "date"} or kinds
    inner = (line.split(delimiter) for cell in cells for line in cell.split("\n")[1:])
    return any(
        any(map(is_value, parts))
        and all(_kind(parts[at]) == telling[at] for at in telling if at < len(parts))
        for parts in inner
        if len(parts) >= max(len(cells), 2)
    )


def _kind(cell: str) -> str:
    return "date" if is_date(cell.strip()) else "number" if is_value(cell.strip()) else "text"
