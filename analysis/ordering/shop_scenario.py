"""A scenario for a shop's product, from its fitted demand and its costs."""

import math
from dataclasses import asdict, dataclass
from statistics import NormalDist
from typing import Any

from analysis.fitting import CurveFit, DemandFit
from analysis.ordering.terms import NEEDED, WEEKDAYS, Terms, checked, terms_from
from analysis.presentation.templating import template
from twin import InputError, Scenario, parse_scenario

POLICIES = ("levels", "forecast")


@dataclass(frozen=True)
class Demand:
    """What a shop's scenario says of demand."""

    name: str
    period: str
    first_weekday: str
    span: str = ""
    level: float = 0.0
    weekdays: tuple[float, ...] = (1.0,) * 7
    distribution: str = "none"
    sd: str | None = None


def scenario_from(fit: DemandFit, **given: Any) -> Scenario:
    """A scenario that orders for the demand of a `fit`, by the `policy` "levels" (s, S) or "forecast".

    The other keywords are `unit_cost`, `price`, `order_cost`, `holding_cost`, `shortage_cost`, `waste_cost`,
    `shelf_life` (or "none"), `lead_time`, `pack`, `least_order`, `standing_order` and `delivery_days`.
    A cost or a time that is left out gets a placeholder, which is listed in `to_fill`.

    >>> from pathlib import Path
    >>> _ = Path("days.csv").write_text("Date,Rolls\\n2025-03-03,50\\n2025-03-04,50")
    >>> fit = fit_demand(read_sales("days.csv"))
    >>> bakery = scenario_from(fit, policy="forecast", unit_cost=0.4, price=1.1, shelf_life=1)
    >>> round(simulate(bakery).measures["profit_rate"], 2)
    35.0
    """
    policy = given.pop("policy", None) or "levels"
    if policy not in POLICIES:
        raise InputError(f"--policy is levels or forecast, not '{policy}'")
    known, sales = checked(given), fit.sales
    if "on_hand" in known:
        raise InputError("a long run does not depend on the stock on hand; set stock.opening, or use plan")
    unit = smallest_order(sales.daily.dropna().to_numpy())
    terms = terms_from(({"pack": unit} if policy == "forecast" else {}) | known)
    demand = Demand(
        sales.name,
        sales.period,
        WEEKDAYS[(sales.last_day.weekday() + 1) % 7],
        f"{sales.first_day} to {sales.last_day}",
        fit.next_level,
        fit.weekdays,
        fit.distribution,
        fit.sd,
    )
    rule = (
        first_rule(terms, fit.next_level, unit)
        if policy == "forecast"
        else _first_levels(terms, fit.next_level)
    )
    return shop_scenario(demand, terms, rule, [name for name in NEEDED if name not in known])


def shop_scenario(demand: Demand, terms: Terms, rule: dict[str, Any], to_fill: list[str]) -> Scenario:
    if terms.delivery_days and demand.period != "day":
        raise InputError(f"delivery days need sales by the day, and these are by the {demand.period}")
    values = asdict(terms)
    unused = [name for name in ("pack", "least_order", "standing_order") if not values[name]]
    for name in unused + ["shelf_life"] * math.isinf(terms.shelf_life):
        del values[name]
    text = template("shop.toml").render(
        demand=demand,
        values=values,
        delivery_days=terms.delivery_days,
        rule=rule,
        follows="z" in rule,
        to_fill=to_fill,
    )
    return parse_scenario(text, "the fitted scenario")


def smallest_order(sold: Any) -> float:
    """A whole unit, unless the product is sold in small fractions of one."""
    if (sold % 1 == 0).all() or sold.mean() >= 10:
        return 1
    return float(10.0 ** math.floor(math.log10(sold.mean() / 10)))


def first_rule(terms: Terms, level: float, unit: float) -> dict[str, Any]:
    """Where tuning starts: a newsvendor's safety factor, and the economic order quantity."""
    short = max(terms.price - terms.unit_cost + terms.shortage_cost, 0.0)
    # A surplus is less likely to be wasted, the longer it keeps.
    over = (terms.unit_cost + terms.waste_cost) / math.ceil(min(terms.shelf_life, 1e6)) ** 2
    over += terms.holding_cost * (terms.shelf_life > 1)
    share = min(max(short / (short + over + 1e-12), 0.01), 0.99)
    return {
        "z": round(NormalDist().inv_cdf(share), 2),
        "extra": round(max(min(_economic_interval(terms, level), terms.shelf_life / 2, 365) - 1, 0)),
        "spare": terms.pack / 2 if terms.shelf_life <= 2 else min(unit, terms.pack) / 2,
    }


def _first_levels(terms: Terms, level: float) -> dict[str, Any]:
    longest = math.ceil(max(min(_economic_interval(terms, level), 365), 20))
    return {
        "S": math.ceil(level * (terms.lead_time + min(2, terms.shelf_life))),
        "longest": longest if math.isinf(terms.shelf_life) else f"min(shelf_life, {longest})",
    }


def _economic_interval(terms: Terms, level: float) -> float:
    return math.sqrt(2 * terms.order_cost / (terms.holding_cost * level + 1e-12))


def with_curve(scenario: Scenario, fit: CurveFit) -> Scenario:
    """The `scenario` with the curve of a `fit` of decay, growth or learning in place of its own, or added.

    >>> from pathlib import Path
    >>> _ = Path("crate.csv").write_text("day,surviving\\n0,1000\\n1,900\\n2,810\\n3,729")
    >>> with_curve(load("decay"), fit_decay("crate.csv")).parts.deterioration.rate
    Formula('0.105...')
    """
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
