"""Runs the right search for a goal, and returns the bare answer."""

import math
from dataclasses import dataclass, replace

import numpy as np

from analysis.search.archive import INFEASIBLE, Archive, Scorer
from analysis.search.moves import creep, polish
from analysis.search.noisy import search_noisy
from analysis.search.smooth import search_smooth
from analysis.search.space import Space
from analysis.validation.claims import Claimed
from analysis.validation.views import Views, first_cycle_values
from twin.errors import InputError
from twin.language.formula import Formula
from twin.language.tables import Decision
from twin.numerics.lanes import Array
from twin.run.settings import Settings
from twin.scenario.scenario import Scenario

from .goal import Goal

# For each round of a noisy search: the most periods a policy is run for, over all its replications,
# and the most as a share of the scenario's own replications.
_EFFORT = ((2_000, 1 / 25), (16_000, 1 / 5), (160_000, 1.0))


@dataclass(frozen=True)
class Best:
    """`scorer` scores further policies as the search scored this one."""

    policy: dict[str, float]
    space: Space
    scorer: Scorer


def best_policy(scenario: Scenario, goal: Goal, settings: Settings) -> Best:
    goal.check(scenario)
    if goal.on == "published":
        return _on_published(Views(scenario), goal, settings.seed)
    scenario = goal.with_bounds(scenario)
    space = Space(scenario.parts.decisions, scenario.numbers)
    if goal.on == "exact":
        scorer = goal.formula_scorer(Views(scenario).exact, first_cycle_values(scenario))
        return _answer(scenario, search_smooth(space, lambda _: scorer, settings.seed), scorer)

    def with_steps(steps: int, replications: int = settings.replications) -> Scorer:
        grid, refines = replace(settings.grid, steps=steps), settings.refines and steps == settings.grid.steps
        return goal.twin_scorer(
            scenario, replace(settings, grid=grid, replications=replications, refines=refines)
        )

    if not scenario.is_random:
        steps = settings.grid.steps
        # One tick is too few for a rate that is singular where it starts.
        coarse = min(steps, 2 if any(formula.rough for formula in scenario.formulas.values()) else 1)
        return _answer(
            scenario, search_smooth(space, with_steps, settings.seed, coarse, steps), with_steps(steps)
        )

    def with_effort(effort: int) -> Scorer:
        periods, share = _EFFORT[effort]
        replications = min(affordable(scenario, settings, periods), math.ceil(share * settings.replications))
        return with_steps(min(settings.grid.steps, 4 if effort == 2 else 2), replications)

    return _answer(scenario, search_noisy(space, with_effort, settings.seed), with_effort(1))


def affordable(scenario: Scenario, settings: Settings, periods: int) -> int:
    """The replications that take about as long as so many periods of review. A cycle is far more work."""
    return max(4, periods // (settings.cycles * (40 if scenario.parts.cycle else 1)))


def _answer(scenario: Scenario, archive: Archive, scorer: Scorer) -> Best:
    point, merit = archive.best()
    if merit >= INFEASIBLE:
        usual = archive.usual_reason()
        raise InputError(f"{scenario.origin}: no policy within the bounds is feasible; most often, {usual}")
    values = archive.space.values_at(point[:, None])
    policy = {
        name: (int if archive.space.decisions[name].whole else float)(value[0])
        for name, value in values.items()
    }
    return Best(policy, archive.space, scorer)


def _on_published(views: Views, goal: Goal, seed: int) -> Best:
    scenario = views.on_paper
    scorer = goal.formula_scorer(views.evaluate, views.values)
    if goal.min_fill_rate is not None:
        raise InputError(
            "a published formula gives no fill rate; a floor on it needs --on twin or --on exact"
        )
    if not views.paper:
        if isinstance(views.published, Claimed) and not views.published.complete:
            raise scenario.error("claim", "needs a total, or every cost line, to be optimised")
        space = Space(goal.with_bounds(scenario).parts.decisions, scenario.numbers)
        return _answer(scenario, search_smooth(space, lambda _: scorer, seed), scorer)
    # These formulas fall without end far from their printed answer, so the paper's own method is used.
    policy = views.paper.solve(views.values).policy
    space = _near(scenario, policy, goal)
    point: Array = space.tidy(space.point_of(policy))
    if space.contains(policy):
        return Best(policy, space, scorer)
    archive = Archive(space, scorer)
    polish(archive, point[:, 0])
    creep(archive, point, [(1e-3, 1)], gain=1e-9, rounds=1)
    return _answer(scenario, archive, scorer)


def _near(scenario: Scenario, policy: dict[str, float], goal: Goal) -> Space:
    if unknown := goal.bounds.keys() - policy.keys():
        raise InputError(f"cannot bound '{min(unknown)}': the paper's variables are {', '.join(policy)}")
    decisions = {}
    for name, value in policy.items():
        low, high = goal.bounds.get(name, (None, None))
        whole = name in scenario.parts.decisions and scenario.parts.decisions[name].whole
        low = min(value, np.inf if high is None else high) / 3 if low is None else low
        high = 3 * max(value, low) if high is None else high
        decisions[name] = Decision.model_construct(min=Formula(low), max=Formula(high), whole=whole)
    return Space(decisions, {})
