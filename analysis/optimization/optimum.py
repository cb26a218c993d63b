"""The best policy for a scenario, with what it costs, what binds it and what to beware of."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from analysis.presentation.tabled import Tabled
from analysis.presentation.words import number
from analysis.validation.audit.stationary import check_minimum
from analysis.validation.views import View, Views, first_cycle_values
from twin import InputError, Result, Scenario
from twin.run.measures import Interval
from twin.run.notes import percent
from twin.run.result import frame
from twin.run.settings import Settings, settings_for
from twin.run.simulation import run

from .best_policy import Best, best_policy
from .comparison import compare_with
from .goal import Bounds, Goal, Objective, Source
from .leeway import bounds_touched, leeway, margins_touched

if TYPE_CHECKING:
    import pandas as pd

# The winner is costed on draws that the search never saw, since it won partly by luck on those it did.
_FRESH = 2**64
_SUPPLY = ("bought", "raw_bought", "produced", "shipped", "screened")


@dataclass
class Optimum(Tabled):
    """`value` is the objective, named by `measure`. `saving` is its gain over the present policy."""

    scenario: Scenario
    goal: Goal
    policy: dict[str, float]
    measure: str
    value: float
    view: View
    leeway: dict[str, tuple[float, float]]
    binding: list[str]
    present_policy: dict[str, float] = field(default_factory=dict)
    saving: float | None = None
    saving_interval: Interval | None = None
    result: Result | None = None
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.cost_rate, self.costs, self.fill_rate = self.view.cost_rate, self.view.costs, self.view.fill_rate

    @cached_property
    def table(self) -> "pd.DataFrame":
        rows = [
            (name, best, self.present_policy.get(name), *self.leeway[name])
            for name, best in self.policy.items()
        ]
        return frame(rows, ["decision", "best", "present", "lowest", "highest"])

    def to_dict(self) -> dict[str, Any]:
        found = (
            self.result.to_dict()
            if self.result
            else {"costs": self.costs, "quantities": self.view.quantities}
        )
        found |= {
            "on": self.goal.on,
            "objective": self.measure,
            "policy": self.policy,
            "cost_rate": self.cost_rate,
        }
        found |= {"fill_rate": self.fill_rate, "present_policy": self.present_policy, "saving": self.saving}
        found |= {"saving_ci": list(self.saving_interval)} if self.saving_interval else {}
        return found | {"binding": self.binding, "leeway": self.leeway, "notes": self.notes}


def optimize(
    scenario: Scenario,
    *,
    on: Source = "twin",
    objective: Objective = "cost",
    bounds: Bounds | None = None,
    min_fill_rate: float | None = None,
    max_stock: float | None = None,
    cycles: int | None = None,
    replications: int | None = None,
    steps: int | None = None,
    seed: int | None = None,
) -> Optimum:
    """Search the scenario's decisions, without starting from their present values.

    Raises `InputError` if nothing within the bounds is feasible.
    """
    goal = Goal(on, objective, bounds or {}, min_fill_rate, max_stock)
    settings = settings_for(scenario, cycles=cycles, replications=replications, steps=steps, seed=seed)
    return optimum_for(scenario, goal, settings)


def optimum_for(scenario: Scenario, goal: Goal, settings: Settings) -> Optimum:
    best = best_policy(scenario, goal, settings)
    noisy = scenario.is_random and goal.on == "twin"
    if goal.on == "published":
        scenario = Views(scenario).on_paper
    chosen = scenario.set({f"parameters.{name}": value for name, value in best.policy.items()})
    settings = fresh_draws(settings) if noisy else settings
    view, result = view_of(chosen, goal, settings)
    present = {name: scenario.parameters[name] for name in best.policy if name in scenario.parameters}
    touched = bounds_touched(best)
    optimum = Optimum(
        scenario=chosen,
        goal=goal,
        policy=best.policy,
        measure=goal.measure(scenario) if result else "cost_rate",
        value=result.measures[goal.measure(scenario)] if result else view.cost_rate,
        view=view,
        leeway=leeway(best, *((9, 2) if noisy else (24, 3))),
        binding=[
            *margins_touched(best, 5e-3 if noisy else 1e-5),
            *(f"the {s} bound on {n}" for n, (s, _) in touched.items()),
        ],
        present_policy=present,
        result=result,
    )
    _add_saving(optimum, scenario, best, settings)
    optimum.notes += _warnings(optimum, scenario, touched, settings)
    return optimum


def fresh_draws(settings: Settings) -> Settings:
    return replace(settings, seed=settings.seed + _FRESH)


def view_of(scenario: Scenario, goal: Goal, settings: Settings) -> tuple[View, Result | None]:
    """The scenario at its own values, by the source that the goal names."""
    if goal.on == "twin":
        result = run(scenario, settings)
        return View.of_run(result), result
    views = Views(scenario)
    view = View.of((views.exact if goal.on == "exact" else views.evaluate)(first_cycle_values(scenario)))
    if view.fill_rate is None:
        view = replace(view, fill_rate=views.real_fill_rate())
    return view, None


def _add_saving(optimum: Optimum, scenario: Scenario, best: Best, settings: Settings) -> None:
    present = optimum.present_policy
    if present.keys() != best.policy.keys():
        return
    scores = best.scorer({name: np.array([float(value)]) for name, value in present.items()})
    if scores.reasons[0]:
        optimum.notes.append(f"The present policy is not feasible: {scores.reasons[0]}.")
    if not np.isfinite(scores.objective[0]):
        return
    sign = -1 if optimum.goal.objective == "profit" else 1
    optimum.saving = float(scores.objective[0]) - sign * optimum.value
    if optimum.result and scenario.is_random:
        try:
            difference = compare_with(scenario, best.policy, present, settings).differences[optimum.measure]
        except InputError:
            optimum.saving = None
            return
        optimum.saving = sign * difference.value
        if difference.interval:
            optimum.saving_interval = Interval(*sorted(sign * end for end in difference.interval))


def _warnings(
    optimum: Optimum, scenario: Scenario, touched: dict[str, tuple[str, float]], settings: Settings
) -> Iterator[str]:
    goal = optimum.goal
    for name, (side, bound) in touched.items():
        yield (
            f"{name} sits on its {side} search bound, {number(bound)}. If it may go further, widen it "
            "with --bound."
        )
    if goal.on == "published":
        views = Views(optimum.scenario)
        if views.paper and (finding := check_minimum(views, optimum.policy)):
            yield finding.message
        if views.claim.data:
            yield (
                "This is on the paper's own data: "
                + ", ".join(f"{n} = {views.values[n]:g}" for n in views.claim.data)
                + "."
            )
        return
    result = optimum.result or _run_or_none(optimum.scenario, settings)
    if not result:
        return
    if goal.objective == "cost" and goal.min_fill_rate is None:
        yield from _turned_away(result)
    if goal.min_fill_rate is not None and result.fill_rate < goal.min_fill_rate - 1e-6:
        yield (
            f"On fresh draws the fill rate is {result.fill_rate:.2%}, just under the floor; raise it "
            "a little."
        )
    yield from (note for note in result.notes if not note.startswith(("Demand went", "The shelf was")))


def _run_or_none(scenario: Scenario, settings: Settings) -> Result | None:
    try:
        return run(scenario, settings)
    except InputError:
        return None


def _turned_away(result: Result) -> Iterator[str]:
    """Warn if losing a sale is cheaper than making it, since then the least cost is to sell nothing."""
    lines, units = result.scenario.parts.costs, result.quantities
    if units["lost"] <= 0.005 * units["demanded"]:
        return
    length = result.batch.outcome.totals["tally.time"].mean() / result.settings.cycles

    def per_unit(activities: tuple[str, ...], count: float) -> float:
        spent = sum(result.costs[name] for name, line in lines.items() if line.per in activities)
        return float(spent * length / count) if count > 0 else np.inf

    supplied = units.get("produced", units.get("lot", 0.0))
    supply, losing = per_unit(_SUPPLY, supplied), per_unit(("lost",), units["lost"])
    if losing <= supply:
        prices = f"a lost sale costs {number(losing, 3)}"
        prices += (
            f" and supplying a unit {number(supply, 3)}"
            if np.isfinite(supply)
            else " and nothing is supplied"
        )
        yield (
            f"This policy is cheap only because it turns customers away: {prices}. It serves "
            f"{percent(result.fill_rate)} of demand at once and loses "
            f"{percent(units['lost'] / units['demanded'])}. "
            "Set --min-fill-rate, or give prices and use --objective profit."
        )
