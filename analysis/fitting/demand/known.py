"""What the shop can say of its days, where the sales alone might mislead."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from twin.errors import InputError
from twin.forecast import Calendar

_YEAR = pd.Timedelta(days=366)


@dataclass(frozen=True)
class KnownDays:
    """Each field is the flag of the same name. What is left out is judged from the sales.

    `closed` and `out_of_stock` list days, or spans such as "2025-05-05:2025-05-18" with either end open.
    With `closed=["none"]`, every zero is demand. `last_day` is "whole" or "part", `missing_days` is "zero"
    or "unrecorded", and `country` gives the public holidays, as in "FR" or "DE-BY".

    >>> KnownDays(closed=["2025-12-24:2025-12-26"], country="DE-BY").guesses_closures
    True
    """

    closed: Sequence[str | date] = ()
    out_of_stock: Sequence[str | date] = ()
    last_day: str | None = None
    missing_days: str | None = None
    country: str | None = None

    def __post_init__(self) -> None:
        if self.last_day not in (None, "whole", "part"):
            raise InputError(f"--last-day is whole or part, not '{self.last_day}'")
        for field in ("closed", "out_of_stock"):
            if isinstance(getattr(self, field), str | date):
                object.__setattr__(self, field, [getattr(self, field)])
            self.named(field, pd.DatetimeIndex([]))

    @property
    def guesses_closures(self) -> bool:
        return "none" not in self.closed

    def named(self, field: str, days: pd.DatetimeIndex) -> np.ndarray:
        """Which of the days are among those of `closed` or of `out_of_stock`."""
        found = np.zeros(len(days), dtype=bool)
        for spans in getattr(self, field):
            for span in str(spans).split(",") if spans != "none" else ():
                first, last = _span(span, field)
                found |= (days.date >= first) & (days.date <= last)
        return found

    def calendar(self, days: pd.DatetimeIndex, period: str) -> Calendar:
        """For a forecast that starts on the first of these days, and looks up to a year past the last."""
        dates = pd.date_range(days[0], days[-1] + _YEAR)
        closed = frozenset(dates.date[self.named("closed", dates)])
        return Calendar(
            days[0].date(), period, closed, self._holidays(range(days[0].year, dates[-1].year + 1))
        )

    def _holidays(self, years: range) -> dict[date, str]:
        if not self.country:
            return {}
        import holidays

        country, _, region = self.country.upper().partition("-")
        try:
            return dict(holidays.country_holidays(country, subdiv=region or None, years=years))
        except NotImplementedError:
            raise InputError(
                f"no holidays are known for --country {self.country}; give a code such as FR or DE-BY"
            ) from None


def _span(text: str, field: str) -> tuple[date, date]:
    ends = [end.strip() for end in text.split(":")]
    try:
        first = date.fromisoformat(ends[0]) if ends[0] else date.min
        last = date.fromisoformat(ends[-1]) if ends[-1] else date.max
        if any(ends) and len(ends) <= 2 and first <= last:
            return first, last
    except ValueError:
        pass
    flag = field.replace("_", "-")
    raise InputError(f"--{flag} takes a day, or a span such as 2025-05-05:2025-05-18, not '{text}'")
