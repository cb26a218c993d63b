"""Checks that a cost given in cases does not jump where they meet."""

from collections.abc import Iterator

import numpy as np

from analysis.presentation.words import number
from analysis.search.space import Space
from analysis.validation.claims import Claimed
from analysis.validation.figures import size_of
from analysis.validation.views import Views
from twin.numerics.lanes import Array

from .finding import Finding

_NOTICED = 1e-6
# The twin finds its own breaks only so closely, so the two sides of a border are read this far from it.
_APART = 1e-7


def cost_jump(views: Views) -> Finding | None:
    key = next((key for key in ("total", "profit") if key in views.figures(views.values)), None)
    if not (views.published.cases and key) or views.slack:
        return None
    noticed = _NOTICED if views.paper else views.claim.tolerance
    told = []
    numbers: dict[str, float] = {}
    for name in views.on_paper.parts.decisions:
        for sides in _borders(views, name):
            before, after = views.figures({**views.values, name: sides})[key]
            # A price break makes the warehouse's own cost jump, and then the formula is right to.
            reading = views.twin({name: sides})
            real, size = np.diff(reading.figures[key])[0], size_of(key, reading.figures).max()
            if abs(after - before - real) > 2 * noticed * size + reading.noise(key).max() and (
                abs(real) < abs(after - before) / 2
            ):
                told.append(
                    f"from {number(before, 5)} to {number(after, 5)} at {name} = {number(sides[1], 5)}"
                )
                numbers = numbers or {"at": float(sides[1]), "before": float(before), "after": float(after)}
    if not told:
        return None
    what = "cost" if key == "total" else key
    message = (
        f"The formula's {what} jumps {' and '.join(told)}, where its cases meet. The warehouse's does not."
    )
    return Finding("cost-jump", message, numbers)


def _borders(views: Views, name: str) -> Iterator[Array]:
    """The values of one decision just either side of each change of case."""
    decision = views.on_paper.parts.decisions[name]
    if decision.whole or np.ndim(views.values[name]):
        return

    def changes(values: Array) -> Array:
        published, known = views.published, {**views.values, name: values}
        cases = published.branches(known) if isinstance(published, Claimed) else [published.case(known)]
        return np.flatnonzero(np.diff(cases).any(axis=0))

    scan = Space({name: decision}, views.values).values_at(np.linspace(0, 1, 2001)[None])[name]
    for at in changes(scan)[:20]:
        sides = scan[at : at + 2]
        for _ in range(3):
            finer = np.linspace(sides[0], sides[1], 201)
            sides = finer[changes(finer)[0] :][:2]
        yield sides + _APART * np.abs(sides) * [-1, 1]
