"""A product's costs and terms of delivery: those given, and what stands in for the rest."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from twin import InputError
from twin.errors import suggestion

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
LONGEST_LEAD_TIME = 366


@dataclass(frozen=True)
class Terms:
    """Times are in the periods of the sales. A `shelf_life` of infinity keeps, and a `pack` of 0 is none."""

    unit_cost: float = 1.0
    price: float = 2.0
    order_cost: float = 0.0
    holding_cost: float = 0.01
    shortage_cost: float = 0.0
    waste_cost: float = 0.0
    shelf_life: float = 7
    lead_time: float = 1
    pack: float = 0
    least_order: float = 0
    standing_order: float = 0
    delivery_days: tuple[str, ...] = ()
    on_hand: float = 0


NAMES = tuple(field.name for field in fields(Terms))
# No default is a fair guess at these, so the user is told of each that was left out.
NEEDED = ("unit_cost", "price", "order_cost", "holding_cost", "shelf_life", "lead_time")


def checked(given: Mapping[str, Any]) -> dict[str, Any]:
    """The values that are not None, each as `Terms` holds it."""
    for name in given:
        if name not in NAMES:
            raise InputError(f"unknown value '{name}'{suggestion(name, NAMES)}")
    return {name: term(name, value, flag_of(name)) for name, value in given.items() if value is not None}


def flag_of(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def term(name: str, value: Any, label: str) -> Any:
    if name == "delivery_days":
        return _weekdays(value, label)
    if name == "shelf_life" and str(value).strip().lower() in ("none", "never", "inf"):
        return math.inf
    try:
        number = float(value)
    except (TypeError, ValueError):
        keeps = ", or none" if name == "shelf_life" else ""
        raise InputError(f"{label} is a number{keeps}, not '{value}'") from None
    most = LONGEST_LEAD_TIME if name == "lead_time" else 1e12
    if not 0 <= number <= most or (number == 0 and name == "shelf_life"):
        raise InputError(f"{label} cannot be {number:g}")
    return int(number) if number.is_integer() and not name.endswith(("cost", "price")) else number


def _weekdays(value: Any, label: str) -> tuple[str, ...]:
    text = value if isinstance(value, str) else " ".join(map(str, value))
    found = set()
    for word in text.lower().translate(str.maketrans(",;/", "   ")).split():
        days = [day for day in WEEKDAYS if len(word) > 1 and day.startswith(word)]
        if not days:
            raise InputError(f"{label} lists weekdays, such as mon,thu; '{word}' is not one")
        found.add(days[0])
    return tuple(day for day in WEEKDAYS if day in found) if len(found) < 7 else ()


def terms_from(known: Mapping[str, Any]) -> Terms:
    """A price or a cost that is missing is guessed so that the product stays worth selling."""
    guessed: dict[str, Any] = {}
    if "price" not in known:
        guessed["price"] = 2 * known.get("unit_cost", Terms.unit_cost) or 1.0
    elif "unit_cost" not in known:
        guessed["unit_cost"] = known["price"] / 2
    return Terms(**known, **guessed)
