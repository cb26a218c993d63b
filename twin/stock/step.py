"""What a site is to do over one step: its rates, and the levels that must not fall below zero."""

from collections.abc import Callable, Hashable
from typing import NamedTuple

import numpy as np

from twin.language.formula import Formula
from twin.numerics.lanes import Array, Lanes, Mask, anywhere, choose, everywhere, magnitude, single
from twin.numerics.span import Path, Span

# A rate this close to another, by share, has only just crossed it.
_LEVEL = 1e-7


class Journey(Span):
    """The time that goods spent on their way. A price's t holds still over it, at that of their arrival."""


class Gauge(NamedTuple):
    """A level at the start, the nodes and the end. The step ends early where it falls through zero."""

    start: Lanes
    levels: Array
    lanes: Mask
    dust: Lanes


class Reading(NamedTuple):
    formula: Formula
    rate: Array
    times: Lanes


class Step:
    """Rates are at the nodes of `span`. Sites that step together share the `gauges` and the `readings`.

    `demand` gives what customers want at a level of stock, and `taken` is what other sites draw as a flow.
    """

    demand: Callable[[Lanes], Lanes] | None = None
    follows_stock = False
    linear = True
    taken: Lanes = 0.0
    running: Mask = False
    output: Lanes = 0.0
    served: Lanes = 0.0
    unserved: Lanes = 0.0
    short: Mask = False
    clearing: Lanes = 0.0
    joining: Lanes = 0.0
    waiting: Path | None = None
    issued: Lanes = 0.0
    missed: Lanes = 0.0

    def __init__(self, span: Span, gauges: dict[Hashable, Gauge], readings: dict[Hashable, Reading]) -> None:
        self.span, self.gauges, self.readings = span, gauges, readings

    def watch(self, name: Hashable, path: Path, lanes: Mask, dust: Lanes) -> None:
        if anywhere(lanes):
            self.gauges[name] = Gauge(path.start, path.levels, lanes, dust)

    def side(self, name: Hashable, gap: Lanes, lanes: Mask) -> Mask:
        """Where a difference of two rates is above zero. The step ends where that changes, in `lanes`."""
        if not isinstance(gap, np.ndarray) or gap.ndim < 2:
            return gap > 0
        start, near = self.span.at_start(gap), _LEVEL * single(np.abs(gap[-1]) + np.abs(gap[len(gap) // 2]))
        if not everywhere(clear := magnitude(start) > 10 * near):
            first_clear = np.take_along_axis(gap, (np.abs(gap) > 10 * near).argmax(axis=0)[None], axis=0)
            start = choose(clear, start, single(first_clear[0]))
        above = start > 0
        if anywhere(lanes) and not self.span.straight:
            sign = choose(above, 1.0, -1.0)
            levels = np.concatenate([gap, self.span.at_end(gap)[None]]) * sign
            self.gauges[name] = Gauge(start * sign, levels, lanes, near)
        return above
