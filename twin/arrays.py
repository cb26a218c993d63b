"""Names for the arrays that carry lanes."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import NDArray

# Lanes lie along the last axis. A plain number stands for the same value in every lane.
Array = NDArray[Any]
Values = Mapping[str, Any]
