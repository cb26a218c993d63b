"""The formulas that a scenario's claim names or holds, and the values at which to read them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analysis.papers import PAPERS
from analysis.papers.interface import Evaluation, Paper, Published
from twin import Result, simulate
from twin.errors import InputError, suggestion
from twin.numerics.lanes import Lanes, Values, first_lane
from twin.scenario.claim import Claim
from twin.scenario.scenario import Scenario

from .claims import Claimed

# For each key that a printed policy can fix, the published quantities that give it.
_FIXED_BY = {
    "cycle.lot": ("lot", "delivery"),
    "cycle.run_time": ("run_time",),
    "raw_material.lot": ("raw_lot",),
}


def first_cycle_values(scenario: Scenario) -> dict[str, Lanes]:
    values = {**scenario.numbers, "j": np.float64(1)}
    with np.errstate(all="ignore"):
        return values | {
            name: curve.start(values) for name, curve in scenario.parts.learning.items() if curve.start
        }


@dataclass(frozen=True)
class View:
    """One reading of a warehouse: by the twin, by exact calculus or as published."""

    cost_rate: float
    costs: dict[str, float]
    quantities: dict[str, float]
    fill_rate: float | None = None

    @classmethod
    def of(cls, evaluation: Evaluation) -> "View":
        return cls(
            first_lane(evaluation.cost_rate),
            {name: first_lane(rate) + 0.0 for name, rate in evaluation.costs.items()},
            {name: first_lane(value) for name, value in evaluation.quantities.items()},
            None if evaluation.fill_rate is None else first_lane(evaluation.fill_rate),
        )

    @classmethod
    def of_run(cls, result: Result) -> "View":
        return cls(result.cost_rate, result.costs, result.quantities, result.fill_rate)


class Views:
    def __init__(self, scenario: Scenario) -> None:
        claim = scenario.parts.claim
        if not claim:
            raise InputError(f"{scenario.origin} has no formulas; add a [claim] table with the paper's cost")
        self.scenario = scenario
        self.claim: Claim = claim
        self.paper: Paper | None = self._paper() if claim.formulas else None
        self.published: Published = self.paper.published if self.paper else Claimed(scenario, claim)
        for name in (*claim.data, *claim.explore, *claim.sensitivity):
            if name not in scenario.numbers:
                raise scenario.error(
                    "claim", f"'{name}' is not a parameter{suggestion(name, scenario.numbers)}"
                )

    def exact(self, values: Values) -> Evaluation:
        if not self.paper:
            raise InputError(
                f"{self.scenario.origin} has no exact formulas; its claim is read by --on published"
            )
        return self.paper.exact(values)

    def evaluate(self, values: Values) -> Evaluation:
        return self.published.evaluate(values)

    @cached_property
    def changed(self) -> dict[str, float]:
        """The values that the user set to something other than the paper's."""
        scenario, printed = self.scenario, {**self.claim.data, **self.claim.optimum}
        papers = scenario.original.numbers | printed
        given = (name.removeprefix("parameters.") for name in scenario.changes)
        return {
            n: float(scenario.numbers[n])
            for n in given
            if n in scenario.numbers and scenario.numbers[n] != papers.get(n)
        }

    @cached_property
    def on_paper(self) -> Scenario:
        """The scenario on the paper's own data and at its printed policy, but for the user's changes."""
        values = {**self.claim.data, **self.claim.optimum, **self.changed}
        scenario = self.scenario.set({f"parameters.{name}": value for name, value in values.items()})
        return self._in_step(scenario) if self.paper and scenario.parts.cycle else scenario

    @cached_property
    def values(self) -> dict[str, Lanes]:
        return first_cycle_values(self.on_paper)

    @cached_property
    def printed_run(self) -> Scenario:
        """`on_paper` with the lots and runs that the paper's policy fixes."""
        fixed: dict[str, str | float] = {key: formula.text for key, formula in self.claim.run.items()}
        if self.changed:
            quantities = View.of(self.evaluate(self.values)).quantities
            for key in fixed:
                found = [
                    quantities[name]
                    for name in _FIXED_BY.get(key, ())
                    if np.isfinite(quantities.get(name, np.nan))
                ]
                fixed[key] = found[0] if found else fixed[key]
        return self.on_paper.set(fixed)

    def real_fill_rate(self) -> float | None:
        """What the policy in `values` serves when it is run, if it can be."""
        try:
            return simulate(self.printed_run).fill_rate
        except InputError:
            return None

    def _in_step(self, scenario: Scenario) -> Scenario:
        """A paper's own variables are times within its cycle, so the two are stretched together."""
        name = scenario.formulas["cycle.length"].text
        own = [each for each in self.claim.optimum if each not in self.scenario.original.numbers]
        if name not in scenario.numbers or not own:
            return scenario
        values = first_cycle_values(scenario)
        if name in self.changed and not self.changed.keys() & own:
            length = self.claim.optimum.get(name)
            for _ in range(1 if length else 40):
                now = length or first_lane(self.evaluate(values).quantities.get(name, values[name]))
                values |= {each: values[each] * values[name] / now for each in own}
            stretched = {each: values[each] for each in own}
            return scenario.set(stretched) if np.isfinite(list(stretched.values())).all() else scenario
        length = first_lane(self.evaluate(values).quantities.get(name, values[name]))
        return scenario.set({name: length}) if np.isfinite(length) else scenario

    def _paper(self) -> Paper:
        name = str(self.claim.formulas)
        if name not in PAPERS:
            raise self.scenario.error(
                "claim.formulas", f"no formulas named '{name}' ship{suggestion(name, PAPERS)}"
            )
        if inline := self.claim.model_fields_set & {
            "total",
            "lines",
            "stock",
            "define",
            "series",
            "units_in",
        }:
            raise self.scenario.error(
                f"claim.{min(inline)}", "give your own formulas or name shipped ones, not both"
            )
        return PAPERS[name]
