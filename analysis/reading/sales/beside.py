"""Other columns that go with a product's sales, above all the stock that was left."""

import numpy as np
import pandas as pd

from analysis.reading import names
from analysis.reading.cells import truth
from analysis.reading.sales.ledger import movement
from analysis.reading.sales.products import stem
from analysis.reading.table import Table
from analysis.reading.values.numbers import Numbers, number_columns

_SOLD_OUT = (
    "soldout",
    "outofstock",
    "stockout",
    "oos",
    "ausverkauft",
    "rupture",
    "epuise",
    "agotado",
    "esgotado",
)


def _marks_sold_out(column: str) -> bool:
    return names.squeezed(column).removeprefix("is").removesuffix("flag").rstrip("?") in _SOLD_OUT


def stock_columns(table: Table) -> dict[str, str]:
    """The columns named as stock left, by the stem of their product's name, or by "" for any product."""
    if given := table.options.stock_column:
        return {} if names.fold(given) == "none" and not table.find(given) else {"": table.column(given)}
    found: dict[str, str] = {}
    for name in table.columns:
        flag = _marks_sold_out(name) or names.squeezed(name) == "instock"
        if not flag and (
            not names.words(name) & names.STOCK or names.words(name) & names.MONEY or movement(name)
        ):
            continue
        yes_or_no = all(truth(cell) is not None for cell in table.sample(name))
        if yes_or_no or (number_columns(table, [name]) and not _marks_sold_out(name)):
            found.setdefault("" if flag else stem(name), name)
    return found


def row_values(table: Table, column: str, as_stock: bool = False) -> np.ndarray:
    """A column's numbers, with yes and no as 1 and 0, and NaN for anything else."""
    codes, cells = pd.factorize(table.cells[column].to_numpy())
    answers = np.array([truth(cell) for cell in cells], dtype=float)[codes]
    values = np.where(np.isnan(answers), Numbers(table.quiet(), [column]).values, answers)
    return np.where(np.isnan(values), np.nan, values <= 0) if as_stock and _marks_sold_out(column) else values


def closing(values: np.ndarray, slots: np.ndarray, index: pd.DatetimeIndex) -> pd.Series:
    """The last value of each period, whether the rows run oldest first or newest first."""
    known = ~np.isnan(values)
    step = -1 if len(slots) and slots[0] > slots[-1] else 1
    periods, last = np.unique(slots[known][::-step], return_index=True)
    found = np.full(len(index), np.nan)
    found[periods] = values[known][::-step][last]
    return pd.Series(found, index=index)
