"""The searches that the papers' own methods are made of. Costs take one array of lanes a variable."""

from collections.abc import Callable, Sequence

import numpy as np

from twin.numerics.lanes import Array

Cost = Callable[..., Array]

# The unit of time is the user's, so scans cover eight decades.
TIMES = np.geomspace(1e-4, 1e4, 129)

_STEP = 1e-4
_OFFSETS = _STEP * np.array([-2, -1, 1, 2])
_WEIGHTS = np.array([1, -8, 8, -1]) / (12 * _STEP)


def cost_and_slopes(cost: Cost, point: Array, scale: Array) -> tuple[float, Array]:
    """The cost at a point, and its gradient in units of `scale`, from a single call."""
    moves = np.kron(np.diag(scale), _OFFSETS)
    costs = cost(*(point[:, None] + np.column_stack([np.zeros(len(point)), moves])))
    return float(costs[0]), (costs[1:] - costs[0]).reshape(len(point), -1) @ _WEIGHTS


def first_dip(costs: Array) -> int | None:
    """The first local minimum inside a scan. Published costs may fall without limit further out."""
    middle = costs[1:-1]
    rise = 1e-12 * np.abs(middle)  # rounding on a plateau is no dip
    dips = np.flatnonzero(np.isfinite(middle) & (middle <= costs[:-2]) & (middle + rise < costs[2:]))
    return int(dips[0]) + 1 if dips.size else None


def least_between(cost: Cost, low: float, high: float) -> float:
    """The minimum of a cost of one variable that has a single dip between low and high."""
    from scipy.optimize import minimize_scalar

    found = minimize_scalar(
        lambda x: cost(x).item(), bounds=(low, high), method="bounded", options={"xatol": 1e-10 * high}
    )
    return float(found.x)


def descend(
    cost: Cost, start: Sequence[float], scale: Sequence[float], bounds: Sequence[tuple[float, float]]
) -> Array | None:
    """The local minimum downhill from `start`, if any. The cost must be defined just past the bounds."""
    from scipy.optimize import minimize

    unit = np.array(scale)
    size = abs(cost(*start).item()) or 1.0
    low, high = np.array(bounds).T / unit

    def scaled(x: Array) -> tuple[float, Array]:
        value, slopes = cost_and_slopes(cost, x * unit, unit)
        return value / size, slopes / size

    found = minimize(
        scaled,
        start / unit,
        jac=True,
        method="L-BFGS-B",
        bounds=list(zip(low, high, strict=True)),
        options={"ftol": 0, "gtol": 1e-10, "maxiter": 300},
    )
    at_rest = np.all(np.abs(np.clip(found.x - found.jac, low, high) - found.x) < 1e-6)
    return found.x * unit if at_rest and np.isfinite(found.fun) else None


def stationary_point(cost: Cost, start: Sequence[float]) -> Array | None:
    """A root of the gradient near `start` with every variable positive, be it a minimum or not."""
    from scipy.optimize import root

    def slopes(logs: Array) -> Array:
        point = start * np.exp(logs)
        value, slope = cost_and_slopes(cost, point, point)
        # In the units of the start, so that a variable cannot look settled by shrinking to nothing.
        return slope * np.exp(-logs) / abs(value)

    with np.errstate(all="ignore"):
        found = root(slopes, np.zeros(len(start)), options={"eps": 1e-10, "factor": 0.3, "xtol": 1e-10})
    return start * np.exp(found.x) if np.all(np.abs(found.fun) < 1e-9) else None
