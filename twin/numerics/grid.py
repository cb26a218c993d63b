"""Where the ticks of a delivery interval or a period fall."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .lanes import Array, Lanes
from .span import SMALLEST_OFFSET, Span

# By this many ticks after an origin, their error is down to rounding.
_MOST_CROWDED = 96


@dataclass(frozen=True)
class Grid:
    """How finely time is cut: `steps` ticks between switches, each with `nodes` Gauss nodes.

    A random run keeps ticks of no length, so that its draws do not depend on the other lanes.
    """

    steps: int
    nodes: int
    keep_empty: bool = False

    def edges(self, length: Lanes, switches: Sequence[Lanes], origins: Sequence[Lanes] = ()) -> Array:
        """Tick boundaries from 0 to `length`, first axis. Extra ticks crowd in after each origin."""
        marks = np.stack(np.broadcast_arrays(np.zeros(1), *switches, length))
        marks = np.sort(np.minimum(np.maximum(marks, 0.0), length), axis=0)
        starts, widths = marks[:-1], np.diff(marks, axis=0)
        if not self.keep_empty:
            used = (widths > 0).reshape(len(widths), -1).any(axis=1)
            starts, widths = starts[used], widths[used]
        tail = (1,) * (marks.ndim - 1)
        shares = (np.arange(self.steps) / self.steps).reshape(-1, *tail)
        even = (starts[:, None] + widths[:, None] * shares).reshape(-1, *marks.shape[1:])
        pieces = [even, marks[-1:]]
        for origin in origins:
            origin = np.clip(origin, 0.0, marks[-1])
            pieces.append(origin + (marks[-1] - origin) * self._crowding().reshape(-1, *tail))
        edges = np.concatenate(pieces)
        return np.sort(edges, axis=0) if origins else edges

    def span(self, start: Lanes, end: Lanes, origins: Sequence[Lanes] = ()) -> Span:
        latest = None
        for origin in origins:
            latest = np.where((origin >= 0) & (origin <= start), origin, 0.0 if latest is None else latest)
        return Span(start, end, self.nodes, latest)

    def _crowding(self) -> Array:
        count = min(3 * self.steps, _MOST_CROWDED)
        deepest = np.arcsinh(-np.log(SMALLEST_OFFSET) - 20)
        return np.exp(-np.sinh(deepest * np.arange(1, count + 1) / count))
