"""What a scenario must satisfy beyond its keys' types: known names, and parts that fit together."""

import keyword
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from twin.errors import InputError, suggestion
from twin.language.formula import Formula
from twin.language.requirements import Requirement
from twin.run.quantities import QUANTITIES

from .schema import ACTIVITIES, Table

if TYPE_CHECKING:
    from .scenario import Scenario

Problems = Iterator[tuple[str, str]]

RESERVED = {"t": "time", "j": "the cycle number", "I": "stock", "expected": "mean demand"}
ISSUE_RULES = ("fifo", "lifo")
INTEREST_LINES = ("interest_charged", "interest_earned")
TIMED_ACTIVITIES = ("held", "waiting")
_IN_TIME = re.compile(
    r"(demand|screening|deterioration|amelioration|production(\.phases\.\d+)?)\.rate"
    r"|backlog\.share|production\.defect_share|(raw_material|shipment)\.spoilage"
)


def formulas_in(item: Any, key: str = "") -> Iterator[tuple[str, Formula]]:
    """Every formula under a table, with its dotted key."""
    if isinstance(item, Formula):
        yield key, item
    elif isinstance(item, Table | dict | list):
        children = enumerate(item) if isinstance(item, list) else dict(item).items()
        for name, child in children:
            yield from formulas_in(child, f"{key}.{name}" if key else str(name))


def problems(scenario: "Scenario") -> Problems:
    """Each mistake as its key and its cause."""
    for check in (_parameters, _combinations, _lines, _names, _requirements):
        yield from check(scenario)


def _parameters(scenario: "Scenario") -> Problems:
    parts = scenario.parts
    for table, names in (("parameters", parts.parameters), ("learning", parts.learning)):
        for name in names:
            if name in RESERVED:
                yield f"{table}.{name}", f"'{name}' stands for {RESERVED[name]}; choose another name"
            if not name.isidentifier() or (keyword.iskeyword(name) and name != "lambda"):
                yield f"{table}.{name}", "a name is letters, digits and _, and cannot be a word like 'in'"
    for name, value in parts.parameters.items():
        if name == parts.stock.issue:
            if value not in ISSUE_RULES:
                yield f"parameters.{name}", f"must be 'fifo' or 'lifo', not {value!r}"
        elif isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e308:
            yield f"parameters.{name}", f"must be a finite number, not {str(value)[:40]!r}"
    if parts.stock.issue not in (*ISSUE_RULES, *parts.parameters):
        yield "stock.issue", "must be 'fifo', 'lifo' or the name of a parameter that holds one of them"
    for name in parts.decisions:
        if name not in scenario.numbers:
            yield f"decisions.{name}", f"is not a parameter{suggestion(name, scenario.numbers)}"
    for name in parts.to_fill:
        if name not in parts.parameters:
            yield "to_fill", f"'{name}' is not a parameter{suggestion(name, parts.parameters)}"
    for name, curve in parts.learning.items():
        if name in parts.decisions:
            yield f"learning.{name}", "a decision cannot learn"
        if not curve.start and name not in scenario.numbers:
            yield (
                f"learning.{name}",
                f"needs start, as it is no parameter{suggestion(name, scenario.numbers)}",
            )


def _combinations(scenario: "Scenario") -> Problems:
    parts = scenario.parts
    cycle, production = parts.cycle, parts.production
    if bool(cycle) == bool(parts.review):
        yield "cycle", "a scenario needs one policy: [cycle] or [review]"
    for name in ("raw_material", "shipment"):
        if getattr(parts, name) and not production:
            yield name, "needs [production]"
        if getattr(parts, name) and not cycle:
            yield name, "follows a production cycle, so it cannot be combined with [review]"
    if cycle:
        if parts.demand.arrives == "at-once":
            yield "demand.arrives", "demand at once needs the periods of [review], which [cycle] lacks"
        if cycle.run_time and not production:
            yield "cycle.run_time", "needs [production]"
        if cycle.lot and scenario.makes_for_shelf:
            yield "cycle.lot", "with [production] and no [shipment], fix cycle.run_time instead"
        if cycle.lasts_until and "safety_stock" in cycle.model_fields_set:
            yield "cycle.safety_stock", "stock cannot both run out at lasts_until and keep a reserve"
        if parts.supply and scenario.makes_for_shelf:
            yield "supply", "a cycle that produces for its own shelf has no delivery to delay"
        if parts.run.periods:
            yield "run.periods", "[cycle] counts cycles; use run.cycles"
    else:
        if production and production.phases:
            yield "production.phases", "phases follow a cycle, so they cannot be combined with [review]"
        if parts.run.cycles:
            yield "run.cycles", "[review] counts periods; use run.periods"
    if parts.shipment and production and any(phase.demand_factor for phase in production.phases):
        yield "production.phases", "demand_factor cannot be combined with [shipment]: the shop is elsewhere"


def _lines(scenario: "Scenario") -> Problems:
    parts = scenario.parts
    for table, lines in (("costs", parts.costs), ("revenue", parts.revenue)):
        for name, line in lines.items():
            key = f"{table}.{name}"
            if line.per not in ACTIVITIES:
                yield f"{key}.per", f"unknown activity '{line.per}'{suggestion(line.per, ACTIVITIES)}"
            needed = ACTIVITIES.get(line.per)
            if needed and not getattr(parts, needed):
                yield f"{key}.per", f"'{line.per}' needs [{needed}]"
            if line.per in ("order", "bought") and parts.production:
                yield f"{key}.per", "with [production], nothing is bought in; use 'run' or 'produced'"
            if (parts.credit and name in INTEREST_LINES) or (table == "revenue" and name in parts.costs):
                yield key, "another line has this name"


def _names(scenario: "Scenario") -> Problems:
    parts = scenario.parts
    constants = set(scenario.numbers)
    timed_prices = {
        f"costs.{name}.price" for name, line in parts.costs.items() if line.per in TIMED_ACTIVITIES
    }
    for key, formula in scenario.formulas.items():
        names = set(constants)
        if key.startswith("decisions."):
            order = list(parts.decisions)
            later = formula.names & set(order[order.index(key.split(".")[1]) :])
            if later:
                yield key, f"a bound can use only decisions listed above it, not '{min(later)}'"
        elif not key.startswith("learning."):
            names |= {"j", *parts.learning}
        if _IN_TIME.fullmatch(key) or key in timed_prices:
            names.add("t")
        names |= {"demand.rate": {"I"}, "demand.noise.sd": {"expected"}}.get(key, set())
        try:
            formula.check_names(names)
        except InputError as error:
            yield key, str(error)


def _requirements(scenario: "Scenario") -> Problems:
    names = {*scenario.numbers, *scenario.parts.learning, *QUANTITIES, "j"}
    for text, otherwise in scenario.parts.requires.items():
        try:
            requirement = Requirement.parse(text, otherwise)
            requirement.smaller.check_names(names)
            requirement.larger.check_names(names)
        except InputError as error:
            yield f"requires.{text}", str(error)
