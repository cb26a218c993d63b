"""Turns a run's totals into the measures that users read, each as a ratio that pools over replications."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from twin.numerics.draws import special
from twin.numerics.lanes import Array, Lanes, Values, ratio
from twin.run.accounting import under


class Interval(NamedTuple):
    low: float
    high: float


@dataclass(frozen=True)
class Measure:
    """The sum of `top` over the sum of `bottom`, along the last axis, which holds the replications."""

    top: Array
    bottom: Lanes
    if_none: float = 0.0

    @property
    def value(self) -> Array:
        return ratio(
            self.top.sum(axis=-1), np.broadcast_to(self.bottom, self.top.shape).sum(axis=-1), self.if_none
        )

    @property
    def samples(self) -> Array:
        """One number a replication, with the mean `value` and the spread of the delta method."""
        bottom = np.broadcast_to(self.bottom, self.top.shape)
        value = self.value[..., None]
        return np.asarray(value + ratio(self.top - value * bottom, bottom.mean(axis=-1, keepdims=True)))


def half_width(samples: Array) -> Array:
    """Half the width of Student's 95% interval for the mean along the last axis."""
    count = samples.shape[-1]
    return np.asarray(special().stdtrit(count - 1, 0.975) * samples.std(axis=-1, ddof=1) / np.sqrt(count))


def interval_of(samples: Array) -> Interval:
    mean, half = float(samples.mean()), float(half_width(samples.ravel()))
    return Interval(mean - half, mean + half)


def measures_from(totals: Values) -> dict[str, Measure]:
    zero = np.zeros(np.shape(next(iter(totals.values()))))
    tally = under(totals, "tally")

    def summed(*names: str) -> Array:
        return sum((tally.get(name, zero) for name in names), zero)

    cost, revenue, time = sum(under(totals, "costs").values(), zero), under(totals, "revenue"), summed("time")
    wanted = summed("served", "short", "asked")
    measures = {
        "cost_rate": Measure(cost, time),
        "fill_rate": Measure(summed("served", "asked") - summed("late"), wanted, 1.0),
        "cycle_service": Measure(summed("reviews") - summed("reviews_short"), summed("reviews"), 1.0),
        "waste_rate": Measure(summed("spoiled", "expired"), time),
    }
    if revenue:
        measures["revenue_rate"] = Measure(sum(revenue.values(), zero), time)
        measures["profit_rate"] = Measure(sum(revenue.values(), zero) - cost + totals["forgone.all"], time)
    if "worth" in tally:
        # With inflation alone, money is worth its face value.
        discounts = "forgone.worth" in totals
        money = under(totals, "worth") if discounts else totals
        worth = {"cost": sum(under(money, "costs").values(), zero)}
        if revenue:
            forgone = totals["forgone.worth" if discounts else "forgone.all"]
            worth["profit"] = sum(under(money, "revenue").values(), zero) - worth["cost"] + forgone
        for kind, bottom in (("discounted", "runs"), ("annuity", "worth"))[not discounts :]:
            measures |= {f"{kind}_{name}": Measure(amount, tally[bottom]) for name, amount in worth.items()}
    return measures
