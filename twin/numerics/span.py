"""A stretch of model time with its Gauss nodes, and a store's level across it."""

from functools import cache, cached_property

import numpy as np

from .lanes import Array, Lanes, everywhere, ratio

SMALLEST_OFFSET = 1e-300


@cache
def _gauss_rule(nodes: int) -> tuple[Array, Array]:
    """Nodes on [0, 1] and then 1, and the matrix that integrates from 0 to each of them."""
    points = (np.polynomial.legendre.leggauss(nodes)[0] + 1) / 2
    powers = np.arange(1, nodes + 1)
    moments = np.append(points, 1.0)[:, None] ** powers / powers
    return np.append(points, 1.0), moments @ np.linalg.inv(points[:, None] ** (powers - 1))


class Span:
    """From `start` to `end` in every lane. Rates are sampled at `times`: nodes first, lanes last.

    With an `origin`, nodes are spaced in the logarithm of the time since then. That turns a power of
    time, even an infinite one, into a smooth curve, and no node falls on the origin itself.
    """

    def __init__(self, start: Lanes, end: Lanes, nodes: int, origin: Lanes = None) -> None:
        self._reach, self._matrix = _gauss_rule(nodes)
        self.start, self.end = start, end
        self.width = np.atleast_1d(end - start)
        self.middle = start + self.width / 2
        self.moving: Lanes = True if everywhere(self.width > 0) else self.width > 0
        points = self._reach[:-1].reshape((-1,) + (1,) * self.width.ndim)
        if origin is None:
            self.times = start + points * self.width
            self._stretch: Array | None = None
            self.nodes_are_sound: Lanes = True
        else:
            least = np.maximum(SMALLEST_OFFSET, origin * 1e-15)
            low = np.log(np.maximum(start - origin, least))
            depth = np.log(np.maximum(end - origin, least)) - low
            offsets = np.exp(low + points * depth)
            self.times, self._stretch = origin + offsets, offsets * depth
            # Across many e-foldings only whole integrals hold up, not the levels at single nodes.
            self.nodes_are_sound = depth < 1

    def cumulative(self, rate: Lanes) -> Array:
        """The integral from the start to each node and, last, to the end."""
        if self._stretch is None and self._is_steady(rate):
            return np.multiply.outer(self._reach, self.width * rate)
        return self._weigh(self._matrix, rate)

    def integral(self, rate: Lanes) -> Array:
        if self._stretch is None and self._is_steady(rate):
            return np.asarray(self.width * rate)
        return self._weigh(self._matrix[-1], rate)

    def _is_steady(self, rate: Lanes) -> bool:
        """Whether a rate has no axis for the nodes."""
        return not isinstance(rate, np.ndarray) or rate.ndim < self.times.ndim

    def _weigh(self, weights: Array, rate: Array) -> Array:
        heights = rate if self._stretch is None else self._stretch * rate
        if len(heights) == 1:
            sums = np.multiply.outer(weights[..., 0], heights[0])
        elif heights.ndim == 2:
            sums = weights @ heights
        else:
            sums = (weights @ heights.reshape(len(heights), -1)).reshape(
                weights.shape[:-1] + heights.shape[1:]
            )
        return np.asarray(sums * self.width if self._stretch is None else sums)


class Path:
    """A store's level across a span: dI/dt = inflow - I * (the sum of the `hazards`).

    A hazard is a rate per unit held; growth is a negative one. The integrating factor carries them, so a
    steep one cannot drive the level below zero.
    """

    def __init__(self, span: Span, start: Lanes, inflow: Lanes, hazards: dict[str, Lanes]) -> None:
        self._span, self.start, self._inflow, self._hazards = span, start, inflow, hazards
        self.exposure: Lanes = 0.0
        if hazards:
            exposures = span.cumulative(sum(hazards.values()))
            self.exposure, factor = exposures[-1], np.exp(exposures)
            self.levels = (start + span.cumulative(inflow * factor[:-1])) / factor
        else:
            self.levels = start + span.cumulative(inflow)
        self.at_nodes, self.end = self.levels[:-1], self.levels[-1]

    def highest(self) -> Array:
        return np.where(self._span.nodes_are_sound, self.levels.max(axis=0), self.end)

    @cached_property
    def losses(self) -> dict[str, Array]:
        """The units that each hazard takes, scaled so that they account for the whole change."""
        span = self._span
        taken = {name: span.integral(rate * self.at_nodes) for name, rate in self._hazards.items()}
        unexplained = self.start + span.integral(self._inflow) - self.end - sum(taken.values())
        share = np.clip(ratio(unexplained, sum(np.abs(units) for units in taken.values())), -1, 1)
        return {name: units + share * np.abs(units) for name, units in taken.items()}
