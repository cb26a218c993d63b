"""A user's table with one row for each product, as the rows of a sweep."""

from pathlib import Path

import pandas as pd

from analysis.reading import ReadOptions, read_numbers, read_table
from twin import InputError, Scenario
from twin.errors import suggestion


def read_products(
    path: str | Path, scenario: Scenario, options: ReadOptions | None = None
) -> tuple[pd.DataFrame, list[str]]:
    """The rows, and notes on what was assumed. A blank cell takes the scenario's own value."""
    table = read_table(path, options)
    columns, notes, given = {}, [], pd.Series(False, table.cells.index)
    for column in table.columns:
        # Parameters such as s and S differ by case alone, so case is ignored only where that is safe.
        alike = [name for name in scenario.parameters if name.lower() == column.lower()]
        name = (
            column
            if column in alike
            else alike[0]
            if len(alike) == 1 and alike[0] not in table.columns
            else None
        )
        if name is None:
            columns[column] = table.cells[column]
            near = suggestion(column, scenario.parameters)
            notes.append(
                f"Column '{column}' is no parameter, and is kept as a "
                f"label{near if near.endswith('?') else '.'}"
            )
            continue
        cells = (
            read_numbers(table, column)
            if name in scenario.numbers
            else table.cells[column].str.lower().replace("", None)
        )
        given |= cells.notna()
        if blanks := int(cells.isna().sum()):
            notes.append(
                f"{blanks} blank cell(s) of '{column}' take the scenario's value, "
                f"{scenario.parameters[name]}."
            )
        columns[name] = cells.fillna(scenario.parameters[name])
    if not columns.keys() & scenario.parameters.keys():
        raise InputError(
            f"{path}: no column is named as a parameter of {scenario.origin}: "
            f"{', '.join(scenario.parameters)}"
        )
    if not given.all():
        notes.append(f"Left out, as no parameter has a value there: {table.lines(given.index[~given])}.")
    return pd.DataFrame(columns)[given], [*table.notes, *notes]
