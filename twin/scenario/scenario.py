"""A scenario: a checked, unchanging description of one warehouse and its policy."""

import copy
import re
import tomllib
from collections.abc import Mapping
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from twin import limits
from twin.errors import InputError, suggestion
from twin.language.formula import Formula
from twin.language.requirements import Requirement
from twin.text import decode

from .checks import INTEREST_LINES, formulas_in, problems
from .messages import explain, line_of
from .schema import Cost, Document, Line

FORMAT = 1
# What word processors and web pages put in place of spaces and quotes.
_AS_TYPED = str.maketrans("\u00a0“”", ' ""')
_DAY = {"hour": 24.0, "week": 1 / 7, "month": 12 / 365.25, "year": 1 / 365.25}


class Scenario:
    """Make one with `read_scenario` or `parse_scenario`, and vary it with `set`."""

    def __init__(
        self, document: dict[str, Any], origin: str, text: str, changes: Mapping[str, Any] | None = None
    ) -> None:
        self._document, self._text = document, text
        self.origin = origin
        self.changes = dict(changes or {})
        self._check_format()
        try:
            self.parts = Document.model_validate(document)
        except ValidationError as error:
            raise self.error(*explain(error)) from None
        for key, cause in problems(self):
            raise self.error(key, cause)

    def __repr__(self) -> str:
        return f"<Scenario {self.name}: {self.title}>"

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return Scenario, (self._document, self.origin, self._text, self.changes)

    @property
    def name(self) -> str:
        return Path(self.origin).stem

    @property
    def title(self) -> str:
        return self.parts.title or self.name

    @property
    def parameters(self) -> dict[str, Any]:
        return dict(self.parts.parameters)

    @property
    def policy(self) -> dict[str, float]:
        """The decisions at their present values."""
        return {name: self.parts.parameters[name] for name in self.parts.decisions}

    def set(self, changes: Mapping[str, Any] | None = None, /, **named: Any) -> "Scenario":
        """A copy with other parameters, or other keys such as `"demand.rate"`. None removes a key."""
        changes = {name: _plain(value) for name, value in {**(changes or {}), **named}.items()}
        document = copy.deepcopy(self._document)
        for name, value in changes.items():
            self._apply(document, name, value)
        return Scenario(document, self.origin, self._text, {**self.changes, **changes})

    def to_toml(self) -> str:
        """The scenario's file with its changes applied and its comments kept."""
        if not self.changes:
            return self._text
        import tomlkit

        document = tomlkit.parse(self._text)
        for name, value in self.changes.items():
            self._apply(document, name, value)
        return tomlkit.dumps(document)

    def as_published(self) -> "Scenario":
        """The paper's own data under its printed policy, with any lots that it fixes."""
        claim = self.parts.claim
        if not claim or not claim.optimum:
            raise InputError(f"{self.origin} has no printed policy to run; give one as claim.optimum")
        printed = {**claim.data, **claim.optimum}
        changes: dict[str, Any] = {
            f"parameters.{name}": value for name, value in printed.items() if name not in self.changes
        }
        return self.set(changes | {key: formula.text for key, formula in claim.run.items()})

    def error(self, key: str, cause: str) -> InputError:
        """An error that names this file, the key's line and the key."""
        changed = any(f"{key}.".startswith((f"{name}.", f"parameters.{name}.")) for name in self.changes)
        line = None if changed else line_of(key, self._text)
        place = f"{self.origin}, line {line}" if line else self.origin
        return InputError(": ".join(filter(None, (place, key, cause))))

    @cached_property
    def original(self) -> "Scenario":
        """The scenario as its file has it, before any `set`."""
        return parse_scenario(self._text, self.origin) if self.changes else self

    @cached_property
    def numbers(self) -> dict[str, np.float64]:
        """The parameters that formulas can use."""
        issue = self.parts.stock.issue
        return {name: np.float64(value) for name, value in self.parts.parameters.items() if name != issue}

    @cached_property
    def formulas(self) -> dict[str, Formula]:
        """Every formula of the warehouse by key. Those of the claim are no part of it."""
        return dict(formulas_in({name: table for name, table in self.parts if name != "claim"}))

    @cached_property
    def requirements(self) -> list[Requirement]:
        return [Requirement.parse(*each) for each in self.parts.requires.items()]

    @property
    def cyclic(self) -> bool:
        """Whether it runs in planned cycles, and not in periods of review."""
        return bool(self.parts.cycle)

    @property
    def cost_lines(self) -> dict[str, list[Cost]]:
        """Each priced cost line by name, with an entry for each site that has it."""
        return {name: [line] for name, line in self.parts.costs.items()}

    @property
    def revenue_lines(self) -> dict[str, list[Line]]:
        return {name: [line] for name, line in self.parts.revenue.items()}

    @property
    def booked_lines(self) -> list[str]:
        """The cost lines that have no price list, such as interest."""
        return list(INTEREST_LINES) if self.parts.credit else []

    @cached_property
    def is_random(self) -> bool:
        parts = self.parts
        draws = (parts.supply and parts.supply.lead_time, parts.screening and parts.screening.defect_share)
        drift = parts.production and parts.production.drift
        drawn = any(draw and draw.distribution != "fixed" for draw in draws)
        return bool(parts.demand.noise or drawn or (drift and drift.drawn))

    @cached_property
    def varies_by_cycle(self) -> bool:
        return bool(self.parts.learning) or any("j" in formula.names for formula in self.formulas.values())

    @cached_property
    def day(self) -> float:
        """The length of a day in the scenario's unit of time."""
        return self.parts.demand.day or _DAY.get(self.parts.units.time.lower().removesuffix("s"), 1.0)

    @cached_property
    def makes_for_shelf(self) -> bool:
        """Whether production feeds the shelf directly, with no shipments in between."""
        return bool(self.parts.production and not self.parts.shipment)

    @cached_property
    def screens_lots(self) -> bool:
        """Whether deliveries queue for screening. Production for the shelf is screened as it is made."""
        return bool(self.parts.screening) and not self.makes_for_shelf

    def _check_format(self) -> None:
        if "format" not in self._document:
            raise self.error("format", f"is missing; begin the file with format = {FORMAT}")
        if self._document["format"] != FORMAT:
            found = repr(self._document["format"])[:20]
            advice = (
                "try upgrading" if isinstance(self._document["format"], int) else "write it with no quotes"
            )
            raise self.error("format", f"this release reads format {FORMAT}, not {found}; {advice}")

    def _apply(self, document: Any, name: str, value: Any) -> None:
        path = name.split(".")
        paper_only = self.parts.claim.optimum if self.parts.claim else {}
        if name in self.parts.parameters or name in paper_only:
            path = ["parameters", name]
        elif len(path) == 1 and name not in Document.model_fields:
            raise InputError(f"{self.origin} has no parameter '{name}'{suggestion(name, self.parameters)}")
        if path[0] == "parameters" and path[-1] in document.get("to_fill", ()):
            document["to_fill"].remove(path[-1])
        table = document
        try:
            for part in path[:-1]:
                table = table[int(part)] if isinstance(table, list) else table.setdefault(part, {})
            if value is None:
                table.pop(path[-1], None)
            else:
                table[int(path[-1]) if isinstance(table, list) else path[-1]] = copy.deepcopy(value)
        except (ValueError, IndexError, TypeError, AttributeError):
            raise InputError(f"{self.origin} has no table that could hold '{name}'") from None


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else value


def parse_scenario(text: str, origin: str = "scenario") -> Scenario:
    """A scenario from TOML text. `origin` names it in messages."""
    try:
        document = tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{origin}: the file nests too deep") from None
    except ValueError as error:
        if (typed := text.translate(_AS_TYPED)) != text:
            return parse_scenario(typed, origin)
        found = re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", str(error))
        if not found:
            raise InputError(f"{origin}: not valid TOML: {str(error)[:100]}") from None
        line = text.split("\n")[int(found[2]) - 1].strip()[:60]
        raise InputError(f"{origin}, line {found[2]}: not valid TOML ({found[1]}): {line}") from None
    return Scenario(document, origin, text)


def read_scenario(path: str | PathLike[str]) -> Scenario:
    """A scenario from a TOML file, in any common encoding."""
    try:
        with Path(path).open("rb") as file:
            raw = file.read(limits.SCENARIO_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(raw) > limits.SCENARIO_BYTES:
        raise InputError(f"{path}: a scenario file may hold at most {limits.SCENARIO_BYTES:,} bytes")
    try:
        text, _ = decode(raw)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return parse_scenario(text, str(path))
