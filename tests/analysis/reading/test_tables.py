from datetime import date, datetime

import pytest

from analysis.reading import MAX_FILE_BYTES, ReadOptions, limits, read_numbers, read_sales, read_table
from twin.errors import InputError

DAYS = [["Date", "Buns"], [date(2024, 1, 1), 1.234], [datetime(2024, 1, 2, 9), "2,5"], [date(2024, 1, 3), 3]]


@pytest.mark.parametrize(
    "text",
    [
        "product,demand\nbuns,1.5\nrye,2\n",
        "product;demand\nbuns;1,5\nrye;2\n",
        "product\tdemand\nbuns\t1,5\nrye\t2",
        "product demand\nbuns   1.5\nrye 2",
        "sep=|\nproduct|demand\nbuns|1.5\nrye|2\n",
        "Range, spring\nPrinted:;2024-01-31\n\nproduct;demand\nbuns;1,5\n;\nrye;2\nTotal;3,5\n",
        "Shop,High Street\nproduct,demand\nbuns,1.5\nrye,2\n",
        "product,demand\n-,[kg]\nbuns,1.5\nrye,2\n",
        ' product , "demand"\n buns ,1.5,,\nproduct,demand\nrye\xa0, 2\n',
    ],
)
def test_ways_of_saving_give_the_same_table(saved, text):
    table = read_table(saved(text))
    assert list(table.cells["product"]) == ["buns", "rye"]
    assert list(read_numbers(table, "DEMAND ")) == [1.5, 2]


def test_a_message_counts_lines_as_an_editor_does(saved):
    table = read_table(saved('Title\n\nnote,n\n"two\nlines",1\n\nx,2\ny,oops\n'))
    with pytest.raises(InputError, match="line 8, column 'n': 'oops' is not a number"):
        read_numbers(table, "n")


def test_a_product_called_total_something_is_kept(saved):
    assert len(read_table(saved("product,demand\nTotal yoghurt,1\nrye,2\n")).cells) == 2


def test_a_file_with_no_header_keeps_its_first_row(saved):
    assert read_sales(saved("2024-01-01,3\n2024-01-02,4\n")).total == 7


def test_a_row_of_words_among_the_data_is_not_the_header(saved):
    assert read_sales(saved("Date,Buns\n2024-01-01,3\nshut,for repairs\n2024-01-05,4\n")).total == 7


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("a,b\n", "no rows"),
        ("a,b\n1,2\n3,4,5\n", "line 3: 3 cells"),
        ('a,b\n1,"x\n2,y\n3,z\n', "line 2: a quote"),
        ("a,b\n\0\0\1", "not a text file"),
        ("PK\3\4 not really", "cannot be opened"),
    ],
)
def test_a_broken_file_is_refused(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_table(saved(text))


def test_a_missing_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="cannot read"):
        read_table(tmp_path / "absent.csv")


def test_a_repeated_name_cannot_be_asked_for(saved):
    with pytest.raises(InputError, match="more than one column"):
        read_table(saved("a,b,b\n1,2,3\n")).column("b")


def test_a_file_past_the_limit_is_refused(tmp_path):
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 200 MB"):
        read_table(tmp_path / "large.csv")


def test_a_workbook_that_unpacks_past_the_limit_is_refused(workbook, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to"):
        read_table(workbook(Sales=DAYS))


def test_the_sheet_with_the_data_is_found(workbook):
    path = workbook(Cover=[["Sales"]], Empty=[], Prices=[["Item", "Price"], ["a", 1], ["b", 2]], Sales=DAYS)
    assert list(read_sales(path).daily) == [1.234, 2.5, 3]


def test_two_sheets_of_data_are_listed(workbook):
    path = workbook(North=DAYS, South=DAYS[:2] + DAYS[3:] + [[date(2024, 1, 4), 1]])
    with pytest.raises(InputError, match="--sheet: 'North', 'South'"):
        read_sales(path, "Buns")
    assert read_sales(path, "Buns", options=ReadOptions(sheet="south")).total == 5.234


def test_a_message_counts_rows_as_the_spreadsheet_does(workbook):
    path = workbook(Sales={"C4": "a", "D4": "b", "C5": 1, "D5": 2, "C6": 2, "D6": "x"})
    with pytest.raises(InputError, match="sheet 'Sales', row 6, column 'b'"):
        read_numbers(read_table(path), "b")


@pytest.mark.parametrize(
    "flag", [{"layout": "wide"}, {"delimiter": ";;"}, {"header_row": -1}, {"where": ("a",)}]
)
def test_a_bad_flag_is_named(flag):
    with pytest.raises(InputError, match="--" + next(iter(flag)).replace("_", "-")):
        ReadOptions(**flag)
