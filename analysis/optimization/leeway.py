"""What holds a best policy in place, and how far it can move."""

from typing import NamedTuple

import numpy as np

from analysis.search.scores import INFEASIBLE, Columns, Scores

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


def margins_touched(best: Best, within: float) -> list[str]:
    return [name for name, margin in score(best, best.policy).margins.items() if margin[0] < within]


def breaks_touched(best: Best) -> dict[str, Break]:
    """The continuous decisions that sit where the objective jumps, as at the least lot for a discount."""
    names = [name for name in single_values(best) if not best.space.decisions[name].whole]
    columns = columns_at(best.policy, 1 + 2 * len(names))
    for at, name in enumerate(names):
        columns[name][1 + 2 * at : 3 + 2 * at] *= 1 + np.sign(best.policy[name]) * np.array([-2e-6, 2e-6])
    scores = best.scorer(columns)
    jumps = np.where(scores.reasons == "", scores.objective - scores.objective[0], 0.0)[1:].reshape(-1, 2)
    return {
        name: Break(("below", "above")[jump.argmax()], float(jump.max()))
        for name, jump in zip(names, jumps, strict=True)
        if jump.max() > 1e-4 * scores.size[0] + 10 * abs(jump.min())
    }


def leeway(best: Best, points: int, rounds: int) -> dict[str, tuple[float, float]]:
    """For each decision that is one number, the range that stays feasible and within 1% of the best.

    The others stay where they are, unless a bound that depends on it pushes them.
    """
    policy, space, names = best.policy, best.space, single_values(best)
    here = columns_at(policy)
    rays = [(name, float(np.mean(end))) for name in names for end in space.bounds(name, here)]
    near = np.array([policy[name] for name, _ in rays], dtype=float)
    far = np.array([end for _, end in rays])
    whole = np.array([space.decisions[name].whole for name, _ in rays])
    for attempt in range(rounds if rays else 0):
        shares = np.linspace(0, 1, points) ** (4 if attempt == 0 else 1)
        tried = near[:, None] + (far - near)[:, None] * shares
        tried = np.where(whole[:, None], np.round(tried), tried)
        moves, places = np.unique(
            [np.arange(len(rays)).repeat(points) // 2, tried.ravel()], axis=1, return_inverse=True
        )
        columns = columns_at(policy, moves.shape[1])
        for at, name in enumerate(names):
            columns[name] = np.where(moves[0] == at, moves[1], columns[name])
        for at, name in enumerate(names):
            pushed = np.clip(columns[name], *space.bounds(name, columns))
            columns[name] = np.where(moves[0] == at, columns[name], pushed)
        merits = best.scorer(columns).merit[places.ravel()].reshape(tried.shape)
        if attempt == 0:
            limit = min(merits[0, 0] + ALLOWANCE * abs(merits[0, 0]), INFEASIBLE / 2)
        last = np.maximum(np.cumprod(merits <= limit, axis=1).sum(axis=1) - 1, 0)
        rows = np.arange(len(rays))
        near, far = tried[rows, last], tried[rows, np.minimum(last + 1, points - 1)]
        if whole.all() and np.abs(far - near).max() <= 1:
            break
    return {name: (float(near[2 * at]), float(near[2 * at + 1])) for at, name in enumerate(names)}
