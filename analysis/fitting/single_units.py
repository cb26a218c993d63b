"""Inspections with a row for each fruit or other unit, which is either good or spoiled."""

from itertools import combinations

import pandas as pd

from analysis.fitting import columns
from analysis.reading import Table
from analysis.reading.cells import is_blank, truth
from analysis.reading.names import named, words


def state_column(table: Table, time: str, given: str | None, states: frozenset[str]) -> str | None:
    """The column of 0 and 1, yes and no, or words in `states`, if there are several rows at each age."""

    def is_state(column: str) -> bool:
        cells = [cell for cell in table.cells[column].unique() if not is_blank(cell)]
        return len(cells) > 1 and all(truth(cell) is not None or words(cell) & states for cell in cells)

    if len(table.cells) < 3 * table.cells[time].nunique():
        return None
    found = [
        name
        for name in ([table.column(given)] if given else table.columns)
        if name != time and is_state(name)
    ]
    counted = named(columns.spare_numbers(table, [time, *found]), states)
    return (
        None
        if counted and not given
        else columns.pick(table, "--count-column", None, named(found, states) or found)
    )


def unit_intervals(
    table: Table, time: str, state: str, counts: str | None, good: frozenset[str], bad: frozenset[str]
) -> pd.DataFrame:
    """Units at risk and units spoiled between two ages. The words `good` and `bad` say what a state means."""
    table = columns.without_remarks(table, time, state)
    ages = columns.read_ages(table, time, pd.Series("", index=table.cells.index))
    marks = table.cells[state].map(truth).astype(float)
    one_is_good = counts == "surviving" if counts else bool(words(state) & good)
    if not counts and not words(state) & (good | bad) and marks.notna().any():
        one_is_good = marks.corr(ages) < 0
    worded = table.cells[state].map(lambda cell: float(bool(words(cell) & bad) != ("not" in words(cell))))
    rows = columns.complete(table, end=ages, spoiled=(1 - marks if one_is_good else marks).fillna(worded))
    rows = rows.sort_values("end", kind="stable")
    tally = rows.groupby("end")["spoiled"].agg(["sum", "count"])
    shown = ", ".join(f"{spoiled:g} of {units:g}" for spoiled, units in tally.to_numpy()[:8])
    table.note(
        f"Each row is one unit. Spoiled at each age: {shown}{', ...' if len(tally) > 8 else ''} (--size)."
    )

    units = None if counts == "samples" else _units(table, rows, [time, state])
    if units is None:
        table.note("The units at each age are taken for a separate sample (--counts).")
        rows = rows.assign(start=0.0)
    else:
        before = rows.groupby(units).shift(fill_value=0.0)
        rows = rows.assign(start=before["end"])[before["spoiled"] == 0]
    found = rows.groupby(["start", "end"])["spoiled"].agg(at_risk="count", spoiled="sum")
    return found.reset_index().assign(batch="")


def _units(table: Table, rows: pd.DataFrame, taken: list[str]) -> pd.Series | None:
    """Which unit each row is of, if the same ones are followed and none recovers."""
    labels = table.cells.loc[rows.index].drop(columns=taken)
    # A unit is known by one column, by two (a tray and a place in it), or by its place among the age's rows.
    keys = [labels[name] for name in labels] + [
        labels[a] + "\n" + labels[b] for a, b in combinations(labels.columns[:8], 2)
    ]
    if rows["end"].value_counts().nunique() == 1 and not any(_tells_apart(key, rows) for key in keys):
        keys.append(rows.groupby("end").cumcount())
    for key in keys:
        followed = _tells_apart(key, rows) and key.duplicated().any()
        if followed and not (rows["spoiled"].groupby(key).diff() < 0).any():
            return key
    return None


def _tells_apart(key: pd.Series, rows: pd.DataFrame) -> bool:
    return not rows[["end"]].assign(key=key).duplicated().any()
