"""Integrals over many lanes at once, by one fixed tanh-sinh rule.

Lanes lie along the last axis and each integral adds an axis in front, so integrands are written as for
plain numbers. Nodes crowd towards both ends, which keeps full accuracy for powers such as t**0.0053.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from twin.numerics.lanes import Array

Function = Callable[[Array], Array]
Limit = Array | float


def _tanh_sinh(step: float, first: int, last: int) -> tuple[Array, Array]:
    """Nodes and weights on [0, 1]."""
    u = step * np.arange(first, last + 1)
    z = np.pi * np.sinh(u)
    return 1 / (1 + np.exp(-z)), step * np.pi * np.cosh(u) / (2 + 2 * np.cosh(z))


def _gauss(order: int) -> tuple[Array, Array]:
    nodes, weights = np.polynomial.legendre.leggauss(order)
    return (nodes + 1) / 2, weights / 2


_RULE = _tanh_sinh(1 / 26, -81, 81)
# Gauss rules for the gap between two nodes, by the largest exponent that each follows to 1e-13.
_GAP_RULES = ((0.3, _gauss(4)), (4.0, _gauss(8)), (np.inf, _gauss(40)))
_FORGOTTEN_EXPONENT = 60.0  # a flow that has decayed by this much no longer shows in the stock


def _place(rule: tuple[Array, Array], start: Limit, end: Limit) -> tuple[Array, Array]:
    span = np.atleast_1d(np.subtract(end, start))
    return start + np.multiply.outer(rule[0], span), span


def integral(f: Function, start: Limit, end: Limit, rule: tuple[Array, Array] = _RULE) -> Array:
    """The signed integral of a bounded f from start to end."""
    t, span = _place(rule, start, end)
    return span * np.einsum("i,i...->...", rule[1], f(t))


def exp_integral(rate: Array, t: Limit) -> Array:
    """The integral of exp(rate * s) from 0 to t, also where the rate is zero."""
    return np.where(rate == 0, t, np.expm1(rate * t) / np.where(rate == 0, 1, rate))


@dataclass(frozen=True)
class Path:
    """A stock at the rule's nodes, and at the end of its interval."""

    t: Array
    level: Array
    closing: Array
    length: Array

    def area(self, rate: Function | None = None) -> Array:
        """The integral of the stock, or of the stock times a rate, in the direction of time.

        The rate may be as singular as t**-0.99 at t = 0, provided that the stock is empty there.
        """
        heights = self.level if rate is None else np.where(self.level == 0, 0, self.level * rate(self.t))
        return self.length * np.einsum("i,i...->...", _RULE[1], heights)


def stock_path(inflow: Function, G: Function, start: Array, end: Array, opening: Limit = 0.0) -> Path:
    """Solve I' = inflow - G' I from I(start) = opening; `end` may lie before `start`.

    The stock is carried from node to node, so that only differences of G are exponentiated.
    """
    t, span = _place(_RULE, start, end)
    marks = np.concatenate([[start], t, [end]])
    exponent = G(marks)
    decay = np.diff(exponent, axis=0)
    rule = next(rule for steepest, rule in _GAP_RULES if not np.any(np.abs(decay) > steepest))
    remembered = _FORGOTTEN_EXPONENT / np.maximum(decay, _FORGOTTEN_EXPONENT)
    since = marks[:-1] + (1 - remembered) * np.diff(marks, axis=0)
    level = integral(lambda s: inflow(s) * np.exp(G(s) - exponent[1:]), since, marks[1:], rule)
    kept = np.exp(-decay)
    level[0] += kept[0] * opening
    for node in range(1, len(level)):
        level[node] += kept[node] * level[node - 1]
    return Path(t, level[:-1], level[-1], np.abs(span))
