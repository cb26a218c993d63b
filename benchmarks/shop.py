"""`twin plan` against two rivals, on days that none was tuned on: python -m benchmarks.shop FILE [ROW ...]"""

import argparse
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from analysis import KnownDays, plan, read_all_sales
from analysis.reading import Sales
from twin import InputError

from .measure import Row, command
from .peers.spreadsheet import HOLDING_COST, PRICE, UNIT_COST, auto_ets, profit, spreadsheet

_COSTS = {"unit_cost": UNIT_COST, "price": PRICE, "holding_cost": HOLDING_COST}


def profits(sales: Sales, shelf_life: int, lead_time: int) -> tuple[str, list[float]]:
    """The first day scored, and the daily profit of the plan, the two rivals and perfect foresight."""
    # All of them meet the same demand: what was sold, on every day.
    sales = Sales(sales.name, sales.daily)
    found = plan(
        sales, known=KnownDays(last_day="whole"), shelf_life=shelf_life, lead_time=lead_time, **_COSTS
    )
    row, sold = found.table.iloc[0], sales.daily.fillna(0).to_numpy()
    early = int((sales.daily.index < row["scored_from"]).sum())
    rivals = [profit(rival, sold, early, shelf_life, lead_time) for rival in (spreadsheet, auto_ets)]
    return row["scored_from"], [row["profit_rate"], *rivals, (PRICE - UNIT_COST) * sold[early:].mean()]


def generated_sales(products: int, days: int = 730) -> pd.DataFrame:
    """Slow and quick sellers, with weekdays, a season, a drifting level and closed Sundays."""
    random, dates = np.random.default_rng(0), pd.date_range("2023-01-02", periods=days, name="Date")
    week = random.lognormal(0, 0.2, (7, products)) * (np.arange(7) < 6)[:, None]
    season = random.uniform(0, 0.4, products) * np.sin(
        np.arange(days)[:, None] / 58.1 + random.uniform(0, 7, products)
    )
    drift = random.normal(0, 0.01, (days, products)).cumsum(axis=0)
    mean = np.exp(random.uniform(-1.5, 5, products) + season + drift) * week[dates.day_of_week]
    return pd.DataFrame(random.poisson(mean * random.gamma(20, 0.05, mean.shape)), dates).add_prefix(
        "Product "
    )


def many_products() -> Iterator[Row]:
    """From a till file to the orders and the page, with terms that differ by product."""
    sales, random = generated_sales(1000), np.random.default_rng(1)
    choices = {
        "shelf_life": [1, 2, 3, 5, 7, 14, 365, "none"],
        "lead_time": [0, 1, 2, 3, 7],
        "pack": [1, 1, 6, 12],
        "order_cost": [0, 0, 2],
    }
    terms = pd.DataFrame(
        {"product": sales.columns} | {name: random.choice(values, 1000) for name, values in choices.items()}
    )
    with tempfile.TemporaryDirectory() as folder:
        till, table = Path(folder, "sales.csv"), Path(folder, "products.csv")
        sales.rename_axis(columns="Item").stack().rename("Qty").loc[lambda sold: sold > 0].to_csv(till)
        terms.to_csv(table, index=False)
        for title, flags in (
            ("the same terms", ["--shelf-life", "3"]),
            ("mixed terms", ["--products", str(table)]),
        ):
            seconds, megabytes, _ = command("plan", str(till), *flags, "--out", folder, "--force")
            figure = f"{seconds:.0f} s, {megabytes:.0f} MB"
            yield Row(
                f"`twin plan`, 1,000 products, two years, {title}",
                figure,
                "60 s, 1 GB",
                seconds < 60 and megabytes < 1000,
            )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.shop", description=__doc__)
    parser.add_argument("file", help="a sales file")
    parser.add_argument(
        "rows",
        nargs="*",
        metavar="PRODUCT:SHELF_LIFE:LEAD_TIME",
        help="by default, every product at 1:1 and 3:1",
    )
    given = parser.parse_args()
    try:
        products = read_all_sales(given.file).products
        rows = [row.rsplit(":", 2) for row in given.rows] or [
            [name, life, "1"] for name in products for life in "13"
        ]
        cases = [(products[name], int(life), int(lead)) for name, life, lead in rows]
    except InputError as error:
        parser.error(str(error))
    except (KeyError, ValueError):
        parser.error(f"a row is PRODUCT:SHELF_LIFE:LEAD_TIME, with a product among {', '.join(products)}")
    print(
        "| Product | Shelf life, lead time | Scored from | Plan | Spreadsheet | AutoETS | Foresight | Ratio |"
    )
    print("|---|---|---|--:|--:|--:|--:|--:|")
    for sales, life, lead in cases:
        if sales.total > 0:
            first_day, found = profits(sales, life, lead)
            figures = " | ".join(f"{each:.2f}" for each in found)
            share = f"{found[0] / found[1]:.1%}" if found[1] > 0 else ""
            print(f"| {sales.name} | {life}, {lead} | {first_day} | {figures} | {share} |", flush=True)


if __name__ == "__main__":
    main()
