"""Reads the values that flags carry."""

import math
import re
import tomllib
from collections.abc import Iterator
from typing import Any

import numpy as np

from twin import limits
from twin.errors import InputError
from twin.language.formula import Formula


def _pairs(texts: list[str] | None, flag: str, shape: str) -> Iterator[tuple[str, str]]:
    for text in texts or ():
        name, _, value = map(str.strip, text.partition("="))
        if not name or not value:
            raise InputError(f"{flag} takes {shape}, not '{text[:60]}'")
        yield name, value


def _value(text: str) -> Any:
    """A number, a sum such as 1/12, a TOML value, `none`, or else the text itself."""
    if text.lower() == "none":
        return None
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        pass
    try:
        formula = Formula(text)
    except InputError:
        return text
    with np.errstate(all="ignore"):
        return text if formula.names or formula.calls else float(formula({}))


def _number(text: str, place: str) -> float:
    value = _value(text.strip())
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < math.inf:
        raise InputError(f"{place}: '{text[:40]}' is not a finite number")
    return float(value)


def parse_changes(texts: list[str] | None, flag: str = "--set") -> dict[str, Any]:
    return {name: _value(value) for name, value in _pairs(texts, flag, "NAME=VALUE")}


def parse_policy(text: str, flag: str) -> dict[str, Any]:
    return parse_changes(text.split(","), flag)


def parse_bounds(texts: list[str] | None) -> dict[str, tuple[float | None, float | None]]:
    bounds = {}
    for name, value in _pairs(texts, "--bound", "NAME=LO:HI"):
        if value.count(":") != 1:
            raise InputError(f"--bound takes NAME=LO:HI, not '{name}={value}'")
        low, high = (_number(end, f"--bound {name}") if end.strip() else None for end in value.split(":"))
        bounds[name] = low, high
    return bounds


def parse_percents(text: str) -> list[float]:
    return [_number(part.strip().removesuffix("%"), "--percent") for part in text.split(",")]


def parse_grid(texts: list[str]) -> dict[str, Any]:
    """Each is NAME=A,B,C, or NAME=LO:HI:COUNT with `:log` for even ratios."""
    grid: dict[str, Any] = {}
    for name, value in _pairs(texts, "--vary", "NAME=LO:HI:COUNT or NAME=A,B,C"):
        place = f"--vary {name}"
        if name in grid:
            raise InputError(f"{place} is given twice")
        if ":" not in value:
            grid[name] = [
                part.strip() if part.strip().isalpha() else _number(part, place) for part in value.split(",")
            ]
            continue
        found = re.fullmatch(r"([^:]+):([^:]+):\s*(\d{1,12})(:log)?", value)
        if not found:
            raise InputError(f"{place}: write a range as LO:HI:COUNT, such as 0.5:2:16, not '{value}'")
        low, high, count = _number(found[1], place), _number(found[2], place), int(found[3])
        limits.check_count(f"{place}: the count", count, limits.LANES)
        if found[4] and min(low, high) <= 0:
            raise InputError(f"{place}: a log range must lie above zero")
        grid[name] = (np.geomspace if found[4] else np.linspace)(low, high, count)
    return grid


def parse_curves(texts: list[str] | None) -> dict[str, Any]:
    """Each is NAME=CURVE,KEY=VALUE,... and becomes a `[learning.NAME]` table."""
    changes = {}
    for name, value in _pairs(texts, "--curve", "NAME=CURVE,KEY=VALUE"):
        curve, *keys = value.split(",")
        changes[f"learning.{name}"] = {"curve": curve.strip(), **parse_changes(keys, "--curve")}
    return changes
