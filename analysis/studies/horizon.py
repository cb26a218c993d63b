"""The best plan over a horizon, beside the policy that is chosen afresh in each cycle."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from analysis.optimization.best_policy import Best, Policy, best_policy
from analysis.optimization.goal import Goal
from analysis.optimization.leeway import bounds_touched, score
from analysis.optimization.optimum import with_policy
from analysis.presentation.tabled import records
from analysis.presentation.words import number
from analysis.search.plans import is_read_elsewhere
from twin import Scenario
from twin.results.simulation import run
from twin.run.settings import settings_for

MOST_CYCLES = 200
_COUNT, _LENGTH = "cycles_planned", "cycle_length"


@dataclass(repr=False)
class Plan:
    """`total` is the plan's cost or profit over the horizon `length`, and `table` has a row for each cycle.

    `stepwise_total` is the same for the cycle-by-cycle policy, with its `stepwise_cycles` stretched alike
    to end at the horizon; it is None if they cannot be. `scenario` runs the plan.
    """

    scenario: Scenario
    length: float
    table: pd.DataFrame
    total: float
    stepwise_total: float | None
    stepwise_cycles: int
    gain: float | None
    notes: list[str]

    def to_dict(self) -> dict[str, Any]:
        keys = ("length", "total", "stepwise_total", "stepwise_cycles", "gain")
        return {key: getattr(self, key) for key in keys} | {"cycles": records(self.table)}


def horizon_of(scenario: Scenario) -> float | None:
    horizon = scenario.parts.horizon
    return float(horizon.length(scenario.numbers)) if horizon else None


def why_no_plan(scenario: Scenario) -> str | None:
    """What keeps a scenario from being planned both ways."""
    horizon, decisions = scenario.parts.horizon, scenario.parts.decisions
    if not scenario.parts.cycle or scenario.is_random:
        return "it needs one [cycle] table, and nothing random"
    length = scenario.formulas.get("cycle.length")
    if not horizon:
        return None if length and length.names & decisions.keys() else "no decision sets cycle.length"
    counts = horizon.cycles.names & decisions.keys()
    for key, formula in scenario.formulas.items():
        if counts & formula.names and not key.startswith("horizon."):
            return f"{key} depends on the number of cycles"
    return None


def endless(scenario: Scenario) -> Scenario:
    """The scenario with no horizon, and one value for each decision. A decision sets the cycle's length."""
    horizon, decisions = scenario.parts.horizon, scenario.parts.decisions
    changes: dict[str, Any] = {
        f"parameters.{name}": float(scenario.schedules[name][0])
        for name in decisions
        if name in scenario.schedules
    }
    if not horizon:
        return scenario.set(changes)
    changes |= {"horizon": None} | {
        f"decisions.{name}": None for name in horizon.cycles.names if name in decisions
    }
    length = scenario.formulas.get("cycle.length")
    paces = length.names & decisions.keys() if length else set()
    if not any(is_read_elsewhere(scenario, name) for name in paces):
        span = float(horizon.length(scenario.numbers))
        changes |= {f"decisions.{name}": None for name in paces}
        changes |= {f"parameters.{_LENGTH}": span, "cycle.length": _LENGTH}
        changes[f"decisions.{_LENGTH}"] = {"min": span / (10 * MOST_CYCLES), "max": span}
    return scenario.set(changes)


def best_plan(
    scenario: Scenario, goal: Goal, stepwise: pd.DataFrame, length: float, steps: int | None, seed: int | None
) -> Plan:
    """`scenario` is endless, and `stepwise` has its cycles, chosen one by one until they span `length`."""
    decisions, paces = scenario.parts.decisions, scenario.formulas["cycle.length"].names
    ends = stepwise["length"].cumsum().to_numpy()

    def stretched(count: int) -> Policy:
        lists = {name: stepwise[f"parameters.{name}"].to_numpy()[:count] for name in decisions}
        factors = {
            name: length / ends[count - 1] if name in paces and not decisions[name].whole else 1
            for name in lists
        }
        return {name: (values * factors[name]).tolist() for name, values in lists.items()} | {_COUNT: count}

    rivals = [stretched(count) for count in {len(ends), max(1, len(ends) - 1)}]
    nearest = min(rivals, key=lambda policy: abs(ends[policy[_COUNT] - 1] - length))
    planned = with_policy(scenario, nearest).set(
        {
            "horizon": {"length": length, "cycles": _COUNT},
            f"decisions.{_COUNT}": {"min": 1, "max": 4 * len(ends) + 4, "whole": True},
            # The bounds are on true lengths, not on proportions.
            "requires": scenario.parts.requires
            | {f"{scenario.formulas['cycle.length'].text} >= 0": "no length"},
            "run.cycles": None,
        }
        | _priors(scenario, stepwise)
    )
    goal = replace(goal, bounds={})
    best = best_policy(planned, goal, settings_for(planned, steps=steps, seed=seed), near=nearest)
    chosen = with_policy(planned, best.policy)
    cycles = run(chosen, settings_for(chosen, steps=steps, seed=seed)).cycles
    table = cycles[["cycle"]].assign(
        start=cycles["length"].cumsum() - cycles["length"], length=cycles["length"]
    )
    table = table.assign(
        **{name: best.policy[name] for name in decisions if name != _LENGTH}, cost_rate=cycles["cost_rate"]
    )
    # A rate becomes a total over the horizon; a discounted sum is one already.
    scale = goal.sign * (length if goal.measure(planned).endswith("_rate") else 1.0)
    burdens = {policy[_COUNT]: _burden(best, policy) for policy in rivals}
    count, total = min(burdens, key=burdens.__getitem__), scale * _burden(best, best.policy)
    rival = scale * burdens[count] if np.isfinite(burdens[count]) else None
    gain = None if rival is None else goal.sign * (rival - total)
    return Plan(chosen, length, table, total, rival, count, gain, list(_hurried(best, paces, scenario)))


def _priors(scenario: Scenario, stepwise: pd.DataFrame) -> dict[str, float]:
    """Wright's curve is measured against the first output. A plan must not gain by making that tiny."""
    first = float(stepwise["produced" if "produced" in stepwise else "lot"].iloc[0])
    curves = scenario.parts.learning.items()
    return {
        f"learning.{name}.prior": first for name, each in curves if each.curve == "wright" and not each.prior
    }


def _hurried(best: Best, paces: frozenset[str], scenario: Scenario) -> Iterator[str]:
    by_cycle = any(curve.curve != "wright" for curve in scenario.parts.learning.values())
    for name, (side, bound) in bounds_touched(best).items():
        if name == _COUNT and side == "upper":
            yield f"The plan has the most cycles that were tried, {bound:g}; more might be better still."
        if name in paces and side == "lower" and by_cycle:
            yield (
                f"Some of the plan's cycles are as short as the bounds allow ({name} = {number(bound)}). "
                "This curve counts cycles, not units, so it pays to hurry through them. If a tiny lot "
                "would teach nothing, raise that bound with --bound, or use the wright curve."
            )


def _burden(best: Best, policy: Policy) -> float:
    scores = score(best, policy)
    return np.inf if scores.reasons[0] else float(scores.objective[0])
