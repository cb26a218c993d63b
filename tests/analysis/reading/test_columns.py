from datetime import date, timedelta

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis.reading import ReadOptions, Table, read_dates, read_numbers
from twin.errors import InputError

quick = settings(derandomize=True, max_examples=60, deadline=None, database=None)


def column(*cells, **flags):
    frame = pd.DataFrame({"x": cells}, index=range(2, len(cells) + 2), dtype=object)
    return Table("file", frame, ReadOptions(**flags), ";")


def days(*cells, **flags):
    return [str(day.date()) for day in read_dates(column(*cells, **flags), "x")]


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("1.234,50 €", 1234.5),
        ("$1,234.50", 1234.5),
        ("1\u202f234,5", 1234.5),
        ("CHF 1’234.50", 1234.5),
        ("1,23,456.5", 123456.5),
        ("1.234.567", 1234567),
        ("0,123", 0.123),
        ("(12)", -12),
        ("12-", -12),
        ("−$3", -3),
        ("12,- €", 12),
        ("1.5E+03", 1500),
        ("5 %", 0.05),
        ("2.5 kg", 2.5),
        ('="12"', 12),
    ],
)
def test_spellings_of_a_number(cell, value):
    assert read_numbers(column(cell), "x").item() == value


@pytest.mark.parametrize("cell", ["1,2,3", "12 5", "inf", "1e999", "12a", "#DIV/0!", "3-4", "²", "10²"])
def test_what_is_not_a_number_is_refused(cell):
    with pytest.raises(InputError, match="line 3"):
        read_numbers(column("1", cell), "x")


def test_the_whole_column_settles_the_decimal_mark():
    assert list(read_numbers(column("1.234", "2,5"), "x")) == [1234, 2.5]
    assert list(read_numbers(column("1.234", "2.5"), "x")) == [1.234, 2.5]
    assert read_numbers(column("1.234", decimal="comma"), "x").item() == 1234


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (("1.234", "7"), "--decimal"),
        (("1.5", "2.5", "3,5"), "line 4"),
        (("1 kg", "500 g"), "different units"),
    ],
)
def test_doubtful_numbers_are_refused(cells, message):
    with pytest.raises(InputError, match=message):
        read_numbers(column(*cells), "x")


@quick
@given(
    st.lists(st.integers(-(10**10), 10**10), min_size=1, max_size=8),
    st.sampled_from([",.", ".,", " ,", "'."]),
)
def test_amounts_survive_any_separators(cents, marks):
    cells = [f"{amount / 100:,.2f}".translate(str.maketrans(",.", marks)) for amount in cents]
    assert list(read_numbers(column(*cells), "x")) == [amount / 100 for amount in cents]


@pytest.mark.parametrize(
    "cell",
    [
        "2024-03-15",
        "2024/3/15 23:59",
        "2024-03-15T23:30:00.123-08:00",
        "15.03.24",
        "15.03.2024 08.30",
        "3/15/2024 11:05 PM",
        "15-Mar-24",
        "Friday, March 15th, 2024",
        "Fri Mar 15 09:00:00 CET 2024",
        "15. März 2024",
        "2024年3月15日",
        "20240315",
        "45366.75",
        "1710500000",
    ],
)
def test_spellings_of_a_date(cell):
    assert days(cell) == ["2024-03-15"]


def test_the_whole_column_settles_the_date_order():
    assert days("01/02/2024", "13/02/2024")[0] == "2024-02-01"
    assert days("01/02/2024", "01/13/2024")[0] == "2024-01-02"
    assert days("24/01/13", "24/01/14")[0] == "2024-01-13"


def test_ambiguous_dates_name_the_flag():
    with pytest.raises(InputError, match=r"ambiguous.*--date-order"):
        days("01/02/2024", "02/03/2024")
    assert days("01/02/2024", date_order="mdy") == ["2024-01-02"]


@pytest.mark.parametrize("cell", ["02/15/2024", "30/02/2024", "soon", "14/02"])
def test_a_date_that_does_not_fit_is_refused(cell):
    with pytest.raises(InputError, match="line 4"):
        days("13/02/2024", "14/02/2024", cell)


def test_a_time_zone_moves_a_sale_to_the_local_day():
    cells = ("2024-03-15T23:30:00Z", "3/15/2024 11:30 PM", "2024-03-15T23:30+01:00", "2024-03-15")
    assert days(*cells, timezone="Europe/Berlin") == ["2024-03-16", "2024-03-16", "2024-03-15", "2024-03-15"]


@quick
@given(
    st.dates(date(1995, 1, 1), date(2040, 1, 1)),
    st.sampled_from(["%d/%m/%Y", "%m/%d/%y", "%d.%m.%y", "%y-%m-%d", "%d %b %Y", "%m-%d-%Y %I:%M %p"]),
)
def test_a_month_of_dates_survives_any_format(first, form):
    month = [first + timedelta(days=day) for day in range(31)]
    assert days(*(day.strftime(form) for day in month)) == [str(day) for day in month]


@quick
@given(st.lists(st.text("0123456789.,-/: eT%€²Mar", max_size=14), min_size=1, max_size=4))
def test_skipping_bad_rows_leaves_a_note(cells):
    table = column(*cells, bad_rows="skip", date_order="dmy")
    assert read_dates(table, "x").notna().all() or any("Skipped" in note for note in table.notes)
