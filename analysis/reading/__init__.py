"""Users' tables as they really save them: CSV, TSV, workbooks and Parquet."""

from analysis.reading.formats.files import read_table
from analysis.reading.limits import MAX_CELLS, MAX_FILE_BYTES, MAX_UNPACKED_BYTES
from analysis.reading.options import ReadOptions
from analysis.reading.sales.history import Sales
from analysis.reading.sales.reader import Assortment, read_all_sales, read_sales
from analysis.reading.table import Table
from analysis.reading.values.dates import read_dates
from analysis.reading.values.numbers import number_columns, read_numbers

__all__ = [
    "MAX_CELLS",
    "MAX_FILE_BYTES",
    "MAX_UNPACKED_BYTES",
    "Assortment",
    "ReadOptions",
    "Sales",
    "Table",
    "number_columns",
    "read_all_sales",
    "read_dates",
    "read_numbers",
    "read_sales",
    "read_table",
]
