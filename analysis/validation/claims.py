"""A paper's formulas as a user wrote them in a scenario's `[claim]` table."""

import ast
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from analysis.papers.interface import Balance, Evaluation, Published, Series, StockPiece
from twin.errors import InputError, suggestion
from twin.language.formula import FUNCTIONS, Formula
from twin.numerics.lanes import Array, Lanes, Values
from twin.numerics.quadrature import POINTS
from twin.scenario.checks import INTEREST_LINES, formulas_in
from twin.scenario.claim import Case, Claim
from twin.scenario.scenario import Scenario

# Operations for one lane, with each integral counted at its number of points. Three integrals may nest.
MOST_WORK = 50_000_000
MOST_DEFINITIONS = 100
_LANE_WORK = 20_000_000


@dataclass(frozen=True)
class Definition:
    name: str
    arguments: tuple[str, ...] | None
    formula: Formula


class Claimed(Published):
    def __init__(self, scenario: Scenario, claim: Claim) -> None:
        self._scenario, self._claim = scenario, claim
        self._definitions = [self._definition(head, formula) for head, formula in claim.define.items()]
        self._work = self._check()
        self.cost_lines = [*scenario.parts.costs, *(INTEREST_LINES if scenario.parts.credit else ())]
        self._check_lines()
        self.complete = bool(claim.total) or set(self.cost_lines) <= set(claim.lines)
        self._branching = [cases for cases in (claim.total, *claim.lines.values()) if cases and cases[0].when]
        self.cases = tuple(map(_label, self._branching[0])) if self._branching else ()

    def evaluate(self, values: Values) -> Evaluation:
        lanes = max(np.size(value) for value in values.values())
        width = max(1, _LANE_WORK // self._work)
        rows = np.hstack(
            [
                self._rows(_slice(values, first, width), min(width, lanes - first))
                for first in range(0, lanes, width)
            ]
        )
        named = iter(rows[1:])
        lines = {name: next(named) for name in self._claim.lines}
        total = (
            rows[0]
            if self._claim.total
            else sum((lines[name] for name in lines if name in self.cost_lines), 0 * rows[0])
        )
        return Evaluation(total, lines, {name: next(named) for name in self._claim.quantities})

    def case(self, values: Values) -> Array:
        """The case of the first formula that has any, and -1 where none applies."""
        return self.branches(values)[0] if self._branching else super().case(values)

    def branches(self, values: Values) -> list[Array]:
        """The same for every formula that has cases."""
        with np.errstate(all="ignore"):
            known = self._known(values)
            lanes = np.zeros(max(np.size(value) for value in values.values()), dtype=int)
            return [
                np.select(_conditions(cases, known), range(len(cases)), -1) + lanes
                for cases in self._branching
            ]

    def stock(self, values: Values) -> list[StockPiece]:
        with np.errstate(all="ignore"):
            known = self._known(values)
            return [
                StockPiece(
                    float(piece.start(known)), float(piece.end(known)), partial(_level, piece.level, known)
                )
                for piece in self._claim.stock
            ]

    def balances(self, values: Values) -> list[Balance]:
        claim = self._claim
        if not (claim.units_in and claim.units_out):
            return []
        with np.errstate(all="ignore"):
            known = self._known(values)
            return [Balance("the store", float(claim.units_in(known)), float(claim.units_out(known)))]

    def series(self, values: Values) -> list[Series]:
        with np.errstate(all="ignore"):
            known = self._known(values)
            return [
                Series(
                    f"{each.truncated.text} for {each.full.text}",
                    float(each.truncated(known)),
                    float(each.full(known)),
                )
                for each in self._claim.series
            ]

    def _rows(self, values: Values, lanes: int) -> Array:
        claim = self._claim
        with np.errstate(all="ignore"):
            known = self._known(values)
            formulas = (claim.total or [], *claim.lines.values(), *claim.quantities.values())
            return np.array([np.broadcast_to(_chosen(cases, known), lanes) for cases in formulas])

    def _known(self, values: Values) -> dict[str, Lanes]:
        known: dict[str, Lanes] = {name: np.asarray(value, dtype=float)[()] for name, value in values.items()}
        for each in self._definitions:
            if each.arguments is None:
                known[each.name] = each.formula(known)
            else:
                known[f"{each.name}()"] = _function(each, known)
        return known

    def _definition(self, head: str, formula: Formula) -> Definition:
        found = re.fullmatch(r"\s*([^\W\d]\w*)\s*(?:\(([\w\s,]+)\))?\s*", head)
        if not found or found[1] in (*FUNCTIONS, "integral", *self._scenario.numbers):
            raise self._scenario.error(f"claim.define.{head}", 'needs a new name, such as Q or "D(t)"')
        return Definition(found[1], tuple(map(str.strip, found[2].split(","))) if found[2] else None, formula)

    def _check(self) -> int:
        """Check every formula's names, and return the work of the heaviest."""
        scenario, claim = self._scenario, self._claim
        if len(self._definitions) > MOST_DEFINITIONS:
            raise scenario.error("claim.define", f"may hold {MOST_DEFINITIONS} definitions")
        names = {*scenario.numbers, *scenario.parts.learning, *claim.optimum, "j"}
        functions: dict[str, tuple[int, int]] = {}
        heaviest = 1

        def check(key: str, formula: Formula, more: tuple[str, ...]) -> int:
            nonlocal heaviest
            try:
                formula.check_names(names | set(more), {"integral", *functions})
                work = _work(formula.tree, functions)
                if work > MOST_WORK:
                    raise InputError("its integrals or definitions nest too deep to compute")
            except InputError as error:
                raise scenario.error(f"claim.{key}", str(error)) from None
            heaviest = max(heaviest, work)
            return work

        for head, each in zip(claim.define, self._definitions, strict=True):
            work = check(f"define.{head}", each.formula, each.arguments or ())
            if each.arguments is None:
                names.add(each.name)
            else:
                functions[each.name] = len(each.arguments), work
        for key, formula in formulas_in(
            {name: part for name, part in claim if name not in ("define", "run")}
        ):
            check(key, formula, ("t",) if key.endswith(".level") else ())
        return heaviest

    def _check_lines(self) -> None:
        scenario, claim = self._scenario, self._claim
        known = [*self.cost_lines, *scenario.parts.revenue]
        for name in claim.lines:
            if name not in known:
                raise scenario.error(
                    f"claim.lines.{name}", f"the warehouse has no such line{suggestion(name, known)}"
                )
        if not claim.total and not claim.lines:
            raise scenario.error("claim", "needs a formula: total, or a table of lines")
        if bool(claim.units_in) != bool(claim.units_out):
            raise scenario.error("claim", "give both units_in and units_out, or neither")


def _label(case: Case) -> str:
    return case.name or (case.when.text if case.when else "otherwise")


def _slice(values: Values, first: int, width: int) -> Values:
    return {
        name: value[first : first + width] if np.size(value) > 1 else value for name, value in values.items()
    }


def _conditions(cases: list[Case], known: Values) -> list[Array]:
    return [np.asarray(case.when(known) != 0 if case.when else True) for case in cases]


def _chosen(cases: list[Case], known: Values) -> Lanes:
    return (
        np.select(_conditions(cases, known), [case.value(known) for case in cases], np.nan) if cases else 0.0
    )


def _level(formula: Formula, known: Values, times: Array) -> Array:
    with np.errstate(all="ignore"):
        return np.asarray(formula(known, t=times) + np.zeros_like(times))


def _function(definition: Definition, known: Values) -> Callable[..., Lanes]:
    names = definition.arguments or ()
    return lambda *given: definition.formula({**known, **dict(zip(names, given, strict=True))})


def _work(node: ast.AST, functions: dict[str, tuple[int, int]]) -> int:
    inner = sum(_work(child, functions) for child in _operands(node))
    match node:
        case ast.Call(ast.Name(id="integral")):
            return POINTS * inner
        case ast.Call(ast.Name(id=name), arguments) if name in functions:
            if len(arguments) != functions[name][0]:
                raise InputError(f"{name}() takes {functions[name][0]} argument(s), not {len(arguments)}")
            return inner + functions[name][1]
    return inner + 1


def _operands(node: ast.AST) -> Iterator[ast.AST]:
    return (
        iter(node.args)
        if isinstance(node, ast.Call)
        else (c for c in ast.iter_child_nodes(node) if isinstance(c, ast.expr))
    )
