"""The flags that override what the reader would assume."""

from dataclasses import dataclass
from datetime import date

from twin.errors import InputError, suggestion

CHOICES = {
    "decimal": (".", ","),
    "date_order": ("dmy", "mdy", "ymd"),
    "layout": ("daily", "orders", "till", "across"),
    "period": ("day", "week", "month"),
    "blank": ("unrecorded", "zero", "one"),
    "missing_days": ("unrecorded", "zero"),
    "returns": ("subtract", "ignore"),
    "bad_rows": ("stop", "skip"),
}
_SPELLINGS = {
    "point": ".",
    "dot": ".",
    "comma": ",",
    "day-first": "dmy",
    "month-first": "mdy",
    "year-first": "ymd",
}
_DELIMITERS = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "pipe": "|", "space": " "}


@dataclass(frozen=True)
class ReadOptions:
    """Each field is the flag of the same name. None lets the file decide."""

    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    header_row: int | None = None
    decimal: str | None = None
    date_order: str | None = None
    date_column: str | None = None
    timezone: str | None = None
    fill_dates: bool = False
    layout: str | None = None
    item_column: str | None = None
    quantity_column: str | None = None
    where: tuple[str, ...] = ()
    blank: str | None = None
    missing_days: str | None = None
    returns: str | None = None
    bad_rows: str | None = None
    first_day: date | str | None = None
    period: str | None = None
    movement_column: str | None = None
    stock_column: str | None = None

    def __post_init__(self) -> None:
        for name in CHOICES:
            if getattr(self, name) is not None:
                object.__setattr__(self, name, _choice(name, getattr(self, name)))
        if self.delimiter is not None:
            object.__setattr__(self, "delimiter", _delimiter(self.delimiter))
        if self.first_day is not None:
            object.__setattr__(self, "first_day", _day(self.first_day))
        if self.header_row is not None and self.header_row < 0:
            raise InputError(f"--header-row is a line number, or 0 for no header, not {self.header_row}")
        for condition in self.where:
            if "=" not in condition:
                raise InputError(f"--where takes COLUMN=VALUE or COLUMN!=VALUE, not '{condition}'")


def _choice(name: str, given: str) -> str:
    value = _SPELLINGS.get(given.lower(), given.lower())
    if value not in CHOICES[name]:
        known = ("point", "comma") if name == "decimal" else CHOICES[name]
        raise InputError(f"--{name.replace('_', '-')} cannot be '{given}'{suggestion(given, known)}")
    return value


def _day(given: date | str) -> date:
    try:
        day = date.fromisoformat(str(given).strip()[:10])
    except ValueError:
        day = date.min
    if not 1900 <= day.year < 2100:
        raise InputError(f"--first-day is a date such as 2025-03-31, from 1900 to 2099, not '{given}'")
    return day


def _delimiter(given: str) -> str:
    value = _DELIMITERS.get(given.lower(), given)
    if len(value) != 1 or value in '"\r\n':
        raise InputError(
            f"--delimiter is one character, or tab, comma, semicolon, pipe or space, not '{given}'"
        )
    return value
