"""Labels of weeks and months, such as 2025-W03 or Jan-25, as the date on which each begins."""

import re
from collections.abc import Sequence
from datetime import date
from itertools import pairwise

from analysis.reading import names
from analysis.reading.cells import MONTHS, is_date

_RANGE = re.compile(r"(.{6,}?)(?: [-–] | to | bis |/(?=\d{4}-))(.{6,})")
_WEEK_MARKS = names.WEEK | {"w", "cw", "s"}


def period_starts(labels: Sequence[str], name: str = "") -> tuple[dict[str, str], str | None]:
    """The first day of each label as text, and "week" or "month" if the labels say which.

    `labels` are distinct and in the file's order. Nothing is found unless most of them are periods.
    """
    ranges = {
        label: found[1]
        for label in labels
        if (found := _RANGE.fullmatch(label)) and is_date(found[1]) and is_date(found[2])
    }
    if len(ranges) > len(labels) / 2:
        return ranges, None
    called = names.words(name) & (names.CALENDAR | names.DATE)
    tokens = {label: _tokens(label, bool(called)) for label in labels}
    weekly = bool(called & names.WEEK) or any(_WEEK_MARKS.intersection(each) for each in tokens.values())
    found_days = {label: (_week if weekly else _month)(each) for label, each in tokens.items()}
    days = {label: day for label, day in found_days.items() if day}
    if len(days) <= len(labels) / 2:
        return {}, None
    # Jan-24 could also be a day with no year, unless the labels run month by month.
    steps = [abs((later - earlier).days) <= 31 for earlier, later in pairwise(days.values())]
    if not any(re.search(r"\d{4}", label) for label in days) and sum(steps) <= 0.8 * len(steps):
        return {}, None
    return {label: str(day) for label, day in days.items()}, "week" if weekly else "month"


def _tokens(label: str, called: bool) -> list[str]:
    if re.fullmatch(r"[\d.,]+", label):
        digits = re.fullmatch(r"(\d{4})\.?(\d\d)|(\d\d?)\.(\d{4})", label) if called else None
        return [part for part in digits.groups() if part] if digits else []
    tokens = re.findall(r"[0-9]+|[^\W\d_]+", names.plain(label[:40]))
    return [token for token in tokens if token not in ("m", "de", "年", "月", "년", "월")]


def _year_and_other(tokens: list[str]) -> tuple[int, str]:
    if len(tokens) == 2:
        for year, other in (tokens, tokens[::-1]):
            if re.fullmatch(r"(19|20|21)\d\d", year):
                return int(year), other
            if re.fullmatch(r"[0-9]{2}", year) and other in MONTHS:
                return int(year) + (2000 if int(year) < 70 else 1900), other
    raise ValueError


def _month(tokens: list[str]) -> date | None:
    try:
        year, month = _year_and_other(tokens)
        return date(year, MONTHS.get(month) or int(month[:3]), 1)
    except ValueError:
        return None


def _week(tokens: list[str]) -> date | None:
    try:
        year, week = _year_and_other([token for token in tokens if token not in _WEEK_MARKS])
        first = date.fromisocalendar(year, 1, 1).toordinal()
        return date.fromordinal(first + 7 * (int(week) - 1)) if int(week) <= 53 else None
    except ValueError:
        return None
