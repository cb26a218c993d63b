"""What learning is worth over consecutive cycles, and what adapting the policy to it adds."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from analysis.optimization.best_policy import best_policy
from analysis.optimization.goal import Bounds, Goal, Objective
from analysis.presentation.tabled import Progress, Tabled, records
from analysis.presentation.words import number, policy_text
from twin import InputError, Scenario
from twin.numerics.lanes import Values, first_lane
from twin.run.settings import Settings, settings_for
from twin.run.simulation import run

LEVEL = 0.01
_LONG = 100


@dataclass(repr=False)
class Learning(Tabled):
    """A value is money saved, or earned: the gain in the rate of each cycle times that cycle's length."""

    scenario: Scenario
    table: pd.DataFrame
    decisions: list[str]
    fixed_policy: dict[str, float]
    value_of_learning: float
    value_of_adapting: float | None
    levels_off_at: int | None
    notes: list[str]
    interrupted: bool = False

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
        return {"cycles": cycles} | {key: getattr(self, key) for key in keys}


class _Reoptimizer:
    """Chooses each cycle's policy as if its values were to last, and searches again only when they move."""

    def __init__(self, scenario: Scenario, goal: Goal, settings: Settings) -> None:
        self._scenario, self._goal = scenario, goal
        self._settings = (
            replace(settings, cycles=1)
            if scenario.cyclic and not scenario.is_random
            else settings_for(scenario, seed=settings.seed + 1)
        )
        self._dated = _follows_the_date(scenario)
        self._last: tuple[np.ndarray, dict[str, float]] | None = None

    def __call__(self, values: Values, date: float) -> dict[str, float]:
        learned = {name: first_lane(values[name]) for name in self._scenario.parts.learning}
        now = np.array(list(learned.values()))
        if self._last is None:
            self._scale = np.abs(now)
        if (
            self._last is None
            or self._dated
            or np.any(np.abs(now - self._last[0]) > 1e-6 * np.maximum(self._scale, np.abs(now)))
        ):
            frozen = self._scenario.set(
                {"learning": None} | {f"parameters.{name}": value for name, value in learned.items()}
            )
            settings = replace(self._settings, first_cycle=int(values["j"]), first_date=date)
            self._last = now, best_policy(frozen, self._goal, settings).policy
        return self._last[1]


def learn(
    scenario: Scenario,
    cycles: int = 10,
    *,
    reoptimize: bool = False,
    objective: Objective | None = None,
    bounds: Bounds | None = None,
    min_fill_rate: float | None = None,
    max_stock: float | None = None,
    steps: int | None = None,
    seed: int | None = None,
    progress: Progress | None = None,
) -> Learning:
    """Run consecutive cycles in one simulation, beside the same warehouse that learns nothing.

    With `reoptimize`, each cycle's policy is searched afresh, and the fixed policy beside it is the first
    cycle's best. Ctrl-C returns the cycles that are done.
    """
    goal = Goal("twin", objective, bounds or {}, min_fill_rate, max_stock).on_scenario(scenario)
    if not reoptimize and (bounds or min_fill_rate is not None or max_stock is not None):
        raise InputError("bounds and constraints apply to a search; add --reoptimize")
    settings = settings_for(scenario, cycles=cycles, warm_up=0, replications=1, steps=steps, seed=seed)
    if cycles > _LONG and settings.refines and not reoptimize:
        settings = _leanest(scenario, settings)
    scenario = goal.with_bounds(scenario) if reoptimize else scenario
    adapt = _Reoptimizer(scenario, goal, settings) if reoptimize else None
    main = _cycles(
        scenario, replace(settings, adapt=adapt), progress and (lambda done: progress(done, cycles))
    )
    decisions = list(scenario.parts.decisions)
    table = main[["cycle", *main.columns.intersection(["defect_share"])]].copy()
    for name in (*scenario.parts.learning, *decisions):
        table[name] = main[f"parameters.{name}"]
    table["cost_rate"], table["fill_rate"] = main["cost_rate"], main["fill_rate"]
    fixed_policy = {name: float(table[name].iloc[0]) for name in decisions}
    settings, fixed = replace(settings, cycles=len(main)), scenario.set(fixed_policy)
    held = _cycles(fixed, settings) if reoptimize else main
    unlearned = _without_learning(fixed, settings)
    length = min(len(held), len(unlearned))
    table, held, main = table.iloc[:length].copy(), held.iloc[:length], main.iloc[:length]
    burden = {
        name: _burden(scenario, each.iloc[:length], goal.objective)
        for name, each in (("main", main), ("held", held), ("none", unlearned))
    }
    if reoptimize:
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
        value_of_adapting=float(table["value_of_adapting"].iloc[-1]) if reoptimize else None,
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


def _leanest(scenario: Scenario, settings: Settings) -> Settings:
    """For a long run, fewer ticks if the first cycles show that they change nothing."""
    if _follows_the_date(scenario):
        return settings
    lean = replace(settings, grid=replace(settings.grid, steps=min(2, settings.grid.steps)))
    usual, quick = (run(scenario, replace(each, cycles=20)).cycles["cost"] for each in (settings, lean))
    return lean if np.allclose(usual, quick, rtol=1e-11, atol=0) else settings


def _follows_the_date(scenario: Scenario) -> bool:
    parts = scenario.parts
    clocks = [
        getattr(part, "clock", None) for part in (parts.demand, parts.deterioration, parts.amelioration)
    ]
    return "calendar" in clocks or any("j" in formula.names for formula in scenario.formulas.values())


def _without_learning(scenario: Scenario, settings: Settings) -> pd.DataFrame:
    """To forget everything between runs is to learn nothing."""
    scenario = scenario.set({f"learning.{name}.forgetting": 1 for name in scenario.parts.learning})
    repeats = scenario.cyclic and not (
        scenario.is_random or scenario.parts.demand.weekdays or _follows_the_date(scenario)
    )
    if repeats and settings.cycles > 3:
        with suppress(InputError):
            start = _cycles(scenario, replace(settings, cycles=3))
            state = start[["cost", "closing_stock", "closing_backlog"]].to_numpy()
            if len(start) == 3 and np.allclose(
                state[0], state[1:], rtol=1e-10, atol=1e-10 * start["demanded"].iloc[0]
            ):
                return start.iloc[np.zeros(settings.cycles, dtype=int)].reset_index(drop=True)
    return _cycles(scenario, settings)


def _burden(scenario: Scenario, cycles: pd.DataFrame, objective: Objective | None) -> pd.Series:
    """The rate to keep low: cost, or cost less revenue."""
    credits = [f"revenue.{name}" for name in scenario.parts.revenue]
    credits += [f"costs.{name}" for name, line in scenario.parts.costs.items() if line.forgone]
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
