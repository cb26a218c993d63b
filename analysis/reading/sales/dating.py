"""The day of each row of a sales table, wherever the table keeps it."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from analysis.reading import names
from analysis.reading.cells import MONTHS, is_date
from analysis.reading.table import Table, listed
from analysis.reading.values.dates import date_columns, read_dates
from analysis.reading.values.periods import period_starts
from twin.errors import InputError

_COUNTER = re.compile(r"([^\W\d_]*)[ _.-]?(\d{1,5})(?:\.0)?")
_UNITS = {"day": names.DAY | {"d", "t"}, "week": names.WEEK | {"w"}, "month": names.MONTH | {"m"}}
_STEPS = {"day": "D", "week": "7D", "month": "MS"}


def has_dates(table: Table) -> bool:
    return bool(date_columns(table) or _written_periods(table, table.columns) or _joined(table))


def row_days(table: Table) -> tuple[Table, pd.Series]:
    """Each row's day, NaT where it has none. The table gains a column of dates if it had none as such."""
    given = table.options.date_column and table.column(table.options.date_column)
    found = [column for column in date_columns(table) if given in (None, column)]
    if given and not found and read_dates(table.quiet(), given, required=False).notna().any():
        found = [given]
    made = None if found else _written_periods(table, [given] if given else table.columns)
    made = made or (None if found or given else _joined(table))
    if not (found or made):
        made = _counted(table, given or None)
    elif table.options.first_day:
        table.note("The file has dates of its own, so --first-day is not used.")
    if made:
        table, column = made
    else:
        column, others = found[0], f", not {listed(found[1:])}" if found[1:] else ""
        table.note(f"The dates are in '{column}'{others} (--date-column).")
    days = read_dates(table, column, required=False)
    if days.isna().all():
        raise InputError(
            f"{table.source}: no dates in '{column}', which holds {listed(table.sample(column, 1))}"
        )
    return table, _filled(table, days)


def _filled(table: Table, days: pd.Series) -> pd.Series:
    blank = table.cells[days.name] == ""
    if table.options.fill_dates:
        table.note("A blank date is the date above it (--fill-dates).")
        return days.mask(blank, days.ffill())
    for column in table.columns if blank.any() else ():
        if names.only(column, names.ORDER, names.CODE):
            orders = table.cells[column]
            of_order = days.groupby(orders.mask(orders == "")).transform("first")
            if of_order[blank].notna().any():
                table.note(f"A row with no date has that of its order in '{column}'.")
                return days.mask(blank, of_order)
    return days


def _with_dates(table: Table, column: str, texts: pd.Series, period: str | None) -> tuple[Table, str]:
    if period and table.options.period not in (None, period):
        raise InputError(f"{table.source}: '{column}' holds {period}s, so --period cannot be another")
    options = replace(table.options, period=table.options.period or period)
    return replace(table, cells=table.cells.assign(**{column: texts.astype(object)}), options=options), column


def _written_periods(table: Table, columns: list[str]) -> tuple[Table, str] | None:
    for column in columns:
        if period_starts(list(dict.fromkeys(table.cells[column].iloc[:40])), column)[0] or (
            names.words(column) & names.CALENDAR
        ):
            cells = table.cells[column]
            starts, period = period_starts([cell for cell in cells.unique() if cell][:20_000], column)
            if starts:
                table.note(f"The dates are in '{column}' (--date-column).")
                return _with_dates(table, column, cells.map(starts).fillna(cells), period)
    return None


def _joined(table: Table) -> tuple[Table, str] | None:
    """Dates from a column of years, and others of months and days, of weeks, or of months alone."""
    year, month, week, day = (
        next((name for name in table.columns if names.only(name, part, names.CODE | {"iso"})), None)
        for part in (names.YEAR, names.MONTH, names.WEEK, names.DAY)
    )
    if day and not any(cell.isdigit() for cell in table.sample(day, 5)):
        day = None
    parts = [month, day] if month and day else [week or month]
    if not year or not parts[0]:
        return None
    name = "-".join(map(str, [year, *parts]))
    cells = [table.cells[part].str.removesuffix(".0") for part in (year, *parts)]
    table, _ = _with_dates(table, name, cells[0].str.cat(cells[1:], sep="-"), None)
    if not parts[1:]:
        return _written_periods(table, [name])
    table.note(f"The dates are in '{name}' (--date-column).")
    return table, name


def counter_unit(label: str) -> str | None:
    """The unit of time that a label such as d_1, W0, 'Week 3' or 'March' counts; "" for a bare number."""
    if names.plain(label).rstrip(".") in MONTHS:
        return "month"
    found = _COUNTER.fullmatch(names.plain(label))
    return None if not found else found[1] and _unit_named(frozenset([found[1]]))


def _unit_named(words: frozenset[str]) -> str | None:
    return next((unit for unit, known in _UNITS.items() if words & known), None)


def _counted(table: Table, given: str | None) -> tuple[Table, str]:
    """Dates from --first-day, for rows that are numbered, dated with no year, or only in order."""
    first = table.options.first_day
    if given and not table.sample(given, 1):
        raise InputError(f"{table.source}: '{given}' is empty; choose another --date-column")
    if not first:
        place = (
            f"dates in '{given}', which starts with {listed(table.sample(given, 1))}"
            if given
            else f"column of dates among {listed(table.columns, 12)}"
        )
        raise InputError(
            f"{table.source}: no {place}; give the first one with --first-day YYYY-MM-DD, "
            "or use --date-column or --header-row"
        )
    start = pd.Timestamp(first)
    column = given or next((name for name in table.columns if _is_label(table, name)), None)
    unit = column and (counter_unit(table.sample(column, 1)[0]) or _unit_named(names.words(column)))
    period = table.options.period or unit or "day"
    if column and period == "day" and _lacks_year(table.sample(column, 20)):
        return _in_year(table, column, start)
    steps = _steps(table, column) if column else _in_order(table)
    start = start.replace(day=1) if period == "month" else start
    if not steps.max() < {"day": 36_500, "week": 5_200, "month": 1_200}[period]:
        raise InputError(
            f"{table.source}: the rows would span over a century as {period}s; give --date-column"
        )
    dates = pd.date_range(start, periods=int(steps.max()) + 1, freq=_STEPS[period]).strftime("%Y-%m-%d")
    counted = f"'{column}' counts {period}s" if column else f"Each row is the next {period}"
    table.note(f"{counted}, from {dates[0]} to {dates[-1]} (--first-day, --period).")
    texts = steps.map(dict(enumerate(dates))).fillna(table.cells[column] if column else "")
    return _with_dates(table, column or "(date)", texts, period)


def _is_label(table: Table, column: str) -> bool:
    sample = table.sample(column, 20)
    units = [counter_unit(cell) for cell in sample]
    if not sample or _lacks_year(sample) or all(units):
        return bool(sample)
    if not names.only(column, frozenset().union(*_UNITS.values(), names.DATE, {"period"}), names.CODE):
        return False
    return units.count(None) < len(units) / 2 or _unit_named(names.words(column)) in ("week", "month")


def _lacks_year(sample: list[str]) -> bool:
    dated = [is_date(f"{cell} 2024") and not re.fullmatch(r"\d+[.,]\d+", cell) for cell in sample]
    return sum(dated) > len(sample) / 2


def _in_year(table: Table, column: str, start: pd.Timestamp) -> tuple[Table, str]:
    cells = table.cells[column]
    this, following = (
        read_dates(_with_dates(table, column, cells + f" {year}", None)[0], column, required=False)
        for year in (start.year, start.year + 1)
    )
    table.note(
        f"The dates in '{column}' have no year, and are in the year from {start.date()} (--first-day)."
    )
    days = this.where(this >= start, following)
    return _with_dates(table, column, days.dt.strftime("%Y-%m-%d").fillna(cells), None)


def _steps(table: Table, column: str) -> pd.Series:
    cells = table.cells[column]
    labels = [cell for cell in cells.unique() if cell and not names.words(cell) & names.SUMMARY]
    numbers = {label: int(found[2]) for label in labels if (found := _COUNTER.fullmatch(label))}
    if len(numbers) <= len(labels) / 2:
        numbers = {label: at for at, label in enumerate(labels)}
    return cells.map(numbers) - min(numbers.values(), default=0)


def _in_order(table: Table) -> pd.Series:
    items = [table.column(table.options.item_column)] if table.options.item_column else []
    items = items or [
        name for name in table.columns if names.only(name, names.ITEM, names.CODE | names.ITEM_HINT)
    ]
    items = [name for name in items if not re.search(r"\d", name)]
    if len(after_gaps := table.cells.index[1:][np.diff(table.cells.index) > 1]):
        table.note(f"Empty rows are not counted as days: see above {table.lines(after_gaps)}.")
    if not items:
        return pd.Series(np.arange(len(table.cells)), index=table.cells.index)
    rows = table.cells.groupby(items[0])
    if rows.size().nunique() > 1:
        raise InputError(
            f"{table.source}: the items in '{items[0]}' have unequal numbers of rows, so their days "
            "cannot be told; name a column that numbers the days with --date-column"
        )
    return rows.cumcount()
