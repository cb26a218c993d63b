"""A column as dates. The order of day, month and year is decided from all its cells."""

import re
from dataclasses import replace
from datetime import date
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from analysis.reading import names
from analysis.reading.cells import CLOCK, ORDERS, calendar_days, counted_day, is_date, without_clock
from analysis.reading.options import ReadOptions
from analysis.reading.table import Table, quoted
from twin.errors import InputError

Readings = dict[str, dict[str, date]]

_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_MINUTES = re.compile(r":\d\d(?::\d\d(?:\.\d+)?)?")
_BLOCK = 10_000
_SECONDARY = names.vocabulary(
    "ship shipped shipping delivery delivered due expiry expiration expires exp birth dob updated modified",
    "paid payment fulfilled completed cancelled canceled refunded approved posted processed signup",
    "registered customer manufacture mfg launch restock end export exported lieferdatum liefer versand mhd",
    "livraison entrega",
)
_OF_SALE = names.ORDER | names.SOLD | names.vocabulary("created placed purchase")


def read_dates(table: Table, column: str, *, required: bool = True, times: bool = False) -> pd.Series:
    """Days by line, with the time of day if `times`. Other cells are errors if `required`, or else NaT."""
    column = table.column(column)
    cells = table.cells[column].to_numpy()
    codes, texts = _day_texts(cells)
    found = _days(table, column, list(texts))
    days = np.array([found.get(text) for text in texts], dtype="datetime64[D]").astype("datetime64[s]")
    moments = _with_clocks(table, column, cells, days[codes], times)
    dates = pd.Series(moments, index=table.cells.index, name=column)
    if required:
        table.reject(dates.index[dates.isna()], column, "is not a date")
    return dates


def date_columns(table: Table) -> list[str]:
    """The columns that hold mostly dates, the likeliest date of sale first."""
    called = names.named(table.columns, names.DATE | {"time"})
    called += [name for name in table.columns if names.only(name, names.WEEK | names.MONTH | {"period"})]
    found = [column for column in table.columns if _holds_dates(table.sample(column, 60), column in called)]
    if len(found) < 2:
        return found
    some = replace(table.quiet(), cells=table.cells.iloc[:: len(table.cells) // 2000 + 1])
    days = pd.DataFrame({column: _trial_days(some, column) for column in found})
    filled, distinct = days.count(), days.nunique()

    def doubts(column: str) -> tuple[bool, ...]:
        """A date of sale is on every row, changes often, and is followed within weeks by the others."""
        words, lead = names.words(column), days.rsub(days[column], axis=0) / pd.Timedelta(days=1)
        follows = [
            name for name in found if 0 < lead[name].mean() < 60 and distinct[name] > distinct[column] / 2
        ]
        return (
            filled[column] < 0.8 * filled.max(),
            bool(words & _SECONDARY),
            distinct[column] < distinct.max() / 4,
            not words & _OF_SALE,
            column not in called,
            any(not names.words(name) & _SECONDARY for name in follows),
            filled[column] < filled.max(),
        )

    return sorted(found, key=doubts)


def _trial_days(table: Table, column: str) -> pd.Series:
    try:
        return read_dates(table, column, required=False)
    except InputError:
        return read_dates(replace(table, options=ReadOptions(date_order="dmy")), column, required=False)


def _day_texts(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's place among the distinct cells without their time of day, and those."""
    # Minutes and seconds go first, and from many cells at once, as that leaves few distinct cells.
    hours = np.empty(len(cells), dtype=object)
    for start in range(0, len(cells), _BLOCK):
        block = "\0".join(cells[start : start + _BLOCK])
        seen: dict[str, str] = {}
        parts = _MINUTES.sub(":00", block).split("\0") if ":" in block else cells[start : start + _BLOCK]
        hours[start : start + _BLOCK] = list(map(seen.setdefault, parts, parts))
    codes, distinct = pd.factorize(hours)
    days, texts = pd.factorize(np.array([without_clock(hour).strip() for hour in distinct], dtype=object))
    return days[codes], texts


def _holds_dates(sample: list[str], called_date: bool) -> bool:
    dates = sum(is_date(cell) or (called_date and counted_day(cell) is not None) for cell in sample)
    return dates > len(sample) * (0.3 if called_date else 0.5)


def _days(table: Table, column: str, texts: list[str]) -> dict[str, date]:
    counted = {text: day for text in texts if (day := counted_day(text, table.epoch))}
    readings = {text: days for text in texts if text not in counted and (days := calendar_days(text))}
    order = _order(table, column, readings)
    written = {text: days[order] for text, days in readings.items() if order in days}
    if written and counted:
        # Among written dates, a number far from them is a total or a count, and not a serial date.
        first, last = min(written.values()), max(written.values())
        counted = {text: day for text, day in counted.items() if max(first - day, day - last).days < 366}
    if counted:
        text, day = next(iter(counted.items()))
        table.note(f"Numbers in '{column}' are read as dates: {quoted(text)} is {day} (--date-column).")
    return written | counted


def _order(table: Table, column: str, readings: Readings) -> str:
    open_ = {text: days for text, days in readings.items() if len(days) < 3 or len(set(days.values())) > 1}
    if not open_:
        return "ymd"
    order = table.options.date_order or _likeliest_order(table, column, open_)
    if example := next((text for text, days in open_.items() if order in days), None):
        day = open_[example][order]
        table.note(f"Dates are {_ORDER_NAMES[order]}: {quoted(example)} is {day} (--date-order).")
    _note_swap(table, readings, open_, order)
    return order


def _likeliest_order(table: Table, column: str, readings: Readings) -> str:
    days = {order: [found[order] for found in readings.values() if order in found] for order in ORDERS}
    best = [order for order in ORDERS if len(days[order]) == max(map(len, days.values()))]
    if "ymd" in best and len(best) > 1:
        # With two-digit years, the wrong reading scatters neighbouring days over many years.
        span = {order: (max(days[order]) - min(days[order])).days for order in best}
        best = ["ymd"] if span["ymd"] < min(span[order] for order in best[:-1]) else best[:-1]
    if len(best) == 1 or days["dmy"] == days["mdy"]:
        return best[0]
    if len(days["dmy"]) < len(readings):
        return best[0]  # The column mixes orders, and the first cell that does not fit will be named.
    for order in best:
        # The first of each month, read the other way, would be twelve days of each January.
        called = names.words(column) & names.MONTH or table.options.period == "month"
        if {day.day for day in days[order]} == {1} and (called or len({day.year for day in days[order]}) > 1):
            return order
    if all(re.search(r"\d\. ?\d+\. ?\d", text) for text in readings):
        return "dmy"
    text, found = next((text, found) for text, found in readings.items() if found["dmy"] != found["mdy"])
    line = table.cells.index[table.matches(column, lambda cell: without_clock(cell).strip() == text)][0]
    problem = f"the dates are ambiguous: {quoted(text)} may be {found['dmy']} or {found['mdy']}"
    raise table.error(line, column, f"{problem}; give --date-order dmy or --date-order mdy")


def _note_swap(table: Table, readings: Readings, open_: Readings, order: str) -> None:
    """A spreadsheet set to the other order converts the dates it can misread, and leaves the rest."""
    converted = [days["ymd"].day for text, days in readings.items() if re.match(r"\d{4}-", text)]
    left = [days[order].day for days in open_.values() if order in days]
    if len(converted) > 2 and len(left) > 2 and max(converted) <= 12 < min(left):
        table.note(
            "Check the dates: only those up to the 12th of a month are stored year first, "
            "so a spreadsheet may have swapped their day and month."
        )


def _with_clocks(table: Table, column: str, cells: np.ndarray, days: np.ndarray, times: bool) -> np.ndarray:
    zone = _zone(table.options.timezone)
    if zone is None and not times:
        if any((clock := CLOCK.search(cell)) and clock["zone"] for cell in cells[:20]):
            table.note(f"Times in '{column}' have a zone, and each counts on the day written (--timezone).")
        return days
    clocks = np.array([_clock(cell) for cell in cells], dtype=float).reshape(-1, 2)
    moments = days + np.nan_to_num(clocks[:, 0]).astype("timedelta64[s]")
    if zone is not None:
        universal = pd.DatetimeIndex(moments - clocks[:, 1].astype("timedelta64[s]"), tz="UTC")
        local = universal.tz_convert(zone).tz_localize(None).to_numpy()
        moments = np.where(np.isnan(clocks[:, 0]), moments, local)
        table.note(f"Times are moved to {zone.key}; one with no offset is taken as UTC (--timezone).")
    return moments if times else moments.astype("datetime64[D]").astype("datetime64[s]")


def _zone(name: str | None) -> ZoneInfo | None:
    try:
        return ZoneInfo(name) if name else None
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(f"unknown --timezone '{name}'; give a name such as Europe/Berlin") from None


def seconds_of_day(cell: str) -> float:
    """NaN if the cell has no time."""
    return _clock(cell)[0]


def _clock(cell: str) -> tuple[float, float]:
    """Seconds since midnight, NaN if the cell has no time, and seconds ahead of UTC."""
    clock = CLOCK.search(cell)
    if clock is None:
        if re.fullmatch(r"\d{5}[.,]\d+", cell):
            return round(float(f"0.{cell[6:]}") * 86_400), 0
        return (int(cell[:10]) % 86_400 if re.fullmatch(r"1\d{9}(\d{3}|\.\d+)?", cell) else np.nan), 0
    hour = int(clock["hour"])
    if clock["half"]:
        hour = hour % 12 + (12 if clock["half"][0] in "Pp" else 0)
    seconds = hour * 3600 + int(clock["minute"] or 0) * 60 + int(clock["second"] or 0)
    offset = re.search(r"([-+])(\d\d):?(\d\d)?", clock["zone"] or "")
    if offset is None:
        return seconds, 0
    return seconds, int(f"{offset[1]}1") * (int(offset[2]) * 3600 + int(offset[3] or 0) * 60)
