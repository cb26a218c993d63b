"""One row of a sensitivity table or of an optimising sweep: the best policy at some values."""

from dataclasses import dataclass
from typing import Any

from analysis.optimization.best_policy import best_policy
from analysis.optimization.goal import Goal
from analysis.optimization.optimum import fresh_draws, view_of
from analysis.validation.views import Views
from twin import InputError, Scenario
from twin.run.settings import Settings


@dataclass(frozen=True)
class RowTask:
    scenario: Scenario
    changes: dict[str, Any]
    goal: Goal
    settings: Settings


def best_row(task: RowTask) -> dict[str, Any]:
    """The policy and its measures, or the reason why there is none."""
    try:
        scenario, goal = task.scenario.set(task.changes), task.goal
        policy = best_policy(scenario, goal, task.settings).policy
        scenario = Views(scenario).on_paper if goal.on == "published" else scenario
        chosen = scenario.set({f"parameters.{name}": value for name, value in policy.items()})
        view, result = view_of(chosen, goal, fresh_draws(task.settings))
    except InputError as error:
        return {"infeasible": str(error).removeprefix(f"{task.scenario.origin}: ")}
    measures = result.measures if result else {"cost_rate": view.cost_rate, "fill_rate": view.fill_rate}
    return {**policy, **measures, "infeasible": ""}
