"""A grid of decisions that shows the cost around some policies."""

from collections.abc import Mapping, Sequence

import numpy as np

from analysis.search.space import Space
from twin import Scenario
from twin.numerics.lanes import Array


def grid_around(scenario: Scenario, policies: Sequence[Mapping[str, float]]) -> dict[str, Array]:
    """Axes for up to two decisions, continuous ones first, that take in all the policies."""
    decisions = scenario.parts.decisions
    names = sorted(
        (name for name in decisions if name in scenario.numbers), key=lambda name: decisions[name].whole
    )[:2]
    points = 41 if not scenario.is_random else 15 if len(names) == 2 else 25
    axes = {}
    for name in names:
        shown = [policy[name] for policy in policies]
        low, high = _reach(scenario, name, min(shown), max(shown))
        axis = np.geomspace(low, high, points) if 0 < 8 * low < high else np.linspace(low, high, points)
        axes[name] = np.unique(np.round(axis)) if decisions[name].whole else axis
    return axes


def _reach(scenario: Scenario, name: str, least: float, most: float) -> tuple[float, float]:
    decisions = scenario.parts.decisions
    lower, upper = map(float, Space(decisions, scenario.first_values).bounds(name, {}))
    room = max((upper - lower) / 20, 3 * decisions[name].whole)
    low, high = (least / 2.5, most * 1.8) if least > 0 else (least - room, max(1.8 * most, most + room))
    # A bound that moves with another decision is left in view, as the edge of the infeasible region.
    moving = decisions[name].max.names & decisions.keys()
    return min(max(low, lower), least), high if moving else max(min(high, upper), most)
