"""What every kind of workbook offers, and a stored value as text."""

from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from typing import Protocol

from analysis.reading.cells import PADDING, StoredNumber

# The rows, columns and texts of some cells that are not empty. Rows count from 1.
Batch = tuple[list[int], list[int], list[str]]


class Book(Protocol):
    """`sheets` says whether each is visible. Serial numbers count days from `epoch`."""

    sheets: dict[str, bool]
    epoch: date

    def cells(self, sheet: str) -> Iterator[Batch]: ...


def text_of(value: object) -> str:
    if isinstance(value, str):
        return value.replace("\0", "").strip(PADDING)
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else StoredNumber(f"{value:.15g}")
    if isinstance(value, datetime) and value.time() == time() and not value.tzinfo:
        return str(value.date())
    return "" if value is None else str(value)


def serial_text(serial: float, epoch: date) -> str:
    """A number that is shown as a date or a time. One that can be neither stays a number."""
    if not 0 <= serial < 1e6:
        return text_of(serial)
    moment = datetime.combine(epoch, time()) + timedelta(seconds=round(serial * 86_400))
    return str(moment.time()) if serial < 1 else text_of(moment)
