"""A file of lots, as each one's number, share of defects and size."""

import pandas as pd

from analysis.fitting import columns
from analysis.reading import Table, number_columns, read_dates
from analysis.reading.names import named, vocabulary, words
from analysis.reading.values.dates import date_columns
from twin.errors import InputError

_LOT = vocabulary("lot batch shipment cycle run order delivery week j los charge")
_DEFECTS = vocabulary(
    "defect defects defective defectives reject rejects rejected faulty bad scrap scrapped failed",
    "nonconforming imperfect ausschuss fehler",
)
_SIZE = vocabulary(
    "size n units quantity qty total produced output made inspected sample tested checked menge"
)
_SAMPLED = vocabulary("inspected sample tested checked")


def read_lots(
    table: Table,
    lot_column: str | None,
    defects_column: str | None,
    size_column: str | None,
    size: float | None,
) -> pd.DataFrame:
    """Lots in order, with `lot` from 1 and `share`; `size` and `inspected` where the file gives them."""
    defects = _defects_column(table, defects_column, [lot_column, size_column])
    spare = columns.spare_numbers(table, [defects, lot_column])
    found = [] if size else named(spare, _SIZE, _DEFECTS)
    sized = columns.pick(table, "--size-column", size_column, named(found, _SAMPLED) or found)
    labels = [name for name in named(table.columns, _LOT, _SIZE | _DEFECTS) if name not in (defects, sized)]
    lot = columns.pick(table, "--lot-column", lot_column, (labels or date_columns(table))[:1])
    measured = columns.without_remarks(table, lot or table.columns[0], defects)
    sizes = _sizes(measured, sized, size)
    fields = {"lot": _numbers(table, measured, lot), "share": _shares(measured, defects, sizes)}
    if sizes is not None:
        fields["inspected"] = sizes
        made = [name for name in found if name != sized] if words(sized or "") & _SAMPLED else [sized]
        if len(made) == 1:
            fields["size"] = _sizes(measured, made[0], size)
    return columns.complete(table, **fields).sort_values("lot", kind="stable")


def _defects_column(table: Table, given: str | None, taken: list[str | None]) -> str:
    spare = columns.spare_numbers(table, taken)
    found = named(spare, _DEFECTS) or [name for name in spare if not words(name) & (_LOT | _SIZE)]
    if named(spare, _SIZE, _DEFECTS):
        found = [name for name in found if not columns.is_share(table, name)] or found
    else:
        found = [name for name in found if columns.is_share(table, name)] or found
    return columns.require(table, "--defects-column", given, found)


def _sizes(table: Table, column: str | None, size: float | None) -> pd.Series | None:
    if column is None:
        return None if size is None else pd.Series(float(size), index=table.cells.index)
    sizes = columns.read_amounts(table, column)
    table.reject(sizes.index[sizes == 0], column, "is not a lot's size")
    return sizes.where(sizes > 0)


def _shares(table: Table, column: str, sizes: pd.Series | None) -> pd.Series:
    values = columns.read_amounts(table, column)
    if columns.is_share(table, column) or 0 < values.max() < 1:
        table.note(f"'{column}' is each lot's share of defects (--defects-column).")
        return columns.read_shares(table, column)
    if sizes is None:
        raise InputError(f"{table.source}: '{column}' looks like counts; give --size or --size-column")
    table.reject(values.index[values > sizes], column, "is more than the lot's size")
    return (values / sizes).where(values <= sizes)


def _numbers(table: Table, measured: Table, column: str | None) -> pd.Series:
    """Lots counted from 1. A lot with no record of defects still keeps its place."""
    if column in date_columns(table) and column is not None:
        table.note(f"Lots are numbered in the order of '{column}' (--lot-column).")
        read_dates(measured, column)
        return read_dates(table, column, required=False, times=True).rank(method="first")
    if column in number_columns(table) and column is not None:
        numbers = columns.read_amounts(measured, column)
        if numbers.min() != 1:
            table.note(f"Lot {numbers.min():g} is taken as the first lot (--lot-column).")
        if numbers.drop_duplicates().sort_values().diff().min() >= 1 and numbers.max() - numbers.min() < 1e5:
            return numbers - numbers.min() + 1
        return numbers.rank(method="dense")
    table.note("Lots are numbered in the order of their rows (--lot-column).")
    return pd.Series(1.0, index=table.cells.index).loc[measured.cells.index[0] :].cumsum()
