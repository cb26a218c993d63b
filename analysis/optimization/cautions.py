"""What a user should know before acting on a least cost: that it may come from selling less."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from analysis.presentation.words import number
from twin import InputError, Result, Scenario
from twin.results.batch import run_batch
from twin.results.notes import percent
from twin.run.settings import Settings

from .best_policy import Policy, affordable
from .goal import by_lane
from .leeway import columns_at

_SUPPLY = ("bought", "raw_bought", "produced", "shipped", "screened")


def moves_revenue(scenario: Scenario, policy: Policy, settings: Settings) -> Iterator[str]:
    """Point to profit if some decision, moved a tenth either way from `policy`, changes the revenue."""
    if not scenario.revenue_lines:
        return
    columns = columns_at(policy, 1 + 2 * len(policy))
    for at, (name, column) in enumerate(columns.items()):
        whole = scenario.parts.decisions[name].whole
        step = np.ceil(0.1 * np.abs(column[..., :1]) + 1e-9) if whole else 0.1 * column[..., :1]
        column[..., 1 + 2 * at : 3 + 2 * at] += step * np.array([-1, 1])
    light = replace(
        settings,
        cycles=min(settings.cycles, 5) if scenario.cyclic and scenario.is_random else settings.cycles,
        replications=min(settings.replications, affordable(scenario, settings, 2000)),
        grid=replace(settings.grid, steps=min(2, settings.grid.steps)),
    )
    try:
        batch = run_batch(scenario, by_lane(columns), light)
    except InputError:
        return
    # A cost line that counts lost sales as forgone makes up for the revenue that they take with them.
    revenue = batch.measure("profit_rate") + batch.cost_rate
    # Other cycles take other draws, which moves revenue a little by luck.
    luck = 1e-4 if not scenario.is_random else 0.02 if scenario.cyclic else 2e-3
    moved = np.abs(revenue[1:] - revenue[0]) > luck * abs(revenue[0])
    if names := [name for name, both in zip(policy, moved.reshape(-1, 2), strict=True) if both.any()]:
        now, then = (each.measure("profit_rate")[0] for each in (run_batch(scenario, {}, light), batch))
        falls = (
            f": this policy's profit is {number(then, 4)}, against {number(now, 4)} now"
            if then < now and not scenario.is_random
            else ""
        )
        yield (
            f"Revenue moves with {' and '.join(names)}, and the least cost ignores it{falls}. For the most "
            'profit, use --objective profit, or put objective = "profit" in the file.'
        )


def turns_away(result: Result) -> Iterator[str]:
    """Warn if losing a sale is cheaper than making it, since then the least cost is to sell nothing."""
    lines, units = result.scenario.cost_lines, result.quantities
    if units["lost"] <= 0.005 * units["demanded"]:
        return
    length = result.batch.outcome.totals["tally.time"].mean() / result.settings.cycles

    def per_unit(activities: tuple[str, ...], count: float) -> float:
        spent = sum(
            result.costs[name] for name in lines if any(each.per in activities for each in lines[name])
        )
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
