"""Checks a shipped paper's lines under its printed policy, and any paper's series."""

from analysis.presentation.words import number
from analysis.validation.views import View, Views

from .finding import Finding

SERIES_LIMIT = 0.01


def line_mismatch(views: Views, real: View) -> Finding | None:
    published = View.of(views.evaluate(views.values))
    floor = 1e-7 * abs(real.cost_rate)
    gaps = {name: rate - real.costs[name] for name, rate in published.costs.items() if name in real.costs}
    off = [
        name
        for name, size in gaps.items()
        if abs(size) > views.claim.tolerance * abs(real.costs[name]) + floor
    ]
    if not off:
        return None
    off.sort(key=lambda name: -abs(gaps[name]))
    told = [
        f"{name} is {number(published.costs[name], 5)} against {number(real.costs[name], 5)}"
        for name in off[:4]
    ]
    more = f"; {len(off) - 4} more lines differ by less" if len(off) > 4 else ""
    message = f"Under the same policy, the formula's lines differ from the twin's: {'; '.join(told)}{more}."
    return Finding("line-mismatch", message, {name: gaps[name] for name in off}, off[0])


def truncation(views: Views) -> Finding | None:
    off = [
        each
        for each in views.published.series(views.values)
        if abs(each.truncated - each.full) > SERIES_LIMIT * abs(each.full)
    ]
    if not off:
        return None
    told = [
        f"{each.what}. It gives {number(each.truncated, 4)}, and the full value is {number(each.full, 4)}"
        for each in off
    ]
    numbers = {"truncated": off[0].truncated, "full": off[0].full}
    return Finding("truncation", f"A series is used where it is off by over 1%: {'; '.join(told)}.", numbers)
