"""Two policies on the same random draws, with an interval for their difference."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from analysis.presentation.tabled import Tabled, records
from twin import InputError, Scenario
from twin.run.batch import Batch
from twin.run.engine import Mapper
from twin.run.measures import Interval, interval_of
from twin.run.result import frame
from twin.run.settings import Settings, settings_for
from twin.run.simulation import run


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
    def __init__(
        self, first: Mapping[str, Any], second: Mapping[str, Any], differences: dict[str, Difference]
    ) -> None:
        self.first, self.second, self.differences = dict(first), dict(second), differences
        rows = [
            (name, d.first, d.second, d.value, *(d.interval or (None, None)))
            for name, d in differences.items()
        ]
        self.table = frame(rows, ["measure", "first", "second", "difference", "low", "high"])
        cost = differences.get("discounted_cost", differences["cost_rate"])
        if cost.value == 0 or (cost.interval and cost.interval.low <= 0 <= cost.interval.high):
            self.notes = ["These runs cannot tell the two policies' costs apart."]
        else:
            self.notes = [f"The {'second' if cost.value < 0 else 'first'} policy costs less."]

    def to_dict(self) -> dict[str, Any]:
        measures = {row.pop("measure"): row for row in records(self.table)}
        return {"first": self.first, "second": self.second, "measures": measures, "notes": self.notes}


def compare(
    scenario: Scenario,
    first: Mapping[str, Any],
    second: Mapping[str, Any],
    *,
    cycles: int | None = None,
    replications: int | None = None,
    steps: int | None = None,
    seed: int | None = None,
    mapper: Mapper = map,
) -> Comparison:
    """Run the scenario under two sets of values. Intervals are 95%, from paired differences."""
    settings = settings_for(scenario, cycles=cycles, replications=replications, steps=steps, seed=seed)
    if scenario.is_random and settings.replications < 2:
        raise InputError("an interval for a difference needs at least 2 replications")
    return compare_with(scenario, first, second, settings, mapper)


def compare_with(
    scenario: Scenario,
    first: Mapping[str, Any],
    second: Mapping[str, Any],
    settings: Settings,
    mapper: Mapper = map,
) -> Comparison:
    batches: list[Batch] = [
        run(scenario.set(values), settings, mapper=mapper).batch for values in (first, second)
    ]
    differences = {}
    for name in (name for name in batches[0].measures if name in batches[1].measures):
        before, after = (batch.measures[name] for batch in batches)
        interval = interval_of(after.samples - before.samples) if settings.replications > 1 else None
        differences[name] = Difference(float(before.value[0]), float(after.value[0]), interval)
    return Comparison(first, second, differences)
