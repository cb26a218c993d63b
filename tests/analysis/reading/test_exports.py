"""Made-up files in the shapes that tills, web shops, ledgers and forecasting contests export."""

from datetime import date, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis.reading import ReadOptions, read_all_sales, read_sales
from twin import InputError

FIRST = date(2025, 3, 3)
DAYS = [FIRST + timedelta(day) for day in range(21)]
START = {"first_day": "2025-03-03"}


def export(header, *rows):
    """`rows` come on each of 21 days. {d} is the date, {n} its number, and {v} is 1, 2, 3, 1 and so on."""
    lines = (
        row.format(d=day, later=day + timedelta(n % 3 + 1), n=n, v=n % 3 + 1)
        for n, day in enumerate(DAYS)
        for row in rows
    )
    return "\n".join([header, *lines])


def across(keys, labels, *rows):
    cells = ([row, *[str(at + 1)] * len(labels)] for at, row in enumerate(rows))
    return "\n".join(",".join(line) for line in [[keys, *map(str, labels)], *cells])


@pytest.fixture
def read(saved):
    return lambda text, item=None, column=None, **flags: read_sales(
        saved(text), column, item, ReadOptions(**flags)
    )


# In each, Tea sells 1, 2, 3, 1 and so on, which is 42 in 21 days.
TEA = {
    "ledger": export("Date,Item,Movement,Quantity", "{d},Tea,In,70", "{d},Tea,Out,{v}"),
    "ledger with waste": export(
        "Date,Item,Type,Qty", "{d},Tea,Purchase,9", "{d},Tea,Sale,{v}", "{d},Tea,Expired,1"
    ),
    "signed by kind": export(
        "Date,Item,Reason,Qty", "{d},Tea,Goods receipt,9", "{d},Tea,Sales order,-{v}", "{d},Tea,Adjustment,-1"
    ),
    "signed alone": export("Date,Item,Qty", "{d},Tea,9", "{d},Tea,-{v}", "{d},Bun,-1"),
    "in and out columns": export("Date,Item,In,Out,Balance", "{d},Tea,9,,1{n}", "{d},Tea,,{v},{n}"),
    "qty in and qty out": export("Date,SKU,Qty In,Qty Out", "{d},Tea,9,0", "{d},Tea,0,{v}"),
    "german ledger": export("Buchungsdatum;Artikelbezeichnung;Zugang;Abgang;Bestand", "{d};Tea;9;{v};{n}"),
    "indonesian ledger": export("Tgl,Nama Obat,Jenis,Jumlah", "{d},Tea,MASUK,9", "{d},Tea,KELUAR,{v}"),
    "russian ledger": export("Дата;Товар;Приход;Расход;Остаток", "{d};Tea;9;{v};{n}"),
    "returns with no sign": export(
        "Date,Item,Type,Qty", "{d},Tea,Purchase,{v}", "{d},Tea,Purchase,1", "{d},Tea,Return,1"
    ),
    "dine in and take out": export("Date,Item,Order type,Qty", "{d},Tea,Dine in,{v}", "{d},Tea,Take out,0"),
    "web shop": export(
        "Name,Email,Paid at,Fulfilled at,Created at,"
        "Lineitem quantity,Lineitem name,Lineitem price,Lineitem sku",
        "#1{n},a@b.c,{d} 10:05,{later} 09:00,{d} 10:00,1,Mug,4.5,M1",
        "#1{n},a@b.c,,,{d} 10:00,{v},Tea,2.5,T1",
    ),
    "date on an order's first row": export("Order ID,Date,Item,Qty", "{n},{d},Mug,1", "{n},,Tea,{v}"),
    "ship date first": export("Ship Date,Order Date,Product Name,Sales,Quantity", "{later},{d},Tea,9.5,{v}"),
    "dates in an unknown language": export("Kuljetus,Tilaus,Tuote,Määrä", "{later},{d},Tea,{v}"),
    "date of export": export("Report date,Date,Item,Qty", "2025-04-01,{d},Tea,{v}"),
    "glued capitals": export(
        "ORDERNUMBER,QUANTITYORDERED,PRICEEACH,ORDERDATE,PRODUCTCODE", "{n},{v},9.5,{d},Tea"
    ),
    "vending": export("TransDate,Product,RCoil,RPrice,RQty,MQty,LineTotal", "{d},Tea,148,1.5,{v},{v},3"),
    "sold beside ordered": export(
        "Date,Product ID,Inventory Level,Units Sold,Units Ordered,Demand Forecast", "{d},Tea,9{n},{v},50,2.5"
    ),
    "chinese": export(
        "销售日期,单品名称,销量(千克),销售单价(元/千克),销售类型",
        "{d},Tea,{v},7.6,销售",
        "{d},Bun,1,3.2,退货",
    ),
    "japanese": export("売上日,商品名,単価,販売数量", "{d},Tea,300,{v}"),
    "polish": export("Data sprzedaży;Nazwa towaru;Ilość;Cena", "{d};Tea;{v};2,50"),
    "german compounds": export(
        "Belegdatum;Artikelnummer;Artikeltext;Verkaufsmenge;Einzelpreis", "{d};7;Tea;{v};2,50"
    ),
    "found by its total": "Siku,Bidhaa,Idadi,Bei,Jumla\n"
    + "".join(
        f"{day},Tea,{n % 3 + 1},50,{50 * (n % 3 + 1)}\n{day},Bun,1,9,9\n" for n, day in enumerate(DAYS)
    ),
    "long form": export("unique_id,ds,y", "Tea,{d},{v}", "Bun,{d},4"),
    "id, date, value": export("id,date,value", "Tea,{d},{v}", "Bun,{d},4"),
    "fractions in several shops": export(
        "date,store_nbr,family,sales,onpromotion", "{d},1,Tea,{v}.5,0", "{d},2,Tea,-0.5,0"
    ),
    "counts by day": export(
        "date,date_block_num,shop_id,item_id,item_price,item_cnt_day", "{d},0,5,Tea,99.5,{v}"
    ),
    "sold beside the quantity held": export("Date,Product,Quantity,Sold,Wasted", "{d},Tea,50,{v},1"),
    "bought and shipped": export(
        "purchase-date,sku,product-name,quantity-purchased,quantity-shipped", "{d},T1,Tea,{v},0"
    ),
    "a remark in brackets": export("Order Date,Item #,Item Name,Quantity (- Refund)", "{d},1,Tea,{v}"),
    "with the weather": export(
        "Datum,Warengruppe,Umsatz,Bewoelkung,Wind", "{d},Tea,{v},{n},1{n}", "{d},Bun,9,{n},1{n}"
    ),
    "a supplier's delivery": export("Date,Item,Type,Qty", "{d},Tea,Sale,{v}", "{d},Tea,Delivery,24"),
    "paid by transfer": export("Date,Item,Payment type,Qty", "{d},Tea,Invoice,0", "{d},Tea,Transfer,{v}"),
    "remarks": export("Date,Item,Qty,Event", "{d},Tea,{v},", "{d},Bun,1,Sale", "{d},Jam,1,Restock"),
    "signed, with a receipt a day": export("Date,Item,Qty", "{d},Tea,2", "{d},Tea,-{v}"),
    "an address": export("Date,Item,Qty,Note", '{d},Tea,{v},"Back door\n12, High Street, Leeds, UK"'),
}


@pytest.mark.parametrize("text", TEA.values(), ids=TEA)
def test_an_export_is_read_with_no_flags(read, saved, text):
    for sales in (read(text, "Tea"), read_all_sales(saved(text)).products["Tea"]):
        assert (sales.first_day, list(sales.daily)) == (FIRST, [1, 2, 3] * 7)


@pytest.mark.parametrize(
    "text",
    [
        export("Date,In,Out,Balance", "{d},9,,{n}", "{d},,{v},{n}"),
        export("Date,Movement,Quantity", "{d},In,9", "{d},Out,{v}"),
        export("Date,Rolls,Baked,Left,Temperature,Promo", "{d},{v},5,{n},12.5,0"),
        export("Date,Qty", "{d},-{v}"),
    ],
)
def test_a_file_of_one_product_needs_no_name(read, text):
    assert read(text).total == 42


@pytest.mark.parametrize(
    ("text", "flag"),
    [
        (
            export("Date,Item,Type,Qty", "{d},Tea,In,9", "{d},Tea,Out,1", "{d},Tea,Sample,1"),
            "--where 'Type=Out'",
        ),
        (export("Date,Item,Movement,Qty", "{d},Tea,101,9", "{d},Tea,601,1"), "--movement-column none"),
        (export("Date,Item,Aina,Qty", "{d},Tea,ndani,10", *["{d},Tea,nje,2"] * 5), "--where 'Aina=nje'"),
        (export("Date,Item,Idadi", "{d},Tea,{v}", "{d},Tea,1", "{d},Tea,1"), "--quantity-column"),
        (export("", "{d},Tea,{v}", "{d},Tea,1", "{d},Tea,1"), "--quantity-column"),
        (export("Date,Item,Type,Qty", "{d},Tea,Sale,{v}", "{d},Tea,Delivery,2"), "--where 'Type=Sale'"),
        (export("Date,Item,Type,Qty", "{d},Tea,Sale,{v}", "{d},Tea,Replen,2"), "--where 'Type=Sale'"),
        (export("Date,Item,Measure,Qty", "{d},Tea,Units,{v}", "{d},Tea,Revenue,2"), "--where 'Measure="),
        (export("Date,Item,Unit,Qty", "{d},Tea,box,{v}", "{d},Tea,kg,2"), "--where 'Unit=box'"),
        (export("Date,Item,Tipo,Qty", "{d},Tea,E,2", "{d},Tea,S,2"), "--where 'Tipo="),
        (export("Date,Item,Total", "{d},Tea,2.50", "{d},Tea,5.00", "{d},Tea,2.50"), "--quantity-column"),
        (export("Date,Item,Bottles Sold,Litres Sold", "{d},Tea,{v},9"), "--quantity-column"),
        (export("Date,Item,Qty", "{d},Tea,1", "{d},#N/A,1"), "--bad-rows skip"),
        (export("Date,Item,Qty", "{d},Tea,#N/A"), "--bad-rows skip"),
        (across("item_id", [f"d_{n}" for n in range(1, 9)], "Tea"), "--first-day"),
    ],
)
def test_doubt_is_a_question_that_shows_the_flag(read, text, flag):
    with pytest.raises(InputError, match=flag):
        read(text, "Tea")


def test_the_flags_answer_those_questions(read):
    text = export("Date,Item,Movement,Qty", "{d},Tea,101,9", "{d},Tea,601,1", "{d},Tea,602,2")
    assert read(text, "Tea", where=("Movement=601", "Movement=602")).total == 63
    assert read(text, "Tea", movement_column="none").total == 252


@pytest.mark.parametrize("extra", ["Price", "money", "Member_number", "Transaction", "Customer age", "Zzz"])
def test_rows_are_counted_where_nothing_could_be_a_quantity(read, extra):
    assert read(export(f"Date,Item,{extra}", *["{d},Tea,38.7"] * 2, "{d},Bun,25.5"), "Tea").total == 42


@pytest.mark.parametrize(
    ("header", "cells", "item"),
    [
        ("StockCode,Description", ("10001,Mug", "10002,Cup"), "10001"),
        ("Warengruppe", ("2", "1"), "2"),
        ("Msimbo", ("2", "1"), "2"),
        ("Store,Dept", ("1,2", "1,3"), "2"),
        ("item_nbr", ("103665.0", "7.0"), "103665"),
        ("EAN", ("4006381333931", "4006381333932"), "04006381333931"),
    ],
)
def test_a_product_may_be_a_number(read, header, cells, item):
    assert (
        read(export(f"Date,{header},Qty", f"{{d}},{cells[0]},{{v}}", f"{{d}},{cells[1]},9"), item).total == 42
    )


def test_a_sum_over_groups_is_pointed_out(read):
    text = export("Datum,Warengruppe,Umsatz", "{d},1,120.5", "{d},2,400.25")
    assert read(text, "2").total == 8405.25
    assert any(
        "added up over everything in 'Warengruppe'" in note for note in read(text, column="Umsatz").notes
    )


def test_no_note_or_error_shows_a_customers_details(read):
    text = export("Email,Customer name,Date,Ware,Qty", "ann@b.c,Ann Lee,{d},Tea,1", "ann@b.c,Ann Lee,,Mug,1")
    text += "\nann@b.c,Ann Lee,soon,Tea,1\nann@b.c,Ann Lee,Total,,9"
    said = list(read(text, "Tea", bad_rows="skip").notes)
    for item in ("Tea", "Zebra", None):
        with pytest.raises(InputError) as refusal:
            read(text, item)
        said.append(str(refusal.value))
    assert "'soon'" in " ".join(said)
    assert "ann" not in " ".join(said).lower().replace("cannot", "")


MONTHS = [date(2024 + month // 12, month % 12 + 1, 1) for month in range(14)]
WEEKS = [date(2024, 12, 2) + timedelta(weeks=week) for week in range(14)]


@pytest.mark.parametrize(
    ("header", "starts", "label"),
    [
        *(
            ("Month", MONTHS, form)
            for form in ("%Y-%m", "%m/%Y", "%b-%y", "%B %Y", "%Y%m", "%m.%Y", "%Y年%m月")
        ),
        *(("Date", MONTHS, form) for form in ("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%YM%m", "%Y-%m-28")),
        ("YEAR,MONTH", MONTHS, "%Y,%m"),
        ("Jahr,Monat", MONTHS, "%Y,%b"),
        *(("Week", WEEKS, form) for form in ("%Y-%m-%d", "%G-W%V", "%G%V", "KW %V/%G", "%d-%m-%Y")),
        ("Period", WEEKS, "%Y-%m-%d - %Y-12-31"),
        ("Year,Week", WEEKS, "%G,%V"),
    ],
)
def test_totals_by_week_or_month(read, header, starts, label):
    sales = read(f"{header},Tablets\n" + "".join(f"{day:{label}},{n}\n" for n, day in enumerate(starts)))
    assert sales.period == ("month" if starts is MONTHS else "week")
    assert (list(sales.daily.index.date), list(sales.daily)) == (starts, list(range(14)))


def test_a_missing_week_is_unrecorded(read):
    sales = read("Week,Tea\n" + "".join(f"{day},7\n" for day in WEEKS if day != WEEKS[3]))
    assert (len(sales.daily), sales.recorded_days, sales.total) == (14, 13, 91)


def test_a_weekly_market_can_be_read_by_day(read):
    assert len(read("Date,Tea\n" + "".join(f"{day},7\n" for day in WEEKS), period="day").daily) == 92


def test_days_can_be_added_up_into_whole_weeks(read):
    sales = read(export("Date,Tea", "{d},1") + "\n2025-03-24,1\n2025-03-02,1", period="week")
    assert (sales.first_day, list(sales.daily)) == (FIRST, [7, 7, 7])


@pytest.mark.parametrize(
    ("labels", "flags", "period"),
    [
        (DAYS, {}, "day"),
        ([f"{day:%d/%m/%Y}" for day in DAYS], {}, "day"),
        ([f"X{day:%Y.%m.%d}" for day in DAYS], {}, "day"),
        ([f"{day:%Y%m%d}" for day in DAYS], {}, "day"),
        ([f"{day:%d-%b}" for day in DAYS], START, "day"),
        ([f"d_{n}" for n in range(1, 22)], START, "day"),
        (range(1, 22), START, "day"),
        ([f"W{n}" for n in range(21)], START, "week"),
        ([f"{day:%b-%y}" for day in MONTHS], {}, "month"),
        ([f"{day:%b}" for day in MONTHS[2:12]], START, "month"),
    ],
)
def test_a_column_a_day(read, saved, labels, flags, period):
    text = across("id,item_id,store_id", [*labels, "Total"], "a,Tea,CA", "b,Bun,CA", "c,Tea,TX")
    everything = read_all_sales(saved(text), ReadOptions(**flags)).products
    for sales in (read(text, "Tea", **flags), everything["Tea"]):
        assert (sales.period, list(sales.daily)) == (period, [4] * len(labels))
    assert list(everything) == ["Tea", "Bun"]
    assert read(text, "Tea", where=("store_id=TX",), **flags).total == 3 * len(labels)


def test_a_blank_in_a_pivot_table_is_zero_and_a_bad_cell_is_named(read):
    text = "Sales by day\nItem,2025-03-03,2025-03-04,2025-03-05\nTea,1,,2\nBun,1,#REF!,1\nTotal,2,0,3"
    assert list(read(text, "Tea").daily) == [1, 0, 2]
    with pytest.raises(InputError, match="line 4, column '2025-03-04'"):
        read(text, "Bun")


@pytest.mark.parametrize(
    ("text", "item", "period"),
    [
        (export("Tea,Bun", "{v},4"), None, "day"),
        (export("Tea", "{v}"), None, "day"),
        (export("Day,Tea,Bun", "{n},{v},4"), None, "day"),
        (export("Date,Tea", "{d:%d %b},{v}"), None, "day"),
        (export("Item,Qty", "Tea,{v}", "Bun,4"), "Tea", "day"),
        (export("week,meal_id,num_orders", "{n},Tea,{v}", "{n},Bun,4"), "Tea", "week"),
    ],
)
def test_rows_with_no_dates_count_from_the_first_day(read, text, item, period):
    sales = read(text, item, None if item else "Tea", **START)
    assert (sales.first_day, sales.period, list(sales.daily)) == (FIRST, period, [1, 2, 3] * 7)
    with pytest.raises(InputError, match="--first-day"):
        read(text, item, None if item else "Tea")


@pytest.mark.parametrize(
    ("text", "left"),
    [
        ("Date,Tea,Left\n2025-03-03,5,0\n2025-03-04,3,2", [0, 2]),
        ("Date,Tea,Sold out\n2025-03-03,5,yes\n2025-03-04,3,no", [0, 1]),
        ("Date,Tea,Bun,Bun left,Tea left\n2025-03-03,5,1,9,0\n2025-03-04,3,1,8,2", [0, 2]),
        ("Date,Item,Qty,Balance\n2025-03-04,Tea,1,2\n2025-03-03,Tea,1,0\n2025-03-03,Tea,1,1", [0, 2]),
        ("Date,Tea,Bun,Left\n2025-03-03,5,1,0\n2025-03-04,3,1,2", None),
        ("Date,Item,Qty,Stock\n2025-03-03,Tea,1,0\n2025-03-04,Tea,1,0", None),
    ],
)
def test_the_stock_left_is_found_only_where_it_is_the_products(read, text, left):
    stock = read(text, "Tea").stock
    assert (None if stock is None else list(stock)) == left


def test_another_column_comes_along(saved):
    sales = read_sales(saved("Date,Tea,shut\n2025-03-03,5,no\n2025-03-04,0,yes"), "Tea", beside=["shut"])
    assert list(sales.beside["shut"]) == [0, 1]


@pytest.mark.parametrize("stamp", ["{d} {hour}:00,x", "{d},{hour}:00"])
def test_time_stamps_show_a_last_day_cut_short(read, stamp):
    rows = [stamp.format(d=day, hour=hour) + ",Tea" for day in DAYS for hour in range(8, 18)]
    shares = [read("\n".join(["Date,Time,Item", *some]), "Tea").last_share for some in (rows, rows[:-7])]
    assert shares == [1, pytest.approx(0.3)]


def test_a_bad_cell_costs_only_its_own_product(saved):
    found = read_all_sales(
        saved(export("Date,Item,Qty", "{d},Tea,{v}", "{d},Bun,1") + "\n2025-03-04,bun,oops")
    )
    assert (list(found.products), list(found.skipped)) == (["Tea"], ["Bun"])
    assert "line 44" in found.skipped["Bun"]


def test_every_column_of_sales_is_a_product(saved):
    header = "Date,Year,is_closed,mean_temp,Table water,Chicken stock,Baked potato,SKU 12,Total"
    found = read_all_sales(saved(export(header, "{d},2025,0,9.5,1,2,3,4,10")))
    assert list(found.products) == ["Table water", "Chicken stock", "Baked potato", "SKU 12"]


@given(st.lists(st.lists(st.integers(0, 99), min_size=8, max_size=8), min_size=2, max_size=4))
def test_every_layout_gives_the_same_sales(tmp_path_factory, sold):
    days, named = DAYS[:8], {f"Cake {letter}": row for letter, row in zip("ABCD", sold, strict=False)}
    cells = [(day, name, row[at]) for name, row in named.items() for at, day in enumerate(days)]
    layouts = [
        [["Date", *named], *zip(days, *sold, strict=True)],
        [["Item", *days], *([name, *row] for name, row in named.items())],
        [["ds", "unique_id", "y"], *cells],
        [["Date", "Item", "Qty", "Flow"], *((*cell, flow) for cell in cells for flow in ("in", "out"))],
    ]
    path = tmp_path_factory.mktemp("layouts") / "sales.csv"
    for rows in layouts:
        path.write_text("\n".join(",".join(map(str, row)) for row in rows))
        assert {name: list(each.daily) for name, each in read_all_sales(path).products.items()} == named
