"""Where a rising function is zero, in every lane at once. SciPy's solvers would double a run's start-up."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .lanes import Lanes, Mask, choose, divide, everywhere, least, magnitude, most, unless

_MOST_TRIES = 120
# After this many, every second try halves the bracket, so that a jump cannot stall the search.
_PATIENCE = 10


class Root(NamedTuple):
    """`miss` is the function's value there: beyond `close` only on a bound or a jump, or with no root.

    `doubt` is the share of the first miss that the first step left, if that step was tried.
    """

    at: Lanes
    miss: Lanes
    slope: Lanes
    doubt: Lanes | None


def find_root(
    function: Callable[[Lanes], Lanes],
    guess: Lanes,
    slope: Callable[[], Lanes],
    bounds: tuple[Lanes, Lanes],
    close: Lanes,
    scale: Lanes | None = None,
    doubt: Lanes = np.inf,
) -> Root:
    """The secant method, kept within a bracket. `slope` gives the first one, after the first call.

    The last call of `function` is at the answer. But given the `scale` of its values, a last step that is
    sure to come close is taken on trust. Even the first may be, if the `doubt` of its slope is known.
    """
    low, high = bounds
    at = least(most(guess, low), high)
    miss = function(at)
    rise, found = slope(), None
    earlier = 0.0 if scale is None else most(doubt * scale, magnitude(miss) / 1e4)
    below: Mask = False
    above: Mask = False
    for tries in range(_MOST_TRIES):
        short = miss < 0
        low, below = choose(short, at, low), below | short
        high, above = choose(short, high, at), above | unless(short)
        done = unless((magnitude(miss) > close) & (high - low > 1e-15 * magnitude(at)))
        if everywhere(done):
            break
        step = at - divide(miss, rise)
        inside: Mask = (step > low) & (step < high)
        trusted = scale is not None and magnitude(miss * earlier) < close * scale / 10
        if everywhere(done | (inside & trusted)):
            return Root(choose(done, at, step), choose(done, miss), rise, found)
        if tries >= _PATIENCE and tries % 2:
            inside = inside & unless(below & above)
        if not everywhere(inside | done):
            edge = choose(short, choose(high < np.inf, high, 1000 * at + close), low)
            step = choose(inside, step, choose(below & above, (low + high) / 2, edge))
        step = choose(done, at, step)
        earlier, miss = miss, function(step)
        found = magnitude(divide(miss, earlier)) if found is None else found
        secant = divide(miss - earlier, step - at)
        rise, at = choose(secant > 0, secant, choose(done, rise, rise / 8)), step
    return Root(at, miss, rise, found)
