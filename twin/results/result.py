"""The result of one scenario's run: measures, and tables of cycles, postings and levels."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

from twin.ledger.journal import COLUMNS
from twin.run.chunks import Outcome
from twin.run.recorder import QUANTILES, Story
from twin.run.settings import Settings, time_passes
from twin.scenario.scenario import Scenario
from twin.version import __version__

from .batch import Batch
from .measures import Interval, interval_of, measures_from

if TYPE_CHECKING:
    import pandas as pd

RESULT_FORMAT = 1
PHASES = ("producing", "screening", "fresh", "short")


class Figures:
    """What one site, or all of them, came to. Money is per unit of time, and quantities are per cycle."""

    def __init__(self, batch: Batch) -> None:
        self.batch = batch
        self.measures = {name: float(batch.measure(name)[0]) for name in batch.measures}
        self.cost_rate, self.fill_rate = self.measures["cost_rate"], self.measures["fill_rate"]
        self.costs, self.revenue, self.accounts, self.quantities = (
            {name: float(values[0]) for name, values in table.items()}
            for table in (batch.costs, batch.revenue, batch.accounts, batch.quantities)
        )
        self.peak_stock = float(batch.peak_stock[0])

    def to_dict(self) -> dict[str, Any]:
        found: dict[str, Any] = {**self.measures, "costs": self.costs}
        found |= {
            name: table for name, table in (("revenue", self.revenue), ("accounts", self.accounts)) if table
        }
        return found | {"quantities": self.quantities, "peak_stock": self.peak_stock}


class SiteFigures(Figures):
    """`mean_stock` is over time or, where nothing happens between instants, at the periods' closes."""

    def __init__(self, batch: Batch, time_passes: bool) -> None:
        super().__init__(batch)
        held, over = ("held", "time") if time_passes else ("held_at_close", "cycles")
        totals = batch.outcome.totals
        self.mean_stock = float(totals[f"tally.{held}"].sum() / totals[f"tally.{over}"].sum())

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"mean_stock": self.mean_stock}


class Result(Figures):
    """The totals of a run. With several sites, `sites` has each one's own.

    Under randomness, measures pool all the replications, and the tables follow the first one. `error` is an
    estimate of the stepping error, and `repeats` is False if a cyclic run has no repeating state.
    """

    def __init__(
        self, scenario: Scenario, settings: Settings, outcome: Outcome, tell: Callable[[], Story | None]
    ) -> None:
        totals = outcome.totals
        settings = replace(settings, warm_up=int(totals["ticks.warm_up"].max()))
        super().__init__(Batch({}, settings, outcome))
        self.scenario, self.settings, self._outcome, self._tell = scenario, settings, outcome, tell
        passes = time_passes(scenario)
        self.sites = {name: SiteFigures(batch, passes) for name, batch in self.batch.sites.items()}
        self.steps = int(totals["ticks.steps"].max())
        self.error = float(totals["ticks.error"].max())
        self.repeats = bool(totals["units.repeats"].all())
        self.notes: list[str] = []

    @cached_property
    def story(self) -> Story:
        """The rows behind the tables. Where none were kept, the first replication is run again for them."""
        return self._outcome.story or self._tell() or Story()

    @property
    def delivery_times(self) -> list[float]:
        return self.story.deliveries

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
            running = {key: totals for key, totals in running.items() if key != "tally.worth"}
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
            "account": self.accounts,
            "quantity": self.quantities,
        }
        return frame(
            [{"kind": k, "name": n, "value": v} for k, group in groups.items() for n, v in group.items()]
        )

    @cached_property
    def by_site(self) -> "pd.DataFrame":
        """A row for each site: its measures, money by line, quantities and stock."""
        rows = [
            {"site": name, **site.measures}
            | {
                f"{kind}.{key}": value
                for kind in ("costs", "revenue", "accounts", "quantities")
                for key, value in getattr(site, kind).items()
            }
            | {"mean_stock": site.mean_stock, "peak_stock": site.peak_stock}
            for name, site in self.sites.items()
        ]
        return frame(rows)

    @cached_property
    def cycles(self) -> "pd.DataFrame":
        """Each cycle's money by line, as totals, and its flows of units."""
        table = frame(self.story.cycles).fillna(0.0)
        cost = table[[f"costs.{name}" for name in self.costs]].sum(axis=1)
        table.insert(3, "cost", cost)
        table.insert(4, "cost_rate", cost / table["length"])
        return table

    @cached_property
    def ledger(self) -> "pd.DataFrame":
        """Postings in order of time. `amount` is what a line was booked, and `cash` what changed hands."""
        table = frame(self.story.postings, COLUMNS)
        return table.sort_values("time", kind="stable", ignore_index=True)

    @cached_property
    def trace(self) -> "pd.DataFrame":
        """Levels, phases and running money at each step. Empty unless the run was asked for a trace."""
        table = frame(self.story.trace)
        for phase in set(PHASES) & set(table.columns):
            table[phase] = table[phase].eq(True)
        return table

    @cached_property
    def fan(self) -> "pd.DataFrame":
        """Quantiles across replications of net stock and running cost, as each traced cycle closes."""
        return frame(self.story.fan)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        settings = self.settings
        found: dict[str, Any] = {
            "format": RESULT_FORMAT,
            "version": __version__,
            "scenario": self.scenario.name,
        }
        found |= {"policy": self.scenario.policy, **super().to_dict()}
        found |= {"sites": {name: site.to_dict() for name, site in self.sites.items()}} if self.sites else {}
        found |= {f"{name}_ci": list(interval) for name, interval in self.intervals.items()}
        if self.cost_quantiles:
            found["cost_rate_quantiles"] = {
                f"{share:g}": value for share, value in self.cost_quantiles.items()
            }
        run: dict[str, float] = {
            "cycles" if self.scenario.cyclic else "periods": settings.cycles,
            "warm_up": settings.warm_up,
        }
        run |= {"steps": self.steps, "replications": settings.replications, "seed": settings.seed}
        run |= {"error": self.error, "repeats": self.repeats}
        return found | {"run": run, "notes": self.notes}


def frame(rows: list[Any], columns: list[str] | None = None) -> "pd.DataFrame":
    """A table. pandas is imported here, as a command that prints none starts sooner without it."""
    import pandas as pd

    return pd.DataFrame(rows, columns=columns)
