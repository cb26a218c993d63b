"""What holds a best policy in place, and how far it can move."""

from typing import NamedTuple

import numpy as np

from analysis.search.scores import INFEASIBLE, Columns, Scores
from twin.numerics.lanes import Array
from twin.run.engine import NO_STATE

from .best_policy import Best, Policy

ALLOWANCE = 0.01


class Break(NamedTuple):
    """A hair to this `side` of the best value, the objective jumps by `jump`."""

    side: str
    jump: float


def columns_at(policy: Policy, lanes: int = 1) -> Columns:
    return {
        name: np.repeat(np.array(value, dtype=float)[..., None], lanes, -1) for name, value in policy.items()
    }


def single_values(best: Best) -> list[str]:
    """The decisions that are one number, and not a list."""
    return [name for name, value in best.policy.items() if not isinstance(value, list)]


def score(best: Best, policy: Policy) -> Scores:
    return best.scorer(columns_at(policy))


def bounds_touched(best: Best) -> dict[str, tuple[str, float]]:
    """The decisions that sit on a search bound, with the side and the bound. A fixed decision is not one."""
    touched, values = {}, columns_at(best.policy)
    for name, value in values.items():
        low, high = best.space.bounds(name, values)
        for side, bound in (("lower", low + 0 * value), ("upper", high + 0 * value)):
            on = (low < high) & (abs(value - bound) <= 1e-6 * abs(bound) + 1e-10 * (high - low))
            if on.any():
                touched[name] = side, float(bound[on][0])
    return touched


def _nudged(best: Best, names: list[str], share: float) -> Columns:
    """The best policy, then each of these decisions a share lower and higher, or a unit if whole."""
    columns = columns_at(best.policy, 1 + 2 * len(names))
    for at, name in enumerate(names):
        step = np.maximum(
            share * np.abs(columns[name][..., :1]), 1 if best.space.decisions[name].whole else 1e-12
        )
        columns[name][..., 1 + 2 * at : 3 + 2 * at] += step * np.array([-1, 1])
    return columns


def margins_touched(best: Best, within: float) -> list[str]:
    """A margin that no decision moves holds nothing in place, however small it is."""
    scores = best.scorer(_nudged(best, list(best.policy), 0.01))
    names = [name for name, margin in scores.margins.items() if margin[0] < within and np.ptp(margin) > 1e-9]
    return names + ["a repeating state is found"] * any(each.endswith(NO_STATE) for each in scores.reasons)


def breaks_touched(best: Best) -> dict[str, Break]:
    """The continuous decisions that sit where the objective jumps, as at the least lot for a discount."""
    names = [name for name in single_values(best) if not best.space.decisions[name].whole]
    scores = best.scorer(_nudged(best, names, 2e-6))
    jumps = np.where(scores.reasons == "", scores.objective - scores.objective[0], 0.0)[1:].reshape(-1, 2)
    return {
        name: Break(("below", "above")[jump.argmax()], float(jump.max()))
        for name, jump in zip(names, jumps, strict=True)
        if jump.max() > 1e-4 * scores.size[0] + 10 * abs(jump.min())
    }


def leeway(best: Best, points: int, rounds: int) -> dict[str, tuple[float, float]]:
    """For each decision that is one number, the range that stays feasible and within 1% of the best.

    It looks near the best value first, since far ones can be slow to run, and then narrows `rounds` times.
    """
    policy, names = best.policy, single_values(best)
    if not names:
        return {}
    near = np.repeat([float(policy[name]) for name in names], 2)
    ends = np.array([np.mean(end) for name in names for end in best.space.bounds(name, columns_at(policy))])
    whole = np.repeat([best.space.decisions[name].whole for name in names], 2)
    reach = np.where(near == 0, 0.05 * np.abs(ends), 0.5 * np.abs(near)) + whole
    far = near + np.clip(ends - near, -reach, reach)
    left, limit = np.full(len(near), rounds), None
    while (left > 0).any():
        tried = near[:, None] + (far - near)[:, None] * np.linspace(0, 1, points) ** 1.5
        tried = np.where(whole[:, None], np.round(tried), tried)
        merits = _moved_alone(best, names, tried)
        if limit is None:
            limit = min(merits[0, 0] + ALLOWANCE * abs(merits[0, 0]), INFEASIBLE / 2)
        last = np.maximum(np.cumprod(merits <= limit, axis=1).sum(axis=1) - 1, 0)
        near, far = (tried[np.arange(len(near)), at] for at in (last, np.minimum(last + 1, points - 1)))
        widens = (left > 0) & (last == points - 1) & (np.abs(near - ends) > 1e-9 * reach)
        reach = 8 * reach
        left = np.where(widens, left, np.where(np.abs(far - near) <= whole, 0, left - 1))
        far = np.where(widens, near + np.clip(ends - near, -reach, reach), np.where(left > 0, far, near))
    return {name: (float(near[2 * at]), float(near[2 * at + 1])) for at, name in enumerate(names)}


def _moved_alone(best: Best, names: list[str], tried: Array) -> Array:
    """The merits of two rows of values for each name. The others stay, unless a bound on them pushes them."""
    which = np.arange(len(tried)).repeat(tried.shape[1]) // 2
    (which, values), places = np.unique([which, tried.ravel()], axis=1, return_inverse=True)
    columns = columns_at(best.policy, len(values))
    for at, name in enumerate(names):
        columns[name] = np.where(
            which == at, values, np.clip(columns[name], *best.space.bounds(name, columns))
        )
    return np.asarray(best.scorer(columns).merit[places.ravel()].reshape(tried.shape))
