"""A site's forecast of its customers' demand, kept up to date through a run."""

from hashlib import blake2b

import numpy as np

from twin.forecast import Calendar, Forecaster, Outlook
from twin.mechanisms.demand import Customers
from twin.numerics.lanes import Array, first_lane
from twin.stock.site import Site

# Periods that are forecast. Beyond them the last week repeats.
FARTHEST = 35
# Until it has seen a sale, and for at most this many periods, the forecast is the scenario's own mean.
_GUESSED = 7
# The runs of a search all meet the same demand, so forecasts are kept by the past that they were made from.
_MADE: dict[tuple[bytes, int], Outlook] = {}
_MOST_KEPT = 2_000_000


class Foresight:
    """Policies that meet the same demand share a forecast, and none is made until one is asked for.

    One that never `learns` is the scenario's own mean demand.
    """

    def __init__(self, site: Site, customers: Customers, learns: bool) -> None:
        self._site, self._customers, self._learns = site, customers, learns
        world = site.world
        customers.wanted, self._period = 0.0, 0
        days = first_lane(site.clock.cycle.length) / site.day
        self._calendar = Calendar(period="day" if abs(days - 1) < 1e-9 else "month" if days > 27 else "week")
        recorded = world.recorded
        in_step = recorded and np.allclose(site.clock.cycle.length, recorded.days_a_row * site.day)
        self._recorded = recorded if in_step else None
        self._shape = world.policies, len(world.replications)
        self._forecaster = Forecaster(self._shape[1], self._calendar)
        self._seen: list[Array] = []
        self._shared, self._past = True, blake2b(f"{self._calendar.period} {self._shape[1]}".encode())

    def close_period(self) -> None:
        wanted, self._customers.wanted = self._customers.wanted, 0.0
        self._period += 1
        if self._recorded or not self._learns:
            return
        assert wanted is not None
        by_policy = np.broadcast_to(wanted, self._shape[0] * self._shape[1]).reshape(self._shape)
        if self._shared and (abs(by_policy - by_policy[0]) > 1e-12 * by_policy[0]).any():
            self._shared, self._seen = False, [np.tile(row, self._shape[0]) for row in self._seen]
            self._forecaster = Forecaster(by_policy.size, self._calendar)
        self._seen.append(by_policy[0].copy() if self._shared else by_policy.ravel())
        self._past.update(self._seen[-1].tobytes() if self._shared else b"")

    def ahead(self, periods: int) -> Outlook:
        """A row for each period from this one on, and a column for each lane or one for them all."""
        if not self._learns:
            mean = self._usual(periods)
            return Outlook(mean, 0 * mean)
        near = min(periods, FARTHEST)
        if self._recorded:
            forecasts, day = self._recorded.forecasts, self._period + self._recorded.first
            columns = np.atleast_1d(self._recorded.columns(self._site.clock.cycle.values))
            mean, variance = (each[max(day, 0)][:, columns] for each in forecasts.mornings(near))
        else:
            day = self._period
            mean, variance = self._learned(near)
        if day < _GUESSED and not (started := mean.any(axis=0)).all():
            mean = np.where(started, mean, self._usual(near))
        if periods == near:
            return Outlook(mean, variance)
        rows = np.concatenate([np.arange(near), near - 7 + np.arange(periods - near) % 7])
        return Outlook(mean[rows], variance[rows])

    def _learned(self, periods: int) -> Outlook:
        if not self._shared:
            outlook, self._seen = self._caught_up().ahead(periods), []
            return outlook
        key = self._past.digest(), periods
        outlook = _MADE.get(key) or self._caught_up().ahead(periods)
        if key not in _MADE and self._period * outlook.mean.size < _MOST_KEPT:
            if len(_MADE) * max(outlook.mean.size, 200) > _MOST_KEPT:
                _MADE.clear()
            _MADE[key] = outlook
        return (
            Outlook(*(np.tile(each, self._shape[0]) for each in outlook)) if self._shape[1] > 1 else outlook
        )

    def _caught_up(self) -> Forecaster:
        for row in self._seen[len(self._seen) - (self._period - self._forecaster.today) :]:
            self._forecaster.observe(row)
        return self._forecaster

    def _usual(self, periods: int) -> Array:
        """This period's mean demand, on each period's own weekdays."""
        customers, cycle = self._customers, self._site.clock.cycle
        starts = cycle.start + np.arange(periods)[:, None] * cycle.length
        rate, factors = customers.table.rate, np.ones(starts.shape)
        if customers.table.weekdays:
            factors = factors * customers.weekday_factor(starts, starts + cycle.length)
        usual = customers.usual(cycle.length) if rate.variables else self._site.value(rate) * cycle.length
        return np.asarray(usual * factors)
