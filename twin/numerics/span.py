"""A stretch of model time, cut into ticks with Gauss nodes, and a level's path across it."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy import ndarray
from numpy.polynomial import legendre

from .lanes import Array, Lanes, Mask, divide, least, magnitude, most, plain, single, total

# With more nodes than this, a running sum over the ticks is quicker than one matrix.
_DENSE = 64
_NEAREST = 1e-290


@dataclass(frozen=True)
class Grid:
    """How finely time is cut: `steps` ticks between two switches, each with `nodes` Gauss nodes.

    Where demand is drawn tick by tick, `steps` counts those draws, and `within` the ticks inside each.
    """

    steps: int
    nodes: int
    within: int | None = None

    @property
    def ticks(self) -> int:
        return self.within or self.steps


class _Rule:
    """Gauss's rule on each of some equal ticks of [0, 1]."""

    def __init__(self, nodes: int, ticks: int) -> None:
        self.nodes, self.ticks = nodes, ticks
        points = (legendre.leggauss(nodes)[0] + 1) / 2
        powers = np.arange(1, nodes + 1)
        basis = np.linalg.inv(points[:, None] ** (powers - 1))
        self.to_nodes = (points[:, None] ** powers / powers) @ basis / ticks
        self.weights = np.tile((1 / powers) @ basis / ticks, ticks)
        self.to_start, self.to_end = basis[0], basis.sum(axis=0)
        self.points = ((np.arange(ticks)[:, None] + points) / ticks).reshape(-1, 1)
        self.reach = np.vstack([self.points, [[1.0]]])
        self.matrix = self.running(np.eye(nodes * ticks)) if nodes * ticks <= _DENSE else None
        # Two ticks' nodes give the coefficients of degrees 4 to 7, whose decay tells the rule's error.
        pair = np.concatenate([points - 1, points])
        self.to_tail = np.linalg.inv(legendre.legvander(pair, 2 * nodes - 1))[-4:]

    def running(self, heights: Array) -> Array:
        by_tick = heights.reshape(self.ticks, self.nodes, -1)
        whole = self.weights[: self.nodes] @ by_tick
        ends = np.cumsum(whole, axis=0)
        within = self.to_nodes @ by_tick + (ends - whole)[:, None]
        return np.concatenate([within.reshape(len(heights), -1), ends[-1:]])


_rule = cache(_Rule)


class Span:
    """From `start` to `end` in every lane. A rate is a number, lanes, or an array of nodes by lanes."""

    def __init__(self, start: Lanes, end: Lanes, nodes: int, ticks: int = 1) -> None:
        self._rule = _rule(nodes, ticks)
        self.start, self.end, self.width = start, end, end - start
        self.moving: Mask = plain(self.width > 0)
        self.ticks, self.straight = ticks, nodes == 1
        self._offsets: Array | None = None
        self._stretch: Array | None = None
        self._caution = 1.0

    def crowd(self, since: Lanes, grain: Lanes) -> None:
        """Space the nodes in the logarithm of the time from an origin, which was `since` before the start.

        That turns a power of time, even an infinite one, into a smooth curve. No node comes nearer to the
        origin than `grain`.
        """
        # Most of the detail is then the spacing's own, which is integrated better than its size suggests.
        self._caution = 1 / 30
        reach = since + self.width
        depth = -np.log(most(divide(most(since, grain), reach, 1.0), _NEAREST))
        angle = np.arcsinh(most(depth, 0.0)) * (1 - self._rule.points)
        distance = reach * np.exp(-np.sinh(angle))
        self._space(np.maximum(distance - since, 0.0), distance * np.cosh(angle))

    def ease(self) -> None:
        """Crowd the nodes toward both ends, for a rate that is a power of a level that is zero there."""
        share = self._rule.points
        rise = share**5 * (126 + share * (-420 + share * (540 + share * (-315 + 70 * share))))
        self._space(rise * self.width, (share * (1 - share)) ** 4)

    def _space(self, offsets: Array, stretch: Array) -> None:
        self._offsets = offsets
        self._stretch = stretch * divide(self.width, single(self._rule.weights @ stretch))

    @property
    def even(self) -> bool:
        return self._stretch is None

    @property
    def offsets(self) -> Array:
        """The nodes' times, counted from the start."""
        if self._offsets is None:
            self._offsets = self._rule.points * self.width
        return self._offsets

    @property
    def middle(self) -> Lanes:
        return self.start + self.width / 2

    def cumulative(self, rate: Lanes) -> Array:
        """The integral from the start to each node and, last, to the end."""
        rule = self._rule
        if self._stretch is not None:
            heights = self._stretch * rate
        elif type(rate) is ndarray and rate.ndim == 2:
            heights = rate * self.width
        else:
            return rule.reach * (rate * self.width)
        return rule.running(heights) if rule.matrix is None else rule.matrix.dot(heights)

    def integral(self, rate: Lanes) -> Lanes:
        if type(rate) is not ndarray or rate.ndim < 2:
            return rate * self.width
        if self._stretch is not None:
            return single(self._rule.weights.dot(self._stretch * rate))
        return single(self._rule.weights.dot(rate)) * self.width

    def at_start(self, rate: Lanes) -> Lanes:
        if type(rate) is not ndarray or rate.ndim < 2:
            return rate
        return single(self._rule.to_start.dot(rate[: self._rule.nodes]) if self.even else rate[0])

    def at_end(self, rate: Array) -> Array:
        return np.asarray(self._rule.to_end.dot(rate[-self._rule.nodes :]))

    def error(self, rate: Array) -> Lanes:
        """An estimate of the relative error in a rate's integral, from how its finest detail dies away."""
        rule = self._rule
        if rule.ticks < 2 or rule.nodes < 4 or rate.ndim < 2:
            return 0.0
        heights = rate if self._stretch is None else self._stretch * rate
        pairs = heights[: rule.ticks // 2 * 2 * rule.nodes].reshape(rule.ticks // 2, 2 * rule.nodes, -1)
        detail = np.abs(rule.to_tail @ pairs).sum(axis=0)
        coarse, fine = single(detail[0] + detail[1]), single(detail[2] + detail[3])
        decay = least(divide(fine, coarse), 1.0)
        size = single(np.abs(heights).sum(axis=0)) / (2 * rule.nodes)
        return divide(self._caution * fine * decay * (0.01 + decay * decay), size)


class Path:
    """A level across a span: dI/dt = inflow - I * (the sum of the `hazards`).

    A hazard is a rate per unit held; growth is a negative one. The integrating factor carries them, so a
    steep one cannot drive the level below zero. `levels` are those at the nodes and, last, at the end.
    """

    def __init__(
        self, span: Span, start: Lanes, inflow: Lanes, hazards: dict[str, Lanes] | None = None
    ) -> None:
        self._span, self.start, self._inflow, self._hazards = span, start, inflow, hazards or {}
        self.exposure: Lanes = 0.0
        self.factor: Array | None = None
        self._losses: dict[str, Lanes] | None = None
        if hazards:
            exposures = span.cumulative(total(hazards.values()))
            self.exposure, factor = single(exposures[-1]), np.exp(exposures)
            self.factor = factor[:-1]
            self.levels: Array = (start + span.cumulative(inflow * self.factor)) / factor
        else:
            self.levels = start + span.cumulative(inflow)
        self.at_nodes, self.end = self.levels[:-1], single(self.levels[-1])

    @property
    def losses(self) -> dict[str, Lanes]:
        """The units that each hazard takes, scaled so that they account for the whole change."""
        if self._losses is None:
            span = self._span
            lost = self.start + span.integral(self._inflow) - self.end
            if len(self._hazards) == 1:
                self._losses = dict.fromkeys(self._hazards, lost * (self.exposure != 0))
                return self._losses
            taken = {name: span.integral(rate * self.at_nodes) for name, rate in self._hazards.items()}
            share = divide(lost - total(taken.values()), total(magnitude(units) for units in taken.values()))
            share = least(most(share, -1.0), 1.0)
            self._losses = {name: units + share * magnitude(units) for name, units in taken.items()}
        return self._losses
