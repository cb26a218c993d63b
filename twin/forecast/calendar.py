"""What is known of a day before it comes: its yearly occasion, and whether the shop has said it is shut."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import NamedTuple

from dateutil.easter import easter

# Days from Easter Sunday: Carnival, Holy Week, Ascension, Whitsun and Corpus Christi, with their eves.
_AROUND_EASTER = {-48, -47, -3, -2, -1, 0, 1, 38, 39, 48, 49, 50, 59, 60}
_FEASTS = {1: (1, 2, 6), 2: (13, 14), 4: (30,), 5: (1,), 10: (30, 31), 11: (1,), 12: (*range(22, 27), 30, 31)}
DAYS_IN = {"day": 1.0, "week": 7.0, "month": 365.25 / 12}


class Occasion(NamedTuple):
    """Days of one `name` may be alike from year to year, and more surely so if they are a `feast`.

    Until a name has been seen, the others of its `kind` stand in for it.
    """

    name: str
    feast: bool
    kind: str | None = None


@dataclass(frozen=True)
class Calendar:
    """Days count from 0 at `first_day`. With a `period` of "week" or "month", a "day" is one of those."""

    first_day: date | None = None
    period: str = "day"
    closed: frozenset[date] = frozenset()
    holidays: Mapping[date, str] = field(default_factory=dict)

    @property
    def year(self) -> float:
        return 365.25 / DAYS_IN[self.period]

    @property
    def week(self) -> int:
        return 7 if self.period == "day" else 1

    def is_closed(self, day: int) -> bool:
        return self._date(day) in self.closed

    def occasion(self, day: int) -> Occasion | None:
        when = self._date(day)
        if when is None:
            return None
        if when in self.holidays:
            return Occasion(self.holidays[when], True, "holiday")
        if when + timedelta(1) in self.holidays:
            return Occasion(f"eve of {self.holidays[when + timedelta(1)]}", True, "eve")
        if (offset := (when - easter(when.year)).days) in _AROUND_EASTER:
            return Occasion(f"Easter {offset:+}", True)
        if when.month == 5 and when.weekday() >= 4 and 8 <= when.day + 6 - when.weekday() <= 14:
            return Occasion(f"Mother's Day {when.weekday() - 6:+}", True)
        return Occasion(f"{when.month}-{when.day}", when.day in _FEASTS.get(when.month, ()))

    def _date(self, day: int) -> date | None:
        return self.first_day + timedelta(day) if self.first_day and self.period == "day" else None
