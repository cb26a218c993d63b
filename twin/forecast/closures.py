"""Tells a day on which nobody could buy from one on which nobody did."""

import numpy as np

from twin.numerics.lanes import Array

from .smoothing import TINY, Average

# Surprise is minus the logarithm of the chance of selling nothing on an open day.
_UNLIKELY = -np.log(0.015)
_CLOSED_WEEKDAY = 5.5
_DISCONTINUED = 21


class Closures:
    def __init__(self, week: int, series: int) -> None:
        self._evidence = np.zeros((week, series))
        self._blanks_after_a_sale = Average(series)
        self._sold_last = np.zeros(series, dtype=bool)
        # Unlikely days of nothing since the last sale.
        self.spell = np.zeros(series)

    @property
    def trading(self) -> Array:
        """By weekday. Two unlikely blanks in a row close one, and two sales at most open it again."""
        return self._evidence < _CLOSED_WEEKDAY

    def surprise(self, mean: Array, variance: Array) -> Array:
        """By the negative binomial law, unless blanks have been more common than it and holidays explain."""
        ratio = np.maximum(variance / (mean + TINY), 1.001)
        blanks = self._blanks_after_a_sale
        seen = np.maximum(blanks.total / (blanks.weight + 1) - 0.06, 1e-9)
        return np.minimum(mean * np.log(ratio) / (ratio - 1), -np.log(seen))

    def fading(self) -> tuple[Array, Array]:
        """What a spell leaves of the mean and of the variance. The shop may open again any day."""
        days, listed = np.maximum(self.spell - 1, 0), self.spell < _DISCONTINUED
        return 0.8**days * listed, 0.97**days * listed

    def observe(self, weekday: int, sold: Array, known: Array, surprise: Array, feast: bool) -> Array:
        """Whether each series was shut. `sold` is NaN if unrecorded; only the `known` series count."""
        unrecorded, trading, evidence = np.isnan(sold), self.trading[weekday], self._evidence[weekday]
        blank, selling = known & ~(sold > 0), known & (sold > 0)
        surprise = np.where(unrecorded, np.inf, surprise)
        shut = blank & ((surprise > _UNLIKELY) | ~trading | (self.spell >= 3))
        if not feast:
            ordinary = known & trading & ~unrecorded
            counts = ordinary & self._sold_last & (evidence < 2.9)
            self._blanks_after_a_sale.add(blank * counts, counts, 0.02 * counts)
            self._sold_last = np.where(ordinary, selling, self._sold_last)
            if len(self._evidence) > 1:
                change = blank * (self.spell < 2) * np.minimum(surprise, 3) - 4 * selling
                self._evidence[weekday] = np.clip(evidence + change, 0, 10)
            self.spell = self.spell + (shut & trading)
        self.spell = self.spell * ~selling
        return shut
