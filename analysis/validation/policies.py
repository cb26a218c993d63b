"""The policies at which a claim is read: across its whole range, and within the rounding of its print."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from analysis.search.space import Space
from twin.numerics.lanes import Array
from twin.scenario.claim import Printed

from .views import Views

# Each decision's values by lane. A list has a row for each lane.
Policies = dict[str, Array]
_POINTS = {1: 241, 2: 441}
_COUNTS, _INSIDE = 8, 1e-4
# The most operations that one reading of a claim across its range should take.
_SCAN_WORK = 300_000_000


def rows(policies: Policies, lanes: Any) -> Policies:
    return {name: column[lanes] for name, column in policies.items()}


def lane(policies: Policies, at: int) -> dict[str, Any]:
    return {name: column[at].tolist() for name, column in policies.items()}


def joined(*groups: Mapping[str, Any]) -> Policies:
    """A shorter list is filled out with its last entry, as a run would read it."""

    def stacked(columns: list[Array]) -> Array:
        if columns[0].ndim > 1:
            width = max(column.shape[1] for column in columns)
            columns = [np.pad(each, ((0, 0), (0, width - each.shape[1])), mode="edge") for each in columns]
        return np.concatenate(columns)

    return {name: stacked([group[name] for group in groups]) for name in groups[0]}


def one_lane(policy: Mapping[str, Any]) -> Policies:
    return {name: np.array([value], dtype=float) for name, value in policy.items()}


def across(views: Views, work: int) -> Policies:
    """Policies that fill the box of the decisions, and last the claim's own."""
    scenario, random = views.on_paper, np.random.default_rng(0)
    decisions = scenario.parts.decisions
    if not decisions:
        return {}
    space = Space(
        {name: each for name, each in decisions.items() if name not in scenario.schedules}, views.values
    )
    size = len(space.whole)
    count = min(9 ** len(decisions), 64) if scenario.is_random else _POINTS.get(len(decisions), 512)
    count = min(count, max(25, _SCAN_WORK // work))
    if size == len(decisions) and size in _POINTS:
        axis = np.linspace(0, 1, round(count ** (1 / size)))
        shares = np.array(np.meshgrid(*[axis] * size, indexing="ij")).reshape(size, -1)
    else:
        shares = random.random((size, count))
    if scenario.parts.horizon or len(scenario.sites) > 1:
        # There each whole number may need a run of its own, and a larger one a longer run.
        shares[space.whole] = (np.round(shares[space.whole] * (_COUNTS - 1)) / (_COUNTS - 1)) ** 3
    # On a bound itself a model may turn into another one, as when a lot is empty.
    points = space.from_cube(np.clip(shares, _INSIDE, 1 - _INSIDE))
    policies = space.values_at(np.unique(points, axis=1) if size == len(decisions) else points)
    for name in scenario.schedules.keys() & decisions.keys():
        low, high = (
            np.reshape(end, (-1, 1)) for end in Space(decisions, views.values).bounds(name, policies)
        )
        policies[name] = low + (high - low) * random.random((count, len(views.values[name])))
    return joined(policies, one_lane({name: views.values[name] for name in decisions}))


def printed_range(views: Views) -> dict[str, tuple[Array, Array]]:
    """The least and the greatest value that would be printed as each decision is."""
    decisions = views.on_paper.parts.decisions
    written = {**views.scenario.policy, **views.claim.optimum}
    if views.paper:
        written = dict(views.claim.optimum)
    written |= {name: value for name, value in views.changed.items() if name in written}
    found = {}
    for name, value in written.items():
        whole = name in decisions and decisions[name].whole
        if isinstance(value, list):
            found[name] = tuple(np.array([_ends(Printed.of(each), whole) for each in value]).T)
        else:
            found[name] = tuple(np.array(_ends(Printed.of(value), whole)))
    return found


def _ends(value: Printed, whole: bool) -> list[float]:
    """Authors round, or else cut digits off."""
    digit = 0.0 if whole else np.copysign(value.last_digit, value)
    return sorted([value - digit / 2, value + (digit if value.digits > 1 else digit / 2)])


def roundings(views: Views) -> Policies:
    """The printed policy, and then four lanes for each of its numbers, which cross that number's range."""
    ranges = printed_range(views)
    centre = {name: np.array(views.values[name], dtype=float) for name in ranges}
    lanes = [one_lane(centre)]
    for name, (low, high) in ranges.items():
        for at in np.ndindex(centre[name].shape):
            if low[at] < high[at]:
                moved = {key: np.repeat(column, 4, axis=0) for key, column in lanes[0].items()}
                ends = np.repeat([low[at], high[at]], 2) - centre[name][at]
                moved[name][:, *at] += ends * [1, 0.5, 0.5, 1]
                lanes.append(moved)
    return joined(*lanes)
