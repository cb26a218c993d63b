"""Workbooks, Parquet and packed files."""

import gzip
import re
import sys
import zipfile
from datetime import date, datetime, time, timedelta
from decimal import Decimal

import openpyxl
import pandas as pd
import pytest
import xlwt
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from python_calamine import CalamineWorkbook

from analysis.reading import ReadOptions, read_sales, read_table
from analysis.reading.formats.workbooks import xlsx
from analysis.reading.formats.workbooks.book import text_of
from twin import InputError

DAYS = [date(2024, 3, 4) + timedelta(day) for day in range(28)]
CELLS = {"A1": "Date", "B1": "Bread"} | {
    place: value for row, day in enumerate(DAYS, 2) for place, value in ((f"A{row}", day), (f"B{row}", 2))
}


def rewritten(path, member, change):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, change(text) if member in name else text)
    return path


@pytest.fixture
def ods(tmp_path):
    def save(more):
        spaces = (
            f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text")
        )
        header = (
            f"<table:table-cell><text:p>{name}</text:p></table:table-cell>" for name in ("Date", "Bread")
        )
        sold = '<table:table-cell office:value-type="float" office:value="2"/>'
        days = [
            f'<table:table-cell office:value-type="date" office:date-value="{day}"/>{sold}' for day in DAYS
        ]
        rows = "".join(f"<table:table-row>{row}</table:table-row>" for row in ["".join(header), *days])
        with zipfile.ZipFile(tmp_path / "sales.ods", "w") as archive:
            table = f'<table:table table:name="Sales">{rows}{more}</table:table>'
            archive.writestr("content.xml", f"<office:body {' '.join(spaces)}>{table}</office:body>")
        return tmp_path / "sales.ods"

    return save


@pytest.mark.parametrize("block", [2000, 1 << 18])
def test_a_sheet_is_read_as_another_library_reads_it(workbook, monkeypatch, block):
    monkeypatch.setattr(xlsx, "_BLOCK", block)
    row = [
        DAYS[0],
        datetime(2024, 3, 4, 9, 30, 5),
        time(8, 15),
        0.1,
        -3,
        1e15,
        True,
        "a & <b>",
        "é\n日本",
        None,
        "x",
    ]
    path = workbook(Sales=[list("abcdefghijk"), *[row] * 40])
    theirs = CalamineWorkbook.from_path(path).get_sheet_by_index(0).to_python()
    ours = read_table(path, ReadOptions(header_row=1)).cells.to_numpy().tolist()
    assert ours == [[text_of(cell) for cell in each] for each in theirs[1:]]


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace("<", "<x:").replace("<x:/", "</x:").replace("xmlns=", "xmlns:x="),
        lambda text: re.sub(r' r="\w+"', "", text),
        lambda text: re.sub(r'<c (r="\w+") ([^>]*)>', r"<c \2 \1>\n ", text),
    ],
    ids=["prefixed", "no places", "attributes in another order"],
)
def test_other_programs_spell_a_sheet_otherwise(workbook, change):
    assert read_sales(rewritten(workbook(Sales=CELLS), "sheet1", change)).total == 56


@pytest.mark.parametrize(
    ("cell", "shown"), [("#REF!", "#REF!"), ("#N/A", "#N/A"), ("=1+1", "no saved value")]
)
def test_an_error_cell_is_not_a_blank(workbook, cell, shown):
    with pytest.raises(InputError, match=f"row 9, column 'Bread'.*{shown}"):
        read_sales(workbook(Sales=CELLS | {"B9": cell}), options=ReadOptions(layout="orders"))


def test_a_formula_that_gave_an_empty_text_is_a_blank(workbook):
    path = rewritten(
        workbook(Sales=CELLS | {"B9": '=""'}), "sheet1", lambda text: text.replace('"B9"', '"B9" t="str"')
    )
    assert read_sales(path).recorded_days == 27


def test_an_error_cell_in_an_xls_file_is_not_a_blank(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Sales")
    for row, cells in enumerate([("Date", "Bread", "Cake"), *((day, 2, 1) for day in DAYS[:3])]):
        for column, cell in enumerate(cells[: 2 if row == 2 else 3]):
            sheet.write(row, column, cell, xlwt.easyxf(num_format_str="General" if column else "D-MMM-YY"))
    sheet.row(2).set_cell_error(2, "#REF!")
    book.save(tmp_path / "sales.xls")
    sales = read_sales(tmp_path / "sales.xls", "Bread")
    assert (sales.first_day, sales.total) == (DAYS[0], 6)
    with pytest.raises(InputError, match="row 3, column 'Cake': '#REF!'"):
        read_sales(tmp_path / "sales.xls", "Cake")


@pytest.mark.parametrize("first", [43893, DAYS[0]])
def test_dates_count_from_the_workbooks_own_epoch(tmp_path, first):
    book = openpyxl.Workbook()
    book.epoch = CALENDAR_MAC_1904
    for row in (["Date", "Bread"], [first, 1]):
        book.active.append(row)
    book.save(tmp_path / "mac.xlsx")
    assert read_sales(tmp_path / "mac.xlsx").first_day == DAYS[0]


@pytest.mark.parametrize(
    "stray", [{"XFD1048576": 1}, {"XFD3": "x"}, {"XFD1": 5}, {"B900000": 5}, {"C1": "Note", "C5": "#DIV/0!"}]
)
def test_a_stray_or_unused_cell_costs_nothing(workbook, stray):
    assert read_sales(workbook(Sales=CELLS | stray, Other={"A1": 1, "XFD1048576": 1})).total == 56


def test_a_duration_out_of_range_costs_nothing(workbook):
    path = workbook(Sales=CELLS | {"C1": "Took", "C5": timedelta(days=777)})
    assert (
        read_sales(rewritten(path, "sheet1", lambda text: text.replace(">777<", ">1e300<")), "Bread").total
        == 56
    )


def test_cells_scattered_past_the_limit_are_refused(workbook):
    diagonal = {f"{openpyxl.utils.get_column_letter(at)}{at}": 1 for at in range(1, 4000)}
    with pytest.raises(InputError, match="limit of 12,000,000 cells"):
        read_table(workbook(Sales=diagonal))


def test_a_sheet_cut_short_is_refused(workbook):
    with pytest.raises(InputError, match="damaged"):
        read_table(rewritten(workbook(Sales=CELLS), "sheet1", lambda text: text[: len(text) // 2]))


def test_empty_repeats_of_an_ods_file_cost_nothing(ods):
    gap = '<table:table-row table:number-rows-repeated="1000000"><table:table-cell/></table:table-row>'
    far = '<table:table-cell table:number-columns-repeated="999"/>'
    far += "<table:table-cell><text:p>x</text:p></table:table-cell>"
    sales = read_sales(ods(f"{gap}<table:table-row>{far}</table:table-row>"))
    assert sales.total == 56
    assert "Left out 1 stray cell, far from the rest: row 1000030." in sales.notes


def test_filled_repeats_past_the_limit_are_refused(ods):
    cell = '<table:table-cell table:number-columns-repeated="9999"><text:p>x</text:p></table:table-cell>'
    with pytest.raises(InputError, match="limit"):
        read_table(ods(f'<table:table-row table:number-rows-repeated="1000000">{cell}</table:table-row>'))


@pytest.mark.parametrize(
    "dates", [DAYS[:2], pd.to_datetime(DAYS[:2]), pd.to_datetime(DAYS[:2]).tz_localize("Asia/Tokyo")]
)
@pytest.mark.parametrize("sold", [pd.array([1.234, None], "Float32"), [Decimal("1.234"), None]])
def test_parquet(tmp_path, dates, sold):
    frame = pd.DataFrame(
        {"ds": dates, "unique_id": pd.Categorical(["Tea"] * 2), "y": sold, "hours": [[1], [2]]}
    )
    frame.assign(nothing=None, took=timedelta(1), raw=b"\xff").set_index("ds").to_parquet(
        tmp_path / "a.parquet"
    )
    sales = read_sales(tmp_path / "a.parquet")
    assert (sales.name, sales.first_day, list(sales.daily)) == ("Tea", DAYS[0], [1.234])


def test_parquet_that_is_damaged_or_lacks_its_library_says_so(saved, monkeypatch):
    with pytest.raises(InputError, match="damaged"):
        read_table(saved("PAR1 nothing PAR1"))
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(InputError, match="pip install pyarrow"):
        read_table(saved("PAR1 nothing PAR1"))


def test_a_packed_file_is_opened(tmp_path):
    text = b"Date,Bread\n2024-03-04,5"
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(text))
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.csv", text)
    assert [read_sales(tmp_path / name).total for name in ("a.csv.gz", "a.zip")] == [5, 5]
