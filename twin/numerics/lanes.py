"""Names and small helpers for the arrays that carry lanes."""

from collections.abc import Mapping
from functools import cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

# Lanes lie along the last axis. A plain number stands for the same value in every lane.
Array = NDArray[Any]
Lanes: TypeAlias = Any
Values = Mapping[str, Any]


def anywhere(condition: Lanes) -> bool:
    """Whether any lane is true; several times quicker than `np.any` on few lanes."""
    return bool(np.count_nonzero(condition) if isinstance(condition, np.ndarray) else condition)


def everywhere(condition: Lanes) -> bool:
    if isinstance(condition, np.ndarray):
        return bool(np.count_nonzero(condition) == condition.size)
    return bool(condition)


def ratio(top: Lanes, bottom: Lanes, otherwise: float = 0.0) -> Array:
    """`top / bottom`, and `otherwise` where the bottom is zero."""
    empty = bottom == 0
    return np.where(empty, otherwise, top / np.where(empty, 1.0, bottom))


@cache
def keep_freed_memory() -> None:
    """Stops glibc from handing each temporary array back to the system, as that can double a batch's time.

    Its threshold for doing so follows the largest block yet freed, up to 32 MiB: see mallopt(3).
    """
    np.empty(31 * 2**20, dtype=np.uint8)


def first_lane(value: Lanes) -> float:
    return float(value.flat[0] if isinstance(value, np.ndarray) else value)
