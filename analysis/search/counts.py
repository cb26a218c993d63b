"""Finds the best whole number where each one that is tried is dear, and larger ones are dearer."""

from collections.abc import Callable

from .scores import INFEASIBLE

# The merit of a count. It is asked about the same count again, so it should remember.
Merit = Callable[[int], float]


def best_count(merit: Merit, low: int, high: int) -> int:
    """Climb a ladder of counts until the merit has worsened twice running, then look between its rungs."""
    rungs = [low]
    while rungs[-1] < high and not _is_rising([merit(rung) for rung in rungs[-3:]]):
        rungs.append(min(high, max(rungs[-1] + 1, round(1.5 * rungs[-1]))))
    padded = [low, *rungs, rungs[-1]]
    dips = [
        _between(merit, below, rung, above)
        for below, rung, above in zip(padded, rungs, padded[2:], strict=False)
        if merit(rung) < INFEASIBLE and merit(rung) <= min(merit(below), merit(above))
    ]
    return min(dips or rungs, key=merit)


def best_count_near(merit: Merit, start: int, low: int, high: int) -> int:
    """Go downhill from `start` in lengthening steps."""
    for step in (1, -1):
        behind, here = start, start
        while here != (ahead := min(high, max(low, here + step))) and merit(here) > merit(ahead):
            behind, here, step = here, ahead, step if here == start else 2 * step
        if here != start:
            return _between(merit, min(behind, ahead), here, max(behind, ahead))
    return start


def _is_rising(merits: list[float]) -> bool:
    return len(merits) == 3 and merits[0] < min(merits[1], INFEASIBLE) and merits[1] <= merits[2]


def _between(merit: Merit, below: int, best: int, above: int) -> int:
    while max(best - below, above - best) > 1:
        tried = (below + best + 1) // 2 if best - below > above - best else (best + above) // 2
        if merit(tried) < merit(best):
            best, tried = tried, best
        below, above = (tried, above) if tried < best else (below, tried)
    return best
