"""A scenario for a shop's product, from its fitted demand and its costs."""

import math
from typing import Any

from analysis.fitting import CurveFit, DemandFit
from analysis.presentation.templating import template
from twin import InputError, Scenario, parse_scenario
from twin.errors import suggestion

# What stands in for each value that the user has not given yet.
PLACEHOLDERS = {
    "unit_cost": 1.0,
    "price": 2.0,
    "order_cost": 0.0,
    "holding_cost": 0.01,
    "shortage_cost": 0.0,
    "waste_cost": 0.0,
    "shelf_life": 7,
    "lead_time": 1,
}
# Zero is a fair guess at these, so leaving them out draws no warning.
_OPTIONAL = ("shortage_cost", "waste_cost")


def scenario_from(fit: DemandFit, **given: float | None) -> Scenario:
    """A daily (s, S) scenario. Keywords are those of `PLACEHOLDERS`; one left out is marked in `to_fill`."""
    known: dict[str, float] = {}
    for name, value in given.items():
        if name not in PLACEHOLDERS:
            raise InputError(f"unknown value '{name}'{suggestion(name, PLACEHOLDERS)}")
        if value is not None and not (0 <= value < math.inf and (value > 0 or name != "shelf_life")):
            raise InputError(f"--{name.replace('_', '-')} cannot be {value:g}")
        known |= {} if value is None else {name: value}
    values = PLACEHOLDERS | known
    # A placeholder should at least keep the product worth selling.
    if "price" not in known:
        values["price"] = 2 * values["unit_cost"] or 1.0
    elif "unit_cost" not in known:
        values["unit_cost"] = values["price"] / 2
    cover = min(values["lead_time"] + 2, values["lead_time"] + values["shelf_life"])
    level = math.ceil(fit.next_level * cover)
    text = template("shop.toml").render(
        fit=fit,
        values=values,
        to_fill=[name for name in PLACEHOLDERS if name not in known and name not in _OPTIONAL],
        level=level,
        first_weekday=("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")[
            (fit.sales.last_day.weekday() + 1) % 7
        ],
    )
    return parse_scenario(text, "the fitted scenario")


def with_curve(scenario: Scenario, fit: CurveFit) -> Scenario:
    """The scenario with the fitted curve in place of its own, or added to it."""
    changes: dict[str, Any] = dict(fit.changes)
    if "screening.defect_share" in changes:
        if not scenario.parts.screening:
            raise InputError(f"{scenario.origin} has no [screening] table for a defect share to go into")
        replaced = scenario.parts.screening.defect_share.mean.names & scenario.parts.learning.keys()
        others = (
            formula
            for key, formula in scenario.formulas.items()
            if not key.startswith("screening.defect_share")
        )
        unused = replaced.difference(*(formula.names for formula in others))
        changes = {f"learning.{name}": None for name in unused} | changes
    return scenario.set(changes)
