"""The result of one scenario's run: measures, and tables of cycles, postings and levels."""

from functools import cached_property
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

from twin.scenario.scenario import Scenario
from twin.version import __version__

from .batch import Batch
from .engine import Outcome
from .measures import Interval, interval_of, measures_from
from .recorder import QUANTILES, Story
from .settings import Settings

if TYPE_CHECKING:
    import pandas as pd

RESULT_FORMAT = 1
PHASES = ("producing", "screening", "fresh", "short")


class Result:
    """Money is per unit of time, and quantities are per cycle or period.

    Under randomness, measures pool all the replications, and the tables follow the first one.
    """

    def __init__(self, scenario: Scenario, settings: Settings, outcome: Outcome, notes: list[str]) -> None:
        self.scenario, self.settings, self._outcome = scenario, settings, outcome
        self._story = outcome.story or Story()
        batch = self.batch = Batch({}, settings, outcome)
        self.measures = {name: float(batch.measure(name)[0]) for name in batch.measures}
        self.cost_rate, self.fill_rate = self.measures["cost_rate"], self.measures["fill_rate"]
        self.costs = {name: float(rate[0]) for name, rate in batch.costs.items()}
        self.revenue = {name: float(rate[0]) for name, rate in batch.revenue.items()}
        self.quantities = {name: float(value[0]) for name, value in batch.quantities.items()}
        self.peak_stock = float(batch.peak_stock[0])
        self.steps = int(outcome.totals["ticks.steps"].max())
        self.steepest = float(outcome.totals["ticks.steepest"].max())
        self.delivery_times = self._story.deliveries
        self.notes = notes

    def __repr__(self) -> str:
        return (
            f"<Result {self.scenario.name}: cost rate {self.cost_rate:.8g}, fill rate {self.fill_rate:.1%}>"
        )

    def _repr_html_(self) -> str:
        notes = "".join(f"<p>{escape(note)}</p>" for note in self.notes)
        table = self.summary.to_html(index=False, float_format="{:,.6g}".format)
        return f"<p><b>{escape(self.scenario.title)}</b></p>{table}{notes}"

    @cached_property
    def intervals(self) -> dict[str, Interval]:
        """95% intervals of a random run's measures: across replications, or blocks of a lone one."""
        if not self.scenario.is_random:
            return {}
        measures = self.batch.measures
        if self.settings.replications == 1:
            blocks = self._outcome.blocks
            if len(blocks) < 2:
                return {}
            running = {key: [np.ravel(block.get(key, 0.0))[0] for block in blocks] for key in blocks[-1]}
            running = {key: totals for key, totals in running.items() if not key.startswith("discounted.")}
            measures = measures_from({key: np.diff(totals, prepend=0.0) for key, totals in running.items()})
        found = {}
        for name, measure in measures.items():
            low, high = interval_of(measure.samples - measure.value + self.measures[name])
            found[name] = Interval(max(low, 0.0), min(high, 1.0)) if measure.if_none else Interval(low, high)
        return found

    @cached_property
    def cost_quantiles(self) -> dict[float, float]:
        """Quantiles of one replication's cost rate."""
        if self.settings.replications == 1:
            return {}
        values = np.quantile(self.batch.measures["cost_rate"].samples, QUANTILES)
        return dict(zip(QUANTILES, map(float, values), strict=True))

    @property
    def stock_change(self) -> float:
        """Units in all the stores and in transit at the end, less those at the start."""
        totals = self._outcome.totals
        return float((totals["units.at_end"] - totals["units.at_start"]).mean())

    @cached_property
    def summary(self) -> "pd.DataFrame":
        groups = {
            "measure": self.measures,
            "cost": self.costs,
            "revenue": self.revenue,
            "quantity": self.quantities,
        }
        return frame(
            [{"kind": k, "name": n, "value": v} for k, group in groups.items() for n, v in group.items()]
        )

    @cached_property
    def cycles(self) -> "pd.DataFrame":
        """Each cycle's money by line, as totals, and its flows of units."""
        table = frame(self._story.cycles).fillna(0.0)
        cost = table[[f"costs.{name}" for name in self.costs]].sum(axis=1)
        table.insert(3, "cost", cost)
        table.insert(4, "cost_rate", cost / table["length"])
        return table

    @cached_property
    def ledger(self) -> "pd.DataFrame":
        """Postings in order of time. `amount` is what a line was booked, and `cash` what changed hands."""
        table = frame(self._story.postings, ["time", "cycle", "kind", "line", "units", "amount", "cash"])
        return table.sort_values("time", kind="stable", ignore_index=True)

    @cached_property
    def trace(self) -> "pd.DataFrame":
        """Levels, phases and running money at each step. Empty unless the run was asked for a trace."""
        table = frame(self._story.trace)
        for phase in set(PHASES) & set(table.columns):
            table[phase] = table[phase].eq(True)
        return table

    @cached_property
    def fan(self) -> "pd.DataFrame":
        """Quantiles across replications of net stock and running cost, as each traced cycle closes."""
        return frame(self._story.fan)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        settings = self.settings
        found: dict[str, Any] = {
            "format": RESULT_FORMAT,
            "version": __version__,
            "scenario": self.scenario.name,
        }
        found |= {"policy": self.scenario.policy, **self.measures, "costs": self.costs}
        found |= {"revenue": self.revenue} if self.revenue else {}
        found |= {"quantities": self.quantities, "peak_stock": self.peak_stock}
        found |= {f"{name}_ci": list(interval) for name, interval in self.intervals.items()}
        if self.cost_quantiles:
            found["cost_rate_quantiles"] = {
                f"{share:g}": value for share, value in self.cost_quantiles.items()
            }
        run = {
            "cycles" if self.scenario.parts.cycle else "periods": settings.cycles,
            "warm_up": settings.warm_up,
        }
        run |= {"steps": self.steps, "replications": settings.replications, "seed": settings.seed}
        return found | {"run": run, "notes": self.notes}


def frame(rows: list[Any], columns: list[str] | None = None) -> "pd.DataFrame":
    """A table. pandas is imported here, as a command that prints none starts sooner without it."""
    import pandas as pd

    return pd.DataFrame(rows, columns=columns)
