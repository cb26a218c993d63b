"""What an optimisation asks for, and how the twin or a formula scores policies against it."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from analysis.papers.interface import Evaluation
from analysis.search.scores import Columns, Scorer, Scores
from analysis.validation.views import Views
from twin.errors import InputError, suggestion
from twin.numerics.lanes import Array, Values
from twin.results.batch import run_batch
from twin.run.settings import Settings
from twin.scenario.scenario import Scenario

Source = Literal["twin", "exact", "published"]
Objective = Literal["cost", "profit"]
Bounds = Mapping[str, tuple[float | None, float | None]]
FILL_FLOOR, STORAGE_CAP = "the floor on fill rate", "the cap on storage"
# Where an objective's lines cancel out, changes in it are judged against this share of their sum.
_OF_THE_LINES = 0.02


@dataclass(frozen=True)
class Goal:
    """With no `objective`, it is the scenario's own: see `on_scenario`."""

    on: Source = "twin"
    objective: Objective | None = None
    bounds: Bounds = field(default_factory=dict)
    min_fill_rate: float | None = None
    max_stock: float | None = None

    def on_scenario(self, scenario: Scenario) -> "Goal":
        """The goal with its objective settled, or an error that says why it does not suit the scenario."""
        if self.on not in ("twin", "exact", "published") or self.objective not in ("cost", "profit", None):
            raise InputError("optimise on twin, exact or published, for cost or profit")
        own = claimed_objective(scenario) if self.on == "published" else scenario.parts.objective
        goal = replace(self, objective=self.objective or own or "cost")
        if goal.objective == "profit" and not scenario.revenue_lines:
            example = 'sales = { price = 20, per = "sold" }'
            raise InputError(
                f"{scenario.origin} has no prices; add a [revenue] table with a line like {example}"
            )
        if self.on == "exact" and goal.objective == "profit":
            raise InputError("the exact formulas give cost alone; profit needs --on twin")
        if self.on != "twin" and self.max_stock is not None:
            raise InputError("the formulas give no peak of stock; a cap on storage needs --on twin")
        if self.min_fill_rate is not None and not 0 <= self.min_fill_rate <= 1:
            raise InputError(f"the floor on fill rate is a share from 0 to 1, not {self.min_fill_rate:g}")
        if self.max_stock is not None and not 0 < self.max_stock < np.inf:
            raise InputError(f"the cap on storage must be above zero, not {self.max_stock:g}")
        return goal

    @property
    def sign(self) -> int:
        """What turns the objective into something to keep low."""
        return -1 if self.objective == "profit" else 1

    def measure(self, scenario: Scenario, varied: Collection[str] = ()) -> str:
        """The measure to rank by, as the decisions and any other `varied` parameters move."""
        if self.on != "twin":
            return (
                Views(scenario).measure(self.objective or "cost") if self.on == "published" else "cost_rate"
            )
        run = scenario.parts.run
        if not (run.discount or run.discount_rate):
            return f"{self.objective}_rate"
        moving = {*scenario.parts.decisions, *self.bounds, *varied}
        return f"{'annuity' if _span_moves(scenario, moving) else 'discounted'}_{self.objective}"

    def with_bounds(self, scenario: Scenario) -> Scenario:
        """The scenario with these bounds on its decisions. A bound on a parameter makes it a decision."""
        changes: dict[str, float] = {}
        for name, ends in self.bounds.items():
            if name not in scenario.numbers and name not in scenario.parts.decisions:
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

    def limited(self, scores: Scores, fill_rate: Array, peak: Array) -> Scores:
        """The scores, held to the floor on fill rate and the cap on storage."""
        asked = {}
        if self.min_fill_rate is not None:
            asked[FILL_FLOOR] = fill_rate - self.min_fill_rate
        if self.max_stock is not None:
            asked[STORAGE_CAP] = 1 - peak / self.max_stock
        reasons = scores.reasons.astype(object)
        for name, margin in asked.items():
            reasons[(reasons == "") & (margin < -1e-11)] = f"{name} is not met"
        return Scores(scores.objective, scores.margins | asked, reasons, scores.size, scores.samples)

    def twin_scorer(self, scenario: Scenario, settings: Settings) -> Scorer:
        measure, settings = self.measure(scenario), replace(settings, lasting=True)

        def scorer(columns: Columns) -> Scores:
            batch = run_batch(scenario, by_lane(columns), settings, to_the_end=True)
            with np.errstate(all="ignore"):
                ranked, fill_rate = batch.measures[measure], batch.measures["fill_rate"].value
                objective = np.where(batch.scored, self.sign * ranked.value, np.nan)
                samples = self.sign * ranked.samples.T if settings.replications > 1 else None
            size = _size(objective, [*batch.costs.values(), *batch.revenue.values()])
            scores = Scores(objective, batch.outcome.margins, batch.reasons, size, samples)
            return self.limited(scores, fill_rate, batch.outcome.totals["units.peak"].max(axis=1))

        return scorer

    def formula_scorer(
        self, evaluate: Callable[[Values], Evaluation], constants: Values, measure: str
    ) -> Scorer:
        def scorer(columns: Columns) -> Scores:
            found = evaluate({**constants, **by_lane(columns)})
            lanes = np.zeros(next(iter(columns.values())).shape[-1])
            objective = self.sign * found.measure(measure) + lanes
            reasons = np.where(np.isfinite(objective), "", "the formula gives no number").astype(object)
            margins = {name: margin + lanes for name, margin in found.margins.items()}
            for name, margin in margins.items():
                reasons[margin < -1e-9] = f"it is not so that {name}"
            scores = Scores(objective, margins, reasons, _size(objective, found.costs.values()))
            return self.limited(scores, lanes + (1 if found.fill_rate is None else found.fill_rate), lanes)

        return scorer


def claimed_objective(scenario: Scenario) -> Objective | None:
    """The scenario's own objective, or else that of its paper."""
    claims_profit = scenario.parts.claim and scenario.revenue_lines and Views(scenario).objective == "profit"
    return "profit" if claims_profit else scenario.parts.objective


def _span_moves(scenario: Scenario, moving: set[str]) -> bool:
    """Whether these names can change how long a run lasts, so that present values cannot be compared."""
    if horizon := scenario.parts.horizon:
        return bool(horizon.length.names & moving)
    if scenario.cyclic and not any(key.endswith("cycle.length") for key in scenario.formulas):
        return True
    spans = (
        each for key, each in scenario.formulas.items() if key.endswith(("cycle.length", "review.period"))
    )
    return any(formula.names & moving for formula in spans)


def by_lane(columns: Columns) -> Columns:
    """As the twin takes them: a list of values for each cycle has a row for each lane."""
    return {name: column.T for name, column in columns.items()}


def _size(objective: Array, lines: Collection[Array]) -> Array:
    return np.asarray(np.fmax(np.abs(objective), _OF_THE_LINES * sum(map(np.abs, lines), np.zeros(1))))
