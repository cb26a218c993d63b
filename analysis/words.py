"""How numbers and policies are put into words."""

from collections.abc import Mapping

import numpy as np


def number(value: float, digits: int = 6) -> str:
    """At least `digits` significant digits, with thousands marked and no exponent for everyday sizes."""
    if value == 0 or not 1e-5 <= abs(value) < 1e13:
        return f"{value + 0.0:.{min(digits, 4)}g}"
    decimals = max(0, digits - 1 - int(np.floor(np.log10(abs(value)))))
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def policy_text(policy: Mapping[str, float], digits: int = 5) -> str:
    return ", ".join(f"{name} = {number(value, digits)}" for name, value in policy.items())


def gap(value: float, reference: float) -> str:
    """How far a value lies from a reference, as in "3.2% above"."""
    side = "above" if value > reference else "below"
    if reference == 0 or abs(value / reference - 1) >= 10:
        return f"{number(abs(value - reference), 4)} {side}"
    return f"{number(100 * abs(value / reference - 1), 2)}% {side}"
