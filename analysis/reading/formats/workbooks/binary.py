"""Excel's binary workbooks: xls, and xlsb."""

from collections.abc import Iterator
from io import BytesIO, StringIO

from analysis.reading.cells import EPOCH, MAC_EPOCH

from .book import Batch, serial_text, text_of


class Xls:
    def __init__(self, raw: bytes) -> None:
        import xlrd

        try:
            self._book = xlrd.open_workbook(file_contents=raw, ragged_rows=True, logfile=StringIO())
        except Exception as error:  # xlrd meets damage with errors of any kind.
            raise ValueError from error
        self.sheets = {sheet.name: not sheet.visibility for sheet in self._book.sheets()}
        self.epoch = MAC_EPOCH if self._book.datemode else EPOCH

    def cells(self, sheet: str) -> Iterator[Batch]:
        import xlrd

        texts = {
            xlrd.XL_CELL_DATE: lambda value: serial_text(value, self.epoch),
            xlrd.XL_CELL_ERROR: lambda value: xlrd.error_text_from_code.get(value, "#VALUE!"),
            xlrd.XL_CELL_BOOLEAN: lambda value: str(bool(value)),
        }
        for number, row in enumerate(self._book.sheet_by_name(sheet).get_rows(), 1):
            yield _batch(number, [texts.get(cell.ctype, text_of)(cell.value) for cell in row])


class Xlsb:
    """python-calamine gives an error cell as a blank."""

    def __init__(self, raw: bytes) -> None:
        from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        try:
            self._book = CalamineWorkbook.from_filelike(BytesIO(raw))
        except CalamineError as error:
            raise ValueError from error
        sheets = (sheet for sheet in self._book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet)
        self.sheets = {sheet.name: sheet.visible == SheetVisibleEnum.Visible for sheet in sheets}
        self.epoch = EPOCH

    def cells(self, sheet: str) -> Iterator[Batch]:
        from python_calamine import CalamineError

        try:
            found = self._book.get_sheet_by_name(sheet)
        except CalamineError as error:
            raise ValueError from error
        for number, row in enumerate(found.iter_rows() if found.start else (), 1):
            yield _batch(number, [text_of(cell) for cell in row])


def _batch(row: int, texts: list[str]) -> Batch:
    columns = [column for column, text in enumerate(texts) if text]
    return [row] * len(columns), columns, [text for text in texts if text]
