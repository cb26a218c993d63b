"""Sales tables whose dates run down a column."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from analysis.reading import names
from analysis.reading.sales import beside, history
from analysis.reading.sales.calendar import calendar_of, is_timed, last_share
from analysis.reading.sales.dating import row_days
from analysis.reading.sales.history import Sales
from analysis.reading.sales.ledger import find_movements, movement
from analysis.reading.sales.mixtures import check_one_unit, note_mixtures, site_column, unit_column
from analysis.reading.sales.products import Product, find_product, find_products, product_columns, stem
from analysis.reading.sales.quantity import issue_columns
from analysis.reading.sales.totals import check_undated, without_subtotals
from analysis.reading.table import Table, count
from analysis.reading.values.numbers import Numbers, number_columns
from twin.errors import InputError

_LAYOUTS = {
    "daily": "One row a {0}, with a column a product",
    "orders": "One row an order, added up by {0}",
    "till": "One row a sale, added up by {0}; identical rows are separate sales",
}


class Down:
    """The `products` asked for, or all of them if `every`. What they share is worked out once."""

    def __init__(self, table: Table, column: str | None, item: str | None, every: bool) -> None:
        table, days = row_days(table)
        self.products = (
            find_products(table, days, column) if every else [find_product(table, days, column, item)]
        )
        if not self.products:
            raise InputError(f"{table.source}: no row names a product; give --item-column")
        self.table, self._items = table, self.products[0].item_column
        own = np.full(len(days), self._items is None)
        for product in self.products if self._items else ():
            own[product.rows] = True
        marked = pd.Series(own, index=days.index)
        self._body = without_subtotals(table, days, marked if self._items else None)
        self._kept = days.index.isin(self._body.cells.index)
        self._days = days.where(self._kept)
        if self._items:
            table.note_left_out(days.index[self._kept & days.isna() & ~own], "other rows with no date")
        quantity = self.products[0].quantity if self._items or len(self.products) == 1 else None
        self._movements = find_movements(table, [str(days.name), self._items], quantity)
        self._calendar = calendar_of(table, self._days)
        self._layout = self._find_layout(self._days.dropna())
        described = _LAYOUTS[self._layout].format(self._calendar.period)
        table.note(f"{described}: {count(self._days.count(), 'row')} (--layout).")
        note_mixtures(table.rows(marked & self._days.notna()), self._items, self._movements is not None)
        self._numbers = Numbers(table, [quantity], own & self._kept) if self._items and quantity else None
        self._units = unit_column(table) if self._items and quantity else None
        self._stock_columns = beside.stock_columns(table)
        self._values: dict[tuple[str, bool], np.ndarray] = {}

    def sales(self, table: Table, product: Product, others: Sequence[str]) -> Sales:
        """`table` takes the product's notes."""
        rows = np.flatnonzero(self._kept) if product.rows is None else product.rows[self._kept[product.rows]]
        moved = self._movements
        counted = rows[moved.sold[rows] | moved.returned[rows]] if moved else rows
        if len(undated := counted[self._undated[counted]]):
            body = replace(self._body, notes=table.notes)
            column = None if self._items else product.quantity
            check_undated(body, self._days, table.cells.index[undated], product.name, column)
        slots = self._calendar.slots
        rows, counted = rows[slots[rows] >= 0], counted[slots[counted] >= 0]
        if self._units:
            check_one_unit(table, self._units, counted, product.name)
        values = self._quantities(table, product, counted)
        if moved:
            values = np.where(moved.returned[counted], -np.abs(values), values * moved.sign + 0.0)
        lines = table.cells.index.to_numpy()[counted]
        daily = history.by_period(table, self._calendar, slots[counted], values, lines).rename(product.name)
        stock = self._stock(table, product, rows)
        return Sales(
            product.name,
            daily,
            tuple(table.notes),
            self._layout,
            self._calendar.period,
            None if stock is None else stock.reindex(daily.index),
            {name: self._closing(table.column(name), rows).reindex(daily.index) for name in others},
            self._last_share if daily.index[-1] == self._calendar.index[-1] else 1.0,
        )

    def _quantities(self, table: Table, product: Product, rows: np.ndarray) -> np.ndarray:
        if product.quantity is None:
            return np.ones(len(rows))
        blank: str | None = "unrecorded" if self._layout == "daily" else "zero"
        if movement(product.quantity) == "out" and product.quantity in self._issues:
            blank = "zero"
        elif self._items:
            blank = "unrecorded" if len(np.unique(self._calendar.slots[rows])) == len(rows) else None
        numbers = self._numbers or Numbers(table, [product.quantity], self._calendar.slots >= 0)
        values = history.quantities(table, numbers, rows, blank, np.nan if self._layout == "daily" else 0.0)
        if not self._items and not self._movements and (values < 0).sum() > max((values > 0).sum(), 2):
            table.note(f"Most of '{product.quantity}' is negative: is it a column of sales?")
        return values

    def _stock(self, table: Table, product: Product, rows: np.ndarray) -> pd.Series | None:
        given = table.options.stock_column
        column = None if self._items else self._stock_columns.get(stem(product.name) or " ")
        if column is None and "" in self._stock_columns and (given or self._has_one_shelf):
            column = self._stock_columns[""]
        if column is None or column == product.quantity:
            return None
        stock = self._closing(column, rows, as_stock=True)
        # A web shop puts today's stock on every row.
        if not given and stock.nunique() < 2:
            return None
        table.note(f"The stock left is in '{column}' (--stock-column).")
        return stock.ffill() if self._layout != "daily" else stock

    def _closing(self, column: str, rows: np.ndarray, as_stock: bool = False) -> pd.Series:
        if (column, as_stock) not in self._values:
            self._values[column, as_stock] = beside.row_values(self.table, column, as_stock)
        values = self._values[column, as_stock][rows]
        return beside.closing(values, self._calendar.slots[rows], self._calendar.index).rename(column)

    @cached_property
    def _undated(self) -> np.ndarray:
        return self._days.isna().to_numpy()

    @cached_property
    def _issues(self) -> list[str]:
        """Columns of goods out in which a blank is zero, since their rows are a ledger's entries."""
        found = issue_columns(self.table, number_columns(self.table))
        return [
            name for name in found if self._layout != "daily" or not names.words(name) & {"sold", "sales"}
        ]

    @cached_property
    def _has_one_shelf(self) -> bool:
        """Whether a column of stock can only be that of the product in its row."""
        alone = self._items or len(product_columns(self.table, self._days)) == 1
        return bool(alone) and site_column(self.table, self._items) is None

    @cached_property
    def _last_share(self) -> float:
        timed = self._calendar.period == "day" and self._layout != "daily" and is_timed(self.table)
        return last_share(self.table, self._days) if timed else 1.0

    def _find_layout(self, days: pd.Series) -> str:
        table, given = self.table, self.table.options.layout
        if self._items is not None:
            return "till"
        if given == "till":
            raise InputError(f"{table.source}: --layout till needs --item")
        repeats = days.index[days.duplicated()]
        if given == "orders" or (given is None and self._lists_orders(len(repeats), len(days))):
            return "orders"
        if len(repeats):
            day = days[repeats[0]]
            problem = f"{day.date()} is also on {table.lines(days.index[days == day][:1])}"
            raise table.error(
                repeats[0], str(days.name), f"{problem}; correct it, or add them up with --layout orders"
            )
        return "daily"

    def _lists_orders(self, repeats: int, rows: int) -> bool:
        """A day that repeats once in a long table is likelier a slip than a second order."""
        columns, order_names = self.table.columns, names.ORDER | names.IDENTIFIER
        numbered = any(names.words(name) <= order_names for name in names.named(columns, names.ORDER))
        if numbered or repeats == 0:
            return numbered
        ledger = self._movements or issue_columns(self.table, number_columns(self.table))
        return bool(ledger) or repeats > 0.1 * rows or is_timed(self.table)
