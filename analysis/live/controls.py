"""A slider for each parameter: its words, and a range in which a small move makes a small change."""

import math
import re
from typing import Any

import numpy as np

from analysis.presentation.meanings import Meaning
from twin import Scenario
from twin.mechanisms.shelf import WORDS

_WHOLE = ("count", "deliveries", "every", "cycles", "pack")
_WHOLE_IN_PERIODS = ("lead_time.mean", "lead_time", "shelf_life")
_SHARES = ("share", "share.mean", "backlog_earns", "discount", "false_alarm", "miss")


def controls(scenario: Scenario, meant: dict[str, Meaning]) -> list[dict[str, Any]]:
    """The decisions first. A parameter that is a formula of others follows them, and has no control."""
    found, parameters = [], scenario.parameters
    for name, meaning in meant.items():
        value = parameters.get(name)
        control = {
            "name": name,
            "words": meaning.words,
            "unit": meaning.unit,
            "comment": meaning.comment,
            "value": value,
            "decision": name in scenario.parts.decisions,
        }
        if isinstance(value, int | float):
            found.append(control | _range(scenario, meaning, value))
        elif choices := next((each for each in WORDS.values() if value in each), None):
            found.append(control | {"choices": choices})
    return sorted(found, key=lambda control: not control["decision"])


def _range(scenario: Scenario, meaning: Meaning, value: float) -> dict[str, float]:
    if meaning.switch:
        return {"min": 0, "max": 1, "step": 1}
    decision = scenario.parts.decisions.get(meaning.name)
    counts = any(key.endswith(_WHOLE) for key in meaning.keys)
    periods = not scenario.cyclic and any(key.endswith(_WHOLE_IN_PERIODS) for key in meaning.keys)
    whole = decision.whole if decision else (counts or periods) and value == int(value)
    reach = _round_up(max(2.5 * abs(value), 10 if whole else 0) or 1)
    low, high = -reach if value < 0 else float(counts), reach
    if any(key.endswith(_SHARES) for key in meaning.keys) or re.match("share ", meaning.words):
        high = min(high, 1.0)
    if decision:
        with np.errstate(all="ignore"):
            least, most = (float(end(scenario.first_values)) for end in (decision.min, decision.max))
        low = max(least, -reach) if math.isfinite(least) else low
        high = min(most, max(high, low + reach / 2)) if math.isfinite(most) else high
    step = 1.0 if whole else 10 ** math.floor(math.log10(max(high - low, 1e-6 * reach) / 50))
    low, high = math.ceil(low / step - 1e-9) * step, math.floor(high / step + 1e-9) * step
    low, high, step = (float(f"{each:.12g}") for each in (low, high, step))
    return {"min": min(low, value), "max": max(high, value), "step": step}


def _round_up(value: float) -> float:
    value = min(max(value, 1e-300), 1e300)
    power = 10.0 ** math.floor(math.log10(value))
    return next(each * power for each in (1, 1.5, 2, 3, 4, 5, 6, 8, 10) if each * power >= value * (1 - 1e-9))
