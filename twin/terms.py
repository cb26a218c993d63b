"""The values of a scenario's formulas that hold still for a whole cycle."""

import re
from functools import cache

import numpy as np

from . import limits
from .numerics.faults import SLACK, Faults
from .numerics.lanes import Lanes, Values
from .scenario.scenario import Scenario

Terms = dict[str, Lanes]

_SIGNED = r"review\.(reorder_\w+|up_to)|stock\.opening|revenue\..*|learning\.\w+\.(start|limit|exponent)"
_POSITIVE = (
    r"cycle\.length|review\.(period|every|quantity)|stock\.shelf_life|run\.discount|learning\.\w+\.prior"
)
_SHARE = r"screening\.defect_share\.(mean|low|high)|.*share|run\.discount|.*\.forgetting"
_COUNT = {"review.every": limits.PERIODS, "shipment.deliveries": limits.DELIVERIES}
_NOT_TERMS = ("decisions.", "demand.noise.")


@cache
def _rules(key: str) -> tuple[bool, ...]:
    return tuple(bool(re.fullmatch(rule, key)) for rule in (_SIGNED, _POSITIVE, _SHARE))


def evaluate_terms(scenario: Scenario, values: Values, faults: Faults) -> Terms:
    """Each formula that needs no time or stock, by key. Lanes with an impossible value are marked."""
    terms: Terms = {}
    for key, formula in scenario.formulas.items():
        if key.startswith(_NOT_TERMS) or "t" in formula.names or "I" in formula.names:
            continue
        value = formula(values)
        signed, positive, share = _rules(key)
        faults.check(np.abs(value) if signed else value, key, formula.text, 1.0 if share else np.inf)
        if positive:
            faults.mark(value == 0, key, f"'{formula.text}' must be above zero")
        if key in _COUNT:
            wrong = ~((value >= 1) & (value <= _COUNT[key]) & (value == np.round(value)))
            cause = f"'{formula.text}' must be a whole number from 1 to {_COUNT[key]:,}"
            faults.mark(wrong, key, cause, value=value)
            value = np.where(wrong, 1.0, value)[()]
        terms[key] = value
    _settle_lengths(scenario, terms, faults)
    _check_relations(terms, faults)
    return terms


def _settle_lengths(scenario: Scenario, terms: Terms, faults: Faults) -> None:
    """Add `interval`, a period or the time between deliveries, and `until`, when stock should end."""
    whole = terms["cycle.length" if scenario.parts.cycle else "review.period"]
    whole = np.where((whole > 0) & (whole < np.inf), whole, 1.0)[()]
    interval = terms["interval"] = whole / terms.get("shipment.deliveries", 1.0)
    until = terms.get("cycle.lasts_until", interval)
    late = until > interval * (1 + SLACK)
    faults.mark(late, "cycle.lasts_until", "lies beyond the next delivery", value=until, delivery=interval)
    terms["until"] = np.fmin(np.fmax(until, 0.0), interval)
    if "cycle.run_time" in terms:
        run_time = terms["cycle.run_time"]
        faults.mark(run_time > whole, "cycle.run_time", "is longer than the cycle", value=run_time)
    if scenario.parts.cycle and "stock.shelf_life" in terms:
        life = terms["stock.shelf_life"]
        cause = "stock is planned to last beyond the item's life"
        faults.require(
            "the shelf life",
            (life - terms["until"]) / interval,
            "stock.shelf_life",
            cause,
            life=life,
            until=until,
        )


def _check_relations(terms: Terms, faults: Faults) -> None:
    for key in ("review.reorder_at", "review.reorder_below"):
        if key in terms and "review.up_to" in terms:
            point, level = terms[key], terms["review.up_to"]
            faults.mark(point > level, key, "lies above review.up_to", value=point, up_to=level)
    for key in ("supply.lead_time", "screening.defect_share"):
        if f"{key}.low" in terms:
            low, high = terms[f"{key}.low"], terms[f"{key}.high"]
            faults.mark(low > high, key, "low lies above high", low=low, high=high)
