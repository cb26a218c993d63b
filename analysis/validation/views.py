"""The formulas that a scenario's claim names or holds, and the values at which to read them."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from analysis.papers import PAPERS
from analysis.papers.interface import Evaluation, Paper, Published
from twin import Result, simulate
from twin.errors import InputError, suggestion
from twin.numerics.lanes import Array, Values, first_lane
from twin.run.settings import settings_for
from twin.scenario.claim import Claim, Printed
from twin.scenario.scenario import Scenario

from .claims import Claimed
from .figures import Basis, Figures, Reading, read_twin

# For each key that a printed policy can fix, the published quantities that give it.
_FIXED_BY = {
    "cycle.lot": ("lot", "delivery"),
    "cycle.run_time": ("run_time",),
    "raw_material.lot": ("raw_lot",),
}
_OWN_FORMULAS = {
    "total",
    "profit",
    "lines",
    "accounts",
    "stock",
    "define",
    "series",
    "units_in",
    "when",
    "per",
}


def first_cycle_values(scenario: Scenario) -> dict[str, Any]:
    """The values that formulas are read at. A list stays whole, for a claim that sums over the cycles."""
    return scenario.first_values | {
        name: np.array(each, dtype=float) for name, each in scenario.schedules.items()
    }


@dataclass(frozen=True)
class View:
    """One reading of a warehouse: by the twin, by exact calculus or as published."""

    cost_rate: float
    costs: dict[str, float]
    quantities: dict[str, float]
    fill_rate: float | None = None
    measures: dict[str, float] = field(default_factory=dict)

    @classmethod
    def of(cls, evaluation: Evaluation) -> "View":
        measures = evaluation.measures or {"cost_rate": evaluation.cost_rate}
        return cls(
            first_lane(evaluation.cost_rate),
            {name: first_lane(rate) + 0.0 for name, rate in evaluation.costs.items()},
            {name: first_lane(value) for name, value in evaluation.quantities.items()},
            None if evaluation.fill_rate is None else first_lane(evaluation.fill_rate),
            {name: first_lane(value) for name, value in measures.items()},
        )

    @classmethod
    def of_run(cls, result: Result) -> "View":
        return cls(result.cost_rate, result.costs, result.quantities, result.fill_rate, result.measures)


class Views:
    def __init__(self, scenario: Scenario) -> None:
        claim = scenario.parts.claim
        if not claim:
            raise InputError(f"{scenario.origin} has no formulas; add a [claim] table with the paper's cost")
        self.scenario = scenario
        self.claim: Claim = claim
        self.paper: Paper | None = self._paper() if claim.formulas else None
        self.basis = Basis.of(scenario)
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

    def figures(self, values: Values) -> Figures:
        """What the formulas give, by the keys of the twin's figures."""
        if isinstance(self.published, Claimed):
            return self.published.figures(values)
        found = self.evaluate(values)
        lines = {f"lines.{name}": rate for name, rate in found.costs.items()}
        return (
            {"total": found.cost_rate} | lines | {f"quantities.{n}": q for n, q in found.quantities.items()}
        )

    @property
    def cycles(self) -> int | None:
        """How many cycles the formulas speak of, if not all of the run."""
        return 1 if not isinstance(self.published, Claimed) or self.published.of_one_cycle else None

    @cached_property
    def slack(self) -> float:
        """The share by which formulas may miss because they use the paper's own variables, as rounded."""
        tied = self.published.tied if isinstance(self.published, Claimed) else []
        printed = [value for name in tied if isinstance(value := self.claim.optimum[name], Printed)]
        return 5 * sum(value.last_digit / abs(value) for value in printed if value)

    def twin(self, lanes: dict[str, Array], lasting: bool = False) -> Reading:
        """The twin's figures for some policies, on the paper's data. `lasting` is as for a search."""
        settings = replace(settings_for(self.on_paper, cycles=self.cycles), lasting=lasting)
        return read_twin(self.on_paper, lanes, self.basis, settings)

    @cached_property
    def objectives(self) -> tuple[str, ...]:
        """What the paper optimises. If the scenario has revenue and does not say, it may be either."""
        scenario, claim = self.scenario, self.claim
        if scenario.parts.objective or not scenario.revenue_lines or self.paper:
            return (scenario.parts.objective or "cost",)
        if claim.profit or {"profit", "profit_rate", "discounted_profit"} & claim.printed.keys():
            return ("profit",)
        return ("profit", "cost") if scenario.revenue_lines.keys() & claim.lines else ("cost", "profit")

    @property
    def objective(self) -> str:
        return self.objectives[0]

    def measure(self, objective: str) -> str:
        """The measure by which the formulas rank policies."""
        if not (
            self.published.gives(objective) if isinstance(self.published, Claimed) else objective == "cost"
        ):
            needs = "a total, or every cost line" if objective == "cost" else "a profit, or every line"
            raise self.scenario.error("claim", f"needs {needs}, to be optimised for {objective}")
        return self.basis.measure(objective)

    def is_printed(self, table: str) -> bool:
        """Whether `optimum` or `printed` is meant for these values. A change of values leaves them behind."""
        keys = ("claim", f"claim.{table}")
        return not self.changed or any(
            n in keys or n.startswith(f"{keys[1]}.") for n in self.scenario.changes
        )

    @cached_property
    def changed(self) -> dict[str, Any]:
        """The values that the user set to something other than the paper's."""
        scenario, printed = self.scenario, {**self.claim.data, **self.claim.optimum}
        papers, now = scenario.original.parameters | printed, scenario.parameters
        given = (name.removeprefix("parameters.") for name in scenario.changes)
        return {
            name: now[name]
            for name in given
            if name in papers and now.get(name, papers[name]) != papers[name]
        }

    @property
    def printed_policy(self) -> dict[str, Any]:
        return {name: np.asarray(value, dtype=float).tolist() for name, value in self.claim.optimum.items()}

    @cached_property
    def on_paper(self) -> Scenario:
        """The scenario on the paper's own data and at its printed policy, but for the user's changes."""
        values = {**self.claim.data, **self.printed_policy, **self.changed}
        scenario = self.scenario.set({f"parameters.{name}": value for name, value in values.items()})
        return self._in_step(scenario) if self.paper and scenario.cyclic else scenario

    @cached_property
    def values(self) -> dict[str, Any]:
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
        if inline := self.claim.model_fields_set & _OWN_FORMULAS:
            raise self.scenario.error(
                f"claim.{min(inline)}", "give your own formulas or name shipped ones, not both"
            )
        return PAPERS[name]
