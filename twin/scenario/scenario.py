"""A scenario: a checked, unchanging description of one warehouse and its policy."""

import copy
import re
import tomllib
from collections.abc import Iterable, Mapping
from contextlib import suppress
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
from twin.language.tables import ONE, ZERO, formulas_in
from twin.language.vocabulary import Vocabulary
from twin.ledger.prices import Cost, Revenue
from twin.mechanisms.shelf import WORDS
from twin.numerics.lanes import Lanes, Values
from twin.policies.rules.knowledge import CALLS, NAMES
from twin.text import decode

from .checks import problems, sites_in
from .idle_keys import idle_keys
from .layout import Place, layout_of
from .messages import explain, line_of
from .schema import Document, SiteTables

BUILT_IN = ("t", "I", "lot", "length", "date", "wait", "expected")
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
        self.vocabulary = _vocabulary_of(document)
        self.named = {name: self._named(name, text) for name, text in self.vocabulary.named.items()}
        try:
            self.parts = Document.model_validate(document, context=self.vocabulary)
        except ValidationError as error:
            raise self.error(*explain(error)) from None
        for key, cause in problems(self.parts, self.vocabulary):
            raise self.error(key, cause)
        for key, formula in self.formulas.items():
            formula.key = key if formula is not ZERO and formula is not ONE else ""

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
    def policy(self) -> dict[str, Any]:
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
        """The scenario's file with its changes applied and its comments kept. It reads back the same."""
        if not self.changes:
            return self._text
        if self.has_function:
            raise InputError(f"{self.origin} orders by a Python function, which no file can hold")
        import tomlkit

        with suppress(ValueError, KeyError, tomlkit.exceptions.TOMLKitError):
            document = tomlkit.parse(self._text)
            for name, value in self.changes.items():
                self._apply(document, name, value)
            if tomllib.loads(text := tomlkit.dumps(document)) == self._document:
                return text
        # Some layouts cannot be edited in place, such as a table in two pieces. Then the comments must go.
        if tomllib.loads(text := tomlkit.dumps(self._document)) != self._document:
            raise InputError(f"{self.origin} cannot be written so that it reads back the same")
        return text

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
        """The parameters that hold one number."""
        values = self.parts.parameters.items()
        return {name: np.float64(value) for name, value in values if isinstance(value, int | float)}

    @cached_property
    def schedules(self) -> dict[str, list[float]]:
        """The parameters that hold a value for each cycle."""
        return {name: value for name, value in self.parts.parameters.items() if isinstance(value, list)}

    @cached_property
    def first_values(self) -> dict[str, Lanes]:
        """Every name's value in the first cycle."""
        values: dict[str, Lanes] = {**self.numbers, "j": np.float64(1)}
        values |= {name: np.float64(schedule[0]) for name, schedule in self.schedules.items()}
        return self.started(values)

    def started(self, values: Values) -> dict[str, Lanes]:
        """The values, with each learning curve that has a start of its own set to it."""
        curves = self.parts.learning.items()
        with np.errstate(all="ignore"):
            return {**values, **{name: each.start(values) for name, each in curves if each.start}}

    @cached_property
    def formulas(self) -> dict[str, Formula]:
        """Every formula of the warehouse by key. Those of the claim are no part of it."""
        return dict(formulas_in({name: table for name, table in self.parts if name != "claim"}))

    @cached_property
    def requirements(self) -> list[Requirement]:
        return [Requirement.parse(*each, self.vocabulary) for each in self.parts.requires.items()]

    @cached_property
    def sites(self) -> dict[str, Place]:
        return layout_of(self.parts)

    @cached_property
    def notes(self) -> list[str]:
        """What to know of keys that have no effect."""
        required = frozenset().union(*(requirement.names for requirement in self.requirements))
        required = required.union(self.parameters if self.has_function else ())
        return list(idle_keys(self.parts, self.first_values, required, self.is_random))

    @cached_property
    def cyclic(self) -> bool:
        """Whether it runs in planned cycles, and not in periods of review."""
        return any(site.cycle for site in self._tables)

    @property
    def has_function(self) -> bool:
        return any(site.review and site.review.function for site in self._tables)

    @property
    def cost_lines(self) -> dict[str, list[Cost]]:
        """Each priced cost line by name, with an entry for each site that has it."""
        names = dict.fromkeys(name for site in self._tables for name in site.costs)
        return {name: [site.costs[name] for site in self._tables if name in site.costs] for name in names}

    @property
    def revenue_lines(self) -> dict[str, list[Revenue]]:
        names = dict.fromkeys(name for site in self._tables for name in site.revenue)
        return {name: [site.revenue[name] for site in self._tables if name in site.revenue] for name in names}

    @property
    def booked_lines(self) -> list[str]:
        """The cost lines that have no price list, such as interest."""
        credit = (name for site in self._tables if site.credit for name in site.credit.lines)
        return [*dict.fromkeys(credit), *(name for name, each in self.parts.accounts.items() if each.price)]

    @cached_property
    def is_random(self) -> bool:
        for site in self._tables:
            draws = (site.supply and site.supply.lead_time, site.screening and site.screening.defect_share)
            drift = site.production and site.production.drift
            if (
                (site.demand and site.demand.noise)
                or any(each and each.is_random for each in draws)
                or (drift and drift.drawn)
            ):
                return True
        return False

    @cached_property
    def varies_by_cycle(self) -> bool:
        counts = any("j" in each.names for each in self.formulas.values())
        counts = counts or any("j" in each.names for each in self.requirements)
        return bool(self.parts.learning or self.schedules or counts)

    @cached_property
    def dated(self) -> bool:
        """Whether anything follows the calendar or the cycle number."""
        parts = [part for site in self._tables for part in site.parts()]
        on_calendar = any(
            getattr(part, "clock", None) == "calendar" or getattr(part, "weekdays", None) for part in parts
        )
        named = any("j" in each.names or "date" in each.variables for each in self.formulas.values())
        return bool(on_calendar or named or self.schedules or self.parts.run.inflation)

    @cached_property
    def has_long_run(self) -> bool:
        """Whether more periods would measure the same thing. Under discounting or a trend they would not."""
        run, dated = self.parts.run, any("date" in each.variables for each in self.formulas.values())
        for site in self._tables:
            dated |= bool(site.demand and "t" in site.demand.rate.variables and site.demand.clock != "cycle")
            dated |= any(
                each and each.clock == "calendar" for each in (site.deterioration, site.amelioration)
            )
        discounts = run.discount or run.discount_rate or run.inflation
        return not (self.cyclic or dated or self.varies_by_cycle or discounts)

    @cached_property
    def is_printed(self) -> bool:
        """Whether it runs the lots that a paper prints. Those run to the letter, and need not repeat."""
        fixed = self.parts.claim.run if self.parts.claim else {}
        return bool(fixed) and all(self.formulas.get(key) == formula for key, formula in fixed.items())

    @cached_property
    def day(self) -> float:
        """The length of a day in the scenario's unit of time."""
        given = next((site.demand.day for site in self._tables if site.demand and site.demand.day), None)
        return given or _DAY.get(self.parts.units.time.lower().removesuffix("s"), 1.0)

    @property
    def _tables(self) -> Iterable[SiteTables]:
        return sites_in(self.parts).values()

    def _named(self, name: str, text: str) -> Formula:
        try:
            formula = Formula(text, self.vocabulary)
            formula.check_names({*self.vocabulary.declared, "j", *BUILT_IN, *NAMES}, set(CALLS))
        except InputError as error:
            raise self.error(f"parameters.{name}", f"must be a finite number or a formula: {error}") from None
        return formula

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
        if len(path) == 1:
            name = path[0] = self.vocabulary.spelling(name) if name not in Document.model_fields else name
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


def _vocabulary_of(document: dict[str, Any]) -> Vocabulary:
    """Read before the tables are, since their formulas need it. Whatever is amiss is reported later."""

    def table(within: Any, name: str) -> dict[str, Any]:
        found = within.get(name) if isinstance(within, dict) else None
        return found if isinstance(found, dict) else {}

    parameters, claim = table(document, "parameters"), table(document, "claim")
    stocks = [table(site, "stock") for site in (document, *table(document, "sites").values())]
    words = [stock.get(key) for stock in stocks for key in WORDS]
    named = {name: text for name, text in parameters.items() if isinstance(text, str) and name not in words}
    declared = {name for name, value in parameters.items() if not isinstance(value, str)} | {
        *table(document, "learning")
    }
    known = {*declared, *named, *table(claim, "define"), *table(claim, "optimum")}
    return Vocabulary(frozenset(declared), named, frozenset(known))


def _plain(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else value


def parse_scenario(text: str, origin: str = "scenario") -> Scenario:
    """A scenario from TOML text.

    Args:
        text: What a scenario file would hold.
        origin: Names it in messages.

    >>> shop = parse_scenario("format = 1\\ncycle.length = 2\\ndemand.rate = 50")
    >>> round(simulate(shop).quantities["lot"])
    100
    """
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
    """A scenario from a TOML file.

    Args:
        path: The file, in any common encoding.

    >>> _ = Path("mine.toml").write_text(load("eoq").set(K=20).to_toml(), encoding="utf-8")
    >>> read_scenario("mine.toml").parameters["K"]
    20
    """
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
