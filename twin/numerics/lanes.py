"""Names and small helpers for the arrays that carry lanes.

Lanes lie along the last axis. A plain number stands for the same value in every lane, and these helpers
keep it plain, which makes a lone run several times quicker.
"""

from collections.abc import Callable, Iterable, Mapping
from functools import cache
from typing import Any, TypeAlias, cast

import numpy as np
from numpy import ndarray
from numpy.typing import NDArray

Array = NDArray[Any]
Lanes: TypeAlias = Array | float
Mask: TypeAlias = NDArray[np.bool_] | np.bool_ | bool
# What formulas are evaluated on: numbers, arrays and, in a claim, functions.
Values = Mapping[str, Any]

# `abs`, whose own signature loses the type of a union.
magnitude = cast(Callable[[Lanes], Lanes], abs)


def anywhere(condition: Lanes | Mask) -> bool:
    """Whether any lane is true; several times quicker than `np.any` on few lanes."""
    return bool(np.count_nonzero(condition) if type(condition) is ndarray else condition)


def everywhere(condition: Mask) -> bool:
    return bool(np.count_nonzero(condition) == condition.size if type(condition) is ndarray else condition)


def plain(condition: Mask) -> Mask:
    """The condition as one truth value, if the lanes agree."""
    if type(condition) is not ndarray:
        return bool(condition)
    count = np.count_nonzero(condition)
    return condition if 0 < count < condition.size else bool(count)


def unless(condition: Mask) -> Mask:
    return ~condition if type(condition) is ndarray else not condition


def choose(condition: Mask, chosen: Lanes, otherwise: Lanes = 0.0) -> Lanes:
    if type(condition) is ndarray:
        return np.where(condition, chosen, otherwise)
    return chosen if condition else otherwise


def only(condition: Mask, finite: Lanes) -> Lanes:
    """As `choose` with zero otherwise. A product is several times quicker where the lanes are mixed."""
    return finite * condition if type(condition) is ndarray else finite if condition else 0.0


def least(first: Lanes, second: Lanes) -> Lanes:
    if type(first) is ndarray or type(second) is ndarray:
        return np.minimum(first, second)
    return second if second < first else first


def most(first: Lanes, second: Lanes) -> Lanes:
    if type(first) is ndarray or type(second) is ndarray:
        return np.maximum(first, second)
    return second if second > first else first


def total(terms: Iterable[Lanes]) -> Lanes:
    """As `sum`, without the cost of adding to zero."""
    found = None
    for term in terms:
        found = term if found is None else found + term
    return 0.0 if found is None else found


def is_zero(value: Lanes) -> bool:
    """Whether it is the plain number zero, which no lane need be looked at to tell."""
    return type(value) is not ndarray and value == 0


def divide(top: Lanes, bottom: Lanes, otherwise: float = 0.0) -> Lanes:
    """`top / bottom`, and `otherwise` where the bottom is zero."""
    if type(bottom) is ndarray:
        return ratio(top, bottom, otherwise)
    return top / bottom if bottom else otherwise


def ratio(top: Lanes, bottom: Lanes, otherwise: float = 0.0) -> Array:
    """As `divide`, but always an array."""
    empty = bottom == 0
    return np.where(empty, otherwise, top / np.where(empty, 1.0, bottom))


def first_lane(value: Lanes | Mask) -> float:
    return float(value.flat[0] if isinstance(value, ndarray) else value)


def single(value: Any) -> Any:
    """An array of one entry as a plain number."""
    return value.flat[0] if type(value) is ndarray and value.size == 1 else value


@cache
def keep_freed_memory() -> None:
    """Stops glibc from handing each temporary array back to the system, as that can double a batch's time.

    Its threshold for doing so follows the largest block yet freed, up to 32 MiB: see mallopt(3).
    """
    np.empty(31 * 2**20, dtype=np.uint8)
