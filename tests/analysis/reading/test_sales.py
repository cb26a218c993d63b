from datetime import date

import pytest

from analysis.reading import ReadOptions, read_sales
from twin.errors import InputError

DAILY = "Date;Tulips;Roses\r\n16.02.2020;1.200,5;1\r\n15.02.2020;;2\r\n13.02.2020;4;n/a\r\n"
ORDERS = """\
datetime,day of week,total,bun,tart
2024-01-01 09:00,Mon,900,2,
2024-01-01 10:00,Mon,500,,1
2024-01-02 09:30,Tue,500,,1
2024-01-04 09:30,Thu,450,1,
,,,,
"""
TILL = """\
Date,Time,Transaction,Item
2024-01-01,09:00,1,Bread
2024-01-01,09:00,1,Bread
2024-01-02,09:10,2,Tea
2024-01-04,09:20,3, bread
"""
PRICED = """\
,date,ticket_number,article,Quantity,unit_price
0,2024-01-01,150.0,BAGUETTE,3.0,"0,90 €"
1,2024-01-01,151.0,BAGUETTE,2.0,"0,90 €"
2,2024-01-02,152.0,BAGUETTE,-1.0,"0,90 €"
3,2024-01-02,153.0,TARTE,1.0,"8,50 €"
"""


@pytest.fixture
def daily(saved):
    def read(text, column=None, item=None, **flags):
        sales = read_sales(saved(text), column, item, ReadOptions(**flags))
        return [None if value != value else value for value in sales.daily]

    return read


def test_a_blank_in_a_daily_table_is_unrecorded(saved):
    sales = read_sales(saved(DAILY), " tulips")
    assert (sales.name, sales.first_day, sales.last_day) == ("Tulips", date(2020, 2, 13), date(2020, 2, 16))
    assert (sales.total, sales.recorded_days, sales.mean_per_recorded_day) == (1204.5, 2, 602.25)
    assert all(
        flag in " ".join(sales.notes) for flag in ("--blank", "--missing-days", "--decimal", "--layout")
    )


def test_flags_override_blanks_and_missing_days(daily):
    assert daily(DAILY, "Tulips", blank="zero") == [4, None, 0, 1200.5]
    assert daily(DAILY, "Tulips", missing_days="zero") == [4, 0, None, 1200.5]


def test_a_blank_in_a_table_of_orders_is_zero(daily):
    assert daily(ORDERS, "bun") == [2, 0, None, 1]


def test_identical_rows_of_a_till_are_separate_sales(daily):
    assert daily(TILL, item="BREAD") == [2, 0, None, 1]


def test_a_return_undoes_an_earlier_sale(daily):
    assert daily(PRICED, item="baguette") == [4, 0]
    assert daily(PRICED, item="baguette", returns="ignore") == [5, 0]


@pytest.mark.parametrize(
    ("name", "cells", "total"),
    [
        ("transaction_qty", ("2", "3"), 5),
        ("Menge", ("2", "3"), 5),
        ("Quantity Sold (kilo)", ("0.5", "0.25"), 0.75),
        ("Amount", ("2", "3"), 5),
        ("Amount", ("2.50", "3.10"), 2),
        ("Sales", ("$2", "$3"), 2),
        ("Price per unit", ("2", "3"), 2),
        ("Member_number", ("1808", "2552"), 2),
    ],
)
def test_a_quantity_is_told_from_other_numbers(daily, name, cells, total):
    assert daily(f"Date,Item,{name}\n" + "".join(f"2024-01-01,Tea,{c}\n" for c in cells), item="Tea") == [
        total
    ]


def test_numbered_items_in_long_form(daily):
    text = "date,store,item,sales\n2024-01-01,1,1,13\n2024-01-01,2,1,5\n2024-01-01,1,2,7\n"
    assert daily(text, item="1") == [18]
    assert daily(text, item="1", where=("store=2",)) == [5]


def test_a_product_is_preferred_to_its_category(daily):
    text = "date,product_category,product_detail\n2024-01-01,Tea,Tea\n2024-01-01,Tea,Chai\n"
    assert daily(text, item="Tea") == [1]
    assert daily(text, item="Tea", item_column="product_category") == [2]


@pytest.mark.parametrize(
    "footer", ["Total,12", "January total,12", ",12", "Average,4", "Printed by Ann, Ltd, today"]
)
def test_a_footer_is_left_out_with_a_note(saved, footer):
    sales = read_sales(saved(f"Date,Buns\n2024-01-01,3\n2024-01-02,4\n2024-01-03,5\n{footer}\n"))
    assert sales.total == 12
    assert any("line 5" in note for note in sales.notes)


def test_a_dated_subtotal_is_not_counted_twice(daily):
    assert daily("Date,Till,Buns\n2024-01-01,a,3\n2024-01-01,b,4\n2024-01-01,Total,7\n", "Buns") == [7]


def test_dates_in_three_columns(daily):
    assert daily("Year,Month,Day,Buns\n2024,1,2,3\n2024,Jan,3,4\n") == [3, 4]


def test_dates_written_once_a_day(daily):
    text = "Date,Item\n2024-01-01,Tea\n,Tea\n2024-01-02,Bun\n,Tea\n"
    with pytest.raises(InputError, match=r"line 3.*--fill-dates"):
        daily(text, item="Tea")
    assert daily(text, item="Tea", fill_dates=True) == [2, 1]


def test_bad_rows_are_skipped_only_when_asked(daily):
    text = "Date,Item,Quantity\n2024-01-01,Tea,2\n2024-01-01,Tea,ERROR\nUNKNOWN,Tea,1\n2024-01-02,Tea,1\n"
    with pytest.raises(InputError, match="--bad-rows skip"):
        daily(text, item="Tea")
    assert daily(text, item="Tea", bad_rows="skip") == [2, 1]


def january(days):
    return "Date,Buns\n" + "".join(f"2024-01-{day:02},1\n" for day in days)


@pytest.mark.parametrize(
    ("text", "asked", "message"),
    [
        (DAILY, {}, "--column: 'Tulips', 'Roses'"),
        (DAILY, {"column": "Tulpis"}, "did you mean 'Tulips'"),
        (TILL, {}, "--item: 'Bread'"),
        (TILL, {"item": "Braed"}, "did you mean 'Bread'"),
        (january([*range(1, 20), 5]), {}, "line 21.*also on line 6.*--layout orders"),
        ("Date,Buns\n" + "".join(f"{year}-01-01,1\n" for year in range(2019, 2025)), {}, "365 days apart"),
        (january([1, 2, 32]), {}, "line 4.*not a date"),
        ("Date,Item,Qty\n2024-01-01,Tea,2\n2024-01-01,Tea,\n", {}, "line 3.*--blank"),
        ("Date,Buns\n2024-01-01,\n", {"column": "Buns"}, "no day has"),
        ("Date,Item,Seat\n2024-01-01,Tea,5\n", {}, "--quantity-column none"),
        ("Date,Buns\n2024-01-01,3\n2024-01-02,1\n2024-01-0x,6\n2024-01-04,2\n", {}, "line 4.*not a date"),
        ("Item,Buns\na,1\n", {}, "no column of dates"),
    ],
)
def test_doubt_is_an_error_that_says_what_to_do(daily, text, asked, message):
    with pytest.raises(InputError, match=message):
        daily(text, **asked)
