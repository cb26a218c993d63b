"""A file of inspections, as units at risk and units spoiled between two ages."""

import numpy as np
import pandas as pd

from analysis.fitting import columns
from analysis.fitting.single_units import state_column, unit_intervals
from analysis.reading import Table
from analysis.reading.names import named, vocabulary, words
from twin.errors import InputError

COUNTS = ("surviving", "cumulative", "interval", "samples")
_MEANINGS = {
    "surviving": "the units still good",
    "cumulative": "all the units spoiled so far",
    "interval": "the units spoiled since the inspection before",
    "samples": "the units spoiled in a separate sample each row",
}
_GOOD = vocabulary(
    "surviving survivors survived survival alive good remaining left fresh sound ok saleable gut"
)
_SPOILED = vocabulary(
    "spoiled spoilt spoilage rotten decayed dead deaths bad failed failures lost waste wasted discarded",
    "deteriorated mouldy moldy wilted expired infected diseased rot mould mold decay verdorben faul",
)
_SIZE = vocabulary(
    "size n total initial start units inspected sample sampled tested checked risk count stock"
)
_SAMPLED = vocabulary("sample sampled tested")
_NOMINAL_SIZE = 100


def read_inspections(
    table: Table,
    *,
    time_column: str | None,
    count_column: str | None,
    size_column: str | None,
    batch_column: str | None,
    counts: str | None,
    size: float | None,
) -> tuple[pd.DataFrame, str]:
    """Intervals with `start`, `end`, `at_risk`, `spoiled` and `batch`, and the name of the time column."""
    time = columns.time_column(table, time_column)
    if not (size or size_column) and counts != "interval":
        state = state_column(table, time, count_column, _GOOD | _SPOILED)
        if state and not named(columns.spare_numbers(table, [time, state]), _SIZE, columns.BATCH | _GOOD):
            return _checked(table, unit_intervals(table, time, state, counts, _GOOD, _SPOILED), state), time
    count = _count_column(table, count_column, [time, size_column, batch_column])
    table = columns.without_remarks(table, time, count)
    batches = columns.batch_labels(table, batch_column, [time, count, size_column])
    values, sizes = _counts_and_sizes(table, count, size_column, size, [time, count, batches.name])
    rows = columns.complete(table, age=columns.read_ages(table, time, batches), count=values, batch=batches)
    rows = rows.assign(size=sizes).sort_values(["batch", "age"], kind="stable")
    kind = counts or _kind(table, rows, count, str(sizes.name))
    table.note(f"'{count}' is read as {_MEANINGS[kind]} (--counts).")
    parts = [_intervals(table, batch, kind, time, count) for _, batch in rows.groupby("batch")]
    return _checked(table, pd.concat(parts), count), time


def _count_column(table: Table, given: str | None, taken: list[str | None]) -> str:
    spare = columns.spare_numbers(table, taken)
    found = named(spare, _GOOD) or named(spare, _SPOILED)
    found = [name for name in found if not columns.is_share(table, name)] or found
    found = named(found, vocabulary("cumulative cum total")) or found
    others = [name for name in spare if not words(name) & columns.BATCH]
    return columns.require(table, "--count-column", given, found or others)


def _counts_and_sizes(
    table: Table, count: str, size_column: str | None, size: float | None, taken: list[str | None]
) -> tuple[pd.Series, pd.Series]:
    spare = columns.spare_numbers(table, taken)
    found = [] if size else named(spare, _SIZE, _GOOD | _SPOILED)
    column = columns.pick(table, "--size-column", size_column, found)
    sizes = pd.Series(size or np.nan, index=table.cells.index, dtype=float)
    if column is not None:
        sizes = columns.read_amounts(table.rows(table.cells[column] != ""), column).reindex(sizes.index)
    if not columns.is_share(table, count):
        values = columns.read_amounts(table, count)
        spoiled = named(spare, _SPOILED, columns.SHARE) if words(count) & _GOOD else []
        if sizes.isna().all() and len(spoiled) == 1:
            sizes = values + columns.read_amounts(table.rows(table.cells[spoiled[0]] != ""), spoiled[0])
        return values, sizes
    if sizes.isna().all():
        table.note(f"The standard errors assume {_NOMINAL_SIZE} units a batch (--size).")
    sizes = sizes.ffill().fillna(_NOMINAL_SIZE)
    return columns.read_shares(table, count) * sizes, sizes


def _kind(table: Table, rows: pd.DataFrame, count: str, size_column: str) -> str:
    batches, name = rows.groupby("batch"), words(count)
    steps = batches["count"].diff().dropna()
    if name & _GOOD:
        return "surviving"
    if not name & _SPOILED:
        if (steps <= 0).all():
            return "surviving"
        raise InputError(f"{table.source}: say what '{count}' holds, with --counts {' or '.join(COUNTS)}")
    if words(size_column) & _SAMPLED:
        return "samples"
    if name & {"cumulative", "cum", "total", "far"}:
        return "cumulative"
    if name & {"new", "newly", "since", "interval", "today"}:
        return "interval"
    if (batches["size"].nunique() > 1).any():
        left = (rows["size"] - rows["count"]).groupby(rows["batch"]).shift()
        return "interval" if ((left == rows["size"]) | left.isna()).all() else "samples"
    too_many = (batches["count"].sum() > batches["size"].first()).any()
    if (steps < 0).any():
        return "interval"
    if not too_many:
        table.note(f"'{count}' never falls, but could also count each interval apart (--counts interval).")
    return "cumulative"


def _intervals(table: Table, rows: pd.DataFrame, kind: str, time: str, count: str) -> pd.DataFrame:
    sizes = rows["size"].ffill().bfill()
    if kind != "surviving" and sizes.isna().any():
        raise InputError(f"{table.source}: how many units were there at first? Give --size or --size-column")
    frame = pd.DataFrame({"batch": rows["batch"], "start": 0.0, "end": rows["age"]})
    if kind == "samples":
        return frame.assign(at_risk=sizes, spoiled=rows["count"])
    for line in rows.index[rows["age"].duplicated()][:1]:
        raise table.error(
            line, time, "a second inspection at this age; give --batch-column or --counts samples"
        )
    size = sizes.iloc[0]
    good = {
        "surviving": rows["count"],
        "cumulative": size - rows["count"],
        "interval": size - rows["count"].cumsum(),
    }
    before = good[kind].shift(fill_value=size)
    if np.isnan(size) and rows["age"].iloc[0] > 0:
        table.note("With no count at age 0, losses before the first inspection are unknown (--size).")
    frame = frame.assign(start=rows["age"].shift(fill_value=0.0), at_risk=before, spoiled=before - good[kind])
    return frame.dropna()


def _checked(table: Table, intervals: pd.DataFrame, count: str) -> pd.DataFrame:
    spoiled, at_risk = intervals["spoiled"], intervals["at_risk"]
    for line in intervals.index[spoiled < -1e-9][:1]:
        raise table.error(line, count, "more units are good than before; check the count, --size or --counts")
    for line in intervals.index[spoiled > at_risk + 1e-9][:1]:
        raise table.error(
            line, count, "more units spoil than there were; check the count, --size or --counts"
        )
    instant = intervals["end"] == intervals["start"]
    if (lost := spoiled[instant].sum()) > 0:
        table.note(f"{lost:g} unit(s) already spoiled at age 0 are not counted as decay.")
    intervals = intervals[~instant & (at_risk > 1e-9)]
    if not intervals["spoiled"].sum() > 0:
        raise InputError(f"{table.source}: nothing spoils between inspections, so there is no decay to fit")
    return intervals
