"""A site's forecast of its customers' demand, kept up to date through a run."""

import numpy as np

from twin.forecast import Calendar, Forecaster, Outlook
from twin.mechanisms.demand import Customers
from twin.numerics.lanes import Array, first_lane
from twin.stock.site import Site

# Periods that are forecast. Beyond them the last week repeats.
FARTHEST = 35
# Until it has seen a sale, and for at most this many periods, the forecast is the scenario's own mean.
_GUESSED = 7


class Foresight:
    """Policies that meet the same demand share a forecast, and none is made until one is asked for.

    One that never `learns` is the scenario's own mean demand.
    """

    def __init__(self, site: Site, customers: Customers, learns: bool) -> None:
        self._site, self._customers, self._learns = site, customers, learns
        world = site.world
        customers.wanted, self._period = 0.0, 0
        days = first_lane(site.clock.cycle.length) / world.day
        self._calendar = Calendar(period="day" if abs(days - 1) < 1e-9 else "month" if days > 27 else "week")
        recorded = world.recorded
        in_step = recorded and np.allclose(site.clock.cycle.length, recorded.days_a_row * world.day)
        self._recorded = recorded if in_step else None
        self._shape = world.policies, len(world.replications)
        self._forecaster = Forecaster(self._shape[1], self._calendar)
        self._seen: list[Array] = []
        self._shared = True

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
        forecaster, unseen = self._forecaster, self._period - self._forecaster.today
        for row in self._seen[len(self._seen) - unseen :]:
            forecaster.observe(row)
        if not self._shared or self._shape[0] == 1:
            # The past is kept only in case the policies' demands part.
            self._seen = []
            return forecaster.ahead(periods)
        return Outlook(*(np.tile(each, self._shape[0]) for each in forecaster.ahead(periods)))

    def _usual(self, periods: int) -> Array:
        """This period's mean demand, on each period's own weekdays."""
        customers, cycle = self._customers, self._site.clock.cycle
        starts = cycle.start + np.arange(periods)[:, None] * cycle.length
        factors = (
            customers.weekday_factor(starts, starts + cycle.length)
            if customers.table.weekdays
            else 0 * starts + 1
        )
        rate = customers.table.rate
        usual = customers.usual(cycle.length) if rate.variables else self._site.value(rate) * cycle.length
        return np.asarray(usual * factors)
