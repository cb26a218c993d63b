"""Sales tables with a row a product, whose dates run across the header."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from analysis.reading import names
from analysis.reading.cells import counted_day, is_date
from analysis.reading.sales import history
from analysis.reading.sales.calendar import calendar_of
from analysis.reading.sales.dating import counter_unit, has_dates, row_days
from analysis.reading.sales.history import Sales
from analysis.reading.sales.ledger import find_movements
from analysis.reading.sales.mixtures import note_mixtures
from analysis.reading.sales.products import Product, item_columns, item_rows, label_columns, locate, only_item
from analysis.reading.table import Table, count, listed
from analysis.reading.values.numbers import Numbers
from analysis.reading.values.periods import period_starts
from twin.errors import InputError


def day_columns(table: Table) -> list[str]:
    """The columns that each stand for a day, a week or a month, if the table is laid out so."""
    layout = table.options.layout
    if layout not in (None, "across") or table.options.date_column:
        return []
    found = [name for name in table.columns if is_date(_label(name))]
    if len(found) < 3:
        found = list(period_starts(table.columns)[0])
    units = {name: counter_unit(name) for name in table.columns}
    many = sum(unit in ("day", "week") for unit in units.values()) > 13
    if len(found) < 3 and (layout or many or not has_dates(table.quiet())):
        units |= {name: "serial" for name in table.columns if counted_day(name)}
        units |= {name: "yearless" for name in table.columns if is_date(f"{name} 2024")}
        commonest = Counter(unit for unit in units.values() if unit is not None).most_common(1)
        found = [name for name in table.columns if commonest and units[name] == commonest[0][0]]
        # Bare numbers could be products' codes, above rows with no dates.
        if (
            commonest
            and commonest[0][0] == ""
            and not (layout or label_columns(table, None) or item_columns(table))
        ):
            found = []
    if len(found) < 3 and layout:
        raise InputError(f"{table.source}: --layout across needs dates or numbered days in the header")
    return found if len(found) >= 3 else []


def _label(name: str) -> str:
    """R puts an X before a name that starts with a digit."""
    return re.sub(r"^X(?=\d)| \(\d+\)$", "", name)


class Across:
    """The `products` asked for, or all of them if `every`."""

    def __init__(self, table: Table, columns: list[str], item: str | None, every: bool) -> None:
        if every:
            unfilled = (table.cells[columns].to_numpy() == "").all(axis=1)
            table = table.without(table.cells.index[unfilled], "rows with no figures")
        self.table, self._columns = table, columns
        labels = pd.DataFrame({"(header)": map(_label, columns)}, dtype=object)
        header, days = row_days(
            replace(
                table, cells=labels, options=replace(table.options, fill_dates=False, date_column="(header)")
            )
        )
        for at in np.flatnonzero(days.isna() | days.duplicated())[:1]:
            problem = "is not a date" if pd.isna(days[at]) else "is there twice"
            raise InputError(f"{table.source}: in the header, '{_label(columns[at])}' {problem}")
        self._calendar = calendar_of(header, days)
        table.note(f"One row a product, across {count(len(columns), 'column')} of dates (--layout).")
        keys = replace(table, cells=table.cells.drop(columns=columns))
        self.products = self._find_products(keys, item, every)
        own = np.zeros(len(keys.cells), dtype=bool)
        for product in self.products:
            own[product.rows] = True
        items = self.products[0].item_column
        self._movements = find_movements(keys, [items], None)
        note_mixtures(keys.rows(pd.Series(own, index=keys.cells.index)), items, self._movements is not None)
        self._keys, self._row_numbers = keys, np.cumsum(own) - 1
        self._numbers = Numbers(table.rows(pd.Series(own, index=keys.cells.index)), columns)
        # A pivot table leaves a day with no sale blank, and so has no zeros.
        self._blank = "unrecorded" if (table.cells[columns].to_numpy()[:2000] == "0").any() else "zero"

    @staticmethod
    def _find_products(keys: Table, item: str | None, every: bool) -> list[Product]:
        filled = [name for name in keys.columns if keys.sample(name, 1)]
        column = next(iter(item_columns(keys) or label_columns(keys, None) or filled), None)
        if column is None:
            raise InputError(f"{keys.source}: no column names the products")
        if every and item is None:
            keys.note(f"The products are in '{column}' (--item-column).")
            found = [Product(name, None, rows, column) for name, rows in item_rows(keys, column).items()]
            return found or [Product(only_item(keys, column), None, np.arange(len(keys.cells)), column)]
        if not label_columns(keys, None):
            keys = replace(keys, options=replace(keys.options, item_column=column))
        name, column, rows = locate(keys, None, item or only_item(keys, column))
        return [Product(name, None, rows, column)]

    def sales(self, table: Table, product: Product, others: Sequence[str]) -> Sales:
        """`table` takes the product's notes."""
        if others or names.fold(table.options.stock_column or "none") != "none":
            raise InputError(f"{table.source}: with a column a day, no other column has a value for each day")
        rows, moved = np.asarray(product.rows), self._movements
        rows = rows[moved.sold[rows] | moved.returned[rows]] if moved else rows
        if len(rows) > 1:
            self._note_sum(table, rows)
        used = np.flatnonzero(self._calendar.slots >= 0)
        cells = (self._row_numbers[rows, None] * len(self._columns) + used).ravel()
        values = history.quantities(table, self._numbers, cells, self._blank, np.nan)
        if moved:
            values = np.where(np.repeat(moved.returned[rows], len(used)), -np.abs(values), values)
        slots = np.tile(self._calendar.slots[used], len(rows))
        lines = np.repeat(table.cells.index.to_numpy()[rows], len(used))
        daily = history.by_period(table, self._calendar, slots, values, lines).rename(product.name)
        return Sales(product.name, daily, tuple(table.notes), "across", self._calendar.period)

    def _note_sum(self, table: Table, rows: np.ndarray) -> None:
        cells = self._keys.cells.to_numpy()[rows]
        differing = [name for at, name in enumerate(self._keys.columns) if len(set(cells[:, at])) > 1]
        differ = f", which differ in {listed(differing, 4)}" if differing else ""
        table.note(f"Added up over {table.lines(table.cells.index[rows])}{differ} (--where).")
