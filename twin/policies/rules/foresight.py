"""A site's forecast of its customers' demand, kept up to date through a run."""

import numpy as np

from twin.forecast import Calendar, Forecaster, Outlook
from twin.mechanisms.demand import Customers
from twin.numerics.lanes import Array, Lanes, first_lane
from twin.stock.site import Site

# Periods that are forecast. Beyond them the last week repeats.
FARTHEST = 35
# Until it has seen a sale, and for at most this many periods, the forecast is the scenario's own mean.
_GUESSED = 7


class Foresight:
    """Policies that meet the same demand share a forecast, and none is made until one is asked for."""

    def __init__(self, site: Site, customers: Customers) -> None:
        self._site, self._customers = site, customers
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
        if self._recorded:
            return
        assert wanted is not None
        by_policy = np.broadcast_to(wanted, self._shape[0] * self._shape[1]).reshape(self._shape)
        if self._shared and (abs(by_policy - by_policy[0]) > 1e-12 * by_policy[0]).any():
            self._shared, self._seen = False, [np.tile(row, self._shape[0]) for row in self._seen]
            self._forecaster = Forecaster(by_policy.size, self._calendar)
        self._seen.append(by_policy[0].copy() if self._shared else by_policy.ravel())

    def ahead(self, periods: int) -> Outlook:
        """A row for each period from this one on, and a column for each lane or one for them all."""
        near = min(periods, FARTHEST)
        if self._recorded:
            forecasts, day = self._recorded.forecasts, self._period + self._recorded.first
            columns = np.atleast_1d(self._recorded.columns(self._site.clock.cycle.values))
            mean, variance = (each[max(day, 0)][:, columns] for each in forecasts.mornings(near))
        else:
            day = self._period
            mean, variance = self._learned(near)
        if day < _GUESSED and not (started := mean.any(axis=0)).all():
            mean = np.where(started, mean, self._guess(near))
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

    def _guess(self, periods: int) -> Array:
        customers, cycle = self._customers, self._site.clock.cycle
        usual: Lanes = customers.usual(cycle.length) + np.zeros(self._shape[0] * self._shape[1])
        starts = (cycle.start + period * cycle.length for period in range(periods))
        if not customers.table.weekdays:
            return np.tile(usual, (periods, 1))
        return np.array([usual * customers.weekday_factor(start, start + cycle.length) for start in starts])
