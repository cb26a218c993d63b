"""Averages that forget, and the blend of them that has forecast best of late. The last axis is the series."""

import numpy as np

from twin.numerics.lanes import Array

TINY = 1e-30
_LEVEL_RATES = np.array([0.01, 0.035, 0.1, 0.22, 0.5])[:, None]
_WEEKDAY_RATES = np.array([0.02, 0.15])[:, None]
_WEEK_RATE = 0.12


class Average:
    """A ratio of two fading sums, so that it needs no starting value and can pass over a day."""

    def __init__(self, *shape: int) -> None:
        self.total, self.weight = np.zeros(shape), np.zeros(shape)

    def add(self, amount: Array, weight: Array, rate: Array) -> None:
        self.total = self.total * (1 - rate) + amount
        self.weight = self.weight * (1 - rate) + weight

    @property
    def value(self) -> Array:
        return self.total / (self.weight + TINY)


class Blend:
    """Weights for rival forecasts along the first axis, which fall as each one's recent losses mount."""

    def __init__(self, handicaps: Array, series: int) -> None:
        self._handicaps = handicaps[:, None]
        self._losses = np.zeros((len(handicaps), series))
        self.weights = np.full_like(self._losses, 1 / len(handicaps))

    def score(self, losses: Array, counts: Array) -> None:
        self._losses = self._losses * (1 - 0.005 * counts) + losses * counts
        behind = 0.25 * self._losses + self._handicaps
        weights = np.exp(behind.min(axis=0) - behind)
        self.weights = weights / weights.sum(axis=0)


class Levels:
    """Demand on an ordinary day, at five speeds. Each is kept twice: as it is, and carried by the season."""

    def __init__(self, series: int) -> None:
        speeds = len(_LEVEL_RATES)
        self._averages = Average(2 * speeds, series)
        self._rates = np.tile(_LEVEL_RATES, (2, 1))
        self._seasonal = slice(speeds, None)
        self.blend = Blend(np.tile(0.15 * np.arange(speeds), 2), series)
        self.each = np.zeros((2 * speeds, series))
        # An order is placed before the day ahead of its own is known, so that is how the rivals are judged.
        self.each_a_day_ago = self.each

    @property
    def slowest(self) -> Array:
        return self.each[0]

    def blended(self, growth: Array | float = 1.0) -> Array:
        parts = self.blend.weights * self.each
        return parts.sum(axis=0) + (growth - 1) * parts[self._seasonal].sum(axis=0)

    def launch(self, first_sale: Array) -> None:
        """After days of nothing, one unit is a slow seller's sale, and many are a launch."""
        self._averages.weight *= np.exp(np.minimum(1 - first_sale, 0))

    def observe(self, sold: Array, factor: Array, is_open: Array, growth: Array | float) -> None:
        # The past fades slowly even while the shop is shut, so that a long closure is soon got over.
        self._averages.add(sold * is_open, factor * is_open, self._rates * np.maximum(is_open, 0.2))
        self._averages.weight[self._seasonal] /= growth
        before, self.each = self.each, self._averages.value
        before[self._seasonal] *= growth
        self.each_a_day_ago = np.where(before > 0, before, self.each)


class Weekdays:
    """A factor for each weekday, three ways: nearly flat, slow to change, and quick to change."""

    def __init__(self, week: int, series: int) -> None:
        self._days = [Average(2, series) for _ in range(week)]
        self._level = Average(series)
        self.blend = Blend(np.zeros(3), series)
        self.each = np.ones((week, 3, series))
        self.factors = np.ones((week, series))

    def observe(self, weekday: int, sold: Array, effect: Array, is_open: Array) -> None:
        self._level.add(sold * is_open, self.factors[weekday] * effect * is_open, _WEEK_RATE * is_open)
        expected = self._level.value * effect
        self._days[weekday].add(sold * is_open, expected * is_open, _WEEKDAY_RATES * is_open)

    def update(self, doubt: Array, trading: Array) -> None:
        """`doubt` is the sales that it takes to trust a weekday's own factor halfway."""
        totals = np.array([day.total for day in self._days])
        weights = np.array([day.weight for day in self._days]) + doubt
        slow = (totals[:, 0] + doubt) / weights[:, 0]
        flat = (totals[:, 0] + 30 * doubt) / (weights[:, 0] + 29 * doubt)
        each = np.stack([flat, slow, (totals[:, 1] + doubt * slow) / weights[:, 1]], axis=1)
        counted = trading[:, None] + 1e-9
        self.each = each * counted.sum(axis=0) / (each * counted).sum(axis=0)
        self.factors = (self.each * self.blend.weights).sum(axis=1)
