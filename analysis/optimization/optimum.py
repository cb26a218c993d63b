"""The best policy for a scenario, with what it costs, what binds it and what to beware of."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from analysis.presentation.tabled import Progress, Tabled
from analysis.presentation.words import number
from analysis.search.abreast import abreast
from analysis.search.scores import Scores
from analysis.validation.views import View, Views, first_cycle_values
from twin import InputError, Result, Scenario
from twin.results.batch import run_batch
from twin.results.measures import Interval
from twin.results.result import frame
from twin.results.simulation import run
from twin.run.settings import Settings

from .best_policy import Policy, best_policy, over_whole_horizon
from .cautions import moves_revenue, turns_away
from .comparison import difference_in
from .goal import FILL_FLOOR, STORAGE_CAP, Goal
from .leeway import Break, bounds_touched, breaks_touched, leeway, margins_touched, score
from .options import Options, goal_and_settings, spelled_out
from .run_length import lengthened, long_enough

if TYPE_CHECKING:
    import pandas as pd

# The winner is costed on draws that the search never saw, since it won partly by luck on those it did.
_FRESH = 2**64


@dataclass
class Optimum(Tabled):
    """`value` is the objective, named by `measure`. `saving` is its gain over the present policy.

    A decision with a value for each cycle is a list in `policy`, and has no `leeway`. Where the least
    cost was sought and a decision `moves_revenue`, a saving in cost need not be a gain.
    """

    scenario: Scenario
    goal: Goal
    policy: Policy
    measure: str
    value: float
    view: View
    leeway: dict[str, tuple[float, float]]
    binding: list[str]
    present_policy: Policy = field(default_factory=dict)
    saving: float | None = None
    saving_interval: Interval | None = None
    result: Result | None = None
    notes: list[str] = field(default_factory=list)
    moves_revenue: bool = False

    def __post_init__(self) -> None:
        self.cost_rate, self.costs, self.fill_rate = self.view.cost_rate, self.view.costs, self.view.fill_rate

    @cached_property
    def table(self) -> "pd.DataFrame":
        rows = [
            (name, best, self.present_policy.get(name), *self.leeway.get(name, (None, None)))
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
            self.measure: self.value,
        }
        found |= {"fill_rate": self.fill_rate, "present_policy": self.present_policy, "saving": self.saving}
        found |= {"saving_ci": list(self.saving_interval)} if self.saving_interval else {}
        return found | {"binding": self.binding, "leeway": self.leeway, "notes": self.notes}


@spelled_out
def optimize(scenario: Scenario, *, progress: Progress | None = None, **options: Unpack[Options]) -> Optimum:
    """Search the scenario's decisions, without starting from their present values.

    Raises `InputError` if nothing within the bounds is feasible.

    Arguments:
        scenario: a warehouse with a `[decisions]` table.
        progress: called before each batch with a guess of the share done, as `(done, 100)`. To cancel the
            search, raise an exception from it.

    >>> round(optimize(load("eoq")).policy["Q"], 1)
    304.0
    """
    return optimum_for(scenario, *goal_and_settings(scenario, options), progress)


def optimum_for(
    scenario: Scenario, goal: Goal, settings: Settings, progress: Progress | None = None
) -> Optimum:
    goal = goal.on_scenario(scenario)
    on_batch, asked = progress and _guessing(progress), settings
    best = best_policy(scenario, goal, settings, on_batch)
    while (longer := long_enough(with_policy(scenario, best.policy), goal, settings)) is not settings:
        best, settings = best_policy(scenario, goal, longer, on_batch), longer
    noisy = scenario.is_random and goal.on == "twin"
    if goal.on == "published":
        scenario = Views(scenario).on_paper
    settings = fresh_draws(settings) if noisy else settings
    optimum = costed(scenario, goal, settings, best.policy)
    present = optimum.present_policy
    looks: list[Callable[[], Any]] = [
        partial(leeway, best, *((12, 1) if noisy else (24, 3))),
        partial(margins_touched, best, 5e-3 if noisy else 1e-5),
        dict if noisy else partial(breaks_touched, best),
        lambda: score(best, present) if present.keys() == best.policy.keys() else None,
    ]
    optimum.leeway, margins, breaks, before = abreast(looks)
    touched = bounds_touched(best)
    optimum.binding = [
        *margins,
        *(f"the {side} bound on {name}" for name, (side, _) in touched.items()),
        *(f"a break in {name}" for name in breaks),
    ]
    if before is not None:
        _add_saving(optimum, scenario, before, settings)
    if goal.objective == "cost" and goal.on != "published":
        to_profit = list(moves_revenue(goal.with_bounds(scenario), best.policy, settings))
        optimum.moves_revenue, optimum.notes = bool(to_profit), to_profit + optimum.notes
    optimum.notes += [lengthened(settings)] * (settings.cycles > asked.cycles)
    optimum.notes += [*_edges(optimum, touched, breaks), *_warnings(optimum, settings)]
    if progress:
        progress(100, 100)
    return optimum


def costed(scenario: Scenario, goal: Goal, settings: Settings, policy: Policy) -> Optimum:
    """A policy that a search has found, with its figures but nothing on what holds it in place."""
    chosen, measure = with_policy(scenario, policy), goal.measure(scenario)
    view, result = view_of(chosen, goal, settings)
    present = {name: scenario.parameters[name] for name in policy if name in scenario.parameters}
    value = (result or view).measures[measure]
    return Optimum(chosen, goal, policy, measure, value, view, {}, [], present, result=result)


def _guessing(progress: Progress) -> Callable[[], None]:
    """No search knows how many batches it will take. About twenty are usual."""
    batches = itertools.count()
    return lambda: progress(int(99 * (1 - 12 / (12 + next(batches)))), 100)


def with_policy(scenario: Scenario, policy: Policy) -> Scenario:
    return scenario.set({f"parameters.{name}": value for name, value in policy.items()})


def fresh_draws(settings: Settings) -> Settings:
    return replace(settings, seed=settings.seed + _FRESH)


def view_of(scenario: Scenario, goal: Goal, settings: Settings) -> tuple[View, Result | None]:
    """The scenario at its own values, by the source that the goal names."""
    if goal.on == "twin":
        result = run(scenario, over_whole_horizon(scenario, settings))
        return View.of_run(result), result
    views = Views(scenario)
    view = View.of((views.exact if goal.on == "exact" else views.evaluate)(first_cycle_values(scenario)))
    if view.fill_rate is None:
        view = replace(view, fill_rate=views.real_fill_rate())
    return view, None


def _add_saving(optimum: Optimum, scenario: Scenario, before: Scores, settings: Settings) -> None:
    """A present policy that misses the user's floor or cap is compared. One that cannot last is not."""
    reason, sign = before.reasons[0], optimum.goal.sign
    if reason:
        optimum.notes.append(f"The present policy is not feasible: {reason}.")
    if not np.isfinite(before.objective[0]) or (reason and not reason.startswith((FILL_FLOOR, STORAGE_CAP))):
        return
    optimum.saving = float(before.objective[0]) - sign * optimum.value
    if optimum.result and scenario.is_random:
        # A paired difference needs far fewer replications than a level does.
        fewer = replace(
            settings, replications=max(min(settings.replications, 100), settings.replications // 4)
        )
        found = optimum.result.batch
        present = found if optimum.present_policy == optimum.policy else run_batch(scenario, {}, fewer)
        difference = difference_in(optimum.measure, found, present)
        optimum.saving = sign * difference.value if present.feasible.all() else None
        if difference.interval and present.feasible.all():
            optimum.saving_interval = Interval(*sorted(sign * end for end in difference.interval))


def _edges(
    optimum: Optimum, touched: dict[str, tuple[str, float]], breaks: dict[str, Break]
) -> Iterator[str]:
    for name, (side, bound) in touched.items():
        yield (
            f"{name} sits on its {side} search bound, {number(bound)}. If it may go further, widen it "
            "with --bound."
        )
    for name, (side, jump) in breaks.items():
        yield (
            f"{name} sits on a break, at {number(optimum.policy[name], 9)}: just {side} it, the "
            f"{optimum.goal.objective} is {number(optimum.value + optimum.goal.sign * jump)}. "
            f"Round it {'up' if side == 'below' else 'down'}."
        )


def _warnings(optimum: Optimum, settings: Settings) -> Iterator[str]:
    goal = optimum.goal
    if goal.on == "published":
        from analysis.validation.audit.stationary import check_minimum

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
    for name, curve in optimum.scenario.parts.learning.items():
        if (
            curve.curve == "wright"
            and not curve.prior
            and optimum.scenario.schedules.keys() & optimum.policy.keys()
        ):
            yield (
                f"{name} learns against the first cycle's output, so a tiny first lot makes it learn faster. "
                f"Give learning.{name}.prior to rule that out."
            )
    if goal.objective == "cost" and goal.min_fill_rate is None:
        yield from turns_away(result)
    if goal.min_fill_rate is not None and result.fill_rate < goal.min_fill_rate - 1e-6:
        yield (
            f"On fresh draws the fill rate is {result.fill_rate:.2%}, just under the floor; raise it "
            "a little."
        )
    yield from (note for note in result.notes if not note.startswith(("Demand went", "The shelf was")))


def _run_or_none(scenario: Scenario, settings: Settings) -> Result | None:
    try:
        return run(scenario, over_whole_horizon(scenario, settings))
    except InputError:
        return None
