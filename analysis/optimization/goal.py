"""What an optimisation asks for, and how the twin or a formula scores policies against it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from analysis.papers.interface import Evaluation
from analysis.search.archive import Scorer, Scores
from twin.errors import InputError, suggestion
from twin.numerics.lanes import Array, Values
from twin.processes.lookout import TOO_STEEP
from twin.run.batch import run_batch
from twin.run.settings import Settings
from twin.scenario.scenario import Scenario

Source = Literal["twin", "exact", "published"]
Objective = Literal["cost", "profit"]
Bounds = Mapping[str, tuple[float | None, float | None]]
FILL_FLOOR, STORAGE_CAP = "the floor on fill rate", "the cap on storage"


@dataclass(frozen=True)
class Goal:
    on: Source = "twin"
    objective: Objective = "cost"
    bounds: Bounds = field(default_factory=dict)
    min_fill_rate: float | None = None
    max_stock: float | None = None

    def check(self, scenario: Scenario) -> None:
        if self.on not in ("twin", "exact", "published") or self.objective not in ("cost", "profit"):
            raise InputError("optimise on twin, exact or published, for cost or profit")
        if self.objective == "profit" and not scenario.parts.revenue:
            example = 'sales = { price = 20, per = "sold" }'
            raise InputError(
                f"{scenario.origin} has no prices; add a [revenue] table with a line like {example}"
            )
        if self.on != "twin" and (self.objective == "profit" or self.max_stock is not None):
            raise InputError("the formulas give cost alone; profit and a cap on storage need --on twin")
        if self.min_fill_rate is not None and not 0 <= self.min_fill_rate <= 1:
            raise InputError(f"the floor on fill rate is a share from 0 to 1, not {self.min_fill_rate:g}")
        if self.max_stock is not None and not 0 < self.max_stock < np.inf:
            raise InputError(f"the cap on storage must be above zero, not {self.max_stock:g}")

    def measure(self, scenario: Scenario) -> str:
        return f"discounted_{self.objective}" if scenario.parts.run.discount else f"{self.objective}_rate"

    def with_bounds(self, scenario: Scenario) -> Scenario:
        """The scenario with these bounds on its decisions. A bound on a parameter makes it a decision."""
        changes: dict[str, float] = {}
        for name, ends in self.bounds.items():
            if name not in scenario.numbers:
                raise InputError(
                    f"cannot bound '{name}': no such parameter{suggestion(name, scenario.numbers)}"
                )
            if None in ends and name not in scenario.parts.decisions:
                raise InputError(f"'{name}' is not a decision yet, so its bound needs both ends")
            if ends[0] is not None and ends[1] is not None and ends[0] > ends[1]:
                raise InputError(f"the bound on '{name}' runs backward, from {ends[0]:g} to {ends[1]:g}")
            given = zip(("min", "max"), ends, strict=True)
            changes |= {f"decisions.{name}.{side}": end for side, end in given if end is not None}
        bounded = scenario.set(changes) if changes else scenario
        if not bounded.parts.decisions:
            raise InputError(
                f"{scenario.origin} has no decisions; add a [decisions] table, or --bound NAME=LO:HI"
            )
        return bounded

    def score(
        self, objective: Array, margins: dict[str, Array], reasons: Array, fill_rate: Array, peak: Array
    ) -> Scores:
        asked = {}
        if self.min_fill_rate is not None:
            asked[FILL_FLOOR] = fill_rate - self.min_fill_rate
        if self.max_stock is not None:
            asked[STORAGE_CAP] = 1 - peak / self.max_stock
        for name, margin in asked.items():
            reasons = np.where((reasons == "") & (margin < -1e-11), f"{name} is not met", reasons)
        return Scores(objective, margins | asked, reasons.astype(object))

    def twin_scorer(self, scenario: Scenario, settings: Settings) -> Scorer:
        sign = -1 if self.objective == "profit" else 1

        def scorer(policies: dict[str, Array]) -> Scores:
            batch = run_batch(scenario, policies, settings, to_the_end=True)
            outcome = batch.outcome
            with np.errstate(all="ignore"):
                objective = sign * batch.measures[self.measure(scenario)].value
                fill_rate = batch.measures["fill_rate"].value
            # Past a margin the numbers still mean something; after any other fault they do not.
            by_margin = np.any([margin < 0 for margin in outcome.margins.values()], axis=0)
            resolved = outcome.totals["ticks.steepest"].max(axis=1) <= TOO_STEEP
            objective = np.where(batch.feasible | (by_margin & resolved), objective, np.nan)
            peak = outcome.totals["units.peak"].max(axis=1)
            return self.score(objective, outcome.margins, batch.reasons, fill_rate, peak)

        return scorer

    def formula_scorer(self, evaluate: Callable[[Values], Evaluation], constants: Values) -> Scorer:
        def scorer(policies: dict[str, Array]) -> Scores:
            found = evaluate({**constants, **policies})
            cost = found.cost_rate + np.zeros(len(next(iter(policies.values()))))
            reasons = np.where(np.isfinite(cost), "", "the formula gives no number").astype(object)
            margins = {name: margin + 0 * np.nan_to_num(cost) for name, margin in found.margins.items()}
            for name, margin in margins.items():
                reasons[margin < -1e-9] = f"it is not so that {name}"
            fill_rate = np.ones_like(cost) if found.fill_rate is None else found.fill_rate
            return self.score(cost, margins, reasons, fill_rate, cost)

        return scorer
