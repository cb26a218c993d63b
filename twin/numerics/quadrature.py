"""Definite integrals whose integrand may be infinite at an end, across lanes."""

from collections.abc import Callable

import numpy as np

from .lanes import Array, Lanes

# The tanh-sinh rule. It reaches to 1e-275 of the lower end, where a Weibull rate hides its mass.
_SPACING = 0.2
_ABSCISSAE = np.arange(-30, 17) * _SPACING
_SHARES = 1 / (1 + np.exp(-np.pi * np.sinh(_ABSCISSAE)))
_WEIGHTS = _SPACING * np.pi * np.cosh(_ABSCISSAE) * _SHARES / (1 + np.exp(np.pi * np.sinh(_ABSCISSAE)))
POINTS = len(_SHARES)


def integrate(integrand: Callable[[Array], Lanes], low: Lanes, high: Lanes, axes: int = 1) -> Array:
    """The signed integral. Points lie along a new first axis, ahead of the `axes` already in use."""
    shape = (-1,) + (1,) * max(axes, np.ndim(low), np.ndim(high))
    width = high - low
    points = low + width * _SHARES.reshape(shape)
    heights = np.where((points == low) | (points == high), 0.0, integrand(points))
    return np.asarray(width * (_WEIGHTS.reshape(shape) * heights).sum(axis=0))
