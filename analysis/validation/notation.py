"""What a claim's formulas may use beyond a scenario's: definitions, integrals and sums."""

import ast
import copy
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from twin.errors import InputError
from twin.language.formula import FUNCTIONS, Formula, free_names
from twin.language.vocabulary import Vocabulary
from twin.numerics.lanes import Array, Lanes, Values
from twin.numerics.quadrature import POINTS, integrate

MOST_DEFINITIONS = 100
MOST_TERMS = 1000
# Operations for one lane, with each integral counted at its number of points. Three integrals may nest.
_MOST_WORK = 20_000_000
# Operations on whole arrays, and how deep they call each other.
_MOST_STEPS, _MOST_DEPTH = 50_000, 150
_USUAL_TERMS = 50
_LOOPS = ("integral", "sum")
# Among the values, the share of its range at which every integral is cut once more. No result should move.
CUT = "(cut)"


@dataclass(frozen=True)
class Expression:
    """A formula with its cost to compute. `kinks` are where a variable in it changes branch."""

    formula: Formula
    arguments: tuple[str, ...] = ()
    work: int = 1
    steps: int = 1
    depth: int = 1
    kinks: frozenset[Formula] = frozenset()
    needs: frozenset[str] = frozenset()


class Notation:
    """Checks a claim's formulas one by one, each knowing the definitions before it."""

    def __init__(self, vocabulary: Vocabulary, names: set[str], lists: set[str]) -> None:
        # Named formulas are in place already, and only the spelling of names is still needed.
        self._named, self._spelling = vocabulary.named, replace(vocabulary, named={})
        self._names, self._lists = set(names), lists
        self._constants: dict[str, Expression] = {}
        self._functions: dict[str, Expression] = {}
        self._loops: dict[str, tuple[str, Expression]] = {}
        self.work = 1

    def define(self, head: str, formula: Formula) -> None:
        found = re.fullmatch(r"\s*([^\W\d]\w*)\s*(?:\(([\w\s,]+)\))?\s*", head)
        taken = {*FUNCTIONS, *_LOOPS, *self._lists, *self._functions, *self._named}
        if not found or found[1] in taken or found[1] in self._names:
            raise InputError('needs a new name, such as Q or "D(t)"')
        if found[2]:
            arguments = tuple(self._spelling.spelling(name.strip()) for name in found[2].split(","))
            if hidden := self._named.keys() & arguments:
                raise InputError(f"'{min(hidden)}' is a named formula; give the argument another name")
            self._functions[found[1]] = self.read(formula, arguments)
        else:
            self._constants[found[1]] = self.read(formula)
            self._names.add(found[1])

    @property
    def constants(self) -> dict[str, Expression]:
        return self._constants

    def read(self, formula: Formula, variables: tuple[str, ...] = ()) -> Expression:
        return self._read(copy.deepcopy(formula.tree), variables)

    def known(self, values: Values, wanted: list[Expression]) -> dict[str, Any]:
        """The values, with every definition that the wanted expressions use."""
        known: dict[str, Any] = {}
        for name, value in values.items():
            if name in self._lists:
                known[f"{name}()"] = partial(_entry, np.asarray(value, dtype=float))
            else:
                known[name] = np.asarray(value, dtype=float)[()]
        for name, function in self._functions.items():
            known[f"{name}()"] = partial(_call, function, known)
        for name, (kind, body) in self._loops.items():
            known[f"{name}()"] = partial(_integral if kind == "integral" else _sum, body, known)
        needed = {name for each in wanted for name in each.needs}
        for name, constant in self._constants.items():
            if name in needed:
                known[name] = constant.formula(known)
        return known

    def _read(self, tree: ast.expr, variables: tuple[str, ...]) -> Expression:
        tree = self._lifted(tree, variables)
        formula = Formula(ast.unparse(tree), self._spelling)
        if listed := formula.names & self._lists - set(variables):
            raise InputError(f"'{min(listed)}' is a list; write {min(listed)}(i) for its entry in cycle i")
        formula.check_names(self._names | set(variables), {*self._functions, *self._loops, *self._lists})
        work, steps, depth = self._cost(tree)
        if work > _MOST_WORK or steps > _MOST_STEPS or depth > _MOST_DEPTH:
            raise InputError("its integrals or definitions nest too deep to compute")
        self.work = max(self.work, work)
        called = [each for name in formula.calls if (each := self._called(name))]
        used = [self._constants[name] for name in formula.names - set(variables) if name in self._constants]
        kinks = frozenset(formula.like(text) for text in _kinks(tree, set(variables)))
        kinks = kinks.union(*(each.kinks for each in called))
        needs = (formula.names - set(variables)).union(*(each.needs for each in called + used))
        return Expression(formula, variables, work, steps, depth, kinks, needs)

    def _lifted(self, node: ast.expr, variables: tuple[str, ...]) -> ast.expr:
        """The tree with each integral or sum made a call of a function of its own."""
        match node:
            case ast.Call(ast.Name(id=kind), [body, ast.Name(id=variable), low, high]) if kind in _LOOPS:
                outer = [name for name in variables if name != variable]
                inner = self._read(body, (variable, *outer))
                name = f"_{kind}{len(self._loops)}"
                self._loops[name] = kind, inner
                ends = [self._lifted(end, variables) for end in (low, high)]
                return ast.Call(ast.Name(name), [*ends, *map(ast.Name, outer)], [])
            case ast.Call(ast.Name(id="sum")):
                raise InputError("write a sum as sum(formula, variable, first, last)")
        for key, part in ast.iter_fields(node):
            if isinstance(part, ast.expr):
                setattr(node, key, self._lifted(part, variables))
            elif isinstance(part, list) and all(isinstance(each, ast.expr) for each in part):
                setattr(node, key, [self._lifted(each, variables) for each in part])
        return node

    def _called(self, name: str) -> Expression | None:
        return self._loops[name][1] if name in self._loops else self._functions.get(name)

    def _cost(self, node: ast.AST) -> tuple[int, int, int]:
        children = node.args if isinstance(node, ast.Call) else ast.iter_child_nodes(node)
        costs = [self._cost(child) for child in children if isinstance(child, ast.expr)]
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Name):
            name, called = node.func.id, self._called(node.func.id)
            if called and name in self._loops:
                summed = self._loops[name][0] == "sum"
                pieces = 1 if summed else 1 + len(called.kinks)
                points = _USUAL_TERMS if summed else POINTS * pieces
                costs.append((points * called.work, pieces * called.steps, called.depth + 2))
            elif called or name in self._lists:
                wanted = len(called.arguments) if called else 1
                if len(node.args) != wanted:
                    raise InputError(f"{name}() takes {wanted} argument(s), not {len(node.args)}")
                costs += [(called.work, called.steps, called.depth + 1)] if called else []
        work, steps, depths = zip((1, 1, 0), *costs, strict=True)
        return sum(work), sum(steps), 1 + max(depths)


def _kinks(tree: ast.expr, variables: set[str]) -> Iterator[str]:
    for node in ast.walk(tree):
        match node:
            case ast.Compare(left, _, rest):
                sides = [left, *rest]
            case ast.Call(ast.Name(id="min" | "max"), [ast.BinOp(left, ast.Sub(), right), ast.Constant(0)]):
                sides = [left, right]
            case ast.Call(ast.Name(id="min" | "max"), [ast.Constant(0), ast.BinOp(left, ast.Sub(), right)]):
                sides = [left, right]
            case ast.Call(ast.Name(id="min" | "max"), arguments):
                sides = arguments
            case _:
                continue
        if any(isinstance(side, ast.Name) and side.id in variables for side in sides):
            yield from (ast.unparse(side) for side in sides if not variables & set(free_names(side)))


def _call(function: Expression, known: Values, *given: Lanes) -> Lanes:
    return function.formula({**known, **dict(zip(function.arguments, given, strict=True))})


def _axes(known: Mapping[str, Lanes], *given: Lanes) -> int:
    """The axes in use, ahead of which a loop lays its points. The last is always the lanes'."""
    return max(1, *(getattr(value, "ndim", 0) for value in (*known.values(), *given)))


def _integral(body: Expression, known: Values, low: Lanes, high: Lanes, *outer: Lanes) -> Lanes:
    """Taken piece by piece, since the rule is exact only where the integrand is smooth."""
    least, most = np.minimum(low, high), np.maximum(low, high)
    cuts = [np.clip(np.nan_to_num(kink(known)), least, most) for kink in body.kinks]
    cuts += [least + known[CUT] * (most - least)] if CUT in known else []
    ends = [least, *(np.sort(np.broadcast_arrays(*cuts), axis=0) if cuts else ()), most]
    axes = _axes(known, low, high, *outer)
    pieces = (integrate(lambda at: _call(body, known, at, *outer), a, b, axes) for a, b in pairwise(ends))
    return np.sign(high - low) * sum(pieces)


def _sum(body: Expression, known: Values, first: Lanes, last: Lanes, *outer: Lanes) -> Lanes:
    count = np.floor(np.nan_to_num(last - first) + 1 + 1e-9)
    if np.max(count) > MOST_TERMS:
        raise InputError(f"a sum in a claim may have {MOST_TERMS:,} terms")
    axes = _axes(known, first, last, *outer)
    steps = np.arange(max(int(np.max(count)), 1), dtype=float).reshape((-1,) + (1,) * axes)
    # Terms are taken in blocks of the size that the limit on work assumed, so that memory stays bounded.
    return sum(
        np.where(block < count, _call(body, known, first + block, *outer), 0.0).sum(axis=0)
        for block in np.array_split(steps, -(-len(steps) // _USUAL_TERMS))
    )


def _entry(entries: Array, cycle: Lanes) -> Lanes:
    """The last entry stands for all later cycles, as it does in a run."""
    rows = np.atleast_2d(entries)
    at = np.clip(np.rint(np.nan_to_num(cycle)).astype(int), 1, rows.shape[1]) - 1
    return rows[np.arange(len(rows)), at]
