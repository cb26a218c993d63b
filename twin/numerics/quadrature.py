"""Definite integrals whose integrand may be infinite at an end, and roots, across lanes."""

from collections.abc import Callable

import numpy as np

from .lanes import Array, Lanes, anywhere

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


def find_root(
    function: Callable[[Array], Array], ends: tuple[Lanes, Lanes], heights: tuple[Lanes, Lanes], close: Lanes
) -> Array:
    """Where `function` is within `close` of zero, by Anderson and Björck's bracketing method.

    `heights` are its values at the two `ends`. Lanes where they have one sign return the second end.
    The last call of `function` is at the answer. SciPy's version would double a run's start-up time.
    """
    (far, near), (at_far, at_near) = ends, heights
    searching = np.sign(at_far) * np.sign(at_near) < 0
    for _ in range(80):
        guess = near - at_near * (near - far) / (at_near - at_far)
        guess = np.where((guess - far) * (guess - near) < 0, guess, (far + near) / 2)
        guess = np.where(searching, guess, near)
        height = function(guess)
        crossed = (height > 0) != (at_near > 0)
        shrink = 1 - height / at_near
        at_far = np.where(crossed, at_near, at_far * np.where(shrink > 0, np.maximum(shrink, 1e-3), 0.5))
        far = np.where(crossed, near, far)
        near, at_near = guess, height
        searching = searching & (np.abs(height) > close) & (np.abs(near - far) > 1e-15 * np.abs(near))
        if not anywhere(searching):
            break
    return np.asarray(near)
