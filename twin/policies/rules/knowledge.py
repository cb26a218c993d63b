"""What the planner knows at a review. docs/ordering.md describes each name."""

import math
from functools import cached_property
from typing import Any, get_args

import numpy as np

from twin import limits
from twin.errors import InputError
from twin.forecast import Outlook
from twin.language.formula import Formula
from twin.mechanisms.backlog import Queue
from twin.mechanisms.demand import Customers, Weekday
from twin.mechanisms.shelf import Shelf
from twin.mechanisms.supply import Link
from twin.numerics.lanes import (
    Array,
    Lanes,
    Mask,
    Values,
    choose,
    divide,
    everywhere,
    least,
    most,
    single,
)
from twin.stock.site import Site

from .foresight import Foresight
from .projection import Batches, Projection, project

FORESEEN = frozenset({"forecast", "error", "later", "usable", "expiring", "forecast_over"})
NAMES = FORESEEN - {"forecast_over"} | {"stock", "on_order", "backlog", "position", "last_day", "weekday"}
CALLS = frozenset({"expires_within", "arrives_within", "forecast_over"})
_LATER = 3
_FARTHEST_AHEAD = limits.PERIODS // 100


class Knowledge:
    """Each value is worked out when it is first asked for. Periods count from the present one, as 0."""

    def __init__(
        self,
        site: Site,
        position: Lanes,
        every: Lanes,
        delivery_days: list[Weekday] | None,
        foresight: Foresight | None,
    ) -> None:
        self.position = position
        self._site, self._every, self._delivery_days, self._foresight = site, every, delivery_days, foresight
        self._link, self._cycle = site.get(Link), site.clock.cycle
        self._outlook = Outlook(np.zeros((0, 1)), np.zeros((0, 1)))

    @property
    def parameters(self) -> Values:
        return self._cycle.values

    def value(self, formula: Formula) -> Lanes:
        names: dict[str, Any] = {name: _as_numpy(getattr(self, name)) for name in formula.variables & NAMES}
        names |= {f"{name}()": getattr(self, name) for name in formula.calls}
        value: Lanes = formula({"length": self._cycle.length, **self.parameters}, **names)
        formula.check(value, self._site.world.faults)
        return value

    @cached_property
    def stock(self) -> Lanes:
        return self._site.stock

    @cached_property
    def on_order(self) -> Lanes:
        link = self._link
        return link.on_way + link.owes + (link.maker.unmade if link.maker else 0.0)

    @property
    def backlog(self) -> Lanes:
        return self._site.backlog + self._site.owed

    @property
    def last_day(self) -> Lanes:
        return self.expires_within(1)

    @cached_property
    def weekday(self) -> Lanes:
        site = self._site
        while not site.find(Customers) and site.buyers:
            site = site.buyers[0]
        customers = site.find(Customers)
        first = get_args(Weekday).index(customers.table.first_weekday) if customers else 0
        return (np.floor((site.clock.now - site.clock.epoch) / site.day + 1e-9) + first) % 7 + 1

    def expires_within(self, periods: Lanes) -> Lanes:
        units, first, stop = self._batches
        return single((units * ((first <= 0) & (stop <= periods))).sum(axis=0))

    def arrives_within(self, periods: Lanes) -> Lanes:
        units, first, _ = self._batches
        return single((units * ((first > 0) & (first <= periods))).sum(axis=0))

    def forecast_over(self, periods: Lanes) -> Lanes:
        return self._summed("mean", 0.0, periods)

    @cached_property
    def forecast(self) -> Lanes:
        return self._summed("mean", self._lead, self._covered)

    @cached_property
    def error(self) -> Lanes:
        return np.sqrt(self._summed("variance", most(self._lead - self._life + 1, 0.0), self._covered))

    @cached_property
    def later(self) -> Lanes:
        stop = least(self._covered + _LATER, self._lead + self._life)
        return divide(self._summed("mean", self._covered, stop), stop - self._covered)

    @cached_property
    def usable(self) -> Lanes:
        sold, expired, waiting = self._projection
        return self.stock + self.on_order - self._site.owed - sold - expired - waiting

    @cached_property
    def expiring(self) -> Lanes:
        # Where nothing is that old, no forecast need be made.
        oldest = [store.lots[0].born + self._shelf_life(store) for store in self._site.stores if store.lots]
        expiries = [*oldest, self._site.clock.now + self._shelf_life(self._site)]
        if all(everywhere(self._periods_until(date) > self._lead) for date in expiries):
            return 0.0
        return self._projection.expired

    def delivers(self, later: Lanes = 0.0) -> Mask:
        """Whether an order placed so many periods later would arrive on a delivery day."""
        if not self._delivery_days:
            return True
        days = np.floor(self._link.lead_time() / self._cycle.length + 1e-9) + later
        allowed = np.array([day in self._delivery_days for day in get_args(Weekday)])
        return allowed[np.nan_to_num((self.weekday - 1 + days) % 7).astype(int)]

    def _periods_until(self, date: Lanes) -> Any:
        return np.ceil((date - self._site.clock.now) / self._cycle.length - 1e-7)

    def _shelf_life(self, store: Site) -> Lanes:
        life = store.get(Shelf).table.shelf_life
        return store.value(life) if life else np.inf

    @cached_property
    def _lead(self) -> Lanes:
        return most(self._periods_until(self._site.clock.now + self._link.lead_time()), 0.0)

    @cached_property
    def _life(self) -> Lanes:
        """The periods in which this order could be sold."""
        expiry = self._site.clock.now + self._link.lead_time() + self._shelf_life(self._site)
        return self._periods_until(expiry) - self._lead

    @cached_property
    def _covered(self) -> Lanes:
        """The period in which the next order could arrive, or this one has expired."""
        gap = self._every
        for times in range(7 if self._delivery_days else 0, 0, -1):
            gap = choose(self.delivers(times * self._every), times * self._every, gap)
        return self._lead + least(gap, self._life)

    @cached_property
    def _batches(self) -> Batches:
        """The lots and then the open orders, which alone have a `first` period above 0."""
        site, lanes = self._site, self._site.world.policies * len(self._site.world.replications)
        lives = [(store.lots, self._shelf_life(store)) for store in site.stores]
        lots, orders = [(lot, life) for each, life in lives for lot in each], self._link.orders
        units = _rows([lot.units for lot, _ in lots] + [order.units for order in orders], lanes)
        dates = _rows([lot.born for lot, _ in lots] + [order.expected for order in orders])
        # An order that is late is expected at any moment.
        awaited = np.arange(len(units))[:, None] >= len(lots)
        dates = np.where(awaited, np.maximum(dates, site.clock.now + 1e-3 * self._cycle.length), dates)
        keeps = _rows([life for _, life in lots] + [lives[0][1]] * len(orders))
        return Batches(units, self._periods_until(dates), self._periods_until(dates + keeps))

    @cached_property
    def _projection(self) -> Projection:
        site, periods = self._site, _longest(self._lead)
        demand, waits = self._ahead(periods).mean[:periods], site.get(Queue).share_now()
        found = project(self._batches, demand, self._lead, site.backlog, waits, site.newest_first)
        return Projection(*map(single, found))

    def _ahead(self, periods: int) -> Outlook:
        if not self._foresight:
            raise InputError(f"a forecast needs demand at the same site, and {self._site.name} has none")
        if periods > len(self._outlook.mean):
            self._outlook = self._foresight.ahead(max(periods, _longest(self._covered) + _LATER))
        return self._outlook

    def _summed(self, what: str, start: Lanes, stop: Lanes) -> Lanes:
        periods = _longest(stop)
        rows: Array = getattr(self._ahead(periods), what)[:periods]
        places = np.arange(periods)[:, None]
        shares = np.maximum(np.minimum(stop, places + 1) - np.maximum(start, places), 0)
        return single((rows * shares).sum(axis=0))


def _rows(values: list[Lanes], lanes: int = 1) -> Array:
    rows = np.empty((len(values), max([lanes, *(each.size for each in values if type(each) is np.ndarray)])))
    for at, value in enumerate(values):
        rows[at] = value
    return rows


def _longest(periods: Lanes) -> int:
    longest = np.fmax.reduce(periods) if type(periods) is np.ndarray else periods
    return math.ceil(min(longest, _FARTHEST_AHEAD)) if longest > 0 else 0


def _as_numpy(value: Lanes) -> Lanes:
    """So that dividing by it gives infinity, and not an exception."""
    return np.float64(value) if type(value) is float else value
