"""Two policies on the same random draws, with an interval for their difference."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Unpack

import numpy as np

from analysis.presentation.tabled import Tabled, records
from twin import InputError, Scenario
from twin.results.batch import Batch
from twin.results.measures import Interval, interval_of
from twin.results.result import frame
from twin.results.simulation import run
from twin.run.engine import Mapper
from twin.run.settings import settings_for

from .goal import Goal
from .options import RunOptions, spelled_out


@dataclass(frozen=True)
class Difference:
    """A measure under each policy, and the second less the first."""

    first: float
    second: float
    interval: Interval | None

    @property
    def value(self) -> float:
        return self.second - self.first


class Comparison(Tabled):
    """`measure` is the one that the verdict in `notes` goes by."""

    def __init__(
        self,
        first: Mapping[str, Any],
        second: Mapping[str, Any],
        differences: dict[str, Difference],
        measure: str = "cost_rate",
    ) -> None:
        self.first, self.second, self.differences = dict(first), dict(second), differences
        self.measure = measure
        rows = [
            (name, d.first, d.second, d.value, *(d.interval or (None, None)))
            for name, d in differences.items()
        ]
        self.table = frame(rows, ["measure", "first", "second", "difference", "low", "high"])
        gap, profit = differences[measure], "profit" in measure
        if gap.value == 0 or (gap.interval and gap.interval.low <= 0 <= gap.interval.high):
            self.notes = [
                f"These runs cannot tell the two policies' {'profits' if profit else 'costs'} apart."
            ]
        else:
            better = "second" if (gap.value > 0) == profit else "first"
            self.notes = [f"The {better} policy {'earns more' if profit else 'costs less'}."]

    def to_dict(self) -> dict[str, Any]:
        measures = {row.pop("measure"): row for row in records(self.table)}
        return {"first": self.first, "second": self.second, "measures": measures, "notes": self.notes}


@spelled_out
def compare(
    scenario: Scenario,
    first: Mapping[str, Any],
    second: Mapping[str, Any],
    *,
    mapper: Mapper = map,
    **options: Unpack[RunOptions],
) -> Comparison:
    """Run the scenario under two sets of values. Intervals are 95%, from paired differences.

    Arguments:
        scenario: the warehouse.
        first, second: the changes that make each policy, as `Scenario.set` takes them.
        mapper: spreads the replications, as `Workers` can.

    >>> compare(load("eoq"), {"Q": 200}, {"Q": 300}).notes
    ['The second policy costs less.']
    """
    scenarios = [scenario.set(first), scenario.set(second)]
    settings = [settings_for(each, **options) for each in scenarios]
    if any(each.is_random and how.replications < 2 for each, how in zip(scenarios, settings, strict=True)):
        raise InputError("an interval for a difference needs at least 2 replications")
    results = [run(*pair, mapper=mapper) for pair in zip(scenarios, settings, strict=True)]
    before, after = (result.batch for result in results)
    names = [name for name in before.measures if name in after.measures]
    measure = (
        Goal()
        .on_scenario(scenario)
        .measure(scenario, {name.removeprefix("parameters.") for name in (*first, *second)})
    )
    differences = {name: difference_in(name, before, after) for name in names}
    comparison = Comparison(first, second, differences, measure if measure in names else "cost_rate")
    comparison.notes += [
        f"But the {which} policy has no repeating state, so its figures hold for this run alone."
        for which, result in zip(("first", "second"), results, strict=True)
        if not result.repeats
    ]
    return comparison


def difference_in(measure: str, first: Batch, second: Batch) -> Difference:
    """It is taken on the replications that both have."""
    both = first.measures[measure], second.measures[measure]
    count = min(each.top.shape[-1] for each in both)
    before, after = (
        replace(each, top=each.top[:, :count], bottom=np.broadcast_to(each.bottom, each.top.shape)[:, :count])
        for each in both
    )
    paired = after.samples - before.samples
    interval = interval_of(paired) if paired.size > 1 else None
    return Difference(float(before.value[0]), float(after.value[0]), interval)
