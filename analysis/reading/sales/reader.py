"""From a sales file of any layout to the sales of one product, or of all."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from analysis.reading.formats.files import read_table
from analysis.reading.options import ReadOptions
from analysis.reading.sales.across import Across, day_columns
from analysis.reading.sales.down import Down
from analysis.reading.sales.history import Sales
from analysis.reading.table import Table
from twin.errors import InputError


@dataclass(frozen=True, eq=False)
class Assortment:
    """Every product of a file by name, why any was `skipped`, and the notes that hold for them all."""

    products: dict[str, Sales]
    skipped: dict[str, str]
    notes: tuple[str, ...]


def read_sales(
    path: str | Path,
    column: str | None = None,
    item: str | None = None,
    options: ReadOptions | None = None,
    *,
    beside: Sequence[str] = (),
) -> Sales:
    """One product's sales from the CSV file, workbook or Parquet file at `path`.

    They are in the product's `column`, or in the rows of an `item`. With both, `column` is the quantity.
    `options` override what the reader would assume, and `beside` names other columns to fetch for each day.

    >>> _ = Path("till.csv").write_text("Date,Item,Qty\\n2025-03-03,Tea,3\\n2025-03-04,Bun,5")
    >>> read_sales("till.csv", item="Tea").daily.tolist()
    [3.0, 0.0]
    """
    source = _source(read_table(path, options, wanted=column or item), column, item, every=False)
    return source.sales(source.table, source.products[0], beside)


def read_all_sales(
    path: str | Path,
    options: ReadOptions | None = None,
    *,
    column: str | None = None,
    beside: Sequence[str] = (),
) -> Assortment:
    """The sales of every product in the file at `path`. A bad cell costs only its own product.

    `column` is the quantity or, where each product has a column, the only one wanted.
    `options` and `beside` are as for `read_sales`.

    >>> _ = Path("days.csv").write_text("Date,Tea,Bun\\n2025-03-03,2,1\\n2025-03-04,4,5")
    >>> {name: sales.total for name, sales in read_all_sales("days.csv").products.items()}
    {'Tea': 6.0, 'Bun': 6.0}
    """
    source = _source(read_table(path, options, wanted=column), column, None, every=True)
    products, skipped = {}, {}
    for product in source.products:
        try:
            products[product.name] = source.sales(replace(source.table, notes=[]), product, beside)
        except InputError as error:
            skipped[product.name] = str(error)
    if not products:
        raise InputError(next(iter(skipped.values())))
    return Assortment(products, skipped, tuple(source.table.notes))


def _source(table: Table, column: str | None, item: str | None, every: bool) -> Across | Down:
    # A sheet with one far-off cell is saved as CSV with thousands of empty columns.
    unnamed = table.cells.loc[:, table.cells.columns.str.startswith("unnamed ")]
    if len(empty := unnamed.columns[(unnamed.to_numpy() == "").all(axis=0)]):
        table = replace(table, cells=table.cells.drop(columns=empty))
    if columns := day_columns(table):
        return Across(table, columns, item or column, every)
    return Down(table, column, item, every)
