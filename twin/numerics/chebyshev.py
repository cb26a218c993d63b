"""A smooth rate over a span, from its values at a few points."""

from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from .lanes import Array, Lanes, ratio, single


class _Series:
    """Values have a row for each of the `points`, which are shares of the span, and a column a lane."""

    def __init__(self, count: int) -> None:
        points = chebyshev.chebpts1(count)
        self.points = (points[:, None] + 1) / 2
        self._to_terms = np.linalg.inv(chebyshev.chebvander(points, count - 1))
        integrated = chebyshev.chebint(self._to_terms, lbnd=-1, scl=0.5)
        # Gives the integral from the start to each point and, last, to the end, over a span of one.
        self.running = chebyshev.chebvander(np.append(points, 1.0), count) @ integrated

    def at(self, shares: Array, values: Array) -> tuple[Array, Lanes]:
        """The rate at other shares of the span, and an estimate of its relative error."""
        terms = self._to_terms @ values
        error = ratio(np.abs(terms[-2:]).min(axis=0), np.abs(terms).sum(axis=0))
        return chebyshev.chebval(2 * shares - 1, terms, tensor=False), single(error)


series = cache(_Series)
