"""Tunes the rules of many products at once, as lanes of the twin, and scores them on the later days."""

import math
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np
import pandas as pd

from analysis.fitting.demand.history import History
from analysis.ordering.recording import recorded_from
from analysis.ordering.shop_scenario import Demand, first_rule, shop_scenario, smallest_order
from analysis.ordering.terms import WEEKDAYS, Terms
from twin import InputError, Scenario
from twin.forecast import PRODUCT, Calendar, Recorded
from twin.numerics.lanes import Array
from twin.policies.rules.foresight import FARTHEST
from twin.results.batch import Batch, run_batch
from twin.run.settings import settings_for

TUNED_ON = 0.7
DAYS_SHOWN_AHEAD = 14
_SAFETY_FACTORS = np.array([-3, -1.5, -1, *np.arange(-0.75, 3.01, 0.25), 3.5, 4, 5, 6.5])
# Profits are averaged over neighbouring safety factors, and the first rule counts as days of evidence.
_SMOOTHING, _FIRST_RULE_DAYS = 0.3, 25
_NEVER = 1e15
_FIGURES = ("profit_rate", "fill_rate", "waste_rate")


@dataclass(frozen=True, eq=False)
class Product:
    name: str
    history: History
    terms: Terms

    @property
    def hardly_expires(self) -> bool:
        """Whether its shelf life is so long, for its sales, that tuning need not follow each lot's age."""
        sold = np.nan_to_num(self.history.sold.to_numpy()[: int(TUNED_ON * len(self.history.sold))])
        terms, total = self.terms, sold.sum()
        if math.isinf(terms.shelf_life) or not total:
            return math.isinf(terms.shelf_life)
        surplus = max(10 * (sold @ sold) / total, 3 * terms.pack, 3 * terms.least_order)
        return bool(
            terms.shelf_life > 28 and not terms.standing_order and terms.shelf_life * sold.mean() > surplus
        )


@dataclass(frozen=True, eq=False)
class Tuned:
    """The `forecast` is for the periods that the next `order` covers. It is placed after `wait` periods.

    `figures` are from the period `scored_from` on, and NaN if the history is too short. `expected` is each
    period's forecast as it stood when its delivery was ordered, and goes on past the history.
    """

    rule: dict[str, float]
    order: float
    wait: int
    forecast: float
    scored_from: int
    figures: dict[str, float]
    meets_fill_rate: bool
    spell: int
    demand: Array
    expected: Array
    stocked: Array


@dataclass(frozen=True, eq=False)
class Group:
    """Products with the same dates and delivery days, which all keep or all do not."""

    products: list[Product]
    calendar: Calendar
    min_fill_rate: float | None


def tune(group: Group) -> list[Tuned]:
    return _Tuner(group).run()


class _Tuner:
    def __init__(self, group: Group) -> None:
        self._products, self._floor = group.products, group.min_fill_rate
        first = self._products[0]
        self._dates, self._period = first.history.sold.index, first.history.period
        self._days, self._delivery_days = len(self._dates), first.terms.delivery_days
        self._early = int(TUNED_ON * self._days)
        self._warm_up = min(14, self._early // 3)

        self._scenario = self._shop(self._dates[0])
        self._terms = {
            name: np.array([getattr(product.terms, name) for product in self._products], dtype=float)
            for name in self._scenario.numbers
            if hasattr(first.terms, name)
        }
        self._terms["lead_time"] = np.ceil(self._terms["lead_time"])
        self._lead = self._terms["lead_time"].astype(int)
        ahead = min(
            max(int(self._lead.max()) + (17 if self._delivery_days else 4), DAYS_SHOWN_AHEAD), FARTHEST
        )
        recorded = recorded_from([product.history for product in self._products], group.calendar, ahead)
        self._recorded = replace(recorded, long_run=True)
        self._outlook = self._recorded.forecasts.mornings(ahead)

    def run(self) -> list[Tuned]:
        rule, meets = self._best_rule()
        # No safety factor is low enough to stop orders of what loses money on every sale.
        margin = self._terms["price"] + self._terms["shortage_cost"] - self._terms["unit_cost"]
        rule["spare"] = np.where((margin <= 0) & (not self._floor), _NEVER, rule["spare"])
        log: list[Array] = []
        later = self._run(self._scenario, rule, self._early, self._days, replace(self._recorded, log=log))
        stock, orders, _ = np.stack(log, axis=1)[:, : self._days]
        stocked = stock + orders * (self._lead == 0)
        waits, order, forecast = self._next_orders(rule)
        # Before its first delivery could come, a rule has had no chance.
        scored = self._early >= self._lead + 3
        figures = {name: np.where(scored, later.measure(name), np.nan) for name in _FIGURES}
        return [
            Tuned(
                {name: float(values[at]) for name, values in rule.items()},
                float(order[at]),
                int(waits[at]),
                float(forecast[at]),
                self._early,
                {name: float(values[at]) for name, values in figures.items()},
                bool(meets[at]),
                int(self._recorded.forecasts.spell[at]),
                self._recorded.demand[:, at].astype(np.float32),
                self._expected(at),
                stocked[:, at].astype(np.float32),
            )
            for at in range(len(self._products))
        ]

    def _shop(self, first_day: pd.Timestamp, keeps: bool = False) -> Scenario:
        """Its terms only say which keys it has, since each lane brings its own."""
        terms = self._products[0].terms
        least, standing = (
            any(getattr(each.terms, name) for each in self._products)
            for name in ("least_order", "standing_order")
        )
        terms = replace(terms, least_order=int(least), standing_order=int(standing))
        terms = replace(terms, shelf_life=math.inf) if keeps else terms
        demand = Demand("", self._period, WEEKDAYS[first_day.weekday()])
        scenario = shop_scenario(demand, terms, {"z": 0, "extra": 0, "spare": 0}, [])
        return scenario.set({f"parameters.{PRODUCT}": 0, "parameters.on_hand": 0, "decisions": None})

    def _run(
        self, scenario: Scenario, values: dict[str, Array], start: int, stop: int, recorded: Recorded
    ) -> Batch:
        """Each of `values` has an entry for each product, or a row of them for each candidate."""
        columns = self._terms | values | {PRODUCT: np.arange(len(self._products), dtype=float)}
        columns = {name: column for name, column in columns.items() if name in scenario.numbers}
        lanes = dict(zip(columns, map(np.ravel, np.broadcast_arrays(*columns.values())), strict=True))
        usual = settings_for(scenario)
        batch = run_batch(
            scenario,
            lanes,
            replace(usual, warm_up=start, cycles=stop - start, recorded=recorded, warms=False),
        )
        if not batch.feasible.all():
            raise InputError(str(batch.reasons[~batch.feasible][0]))
        return batch

    def _best_rule(self) -> tuple[dict[str, Array], Array]:
        """Tunes one constant at a time, and says where the floor on fill rate is met."""
        early = self._recorded.demand[: max(self._early, 1)]
        units = np.array([smallest_order(sold) for sold in early.T])
        firsts = [
            first_rule(each.terms, *facts)
            for each, *facts in zip(self._products, early.mean(axis=0), units, strict=True)
        ]
        first = {name: np.array([each[name] for each in firsts]) for name in firsts[0]}
        if self._early < 3:
            return first, np.ones(len(units), dtype=bool)
        keeps = all(product.hardly_expires for product in self._products)
        scenario, rule = self._shop(self._dates[0], keeps), dict(first)

        def tried(name: str, candidates: Array) -> Array:
            batch = self._run(scenario, rule | {name: candidates}, self._warm_up, self._early, self._recorded)
            return np.reshape([batch.measure("profit_rate"), batch.fill_rate], (2, *candidates.shape))

        for name, candidates in self._other_candidates(first, units).items():
            rule[name] = candidates[tried(name, candidates)[0].argmax(axis=0), np.arange(len(units))]
        profit, fill_rate = tried("z", np.repeat(_SAFETY_FACTORS[:, None], len(units), axis=1))
        # Where no factor reaches the floor, the best fill rate stands in for it.
        floor, best = self._floor or 0.0, fill_rate.max(axis=0)
        allowed = fill_rate >= np.minimum(floor, best) - 1e-9
        rule["z"] = _SAFETY_FACTORS[
            np.where(allowed, self._steadied(profit, first["z"]), -np.inf).argmax(axis=0)
        ]
        return rule, best >= floor - 1e-9

    def _other_candidates(self, first: dict[str, Array], units: Array) -> dict[str, Array]:
        """For products with a cost of ordering, or with packs. The others keep their first values."""
        found = {}
        if (costly := self._terms["order_cost"] > 0).any():
            longer = (first["extra"] + 1) * np.array([1, 0, 0.5, 0.75, 1.3, 1.7, 2.2])[:, None] - 1
            most = np.array([max(product.terms.shelf_life - 1, 0) for product in self._products])
            found["extra"] = np.where(costly, np.clip(longer, 0, most), 0.0)
        step = np.maximum(self._terms["pack"], self._terms.get("least_order", 0))
        if (step > units).any():
            spares = np.vstack(
                [first["spare"], np.maximum(step * np.array([0, 0.25, 0.5, 0.75])[:, None], units / 2)]
            )
            found["spare"] = np.where(step > units, spares, first["spare"])
        return found

    def _steadied(self, profit: Array, first: Array) -> Array:
        """Profit with less of the luck of the days, which counts for much in a short history."""
        near = np.exp(-0.5 * ((_SAFETY_FACTORS[:, None] - _SAFETY_FACTORS) / _SMOOTHING) ** 2)
        error = np.sqrt(self._outlook.variance[self._warm_up : self._early, 0].mean(axis=0))
        # A newsvendor's profit falls by this much a day for the square of a miss in the safety factor.
        bend = (
            (self._terms["price"] + self._terms["shortage_cost"])
            * error
            * [NormalDist().pdf(z) / 2 for z in first]
        )
        miss = abs(_SAFETY_FACTORS[:, None] - first)
        doubt = _FIRST_RULE_DAYS / (self._early - self._warm_up) * (bend + 1e-9) * miss * np.minimum(miss, 1)
        return np.asarray(near @ profit / near.sum(axis=1, keepdims=True) - doubt)

    def _next_orders(self, rule: dict[str, Array]) -> tuple[Array, Array, Array]:
        """One more review, from the stock on hand, for the first delivery that an order can still catch."""
        today = self._dates[-1] + pd.Timedelta(days=1)
        waits = np.zeros_like(self._lead)
        if self._delivery_days:
            delivers = np.array([WEEKDAYS.index(day) for day in self._delivery_days])[:, None]
            waits = ((delivers - today.weekday() - self._lead) % 7).min(axis=0)
        log: list[Array] = []
        tomorrow = Recorded(np.zeros((1, len(waits))), self._recorded.forecasts, self._days, log=log)
        scenario = self._shop(today).set({"stock.opening": "on_hand"})
        self._run(scenario, rule | {"lead_time": (self._lead + waits) * 1.0}, 0, 1, tomorrow)
        return waits, log[0][1], log[0][2]

    def _expected(self, at: int) -> Array:
        means = self._outlook.mean[:, :, at]
        lead = min(self._lead[at], means.shape[1] - 1)
        past = np.concatenate([np.zeros(lead), means[:, lead]])[: self._days]
        return np.concatenate([past, means[-1, :DAYS_SHOWN_AHEAD]]).astype(np.float32)
