"""What earlier years say of a day: its season, and its own occasion."""

from collections import deque

import numpy as np

from twin.numerics.lanes import Array

from .calendar import Occasion
from .smoothing import TINY

_YEARS = 3
_FADING = 0.7


class Season:
    """How sales grew between the same two dates in earlier years, smoothed over four weeks."""

    def __init__(self, year: float) -> None:
        self._year, self._reach = year, int(year / 26)
        self._kernel = 1 - abs(np.arange(-self._reach, self._reach + 1)) / (self._reach + 1)
        self._recent: deque[Array] = deque(maxlen=len(self._kernel))
        self._smoothed: deque[Array] = deque(maxlen=int(_YEARS * year) + 2)
        self._days = 0

    def observe(self, sold: Array, factor: Array) -> None:
        self._recent.append(np.array([sold, factor]))
        self._days += 1
        if self._days > self._reach:
            self._smoothed.append(np.tensordot(self._kernel[-len(self._recent) :], self._recent, axes=1))

    def growth(self, start: int, days: int, usual: Array) -> Array:
        """Each of so many days from `start`, as a multiple of that day. `usual` is the long-run level."""
        years = min(int(start / self._year), _YEARS)
        if not years:
            return np.ones((days, 1))
        earlier = [self._stretch(start - round((back + 1) * self._year), days) for back in range(years)]
        sold, weight = np.tensordot(_FADING ** np.arange(years), earlier, axes=1)
        # The floor keeps a dead season from making a wild ratio.
        profile = (sold + usual) / (weight + 1) + 0.15 * usual + TINY
        return profile / profile[0]

    def _stretch(self, start: int, days: int) -> Array:
        first = self._days - self._reach - len(self._smoothed)
        places = np.clip(np.arange(start, start + days) - first, 0, len(self._smoothed) - 1)
        return np.stack([self._smoothed[place] for place in places], axis=1)


class Occasions:
    """For each occasion, sales as a multiple of an ordinary day's, and the chance that the shop is shut."""

    def __init__(self, series: int) -> None:
        self._sums: dict[str, Array] = {}
        self._learned: dict[str, Array] = {}
        self._ordinary = np.array([np.ones(series), np.zeros(series)])

    def expected(self, occasion: Occasion | None) -> Array:
        if occasion is None:
            return self._ordinary
        return self._learned.get(occasion.name, self._learned.get(occasion.kind or "", self._ordinary))

    def observe(
        self, occasion: Occasion, sold: Array, usual: Array, variance: Array, is_open: Array, shut: Array
    ) -> None:
        today = np.array([sold * is_open, usual * is_open, variance * is_open, is_open, shut])
        # A feast is believed after one year; any other date must keep standing out.
        doubt, doubt_of_closing = (0.5, 0.25) if occasion.feast else (20.0, 1.5)
        for name in filter(None, (occasion.name, occasion.kind)):
            self._sums[name] = _FADING * self._sums.get(name, 0.0) + today
            total, expected, spread, opened, closed = self._sums[name]
            noise, gap = spread / (expected + TINY) + TINY, (total - expected) ** 2
            trust = opened / (opened + doubt) * gap / (gap + 4 * spread + TINY)
            effect = 1 + trust * (np.minimum((total + noise) / (expected + noise), 6) - 1)
            self._learned[name] = np.array([effect, closed / (closed + opened + doubt_of_closing)])
