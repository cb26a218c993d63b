"""Checks a paper's figures: against the twin's lines, against its own formulas, and its series."""

from decimal import Decimal, InvalidOperation

import numpy as np

from analysis.presentation.words import number
from analysis.validation.views import View, Views
from twin.errors import suggestion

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
    return Finding("line-mismatch", message, {name: gaps[name] for name in off})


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


def not_reproduced(views: Views) -> Finding | None:
    """A figure may be off by 5 units of its last digit, and by what rounding the policy does to it."""
    if views.changed:
        return None
    policy = views.claim.optimum
    nudges = {
        name: value + _last_digit(value) / 2 * np.eye(len(policy) + 1)[at + 1] * (value % 1 != 0)
        for at, (name, value) in enumerate(policy.items())
    }
    found = views.evaluate({**views.values, **nudges})
    figures = {"cost_rate": found.cost_rate, **found.costs, **found.quantities}
    told, numbers = [], {}
    for name, text in views.claim.printed.items():
        if name not in figures:
            raise views.scenario.error(
                f"claim.printed.{name}", f"the formulas give no such figure{suggestion(name, figures)}"
            )
        try:
            printed, digit = float(str(text).replace(",", "")), _last_digit(text)
        except (ValueError, TypeError, InvalidOperation):
            raise views.scenario.error(f"claim.printed.{name}", f"'{text}' is not a number") from None
        computed = figures[name]
        if not abs(computed[0] - printed) <= 5 * digit + np.abs(computed - computed[0]).sum():
            told.append(f"{name} is printed as {text}, and the formulas give {number(computed[0])}")
            numbers[name] = float(computed[0])
    if not told:
        return None
    return Finding(
        "not-reproduced", f"A printed figure does not follow from the formulas: {'; '.join(told)}.", numbers
    )


def _last_digit(printed: str | float) -> float:
    return 10.0 ** int(Decimal(str(printed).replace(",", "")).as_tuple().exponent)
