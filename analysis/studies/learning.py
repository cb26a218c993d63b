"""What learning is worth over consecutive cycles, and what adapting the policy to it adds."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from analysis.optimization.best_policy import Policy, best_policy
from analysis.optimization.goal import Goal, Objective
from analysis.optimization.options import Draws, GoalOptions, goal_and_settings, spelled_out
from analysis.presentation.tabled import Progress, Tabled, records
from analysis.presentation.words import number, policy_text
from twin import InputError, Scenario
from twin.numerics.lanes import Values, first_lane
from twin.results.simulation import run
from twin.run.settings import Settings, settings_for

from .horizon import MOST_CYCLES, Plan, best_plan, endless, horizon_of, why_no_plan

LEVEL = 0.01
# The most cycles that are planned as a whole without being asked for.
_PLANNED = 60


class _LearnOptions(GoalOptions, Draws, total=False):
    pass


class _HorizonReached(KeyboardInterrupt):
    """Ends a run with the cycles that are done, as Ctrl-C does."""


@dataclass(repr=False)
class Learning(Tabled):
    """A value is money saved, or earned: the gain in the rate of each cycle times that cycle's length.

    `plan` is the best plan over the horizon, where one was searched.
    """

    scenario: Scenario
    table: pd.DataFrame
    decisions: list[str]
    fixed_policy: dict[str, float]
    value_of_learning: float
    value_of_adapting: float | None
    levels_off_at: int | None
    notes: list[str]
    interrupted: bool = False
    plan: Plan | None = None

    def to_dict(self) -> dict[str, Any]:
        cycles = [
            {"policy": {name: row.pop(name) for name in self.decisions}, "defect_share": None} | row
            for row in records(self.table)
        ]
        keys = (
            "fixed_policy",
            "value_of_learning",
            "value_of_adapting",
            "levels_off_at",
            "interrupted",
            "notes",
        )
        plan = self.plan.to_dict() if self.plan else None
        return {"cycles": cycles, "plan": plan} | {key: getattr(self, key) for key in keys}


class _Reoptimizer:
    """Chooses each cycle's policy as if its values were to last, and searches again only when they move."""

    def __init__(self, scenario: Scenario, goal: Goal, settings: Settings, horizon: float | None) -> None:
        self._scenario, self._goal, self._horizon = scenario, goal, horizon or np.inf
        self._settings = (
            replace(settings, cycles=1)
            if scenario.cyclic and not scenario.is_random
            else settings_for(scenario, seed=settings.seed + 1)
        )
        self._last: tuple[np.ndarray, Policy] | None = None
        self.ends: dict[int, float] = {}

    def __call__(self, values: Values, date: float) -> Policy:
        policy = self._last[1] if self._last and date >= self._horizon else self._best(values, date)
        if self._horizon < np.inf:
            length = self._scenario.formulas["cycle.length"]({**values, **policy})
            self.ends[int(values["j"])] = date + first_lane(length)
        return policy

    def _best(self, values: Values, date: float) -> Policy:
        learned = {name: first_lane(values[name]) for name in self._scenario.parts.learning}
        now = np.array(list(learned.values()))
        if self._last is None:
            self._scale = np.abs(now)
        if (
            self._last is None
            or self._scenario.dated
            or np.any(np.abs(now - self._last[0]) > 1e-6 * np.maximum(self._scale, np.abs(now)))
        ):
            frozen = self._scenario.set(
                {"learning": None} | {f"parameters.{name}": value for name, value in learned.items()}
            )
            settings = replace(self._settings, first_cycle=int(values["j"]), first_date=date)
            self._last = (
                now,
                best_policy(frozen, self._goal, settings, near=self._last[1] if self._last else None).policy,
            )
        return self._last[1]


@spelled_out
def learn(
    scenario: Scenario,
    cycles: int = 10,
    *,
    reoptimize: bool = False,
    horizon: float | None = None,
    progress: Progress | None = None,
    **options: Unpack[_LearnOptions],
) -> Learning:
    """Run consecutive cycles in one simulation, beside the same warehouse that learns nothing.

    Ctrl-C returns the cycles that are done.

    Arguments:
        scenario: a warehouse with `[learning.NAME]` tables.
        cycles: how many to run, where there is no horizon.
        reoptimize: search each cycle's policy afresh, beside the first cycle's best held fixed, and the best
            plan over the same time.
        horizon: the time to cover, in place of `cycles`. Left out, it is the scenario's own, if it has one.
            With decisions, it implies `reoptimize`.
        progress: called with the cycles done and the cycles in all.

    >>> learn(load("screening"), 15).levels_off_at
    12
    """
    goal, settings = goal_and_settings(scenario, {**options, "warm_up": 0, "replications": 1})
    if horizon is not None and not 0 < horizon < np.inf:
        raise InputError(f"the horizon must be above zero, not {horizon:g}")
    searches = reoptimize or horizon is not None
    if searches or (scenario.parts.horizon and scenario.parts.decisions):
        scenario = goal.with_bounds(scenario)
        goal, obstacle = replace(goal, bounds={}), why_no_plan(scenario)
        span = horizon or horizon_of(scenario)
        if span and obstacle and searches:
            raise InputError(f"{scenario.origin} cannot be planned cycle by cycle over a horizon: {obstacle}")
        if searches or not obstacle:
            return _adapting(endless(scenario), goal, cycles, span, not obstacle, options, progress)
    if goal.bounds or goal.min_fill_rate is not None or goal.max_stock is not None:
        raise InputError("bounds and constraints apply to a search; add --reoptimize")
    settings = settings if scenario.parts.horizon else _settings(scenario, cycles, options)
    main = _cycles(scenario, settings, progress and (lambda done: progress(done, settings.cycles)))
    return _learning(scenario, goal, settings, main, adapted=False)


def _settings(scenario: Scenario, cycles: int, draws: Draws) -> Settings:
    return settings_for(
        scenario, cycles, warm_up=0, replications=1, steps=draws.get("steps"), seed=draws.get("seed")
    )


def _adapting(
    scenario: Scenario,
    goal: Goal,
    cycles: int,
    horizon: float | None,
    can_plan: bool,
    draws: Draws,
    progress: Progress | None,
) -> Learning:
    settings = _settings(scenario, MOST_CYCLES if horizon else cycles, draws)
    choose = _Reoptimizer(scenario, goal, settings, horizon)

    def report(done: int) -> None:
        if horizon and choose.ends[done] >= horizon * (1 - 1e-9):
            raise _HorizonReached
        if progress:
            progress(done, max(done + 1, round(done * horizon / choose.ends[done])) if horizon else cycles)

    main = _cycles(scenario, replace(settings, adapt=choose), report)
    span = float(main["length"].sum())
    if horizon and span >= horizon * (1 - 1e-9):
        settings = replace(settings, cycles=len(main))
    elif horizon and len(main) == MOST_CYCLES:
        raise InputError(f"the horizon needs over {MOST_CYCLES} cycles, which is the most that are planned")
    learning = _learning(scenario, goal, settings, main, adapted=True)
    if can_plan and not learning.interrupted and (horizon or 1 < cycles <= _PLANNED):
        try:
            learning.plan = best_plan(
                scenario, goal, main, horizon or span, draws.get("steps"), draws.get("seed")
            )
            learning.notes += [_plan_note(learning.plan, goal), *learning.plan.notes]
        except InputError as error:
            learning.notes.append(f"No plan over the whole horizon is given: {error}.")
        except KeyboardInterrupt:
            learning.interrupted = True
            learning.notes.append("Interrupted before the plan over the whole horizon was found.")
    return learning


def _learning(
    scenario: Scenario, goal: Goal, settings: Settings, main: pd.DataFrame, adapted: bool
) -> Learning:
    cycles, decisions = settings.cycles, list(scenario.parts.decisions)
    table = main[["cycle", *main.columns.intersection(["defect_share"])]].copy()
    for name in (*scenario.parts.learning, *decisions):
        table[name] = main[f"parameters.{name}"]
    table["cost_rate"], table["fill_rate"] = main["cost_rate"], main["fill_rate"]
    fixed_policy = {name: float(table[name].iloc[0]) for name in decisions}
    settings, fixed = replace(settings, cycles=len(main)), scenario.set(fixed_policy) if adapted else scenario
    held = _cycles(fixed, settings) if adapted else main
    unlearned = _cycles(_without_learning(fixed), settings)
    length = min(len(held), len(unlearned))
    table, held, main = table.iloc[:length].copy(), held.iloc[:length], main.iloc[:length]
    burden = {
        name: _burden(scenario, each.iloc[:length], goal.objective)
        for name, each in (("main", main), ("held", held), ("none", unlearned))
    }
    if adapted:
        table["fixed_cost_rate"] = held["cost_rate"]
        table["value_of_adapting"] = ((burden["held"] - burden["main"]) * main["length"]).cumsum()
    table["unlearned_cost_rate"] = unlearned["cost_rate"]
    table["value_of_learning"] = ((burden["none"] - burden["held"]) * held["length"]).cumsum()
    learning = Learning(
        scenario,
        table,
        decisions,
        fixed_policy,
        value_of_learning=float(table["value_of_learning"].iloc[-1]),
        value_of_adapting=float(table["value_of_adapting"].iloc[-1]) if adapted else None,
        levels_off_at=_levels_off(
            (burden["none"] - burden["main"]).to_numpy(), float(burden["none"].abs().max())
        ),
        notes=[],
        interrupted=length < cycles,
    )
    learning.notes = _notes(learning, cycles)
    return learning


def _cycles(
    scenario: Scenario, settings: Settings, progress: Callable[[int], None] | None = None
) -> pd.DataFrame:
    return run(scenario, settings, progress=progress, interruptible=True).cycles


def _without_learning(scenario: Scenario) -> Scenario:
    """To forget everything between runs is to learn nothing."""
    return scenario.set({f"learning.{name}.forgetting": 1 for name in scenario.parts.learning})


def _burden(scenario: Scenario, cycles: pd.DataFrame, objective: Objective | None) -> pd.Series:
    """The rate to keep low: cost, or cost less revenue."""
    credits = [f"revenue.{name}" for name in scenario.revenue_lines]
    credits += [
        f"costs.{name}" for name, lines in scenario.cost_lines.items() if all(line.forgone for line in lines)
    ]
    revenue = cycles[credits].sum(axis=1) if objective == "profit" else 0.0
    return (cycles["cost"] - revenue) / cycles["length"]


def _levels_off(gains: np.ndarray, scale: float) -> int | None:
    """The first cycle after which no cycle adds over 1% of the largest gain, if one more cycle shows it."""
    size = np.abs(gains).max()
    if size <= 1e-9 * scale:
        return None
    moving = np.flatnonzero(np.abs(np.diff(gains)) > LEVEL * size)
    last = int(moving[-1]) + 2 if moving.size else 1
    return last if last < len(gains) else None


def _plan_note(plan: Plan, goal: Goal) -> str:
    units, verb = plan.scenario.parts.units, "earns" if goal.objective == "profit" else "costs"
    note = (
        f"The best plan over {number(plan.length)} {units.time}s has {len(plan.table):,} cycles, and {verb} "
        f"{number(plan.total, 8)} {units.money} in all."
    )
    if plan.stepwise_total is None or plan.gain is None:
        return f"{note} The cycles chosen one by one cannot be stretched to end there."
    return (
        f"{note} Choosing cycle by cycle, with {plan.stepwise_cycles:,} that end there too, {verb} "
        f"{number(plan.stepwise_total, 8)}: looking ahead gains {number(round(plan.gain, 9), 4)}."
    )


def _notes(learning: Learning, asked: int) -> list[str]:
    scenario, count = learning.scenario, len(learning.table)
    money = scenario.parts.units.money
    notes = [f"Interrupted: {count:,} of {asked:,} cycles are done."] if learning.interrupted else []
    if not scenario.parts.learning:
        return [*notes, "Nothing learns in this scenario; add a [learning.NAME] table, or use --curve."]
    notes.append(f"Over {count:,} cycles, learning is worth {number(learning.value_of_learning)} {money}.")
    if learning.value_of_adapting is not None:
        held = policy_text(learning.fixed_policy)
        notes.append(
            f"Adapting the policy adds {number(learning.value_of_adapting, 4)} {money} over "
            f"keeping the first cycle's best ({held})."
        )
    level = learning.levels_off_at
    notes.append(
        f"The gain levels off at cycle {level:,}."
        if level
        else "The gain has not levelled off in these cycles."
    )
    if scenario.is_random:
        notes.append("These figures follow one random history; change --seed to see another.")
    return notes
