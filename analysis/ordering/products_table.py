"""A table with a row for each product, and a column for any of its terms."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from analysis.ordering.terms import NAMES, term
from analysis.reading import ReadOptions, Table, names, read_table
from analysis.reading.table import listed
from analysis.reading.values.numbers import Numbers
from twin import InputError

_ALSO_CALLED = {
    "unit_cost": "cost costprice purchaseprice buyingprice",
    "price": "sellingprice saleprice salesprice retailprice unitprice",
    "holding_cost": "holding",
    "shelf_life": "life",
    "lead_time": "lead",
    "pack": "packsize casesize case",
    "least_order": "minimumorder minorder moq",
    "standing_order": "standing",
    "delivery_days": "deliveries delivery",
    "on_hand": "stock instock stockonhand",
}
_TERMS = {
    spelling: name
    for name in NAMES
    for spelling in (names.squeezed(name), *_ALSO_CALLED.get(name, "").split())
}


@dataclass
class ProductsTable:
    """Each product's given terms, or the `faults` of its row, by its name in the sales."""

    terms: dict[str, dict[str, Any]] = field(default_factory=dict)
    faults: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def read_products(
    source: str | Path | pd.DataFrame, products: list[str], decimal: str | None = None
) -> ProductsTable:
    # A short table says little of its code page, but a name that should be in it does.
    telling = next((name for name in products if not name.isascii()), None)
    table = (
        _from_frame(source)
        if isinstance(source, pd.DataFrame)
        else read_table(source, ReadOptions(decimal=decimal), wanted=telling)
    )
    columns = _term_columns(table)
    exact, folded = {name: name for name in products}, {names.plain(name): name for name in products}
    matches = {
        column: [exact.get(cell) or folded.get(names.plain(cell)) for cell in table.cells[column]]
        for column in table.columns
        if column not in columns.values()
    }
    key = max(matches, key=lambda column: sum(map(bool, matches[column])), default=None)
    if key is None or not any(matches[key]):
        raise InputError(f"{table.source}: no column names a product of the sales, such as '{products[0]}'")

    found = ProductsTable()
    numbers = {
        name: Numbers(table, [column]).values
        if name != "delivery_days"
        else np.full(len(table.cells), np.nan)
        for name, column in columns.items()
    }
    rows = table.cells.to_dict("records")
    for at, (line, product) in enumerate(zip(table.cells.index, matches[key], strict=True)):
        if product is None:
            continue
        try:
            if product in found.terms:
                raise InputError("the product is listed twice")
            found.terms[product] = {
                name: term(
                    name, rows[at][column] if np.isnan(numbers[name][at]) else numbers[name][at], column
                )
                for name, column in columns.items()
                if rows[at][column] not in ("", "-")
            }
        except InputError as error:
            found.faults[product] = f"{table.source}, line {line}: {error}"
    if strays := [
        row[key] for row, product in zip(rows, matches[key], strict=True) if not product and row[key]
    ]:
        found.notes.append(f"In {table.source} but not in the sales, and so not planned: {listed(strays)}.")
    if unused := [column for column in matches if column != key]:
        found.notes.append(
            f"Not used in {table.source}: {listed(unused)}. Its columns may be {', '.join(NAMES)}."
        )
    return found


def _from_frame(source: pd.DataFrame) -> Table:
    frame = source if isinstance(source.index, pd.RangeIndex) else source.reset_index()
    cells = frame.astype(object).map(lambda cell: "" if cell is None or cell != cell else str(cell).strip())
    return Table(
        "the products table", cells.rename(columns=str).set_axis(range(1, len(cells) + 1)), ReadOptions(), ","
    )


def _term_columns(table: Table) -> dict[str, str]:
    columns: dict[str, str] = {}
    for column in table.columns:
        spelling = names.squeezed(column.partition("(")[0])
        if name := _TERMS.get(spelling) or _TERMS.get(spelling.removesuffix("days")):
            if name in columns:
                raise InputError(
                    f"{table.source}: '{columns[name]}' and '{column}' both give {name}; keep one"
                )
            columns[name] = column
    if not columns:
        raise InputError(f"{table.source}: no column gives any of {', '.join(NAMES)}")
    return columns
