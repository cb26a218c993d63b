"""Runs the right search for a goal, and returns the bare answer."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from analysis.search.abreast import abreast, shared
from analysis.search.archive import Archive
from analysis.search.moves import creep
from analysis.search.noisy import search_noisy
from analysis.search.plans import Plans, values_of
from analysis.search.polish import polish
from analysis.search.scores import Columns, Scorer, Scores
from analysis.search.smooth import search_smooth
from analysis.search.space import Space
from analysis.validation.views import Views, first_cycle_values
from twin.errors import InputError
from twin.language.formula import Formula
from twin.language.tables import Decision
from twin.numerics.lanes import Array, first_lane
from twin.run.settings import Settings, settings_for
from twin.scenario.scenario import Scenario

from .goal import Goal

# A number for each decision, or a list with one for each cycle.
Policy = dict[str, Any]
# For each round of a noisy search: the most periods a policy is run for, over all its replications,
# and the most as a share of the scenario's own replications.
_EFFORT = ((2_000, 1 / 25), (16_000, 1 / 5), (160_000, 1.0))
_FEW_CYCLES = 3


@dataclass(frozen=True)
class Best:
    """`scorer` scores further policies as the search scored this one."""

    policy: Policy
    space: Space
    scorer: Scorer


@dataclass(frozen=True)
class _Scorers:
    """`rough` is quicker than `usual`. Under randomness, `final` has the most replications."""

    usual: Scorer
    rough: Scorer | None = None
    final: Scorer | None = None


def best_policy(
    scenario: Scenario,
    goal: Goal,
    settings: Settings,
    on_batch: Callable[[], None] | None = None,
    near: Policy | None = None,
) -> Best:
    """`on_batch` is called before each batch is scored. `near` is a policy that is thought to be good."""
    goal = goal.on_scenario(scenario)
    if goal.on == "published" and Views(scenario).paper:
        return _by_the_papers_method(Views(scenario), goal)
    scorers = _scorers(scenario, goal, settings, on_batch)
    scenario = goal.with_bounds(Views(scenario).on_paper if goal.on == "published" else scenario)
    return _search(scenario, Space(scenario.parts.decisions, scenario.numbers), scorers, settings.seed, near)


def best_policies(
    scenario: Scenario,
    goal: Goal,
    settings: Settings,
    rows: Sequence[Mapping[str, float]],
    near: Policy | None = None,
) -> list[Policy | InputError]:
    """The best policy for each row of values, searched side by side, or why there is none.

    A decision in a row is held there. `near` is the best policy at like values.
    """
    scenario = goal.with_bounds(scenario)
    space, scorers = Space(scenario.parts.decisions, scenario.numbers), _scorers(scenario, goal, settings)

    def search(row: Mapping[str, float]) -> Policy | InputError:
        try:
            return _search(scenario, space.holding(row), scorers, settings.seed, near).policy
        except InputError as error:
            return error

    return abreast([partial(search, row) for row in rows])


def over_whole_horizon(scenario: Scenario, settings: Settings) -> Settings:
    """The settings with as many cycles as the scenario's horizon has, if it has one."""
    return replace(settings, cycles=settings_for(scenario).cycles) if scenario.parts.horizon else settings


def affordable(scenario: Scenario, settings: Settings, periods: int) -> int:
    """The replications that take about as long as so many periods of review at a few sites.

    A cycle is far more work. Many equal shops are more work too, and each is a sample of its own.
    """
    counts = (first_lane(place.count(scenario.numbers)) for place in scenario.sites.values() if place.count)
    work = (40 if scenario.cyclic else 1) * max(1.0, sum(counts) / 8)
    return max(4, int(periods / (settings.cycles * work)))


def _scorers(
    scenario: Scenario, goal: Goal, settings: Settings, on_batch: Callable[[], None] | None = None
) -> _Scorers:
    def watched(scorer: Scorer) -> Scorer:
        def score(columns: Columns) -> Scores:
            if on_batch:
                on_batch()
            return scorer(columns)

        return shared(score)

    def on_twin(steps: int, **changes: Any) -> Scorer:
        grid = replace(settings.grid, steps=min(steps, settings.grid.steps))
        return watched(goal.twin_scorer(scenario, replace(settings, grid=grid, refines=False, **changes)))

    if goal.on != "twin":
        return _Scorers(watched(formula_scorer(scenario, goal)))
    if settings != over_whole_horizon(scenario, settings):
        raise InputError("a search runs the whole [horizon]; leave out the number of cycles")
    if not scenario.is_random:
        usual = watched(goal.twin_scorer(scenario, settings))
        return _Scorers(usual, on_twin(2) if settings.refines or settings.grid.steps > 2 else None)
    few, more, most = (
        min(affordable(scenario, settings, periods), math.ceil(share * settings.replications))
        for periods, share in _EFFORT
    )
    # Cycles run one after another and replications at once, so where cycles are alike a rough look has few.
    alike = scenario.cyclic and not (scenario.varies_by_cycle or scenario.dated or scenario.parts.horizon)
    cycles = min(settings.cycles, _FEW_CYCLES) if alike else settings.cycles
    rough = on_twin(2, cycles=cycles, replications=few * settings.cycles // cycles)
    return _Scorers(on_twin(2, replications=more), rough, on_twin(4, replications=most))


def formula_scorer(scenario: Scenario, goal: Goal) -> Scorer:
    views = Views(scenario)
    if goal.on == "exact":
        values = first_cycle_values(scenario)
        return goal.formula_scorer(lambda given: views.exact(scenario.started(given)), values, "cost_rate")
    if goal.min_fill_rate is not None:
        raise InputError(
            "a published formula gives no fill rate; a floor on it needs --on twin or --on exact"
        )
    return goal.formula_scorer(views.evaluate, views.values, goal.measure(scenario))


def _search(
    scenario: Scenario, space: Space, scorers: _Scorers, seed: int, near: Policy | None = None
) -> Best:
    if plans := Plans(scenario, space):
        archive = plans.search(scorers.usual, seed, None if scorers.final else scorers.rough, near)
        _check_feasible(scenario, archive)
        return Best(_plain(space, plans.with_true_lengths(values_of(archive))), space, scorers.usual)
    if scorers.rough and scorers.final and space.decisions:
        archive = search_noisy(space, scorers.rough, scorers.usual, scorers.final, seed)
    else:
        archive = search_smooth(
            space, scorers.usual, seed, scorers.rough, space.point_of(near) if near else None
        )
    return Best(_policy(scenario, archive), space, scorers.usual)


def _policy(scenario: Scenario, archive: Archive) -> Policy:
    _check_feasible(scenario, archive)
    return _plain(archive.space, values_of(archive))


def _check_feasible(scenario: Scenario, archive: Archive) -> None:
    if not archive.feasible:
        usual = archive.usual_reason()
        raise InputError(f"{scenario.origin}: no policy within the bounds is feasible; most often, {usual}")


def _plain(space: Space, values: Columns) -> Policy:
    return {
        name: values[name][..., 0].astype(int if decision.whole else float).tolist()
        for name, decision in space.decisions.items()
    }


def _by_the_papers_method(views: Views, goal: Goal) -> Best:
    """The formulas of the shipped papers fall without end far from their printed answer."""
    assert views.paper
    scenario, scorer = views.on_paper, formula_scorer(views.scenario, goal)
    policy = views.paper.solve(views.values).policy
    space = _near(scenario, policy, goal)
    point: Array = space.tidy(space.point_of(policy))
    if space.contains(policy):
        return Best(policy, space, scorer)
    archive = Archive(space, scorer)
    polish(archive, point[:, 0])
    creep(archive, point, [(1e-3, 1)], gain=1e-9, rounds=1)
    return Best(_policy(scenario, archive), space, scorer)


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
