"""The twin's figures in the terms of a claim: per unit of time, per cycle or in total, discounted or not.

A figure's key is `total`, `profit`, one of the twin's measures, or a name after `lines.`, `accounts.`
or `quantities.`.
"""

from dataclasses import dataclass, replace

import numpy as np

from twin import Scenario
from twin.numerics.lanes import Array, Values, ratio
from twin.results.batch import Batch, run_batch
from twin.run.settings import Settings

Figures = dict[str, Array]
# A random scenario is run as this many groups of replications, whose spread gives each figure's error.
_GROUPS = 8


@dataclass(frozen=True)
class Basis:
    """What a claim's money is counted over."""

    per: str = "time"
    discounted: bool = False

    @classmethod
    def of(cls, scenario: Scenario) -> "Basis":
        claim, run = scenario.parts.claim, scenario.parts.run
        if not claim:
            return cls()
        continuous = bool(run.discount_rate)
        discounted = continuous if claim.discounted is None else claim.discounted
        if discounted and not (continuous or run.discount):
            raise scenario.error(
                "claim.discounted", "the warehouse has no discounting; give run.discount_rate"
            )
        if claim.per == "forever" and not (discounted and continuous):
            raise scenario.error("claim.per", "a total for ever is a present value; give run.discount_rate")
        return cls(claim.per, discounted)

    def unit(self, scenario: Scenario) -> str:
        units = scenario.parts.units
        over = {"time": f"per {units.time}", "cycle": "per cycle" if scenario.cyclic else "per period"}
        over |= {"horizon": "over the horizon", "forever": "for ever"}
        return f"{units.money} {over[self.per]}{' (discounted)' if self.discounted else ''}"

    def measure(self, objective: str) -> str:
        """The measure that the claim's total or profit stands for, when policies are ranked."""
        whole = self.discounted and self.per in ("horizon", "forever")
        return f"discounted_{objective}" if whole else f"{objective}_rate"


def span_of(batch: Batch, per: str) -> Array:
    """The time that money is counted over, in each lane."""
    totals = batch.outcome.totals
    time = totals["tally.time"].sum(axis=1)
    return ratio(
        time,
        totals[{"time": "tally.time", "cycle": "tally.cycles"}.get(per, "tally.runs")].sum(axis=1),
        np.nan,
    )


def figures_of(scenario: Scenario, batch: Batch, basis: Basis, values: Values) -> Figures:
    """`values` holds each lane's parameters."""
    span, time = span_of(batch, basis.per), span_of(batch, "horizon")
    # Lines are rates, or present values over the run.
    scale = span / time if basis.discounted else span
    if basis.per == "forever":
        scale = -1 / np.expm1(-_net_rate(scenario, values) * time)
    found = {name: batch.measure(name) for name in batch.measures} | {"time": time}
    found |= {f"accounts.{name}": rate * span for name, rate in batch.accounts.items()}
    found["quantities.cycle_length"] = np.where(batch.feasible, span_of(batch, "cycle"), np.nan)
    for site, run in {"": batch, **{f"{name}.": each for name, each in batch.sites.items()}}.items():
        lines = run.discounted if basis.discounted else run.costs | run.revenue
        found |= {f"lines.{site}{name}": value * scale for name, value in lines.items()}
        for objective, key in (("cost", "total"), ("profit", "profit")):
            measure = f"discounted_{objective}" if basis.discounted else f"{objective}_rate"
            if measure in run.measures:
                found[f"lines.{site}{key}" if site else key] = run.measure(measure) * scale
        quantities = run.quantities | {"peak_stock": run.peak_stock, "fill_rate": run.fill_rate}
        found |= {f"quantities.{site}{name}": value for name, value in quantities.items()}
    return found


def _net_rate(scenario: Scenario, values: Values) -> Array:
    rate, inflation = (scenario.formulas.get(f"run.{key}") for key in ("discount_rate", "inflation"))
    net = (rate(values) if rate else 0.0) - (inflation(values) if inflation else 0.0)
    return np.where(net > 0, net, np.nan)


def own_lines(figures: Figures) -> Figures:
    """The lines that add up to the totals, by name."""
    return {
        key[6:]: value for key, value in figures.items() if key.startswith("lines.") and "." not in key[6:]
    }


def size_of(key: str, figures: Figures) -> Array:
    """What an error in a figure is measured against. A net sum may be near zero though its parts are not."""
    size = np.abs(figures[key])
    if key in ("total", "profit"):
        return np.maximum(size, 0.1 * sum(map(np.abs, own_lines(figures).values())))
    return size


@dataclass(frozen=True)
class Reading:
    """The twin's figures for some policies. `groups` holds them for each group of a random run."""

    figures: Figures
    reasons: Array
    scored: Array
    margins: dict[str, Array]
    groups: list[Figures]

    def noise(self, key: str) -> Array:
        """Six standard errors, since a scan makes hundreds of comparisons."""
        if not self.groups:
            return np.zeros(len(self.reasons))
        return noise_of(np.array([group[key] for group in self.groups]))


def noise_of(groups: Array) -> Array:
    return np.asarray(6 * groups.std(axis=0, ddof=1) / np.sqrt(len(groups)))


@np.errstate(all="ignore")
def read_twin(scenario: Scenario, lanes: dict[str, Array], basis: Basis, settings: Settings) -> Reading:
    runs = [settings]
    if scenario.is_random:
        each = -(-settings.replications // _GROUPS)
        runs = [replace(settings, seed=settings.seed + at, replications=each) for at in range(_GROUPS)]
    batches = [run_batch(scenario, lanes, run, to_the_end=True) for run in runs]
    values = {**scenario.numbers, **lanes}
    groups = [figures_of(scenario, batch, basis, values) for batch in batches]
    shared = [key for key in groups[0] if all(key in group for group in groups)]
    figures = {key: np.mean([group[key] for group in groups], axis=0) for key in shared}
    return Reading(
        figures,
        batches[0].reasons,
        batches[0].scored,
        batches[0].outcome.margins,
        groups if scenario.is_random else [],
    )
