"""Checks that a policy is a local minimum of the paper's own cost, in the paper's own variables."""

import itertools
from collections.abc import Callable

import numpy as np

from analysis.presentation.words import gap, number, policy_text
from analysis.search.space import Space
from analysis.validation.views import Views
from twin.numerics.lanes import Array

from .finding import Finding

_STEP = 1e-3
_NEAR = (0.003, 0.01, 0.03, 0.1)
# A printed policy is rounded, which can cost this share over the true minimum.
_ROUNDING = 1e-4


def check_minimum(views: Views, policy: dict[str, float]) -> Finding | None:
    decisions = views.on_paper.parts.decisions
    whole = np.array([name in decisions and decisions[name].whole for name in policy])
    centre = np.array(list(policy.values()), dtype=float)

    def costs(moves: Array) -> Array:
        """The cost after moves, which are shares of each value, or counts for a whole one."""
        points = dict(zip(policy, np.where(whole, centre + moves, centre * (1 + moves)).T, strict=True))
        values = {**views.values, **points}
        found = views.evaluate(values)
        allowed = np.all([margin >= -1e-9 for margin in found.margins.values()], axis=0)
        return np.where(allowed & Space(decisions, values).contains(values), found.cost_rate, np.nan)

    here = float(costs(np.zeros((1, len(policy))))[0])
    curvatures, axes = _principal_axes(costs, np.flatnonzero(~whole), len(policy))
    directions = np.vstack([np.eye(len(policy))[~whole], axes])
    moves = np.vstack(
        [size * sign * directions for size in _NEAR for sign in (1, -1)]
        + [np.eye(len(policy))[whole] * s for s in (1, -1)]
    )
    nearby = np.nan_to_num(costs(moves), nan=np.inf)
    move, lowest = moves[nearby.argmin()], float(nearby.min())
    saddle = bool(
        len(curvatures)
        and curvatures[0] < -1e-4 * np.abs(curvatures).max()
        and lowest < here - 1e-9 * abs(here)
    )
    if not saddle and not lowest < here - _ROUNDING * abs(here):
        return None
    better = dict(zip(policy, np.where(whole, centre + move, centre * (1 + move)), strict=True))
    kind = "is not a minimum"
    if saddle:
        kind = (
            "is a saddle, not a minimum: the cost curves downward along one direction"
            if curvatures[-1] > 0
            else "is a peak"
        )
    message = (
        f"The printed point ({policy_text(policy)}) {kind}. The same formula gives {number(lowest)} at "
        f"{policy_text(better)}, which is {gap(lowest, here)} its {number(here)}."
    )
    return Finding("not-a-minimum", message, {"cost_rate": here, "nearby_cost_rate": lowest})


def _principal_axes(costs: Callable[[Array], Array], free: Array, size: int) -> tuple[Array, Array]:
    """The eigenvalues, least first, and eigenvectors of the Hessian. None if a bound is in the way."""
    unit = _STEP * np.eye(size)[free]
    signs = list(itertools.product((1, -1), repeat=2))
    moves = [first * one + second * other for one in unit for other in unit for first, second in signs]
    corners = costs(np.array(moves)).reshape(len(free), len(free), 4) if moves else np.full(1, np.nan)
    if not np.isfinite(corners).all():
        return np.empty(0), np.empty((0, size))
    curvatures, vectors = np.linalg.eigh(corners @ [first * second for first, second in signs])
    return curvatures, vectors.T @ np.eye(size)[free]
