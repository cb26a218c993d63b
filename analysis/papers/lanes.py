"""Values in, evaluations out: the plumbing that the five papers share."""

from collections.abc import Mapping

import numpy as np

from twin.errors import InputError
from twin.numerics.lanes import Array, Values

from .interface import Balance, Evaluation


class Symbols:
    """The values as attributes, each a 1-D array with one entry a lane."""

    def __init__(self, values: Values, **defaults: float) -> None:
        self._values = {**defaults, **values}
        self._shape = np.broadcast_shapes((1,), *{getattr(value, "shape", ()) for value in values.values()})

    def __contains__(self, name: str) -> bool:
        return name in self._values

    def __getattr__(self, name: str) -> Array:
        if name.startswith("_"):
            raise AttributeError(name)
        if name not in self._values:
            raise InputError(f"the paper's formulas need a value for '{name}'")
        lanes = np.full(self._shape, self._values[name], dtype=float)
        setattr(self, name, lanes)
        return lanes


def slack(larger: Array | float, smaller: Array | float) -> Array:
    """The margin of `larger >= smaller`, between -1 and 1."""
    size = np.abs(larger) + np.abs(smaller)
    return (larger - smaller) / np.where(size == 0, 1, size)


def least_of_quadratic(constant: Array, linear: Array, square: Array, end: Array) -> Array:
    """The least value of a quadratic in t on [0, end]."""
    vertex = np.clip(-linear / np.where(square == 0, 1, 2 * square), 0, end)
    return constant + np.minimum(0, np.minimum(*(t * (linear + square * t) for t in (vertex, end))))


def demand_margin(constant: Array, linear: Array, square: Array, end: Array) -> dict[str, Array]:
    """The condition that a quadratic demand holds up to `end`."""
    size = np.abs(constant) + np.abs(linear) * end + np.abs(square) * end**2
    least = least_of_quadratic(constant, linear, square, end)
    return {"demand is not negative": least / np.where(size == 0, 1, size)}


def share(part: Array, whole: Array) -> Array:
    """A fill rate: with no demand, none goes unserved."""
    return np.where(whole == 0, 1, part / np.where(whole == 0, 1, whole))


def per_unit_time(
    T: Array,
    totals: Mapping[str, Array],
    quantities: Mapping[str, Array],
    margins: Mapping[str, Array],
    fill_rate: Array | None = None,
    applies: Array | bool = True,
) -> Evaluation:
    """The evaluation of a cycle of length T with these total costs; NaN where it does not apply."""
    mask = np.where(applies & (T > 0), 1.0, np.nan)
    costs = {line: mask * total / T for line, total in totals.items()}
    return Evaluation(
        cost_rate=np.sum(list(costs.values()), axis=0),
        costs=costs,
        quantities={name: mask * amount for name, amount in quantities.items()},
        fill_rate=None if fill_rate is None else mask * fill_rate,
        margins=margins,
    )


def balance(place: str, units_in: Array, units_out: Array, jump: Array | float = 0.0) -> Balance:
    """One lane's balance. A jump in stock counts as a flow, since the stock's pieces show it already."""
    return Balance(place, (units_in + np.maximum(jump, 0)).item(), (units_out - np.minimum(jump, 0)).item())
