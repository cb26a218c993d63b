"""Rows that would be added up, though they may be unlike."""

import numpy as np
import pandas as pd

from analysis.reading import names
from analysis.reading.table import Table, listed
from analysis.reading.values.numbers import number_columns
from twin.errors import InputError

_STATUS = names.vocabulary("status type state event statut estado stato durum статус 状态")
_UNIT = names.vocabulary(
    "unit uom unitofmeasure einheit mengeneinheit unité unidad unidade birim satuan 单位 単位"
)
_VOID = names.vocabulary(
    "void voided cancelled canceled failed storno storniert annulé annulée cancelado anulado annullato",
    "geannuleerd anulowane iptal batal отменен 取消",
)


def note_mixtures(own: Table, items: str | None, returns_known: bool = False) -> None:
    void_words = _VOID if returns_known else _VOID | names.RETURNED
    for column in names.named(own.columns, _STATUS):
        void = own.cells.loc[own.matches(column, lambda cell: names.words(cell) & void_words), column]
        if len(void):
            flag = f"--where '{column}!={void.iloc[0]}'"
            own.note(f"Counted as written: {own.lines(void.index)}, marked '{void.iloc[0]}' ({flag}).")
    for column in own.columns:
        if names.only(column, _VOID, names.DATE) and 0 < (marked := own.cells[column] != "").sum() < len(
            marked
        ):
            own.note(f"Counted as written: {own.lines(marked.index[marked])}, with '{column}' (--where).")
    if sites := site_column(own, items):
        found = list(own.cells[sites].unique())
        own.note(f"Added up over {listed(found, 4)} in '{sites}' (--where '{sites}={found[0]}').")


def site_column(table: Table, items: str | None) -> str | None:
    """The column that names several shops, if there is one."""
    called = (name for name in table.columns if names.only(name, names.SITE, names.CODE | {"name"}))
    return next((name for name in called if name != items and table.cells[name].nunique() > 1), None)


def unit_column(table: Table) -> str | None:
    """The column that says what each row's quantity is measured in, if they differ."""
    called = [name for name in table.columns if names.squeezed(name) in _UNIT]
    called = [name for name in called if not number_columns(table, [name])]
    return next((name for name in called if table.cells[name].nunique() > 1), None)


def check_one_unit(table: Table, column: str, rows: np.ndarray, name: str) -> None:
    cells = pd.unique(table.cells[column].to_numpy()[rows])
    units = list({names.fold(cell).rstrip("s."): cell for cell in cells if cell}.values())
    if len(units) > 1:
        raise InputError(
            f"{table.source}: '{name}' is sold in {listed(units)}, which cannot be added up; "
            f"choose one, as in --where '{column}={units[0]}'"
        )
