"""Many policies or parameter sets in one run."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from twin import limits
from twin.errors import InputError, suggestion
from twin.numerics.lanes import Array, Lanes
from twin.run.accounting import under
from twin.run.chunks import Outcome, chunks_of, gather
from twin.run.engine import Mapper, run_chunk
from twin.run.settings import Settings, settings_for
from twin.scenario.activities import quantities_from
from twin.scenario.scenario import Scenario
from twin.stock.stepping import TOO_STEEP

from .measures import Measure, half_width, measures_from

if TYPE_CHECKING:
    import pandas as pd


class Batch:
    """Results with one entry for each lane that was asked for. Infeasible lanes hold NaN."""

    def __init__(self, varied: dict[str, Array], settings: Settings, outcome: Outcome) -> None:
        self._varied, self._settings = varied, settings
        self.outcome = outcome
        self.reasons: Array = outcome.reasons
        self.feasible: Array = outcome.reasons == ""
        self.measures = measures_from(outcome.totals)

    def measure(self, name: str) -> Array:
        """One of `cost_rate`, `fill_rate`, `cycle_service`, `waste_rate`, `profit_rate` and the like."""
        if name not in self.measures:
            raise InputError(f"this run has no measure '{name}'{suggestion(name, self.measures)}")
        with np.errstate(all="ignore"):
            return self._masked(self.measures[name].value)

    @property
    def scored(self) -> Array:
        """Lanes whose figures mean something: the feasible ones, and those that only broke a margin."""
        outcome = self.outcome
        by_margin = np.any([margin < 0 for margin in outcome.margins.values()], axis=0)
        return np.asarray(
            self.feasible | (by_margin & (outcome.totals["ticks.steepest"].max(axis=1) <= TOO_STEEP))
        )

    @property
    def cost_rate(self) -> Array:
        return self.measure("cost_rate")

    @property
    def fill_rate(self) -> Array:
        return self.measure("fill_rate")

    @property
    def peak_stock(self) -> Array:
        """The most that the shelf held, in the worst replication."""
        return self._masked(self.outcome.totals["units.peak"].max(axis=1))

    @cached_property
    def costs(self) -> dict[str, Array]:
        return self._rates("costs")

    @cached_property
    def revenue(self) -> dict[str, Array]:
        return self._rates("revenue")

    @cached_property
    def accounts(self) -> dict[str, Array]:
        """What is tallied beside money, such as emissions, per unit of time."""
        return self._rates("accounts")

    @cached_property
    def discounted(self) -> dict[str, Array]:
        """Each line's present value over the run."""
        totals = self.outcome.totals
        return {
            key.partition(".")[2]: self._masked(Measure(money, totals["tally.runs"]).value)
            for key, money in under(totals, "worth").items()
        }

    @cached_property
    def quantities(self) -> dict[str, Array]:
        with np.errstate(all="ignore"):
            sums = {name: total.sum(axis=1) for name, total in under(self.outcome.totals, "tally").items()}
            found = quantities_from(sums, sums["cycles"])
        return {name: self._masked(value) for name, value in found.items()}

    @cached_property
    def sites(self) -> dict[str, "Batch"]:
        """With several sites, each one's own results. A lane that lacks the site holds NaN."""
        found = {}
        for name, totals in self.outcome.sites.items():
            if "tally.shipped" in totals:
                totals = totals | {"tally.bought": totals["tally.shipped"]}
            reasons = np.where(
                (totals["tally.runs"][:, 0] > 0) | ~self.feasible, self.reasons, "there is no such site"
            )
            found[name] = Batch(
                self._varied, replace(self._settings, replications=1), Outcome(totals, reasons, {})
            )
        return found

    @cached_property
    def table(self) -> "pd.DataFrame":
        """A row a lane: what was varied, measures, lines, quantities, and why it is infeasible."""
        import pandas as pd

        columns = {name: self.measure(name) for name in self.measures}
        if self._settings.replications > 1:
            with np.errstate(all="ignore"):
                columns["cost_rate_error"] = self._masked(half_width(self.measures["cost_rate"].samples))
        columns |= {f"costs.{name}": rate for name, rate in self.costs.items()}
        columns |= {f"revenue.{name}": rate for name, rate in self.revenue.items()}
        columns |= {f"accounts.{name}": rate for name, rate in self.accounts.items()}
        columns |= {f"quantities.{name}": value for name, value in self.quantities.items()}
        return pd.DataFrame(
            {**self._varied, **columns, "peak_stock": self.peak_stock, "infeasible": self.reasons}
        )

    def _repr_html_(self) -> str:
        return str(self.table.to_html(max_rows=20))

    def _rates(self, table: str) -> dict[str, Array]:
        totals = self.outcome.totals
        time = totals.get("tally.time", 0.0)
        with np.errstate(all="ignore"):
            return {
                name: self._masked(Measure(total, time).value) + 0.0
                for name, total in under(totals, table).items()
            }

    def _masked(self, values: Lanes) -> Array:
        return np.where(self.feasible, values, np.nan)


def columns_of(scenario: Scenario, lanes: Mapping[str, Any]) -> dict[str, Array]:
    """The varied parameters as float arrays, with an entry for each lane or, for a list, a row."""
    columns = {}
    for name, values in lanes.items():
        if name not in scenario.numbers and name not in scenario.schedules:
            cause = f"no numeric parameter '{name}'{suggestion(str(name), scenario.numbers)}"
            raise InputError(f"{scenario.origin} has {cause}")
        try:
            columns[name] = np.atleast_1d(np.asarray(values, dtype=float))
        except (TypeError, ValueError):
            raise InputError(f"the values of '{name}' must be numbers") from None
        limits.check_count(f"the number of values of '{name}'", columns[name].size, limits.LANES)
    counts = {len(column) for column in columns.values()}
    if len(counts - {1}) > 1 or any(c.ndim > 1 + (name in scenario.schedules) for name, c in columns.items()):
        sizes = ", ".join(
            f"{name} has {'x'.join(map(str, column.shape))}" for name, column in columns.items()
        )
        raise InputError(f"each parameter needs one value, or a flat list with one for each lane; {sizes}")
    return {
        name: np.broadcast_to(column, (max(counts), *column.shape[1:])) for name, column in columns.items()
    }


def run_batch(
    scenario: Scenario,
    varied: dict[str, Array],
    settings: Settings,
    mapper: Mapper = map,
    to_the_end: bool = False,
) -> Batch:
    """`to_the_end` runs even a chunk that is all infeasible, for an optimiser that steers by its margins."""
    chunks = [
        replace(chunk, stop_if_infeasible=not to_the_end) for chunk in chunks_of(scenario, settings, varied)
    ]
    return Batch(varied, settings, gather(chunks, mapper(run_chunk, chunks)))


def evaluate(
    scenario: Scenario,
    lanes: Mapping[str, Any],
    *,
    cycles: int | None = None,
    periods: int | None = None,
    warm_up: int | None = None,
    replications: int | None = None,
    steps: int | None = None,
    seed: int | None = None,
    mapper: Mapper = map,
) -> Batch:
    """Run many policies or parameter sets at once. All see the same random draws.

    Args:
        scenario: The warehouse.
        lanes: Each varied parameter's values, as a mapping or a DataFrame.
        cycles, periods, warm_up, replications, steps, seed, mapper: As for `simulate`.

    >>> evaluate(load("reorder-point"), {"K": [5, -1]}, periods=10).feasible.tolist()
    [True, False]
    """
    settings = settings_for(scenario, cycles, periods, warm_up, replications, steps, seed)
    return run_batch(scenario, columns_of(scenario, lanes), settings, mapper)
