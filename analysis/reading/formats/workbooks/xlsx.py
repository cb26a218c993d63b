"""An xlsx workbook.

python-calamine is not used for these: it gives an error cell as a blank, holds a sheet's whole rectangle in
memory, and fails on a duration out of range. openpyxl is several times slower on a large export.
"""

import html
import posixpath
import re
from collections.abc import Iterator
from functools import cached_property, lru_cache
from xml.etree import ElementTree
from zipfile import ZipFile

from analysis.reading.cells import EPOCH, MAC_EPOCH, UNSAVED

from .book import Batch, serial_text, text_of

_BLOCK = 1 << 18
_DATE_FORMATS = {*range(14, 23), *range(27, 37), 45, 47, *range(50, 59), *range(71, 79), 81}
_NOT_CODES = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]|general|standard', re.IGNORECASE)
_ATTRIBUTE = re.compile(r"""\b([st])\s*=\s*["']([^"']*)""")
_VALUE = re.compile(r"<(?:\w+:)?v(?: [^<>]*)?>([^<]+)")
_FORMULA = re.compile(r"<(?:\w+:)?f[ />]")
_SIMPLE_TEXT = re.compile(r"<is><t>([^<&_\r]*)</t></is>")
_ROW = re.compile(rb"""\sr\s*=\s*["'](\d+)""")
_ESCAPE = re.compile(r"_x(00[0-9A-Fa-f]{2})_")


class Xlsx:
    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        self._members = {name.replace("\\", "/").lower(): name for name in archive.namelist()}
        book = self._tree("xl/workbook.xml")
        self._parts = {
            link.attrib["Id"]: (
                link.attrib["Type"].rpartition("/")[2],
                posixpath.join("/xl", link.attrib["Target"]),
            )
            for link in self._tree("xl/_rels/workbook.xml.rels")
        }
        self.sheets, self._paths = {}, {}
        for sheet in book.iterfind(".//{*}sheet"):
            kind, path = self._parts[next(value for key, value in sheet.items() if key.endswith("}id"))]
            if kind == "worksheet":
                self.sheets[sheet.attrib["name"]] = sheet.get("state", "visible") == "visible"
                self._paths[sheet.attrib["name"]] = path
        mac = any(each.get("date1904") in ("1", "true") for each in book.iterfind("{*}workbookPr"))
        self.epoch = MAC_EPOCH if mac else EPOCH

    def cells(self, sheet: str) -> Iterator[Batch]:
        # A till export repeats itself a great deal.
        text = lru_cache(maxsize=1 << 16)(self._text)
        row = column = 0
        for tags in self._tags(self._paths[sheet]):
            rows, columns, texts = [], [], []
            for row_tag, letters, attributes, body in tags:
                if row_tag:
                    row, column = int(given[1]) if (given := _ROW.search(row_tag)) else row + 1, 0
                    continue
                column = _column(letters or attributes) or column + 1
                if body and (found := text(attributes, body)):
                    rows.append(row)
                    columns.append(column)
                    texts.append(found)
            yield rows, columns, texts

    def _tags(self, path: str) -> Iterator[list[tuple[bytes, bytes, bytes, bytes]]]:
        """Each row's tag, and each cell's letters, other attributes and contents, a block at a time."""
        with self._archive.open(self._member(path)) as part:
            block, whole = part.read(_BLOCK), False
            named = re.search(rb"<(\w+:|)worksheet", block)
            prefix = named[1] if named else b""
            tag = re.compile(
                rb'<%b(?:(row\b[^<>]*+)>|c(?=[\s/>])(?! r="\w++" s="\d++" ?/>)' % prefix
                + rb'(?: r="([A-Z]{1,3})\d+")?([^<>]*+)>'
                + rb"((?:[^<]++|<(?!/?%b(?:c|row|sheetData)[\s/>]))*+))" % prefix
            )
            while block:
                whole = whole or re.search(rb"sheetData\s*/>|</%bsheetData>" % prefix, block) is not None
                more = part.read(_BLOCK)
                starts = (block.rfind(b"<" + prefix + start) for start in (b"row", b"c ", b"c>"))
                cut = max(*starts, len(block) - 8 * _BLOCK, 0) if more else len(block)
                yield tag.findall(block, 0, cut)
                block = block[cut:] + more
        if not whole:
            raise ValueError("the sheet is cut short")

    def _text(self, attributes: bytes, body: bytes) -> str:
        (kind, style), inner = _kind_and_style(attributes), body.decode()
        value = found[1].strip() if (found := _VALUE.search(inner)) else ""
        if kind == "inlineStr" and not value:
            if simple := _SIMPLE_TEXT.fullmatch(inner):
                return text_of(simple[1])
            return _rich_text(ElementTree.fromstring(re.sub(r"(</?)\w+:", r"\1", f"<c>{inner}</c>")))
        if not value:
            return (
                UNSAVED
                if _FORMULA.search(inner) and not (kind == "str" and "v" in inner.rpartition("<")[2])
                else ""
            )
        if kind == "s":
            return self._strings[int(value)]
        if kind == "b":
            return str(value == "1")
        try:
            number = float(value) if kind == "n" else None
        except ValueError:
            number = None
        if number is None:
            return text_of(html.unescape(value).removesuffix("T00:00:00"))
        return serial_text(number, self.epoch) if style in self._date_styles else text_of(number)

    @cached_property
    def _strings(self) -> list[str]:
        strings = []
        with self._archive.open(self._member(dict(self._parts.values())["sharedStrings"])) as part:
            for _, element in ElementTree.iterparse(part):
                if element.tag.endswith("}si"):
                    strings.append(_rich_text(element))
                    element.clear()
        return strings

    @cached_property
    def _date_styles(self) -> set[str]:
        path = dict(self._parts.values()).get("styles")
        if path is None:
            return set()
        styles = self._tree(path)
        shows_date = {str(number): True for number in _DATE_FORMATS}
        for each in styles.iterfind("{*}numFmts/{*}numFmt"):
            code = each.get("formatCode", "").lower()
            dated = re.search("[dmyhs]", _NOT_CODES.sub("", code)) and not re.search(r"\[[hms]+\]", code)
            shows_date[each.attrib["numFmtId"]] = bool(dated)
        formats = enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
        return {str(at) for at, style in formats if shows_date.get(style.get("numFmtId", ""))}

    def _member(self, path: str) -> str:
        return self._members[posixpath.normpath(path).lstrip("/").lower()]

    def _tree(self, path: str) -> ElementTree.Element:
        return ElementTree.fromstring(self._archive.read(self._member(path)))


@lru_cache(maxsize=1 << 12)
def _kind_and_style(attributes: bytes) -> tuple[str, str]:
    found = dict(_ATTRIBUTE.findall(attributes.decode()))
    return found.get("t", "n"), found.get("s", "0")


def _rich_text(element: ElementTree.Element) -> str:
    """A string's runs, without the phonetic guide that Japanese cells carry."""
    for guide in element.iterfind(".//{*}rPh"):
        guide.clear()
    text = "".join(run.text or "" for run in element.iterfind(".//{*}t"))
    return text_of(_ESCAPE.sub(lambda code: chr(int(code[1], 16)), text).replace("\r", ""))


@lru_cache(maxsize=1 << 15)
def _column(place: bytes) -> int:
    """The number of a column from its letters, or from attributes that may hold them, or else 0."""
    found = re.fullmatch(rb"([A-Z]{1,3})", place) or re.search(rb"""\br\s*=\s*["']([A-Z]{1,3})""", place)
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(found[1]))) if found else 0
