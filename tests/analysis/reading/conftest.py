import pytest
from openpyxl import Workbook


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        path = tmp_path / "sales.csv"
        path.write_bytes(text.encode(encoding))
        return path

    return save


@pytest.fixture
def workbook(tmp_path):
    def save(**sheets):
        book = Workbook()
        book.remove(book.active)
        for name, cells in sheets.items():
            sheet = book.create_sheet(name)
            for row in cells if isinstance(cells, list) else []:
                sheet.append(row)
            for place in cells if isinstance(cells, dict) else []:
                sheet[place] = cells[place]
        book.save(tmp_path / "sales.xlsx")
        return tmp_path / "sales.xlsx"

    return save
