"""An OpenDocument workbook, whose runs of repeated rows and cells cost nothing while they are empty."""

import re
from collections.abc import Iterator
from datetime import date
from xml.etree import ElementTree
from zipfile import ZipFile

from analysis.reading.cells import EPOCH, UNSAVED

from .book import Batch, text_of

_TABLE, _OFFICE, _STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("table", "office", "style")
)
_KIND = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
# The first of some equal rows or cells, and how many there are.
Run = tuple[int, int]


class Ods:
    def __init__(self, archive: ZipFile) -> None:
        self.sheets: dict[str, bool] = {}
        self.epoch = EPOCH
        self._runs: dict[str, list[tuple[Run, list[tuple[int, int, str]]]]] = {}
        rows, row, hidden = [], 1, set()
        with archive.open("content.xml") as part:
            for _, element in ElementTree.iterparse(part):
                if element.tag == f"{_TABLE}table-row":
                    repeats = int(element.get(f"{_TABLE}number-rows-repeated", 1))
                    if filled := list(_filled(element)):
                        rows.append(((row, repeats), filled))
                    row += repeats
                    element.clear()
                elif element.tag == f"{_TABLE}table":
                    name = element.get(f"{_TABLE}name", "")
                    self.sheets[name] = element.get(f"{_TABLE}style-name") not in hidden
                    self._runs[name], rows, row = rows, [], 1
                elif element.tag == f"{_TABLE}null-date":
                    self.epoch = date.fromisoformat(element.get(f"{_TABLE}date-value", str(EPOCH))[:10])
                elif (
                    element.tag == f"{_STYLE}style"
                    and element.find(f"*[@{_TABLE}display='false']") is not None
                ):
                    hidden.add(element.get(f"{_STYLE}name"))

    def cells(self, sheet: str) -> Iterator[Batch]:
        for (first, repeats), filled in self._runs[sheet]:
            columns = [column for start, count, _ in filled for column in range(start, start + count)]
            texts = [text for _, count, text in filled for _ in range(count)]
            for row in range(first, first + repeats):
                yield [row] * len(texts), columns, texts


def _filled(row: ElementTree.Element) -> Iterator[tuple[int, int, str]]:
    column = 1
    for cell in row:
        repeats = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
        if text := _text(cell):
            if column + repeats > 1 << 15:
                raise ValueError("no spreadsheet has so many columns")
            yield column, repeats, text
        column += repeats


def _text(cell: ElementTree.Element) -> str:
    kind = cell.get(_KIND) or cell.get(f"{_OFFICE}value-type")
    if kind in ("float", "percentage", "currency"):
        return text_of(float(cell.attrib[f"{_OFFICE}value"]))
    if kind == "date":
        return cell.attrib[f"{_OFFICE}date-value"].removesuffix("T00:00:00").replace("T", " ")
    if kind == "boolean":
        return cell.attrib[f"{_OFFICE}boolean-value"].capitalize()
    if clock := re.fullmatch(r"PT(\d\d?)H(\d\d)M(\d\d)[.\d]*S", cell.get(f"{_OFFICE}time-value", "")):
        return ":".join(clock.groups())
    for space in cell.iterfind(".//{*}s"):
        space.text = " "
    text = text_of("\n".join("".join(line.itertext()) for line in cell.iterfind("{*}p")))
    unsaved = f"{_TABLE}formula" in cell.attrib and not kind and not len(cell)
    return UNSAVED if unsaved else text or text_of(cell.get(f"{_OFFICE}string-value", ""))
