"""`twin plan`: from a file of sales to the next orders."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from analysis import KnownDays, plan
from analysis.reading import Assortment, Sales
from benchmarks.peers.spreadsheet import profit, spreadsheet
from twin import InputError

BREAD = {"unit_cost": 0.4, "price": 1.1, "holding_cost": 0, "shelf_life": 1, "lead_time": 1}
WEEK = np.array([0.7, 0.8, 0.9, 1.1, 1.5, 2.0, 0.0])


def sales(amounts, name="buns", **more):
    days = pd.date_range("2024-01-01", periods=len(amounts), freq="7D" if more.get("period") else "D")
    return Sales(name, pd.Series(amounts, days, dtype=float), **more)


def row(history, **terms):
    return plan(history, **BREAD | terms).table.iloc[0].to_dict()


@pytest.fixture
def random():
    return np.random.default_rng(3)


@pytest.mark.parametrize(
    ("terms", "order", "profit_rate"),
    [
        ({}, 50, 35),
        ({"on_hand": 500}, 50, 35),
        ({"shelf_life": 3, "on_hand": 80}, 20, 35),
        ({"shelf_life": "none", "on_hand": 500, "lead_time": 3}, 0, 35),
        ({"pack": 12}, 48, 33.6),
        ({"price": 0.3}, 0, 0),
        ({"price": 0.3, "min_fill_rate": 0.9}, 50, -5),
        ({"least_order": 60}, 60, 31),
        ({"standing_order": 55}, 55, 33),
        ({"delivery_days": "mon,thu", "shelf_life": 5}, 200, 35),
    ],
)
def test_steady_sales_by_hand(terms, order, profit_rate):
    found = row(sales([50] * 70), **terms)
    assert (found["order"], found["profit_rate"]) == pytest.approx((order, profit_rate), abs=0.01)


def test_a_cost_of_ordering_gives_the_economic_quantity():
    terms = {
        "unit_cost": 5,
        "price": 8,
        "order_cost": 20,
        "holding_cost": 0.004,
        "shelf_life": 365,
        "lead_time": 3,
    }
    found = row(sales([50] * 400), **terms)
    assert found["order"] == pytest.approx((2 * 20 * 50 / 0.004) ** 0.5, rel=0.3)
    assert (found["profit_rate"], found["fill_rate"]) == pytest.approx((147.27, 1), abs=0.2)


def test_it_nears_the_newsvendor_and_beats_the_spreadsheet(random):
    mean = 30 * np.tile(WEEK, 60)
    sold = random.poisson(mean).astype(float)
    found, stocked = row(sales(sold)), np.round(mean + 0.35 * mean**0.5)
    best = (1.1 * np.minimum(sold, stocked) - 0.4 * stocked)[294:].mean()
    assert profit(spreadsheet, sold, 294, 1, 1) < found["profit_rate"] == pytest.approx(best, rel=0.015)
    assert (found["scored_from"], found["arrives"]) == ("2024-10-21", "2025-02-25")
    assert found["forecast"] == pytest.approx(24, rel=0.1)


def test_later_sales_move_neither_the_rule_nor_any_earlier_order(random):
    sold = random.poisson(30 * np.tile(WEEK, 20))
    changed = np.concatenate([sold[:110], 3 * sold[110:]])
    before, after = (
        plan(sales(each), **BREAD | {"shelf_life": 2}).planned["buns"].tuned for each in (sold, changed)
    )
    assert before.rule == after.rule
    assert before.stocked[:111].tolist() == after.stocked[:111].tolist()
    assert after.stocked[118:].sum() > 1.5 * before.stocked[118:].sum()


def test_a_floor_on_fill_rate_costs_profit(random):
    history = sales(random.negative_binomial(5, 0.2, 250))
    free, held = row(history), row(history, min_fill_rate=0.98)
    assert free["fill_rate"] < 0.93 < 0.96 < held["fill_rate"]
    assert held["profit_rate"] < free["profit_rate"]
    assert "No rule reached" in row(history, min_fill_rate=0.9, delivery_days="mon")["note"]


def test_sold_out_days_raise_the_order(random):
    wanted = random.poisson(20, 140)
    capped = sales(np.minimum(wanted, 17))
    told = sales(capped.daily.to_numpy(), stock=17 - capped.daily)
    assert row(capped)["order"] <= 18 < 20 <= row(told)["order"] <= 23


def test_closures_launches_and_a_part_day():
    launched = row(sales([0] * 70 + [10] * 14))
    assert (launched["order"], launched["profit_rate"]) == pytest.approx((10, 7))
    assert row(sales([20] * 40 + [2])).items() >= {"order": 20, "order_on": "2024-02-10"}.items()
    stopped = sales([50] * 40 + [0] * 30)
    assert (row(stopped)["order"], "No sales since 2024-02-09" in row(stopped)["note"]) == (0, True)
    assert row(stopped, known=KnownDays(out_of_stock="2024-02-10:"))["order"] == 50
    assert row(stopped, known=KnownDays(closed="2024-02-10:2024-03-11"))["order"] == 50
    assert row(stopped, known=KnownDays(closed="2024-02-10:2024-03-12"))["order"] == 0


def test_weeks_and_a_very_short_history():
    weekly = plan(sales([70] * 20, period="week"), **BREAD)
    assert weekly.table.loc[0, ["order", "arrives", "profit_rate"]].tolist() == [
        70,
        "2024-05-27",
        pytest.approx(49),
    ]
    brief = row(sales([8]))
    assert (np.isnan(brief["profit_rate"]), brief["order"]) == (True, pytest.approx(8, abs=1))


def test_a_product_is_planned_as_it_would_be_alone(random):
    products = {
        name: sales(random.poisson(mean, 60), name) for name, mean in {"a": 0.4, "b": 6, "c": 90}.items()
    }
    table = pd.DataFrame(
        {"shelf_life": [9, 1, 3], "lead_time": [2, 0, 1], "pack": [None, 4, None]}, list(products)
    )
    together = plan(Assortment(products, {}, ()), products=table, **BREAD).table
    for at, name in enumerate(products):
        alone = row(products[name], **table.loc[name].dropna())
        assert together.iloc[at].to_dict() == pytest.approx(alone)


def test_the_command_goes_on_past_a_bad_product(twin_command, twin_json):
    days = pd.date_range("2025-03-03", periods=28).date
    lines = [f"{day},50,{'oops' if day.day == 9 else 3},10,7,0" for day in days]
    Path("sales.csv").write_text("\n".join(["Date,Rolls,Buns,=Tart<b>,Pie,Cake", *lines]))
    Path("terms.csv").write_text(
        "Name;Cost;Price;Shelf life (days);Pack size;Supplier\nrolls;0,40;1,10;1;;A\n"
        "Pie;1;2;soon;;B\nFlan;1;2;2;;B\n=Tart<b>;;3;none;4;C"
    )
    found = twin_json("plan", "sales.csv", "--products", "terms.csv", "--holding-cost", 0, "--out", "plan")
    rows = {each["product"]: each for each in found["rows"]}
    assert {name: each["order"] for name, each in rows.items()} == {
        "Rolls": 50,
        "=Tart<b>": 12,
        "Pie": None,
        "Cake": None,
        "Buns": None,
    }
    assert rows["Rolls"]["profit_rate"] == pytest.approx(35)
    assert "line 3: Shelf life (days) is a number, or none, not 'soon'" in rows["Pie"]["note"]
    assert "'oops'" in rows["Buns"]["note"]
    notes = " ".join(found["notes"])
    assert all(
        words in notes for words in ("'Flan'", "'Supplier'", "--unit-cost 1.5 for 1 product", "--lead-time 1")
    )
    assert "'=Tart<b>,12" in Path("plan/orders.csv").read_text()
    page = Path("plan/plan.html").read_text()
    assert ("<b>" in page, page.count("<svg")) == (False, 4)
    assert "exists already" in twin_command("plan", "sales.csv", "--out", "plan", status=2).stderr


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"price": -1}, "--price cannot be -1"),
        ({"lead_time": 1e9}, "--lead-time cannot"),
        ({"shelf_lif": 1}, "shelf_life"),
        ({"delivery_days": "t"}, "'t' is not one"),
        ({"min_fill_rate": 95}, "share from 0 to 1"),
        ({"products": pd.DataFrame({"name": ["rolls"], "price": [1]})}, "no column names a product"),
    ],
)
def test_bad_terms_are_refused(terms, message):
    with pytest.raises(InputError, match=message):
        plan(sales([5] * 9), **terms)
