"""Runs one scenario on the twin and on the plain simulator, and compares every figure."""

import math
import re
from copy import deepcopy
from dataclasses import dataclass, field

import tomlkit

import twin
from tests.reference import plain
from tests.reference.plain.values import NAME

# Two figures agree within RELATIVE of their size, plus FLOOR of a cycle's demand if in goods or money.
RELATIVE, FLOOR = 1e-4, 1e-5
# The plain simulator takes finer steps until it agrees, or has tried them all.
STEPS = (48, 192, 768, 3072, 12288)
# A review that is nearer than this to deciding otherwise, but not exactly tied, may go either way.
KNIFE_EDGE = 1e-5
NEEDED = ("format", "run", "periods", "cycles", "warm_up", "from", "per", "up_to", "quantity")
UNSIZED = ("fill_rate", "cycle_service", "orders", "run_time", "screening_time", "empty_at")


@dataclass
class Verdict:
    kind: str  # "agrees", "differs", "knife edge", "refused" or "not covered"
    reason: str = ""
    differences: dict = field(default_factory=dict)  # the twin's value and the plain one, by figure

    def __str__(self):
        rows = [f"{key}: twin {one:.8g}, plain {other:.8g}" for key, (one, other) in self.differences.items()]
        return "\n".join([f"{self.kind} {self.reason}".strip(), *rows])


def scenario_of(document):
    return twin.parse_scenario(tomlkit.dumps(document))


def figures_of(result):
    """Every figure of a result by its path, as the plain simulator names them."""
    figures = {f"accounts.{name}": rate for name, rate in result.accounts.items()}
    for prefix, part in [
        ("", result),
        *((f"sites.{name}.", site) for name, site in result.sites.items()),
    ]:
        for table in ("measures", "costs", "revenue", "quantities"):
            figures |= {f"{prefix}{table}.{name}": value for name, value in getattr(part, table).items()}
    return figures


def differences(found, expected, relative=RELATIVE, floor=FLOOR):
    size = 1 + expected.get("quantities.demanded", 0.0)
    # A line that the twin leaves out is a line of zero.
    lines = [key for key in expected if key.startswith(("costs.", "revenue.", "accounts."))]
    pairs = {key: (found.get(key, 0.0), expected.get(key, 0.0)) for key in [*found, *lines]}
    return {
        key: pair
        for key, pair in pairs.items()
        if pair[1] is not None
        and not abs(pair[0] - pair[1])
        <= relative * abs(pair[1]) + floor * (1 if key.endswith(UNSIZED) else size)
    }


def compare(document):
    try:
        result = twin.simulate(scenario_of(document))
    except twin.InputError as error:
        return Verdict("refused", re.sub(r"(?<![a-z])-?\d[\d.,e+-]*", "#", str(error)))
    except Exception as error:
        return Verdict("differs", f"the twin fails: {error!r}")
    found = figures_of(result)
    widest = math.inf
    for steps in STEPS:
        try:
            expected = plain.simulate(document, steps)
        except plain.NotCovered as error:
            return Verdict("not covered", str(error))
        apart = differences(found, expected)
        if not apart:
            return Verdict("agrees")
        # A gap that finer steps do not narrow is no stepping error.
        gaps = [abs(one - other) for key, (one, other) in apart.items() if not key.endswith("cycle_service")]
        earlier, widest = widest, max(gaps, default=0.0)
        if abs(widest - earlier) < widest / 100 or (steps >= 768 and widest > earlier / 2):
            break
    return Verdict("knife edge" if expected["closest_call"] < KNIFE_EDGE else "differs", "", apart)


def with_numbers(document):
    """The scenario with its plain parameters written in place."""
    kept = {*document.get("learning", {})}
    numbers = {n: v for n, v in document["parameters"].items() if n not in kept and not isinstance(v, list)}

    def inline(value):
        if isinstance(value, dict):
            return {key: inline(each) for key, each in value.items() if each != {}}
        if isinstance(value, list):
            return [inline(each) for each in value]
        if isinstance(value, str):
            return numbers.get(value, NAME.sub(lambda name: str(numbers.get(name[0], name[0])), value))
        return value

    return inline(
        document | {"parameters": {n: v for n, v in document["parameters"].items() if n not in numbers}}
    )


def shrunk(document, still_fails):
    """The scenario without every table and key that the failure does not need, and with plainer formulas."""

    def simplify(table):
        for key in list(table):
            value = table.pop(key)
            if key not in NEEDED and not (key == "supply" and "from" in value) and still_fails(document):
                continue
            table[key] = value
            if isinstance(value, dict) and "per" not in value:
                simplify(value)
            elif isinstance(value, str) and (number := re.match(r"\d[\d.]*(?= )", value)):
                table[key] = float(number[0])
                table[key] = table[key] if still_fails(document) else value

    document = deepcopy(document)
    simplify(document)
    return document
