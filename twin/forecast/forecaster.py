"""The forecast: level, times weekday, times occasion, with its error. docs/ordering.md has the method."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from twin.numerics.lanes import Array

from .calendar import Calendar
from .closures import Closures
from .smoothing import TINY, Average, Levels, Weekdays
from .yearly import Occasions, Season

# The variance of a day's error grows as this power of its forecast.
_POWER = 1.3
# Standard deviations above the forecast at which a freak day is cut off.
_FREAK = 3.5


class Outlook(NamedTuple):
    """A row for each day ahead, and a column for each series."""

    mean: Array
    variance: Array


class Forecaster:
    """Watches so many series of demand, a day at a time, and knows nothing else of them.

    >>> forecaster = Forecaster(1)
    >>> for sold in [20, 20, 20, 20, 20, 20, 0] * 4:
    ...     forecaster.observe(np.array([sold]))
    >>> forecaster.ahead(7).mean[:, 0].round().tolist()
    [20.0, 20.0, 20.0, 20.0, 20.0, 20.0, 0.0]
    """

    def __init__(self, series: int, calendar: Calendar | None = None) -> None:
        self.calendar = calendar = calendar or Calendar()
        self.today = 0
        self.started = np.zeros(series, dtype=bool)
        self.closures = Closures(calendar.week, series)
        self._occasion = lru_cache(maxsize=1024)(calendar.occasion)
        self._levels = Levels(series)
        self._weekdays = Weekdays(calendar.week, series)
        self._season = Season(calendar.year)
        self._occasions = Occasions(series)
        self._errors = Average(series)
        self._errors_seen = np.zeros(series)

    def ahead(self, days: int) -> Outlook:
        """Today, which has not been observed yet, and the days after it."""
        dates = range(self.today, self.today + days)
        weekdays = np.array(dates) % self.calendar.week
        effect, shut = np.stack([self._occasions.expected(self._occasion(day)) for day in dates], axis=1)
        level = self._levels.blended(self._season.growth(self.today, days, self._levels.slowest))
        if_open = level * (self._weekdays.factors * self.closures.trading)[weekdays] * effect
        chance = (1 - shut) * np.array([[not self.calendar.is_closed(day)] for day in dates])
        of_mean, of_variance = self.closures.fading()
        return Outlook(if_open * chance * of_mean, self._variance(if_open) * chance * of_variance)

    def observe(self, demand: Array, sold_out: Array | None = None) -> None:
        """Today's demand, or NaN if shut or unrecorded. Where it `sold_out`, it was at least that much."""
        weekday, occasion = self.today % self.calendar.week, self._occasion(self.today)
        effect, likely_shut = self._occasions.expected(occasion)
        level, factor = self._levels.blended(), self._weekdays.factors[weekday] * effect
        mean = level * factor
        variance = self._variance(mean)
        sold, unseen = np.nan_to_num(demand), np.zeros_like(mean)
        known = np.full(len(mean), not self.calendar.is_closed(self.today))
        if sold_out is not None and sold_out.any():
            known &= ~sold_out | (sold > 0)
            sold, unseen = np.where(sold_out, _at_least(sold, mean, variance), [sold, unseen])

        surprise = self.closures.surprise(mean, variance)
        telling = self.closures.trading[weekday] & (self.closures.spell < 2) & self.started
        feast = occasion is not None and occasion.feast
        shut = self.closures.observe(weekday, demand, known, surprise, feast)
        is_open = known & ~shut & ~((sold == 0) & (likely_shut > 0.5))
        scored = is_open & (mean > 0)
        if occasion:
            self._occasions.observe(occasion, sold, mean / effect, variance, scored, shut & telling)

        # A slow seller's every sale is far above its forecast, and none is a freak.
        settled = (self._errors_seen > 5) & (surprise > 1)
        reach = np.where(settled, _FREAK * np.sqrt(np.maximum(variance, mean + 0.01 * mean**2)), np.inf)
        earlier = self._levels.each_a_day_ago * factor
        missed = np.minimum(abs(sold - (earlier * self._levels.blend.weights).sum(axis=0)), reach)
        lesson = scored * np.minimum(surprise, 1)
        # The first errors, made before the weekdays were known, are forgotten sooner.
        rate = np.maximum(0.02, 2.5 / (self._errors_seen + 10)) * lesson
        self._errors.add(scored * (missed**2 + unseen), scored * mean**_POWER, rate)
        self._errors_seen += lesson
        sold = np.minimum(sold, mean + reach)

        loss = self._loss(sold, mean, np.maximum(level, 0.3 * self._levels.slowest) * factor)
        self._levels.blend.score(loss(earlier), scored)
        self._weekdays.blend.score(loss(level * self._weekdays.each[weekday] * effect), scored)
        self._learn(weekday, sold, effect, is_open)
        self.today += 1

    def _learn(self, weekday: int, sold: Array, effect: Array, is_open: Array) -> None:
        levels, weekdays = self._levels, self._weekdays
        if not self.started.all():
            levels.launch(sold * is_open * ~self.started)
            self.started = self.started | (is_open & (sold > 0))
        on_sale = is_open & self.started
        self._season.observe(sold * on_sale, weekdays.factors[weekday] * effect * on_sale)
        weekdays.observe(weekday, sold, effect, on_sale)
        level = levels.blended() + TINY
        weekdays.update(16 * self._variance(level) / level + 1e-9, self.closures.trading)
        growth = self._season.growth(self.today, 2, levels.slowest)[1]
        levels.observe(sold, weekdays.factors[weekday] * effect, is_open, growth)

    def _variance(self, mean: Array) -> Array:
        """Until errors have been seen, their standard deviation is taken as a third of the level."""
        level, errors = self._levels.blended(), self._errors
        guess = 0.5 / (1 + self._errors_seen) ** 2
        scale = (errors.total + guess * level**2 / 9) / (errors.weight + guess * level**_POWER + TINY)
        return scale * mean**_POWER

    def _loss(self, sold: Array, blended: Array, usual: Array) -> Callable[[Array], Array]:
        """A rival's Poisson deviance less the blend's, in units of the usual scatter, and bounded."""
        usual = usual + 1e-9
        scatter, floor = np.maximum(self._variance(usual) / usual, 1e-4 * usual), 0.05 * usual

        def loss(rival: Array) -> Array:
            excess = rival - blended - (sold + floor) * np.log((rival + floor) / (blended + floor))
            return np.clip(2 * excess / scatter, -9, 9)

        return loss


def _at_least(sold: Array, mean: Array, variance: Array) -> Array:
    """The mean and variance of normal demand, given that it reached `sold`."""
    from scipy.special import erfcx

    deviation = np.sqrt(variance) + 1e-9
    cut = np.clip((sold - 0.5 * (sold % 1 == 0) - mean) / deviation, -20, 20)
    lift = np.sqrt(2 / np.pi) / erfcx(cut / np.sqrt(2))
    return np.array([np.maximum(mean + deviation * lift, sold), variance * (1 + cut * lift - lift**2)])
