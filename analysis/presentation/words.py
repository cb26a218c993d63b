"""How numbers and policies are put into words."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from twin import Result
from twin.results.notes import percent
from twin.scenario.schema import Units


def number(value: float, digits: int = 6) -> str:
    """At least `digits` significant digits, with thousands marked and no exponent for everyday sizes."""
    if value == 0 or not 1e-5 <= abs(value) < 1e13:
        return f"{value + 0.0:.{min(digits, 4)}g}"
    decimals = max(0, digits - 1 - int(np.floor(np.log10(abs(value)))))
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def reading(value: float) -> str:
    """A level as a moving picture shows it: three digits, and no rounding dust."""
    return number(value * (abs(value) >= 1e-7), 3).replace("-", "−")


def policy_text(policy: Mapping[str, float | str | Sequence[float]], digits: int = 5) -> str:
    return ", ".join(f"{name} = {value_text(value, digits)}" for name, value in policy.items())


def value_text(value: float | str | Sequence[float], digits: int = 6) -> str:
    """A list has a value for each cycle."""
    if isinstance(value, str):
        return value
    if not isinstance(value, Sequence):
        return number(value, digits)
    texts = [number(float(each), min(digits, 3)) for each in value]
    if len(texts) > 5:
        return f"[{texts[0]}, {texts[1]}, ... {texts[-1]}] ({len(texts)} values)"
    return f"[{', '.join(texts)}]"


def gap(value: float, reference: float) -> str:
    """How far a value lies from a reference, as in "3.2% above"."""
    side = "above" if value > reference else "below"
    if reference == 0 or abs(value / reference - 1) >= 10:
        return f"{number(abs(value - reference), 4)} {side}"
    return f"{number(100 * abs(value / reference - 1), 2)}% {side}"


def printable(text: str) -> str:
    """Text with no control characters that a terminal would obey."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text)


def measure_label(name: str, units: Units) -> str:
    per = f"per {units.time}"
    return {
        "fill_rate": "demand served at once",
        "cycle_service": "cycles without shortage",
        "waste_rate": f"waste ({units.goods} {per})",
    }.get(name) or (
        f"{name.removesuffix('_rate')} ({units.money} {per})"
        if name.endswith("_rate")
        else f"{name.replace('_', ' ')} ({units.money}{f' {per}' * name.startswith('annuity')})"
    )


def heading(column: str) -> str:
    """A table's column, in words."""
    if column.split("_")[0] not in ("cost", "profit", "revenue", "waste", "fill", "change", "discounted"):
        return column
    short = column if column.startswith("fill") else column.replace("_rate", "")
    return short.replace("_percent", " %").replace("_", " ")


def measure_text(name: str, value: float) -> str:
    return f"{value + 0.0:.2%}" if name in ("fill_rate", "cycle_service") else number(value)


def outcome_text(subject: str, policy: Mapping[str, float], result: Result, objective: str = "cost") -> str:
    units = result.scenario.parts.units
    subject += f" ({policy_text(policy)})" if policy else ""
    money = f"{number(result.measures[f'{objective}_rate'])} {units.money} per {units.time}"
    if (worth := result.measures.get(f"discounted_{objective}")) is not None:
        money += f" ({number(worth)} {units.money} over the run, discounted)"
    verb = "earns" if objective == "profit" else "costs"
    return f"{subject} {verb} {money} and serves {percent(result.fill_rate)} of demand at once."
