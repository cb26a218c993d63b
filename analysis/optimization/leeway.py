"""What holds a best policy in place, and how far it can move."""

import numpy as np

from analysis.search.archive import INFEASIBLE
from twin.numerics.lanes import Array

from .best_policy import Best

ALLOWANCE = 0.01


def _columns(policy: dict[str, float], lanes: int) -> dict[str, Array]:
    return {name: np.full(lanes, float(value)) for name, value in policy.items()}


def bounds_touched(best: Best) -> dict[str, tuple[str, float]]:
    """The decisions that sit on a search bound, with the side and the bound. A fixed decision is not one."""
    touched = {}
    for name, value in best.policy.items():
        low, high = map(float, best.space.bounds(name, best.policy))
        for side, bound in (("lower", low), ("upper", high)):
            if low < high and abs(value - bound) <= 1e-6 * abs(bound) + 1e-10 * (high - low):
                touched[name] = side, bound
    return touched


def margins_touched(best: Best, within: float) -> list[str]:
    margins = best.scorer(_columns(best.policy, 1)).margins
    return [name for name, margin in margins.items() if margin[0] < within]


def leeway(best: Best, points: int, rounds: int) -> dict[str, tuple[float, float]]:
    """For each decision, the range that stays feasible and within 1% of the best.

    The others stay where they are, unless a bound that depends on it pushes them.
    """
    policy, space = best.policy, best.space
    rays = [(name, float(end)) for name in policy for end in space.bounds(name, policy)]
    near = np.array([policy[name] for name, _ in rays], dtype=float)
    far = np.array([end for _, end in rays])
    whole = np.array([space.decisions[name].whole for name, _ in rays])
    for attempt in range(rounds):
        shares = np.linspace(0, 1, points) ** (4 if attempt == 0 else 1)
        tried = near[:, None] + (far - near)[:, None] * shares
        tried = np.where(whole[:, None], np.round(tried), tried)
        columns = _columns(policy, tried.size)
        for at, (name, _) in enumerate(rays):
            columns[name][at * points : (at + 1) * points] = tried[at]
        moved = np.repeat([name for name, _ in rays], points)
        for name in policy:
            columns[name] = np.where(
                moved == name, columns[name], np.clip(columns[name], *space.bounds(name, columns))
            )
        merits = best.scorer(columns).merit.reshape(tried.shape)
        if attempt == 0:
            limit = min(merits[0, 0] + ALLOWANCE * abs(merits[0, 0]), INFEASIBLE / 2)
        last = np.maximum(np.cumprod(merits <= limit, axis=1).sum(axis=1) - 1, 0)
        rows = np.arange(len(rays))
        near, far = tried[rows, last], tried[rows, np.minimum(last + 1, points - 1)]
    return {name: (float(near[2 * at]), float(near[2 * at + 1])) for at, name in enumerate(policy)}
