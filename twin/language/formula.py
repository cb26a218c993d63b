"""Users' formulas: parsed against a whitelist and evaluated on arrays, never by `eval`."""

import ast
import math
import operator
import re
import warnings
from collections.abc import Callable, Iterator
from functools import cached_property, reduce
from typing import Any

import numpy as np

from twin import limits
from twin.errors import InputError, suggestion
from twin.numerics.lanes import Lanes, Values
from twin.numerics.quadrature import integrate

Evaluator = Callable[[Values], Lanes]

_OPERATORS: dict[type, Callable[..., Lanes]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.And: np.logical_and,
    ast.Or: np.logical_or,
}
# Signs as papers print them.
_SIGNS = str.maketrans(
    {"^": "**", "²": "**2", "³": "**3", "−": "-", "–": "-", "×": "*", "·": "*", "≤": "<=", "≥": ">="}
)
# Each function with the least and the most arguments that it takes.
FUNCTIONS: dict[str, tuple[Callable[..., Lanes], int, int]] = {
    **{
        name: (getattr(np, name), 1, 1)
        for name in ("exp", "expm1", "log", "log1p", "sqrt", "abs", "sin", "cos", "tanh", "floor", "ceil")
    },
    "min": (lambda *terms: reduce(np.minimum, terms), 2, 20),
    "max": (lambda *terms: reduce(np.maximum, terms), 2, 20),
    "where": (np.where, 3, 3),
}


class Formula:
    """Arithmetic on named numbers or arrays, such as `a * (1 + b*t - c*t**2)`.

    Calls of names outside `FUNCTIONS` are listed in `calls`; their definitions are looked up among the
    values as `name()`. Only a claim may define any.
    """

    def __init__(self, source: str | float) -> None:
        self.text = _text_of(source)
        self.tree = _parse(self.text)
        self.calls: set[str] = set()
        self._evaluate = self._compile(self.tree, 0)
        self.names = frozenset(free_names(self.tree))

    def __call__(self, values: Values, **more: Lanes) -> Lanes:
        return self._evaluate({**values, **more} if more else values)

    def __repr__(self) -> str:
        return f"Formula({self.text!r})"

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return Formula, (self.text,)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Formula) and other.text == self.text

    def __hash__(self) -> int:
        return hash(self.text)

    @cached_property
    def rough(self) -> bool:
        """Whether it holds a fractional power or a logarithm of time, which may be singular at an origin."""
        return any(_is_rough(node) for node in ast.walk(self.tree))

    @cached_property
    def linear_in_stock(self) -> bool:
        return _degree(self.tree, "I") <= 1

    @cached_property
    def breaks(self) -> tuple["Formula", ...]:
        """The times at which it changes branch, as `mu` in `min(t, mu)` or `where(t < mu, ...)`."""
        found = []
        for node in ast.walk(self.tree):
            sides = _compared(node)
            if any(isinstance(side, ast.Name) and side.id == "t" for side in sides):
                found += [ast.unparse(side) for side in sides if not {"t", "I"} & set(free_names(side))]
        return tuple(Formula(text) for text in dict.fromkeys(found))

    def _compile(self, node: ast.expr, depth: int) -> Evaluator:
        if depth > limits.FORMULA_DEPTH:
            raise InputError(f"the formula nests more than {limits.FORMULA_DEPTH} deep")

        def inner(*nodes: ast.expr) -> list[Evaluator]:
            return [self._compile(each, depth + 1) for each in nodes]

        match node:
            case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
                constant = _finite(number)
                return lambda values: constant
            case ast.Name(id=name):
                return operator.itemgetter(name)
            case ast.BinOp(left, sign, right) if type(sign) in _OPERATORS:
                combine, (first, second) = _OPERATORS[type(sign)], inner(left, right)
                return lambda values: combine(first(values), second(values))
            case ast.UnaryOp(sign, operand) if type(sign) in _OPERATORS:
                return _apply(_OPERATORS[type(sign)], inner(operand))
            case ast.BoolOp(sign, terms):
                return _apply(lambda *truths: reduce(_OPERATORS[type(sign)], truths) * 1.0, inner(*terms))
            case ast.Compare(left, signs, rest) if all(type(sign) in _OPERATORS for sign in signs):
                return _apply(_comparison(signs), inner(left, *rest))
            case ast.Call(ast.Name(id="integral"), [body, ast.Name(id=variable), low, high], []):
                self.calls.add("integral")
                return _integral(variable, *inner(body, low, high))
            case ast.Call(ast.Name(id="integral")):
                raise InputError("write an integral as integral(formula, variable, from, to)")
            case ast.Call(ast.Name(id=name), arguments, []):
                return self._call(name, inner(*arguments))
        raise InputError(f"'{_shorten(self.text)}' is not arithmetic")

    def _call(self, name: str, arguments: list[Evaluator]) -> Evaluator:
        if name not in FUNCTIONS:
            self.calls.add(name)
            return lambda values: values[f"{name}()"](*(argument(values) for argument in arguments))
        function, least, most = FUNCTIONS[name]
        if not least <= len(arguments) <= most:
            wanted = least if least == most else f"{least} to {most}"
            raise InputError(f"{name}() takes {wanted} argument(s), not {len(arguments)}")
        return _apply(function, arguments)

    def check_names(self, names: set[str], calls: set[str] | None = None) -> None:
        """Refuse a name or a function that is not among those given."""
        for name in sorted(self.calls - (calls or set())):
            if name == "integral":
                raise InputError("integral() can be used only in a claim")
            if name in names:
                raise InputError(f"'{name}' is not a function; write {name} * (...) to multiply")
            raise InputError(f"unknown function '{name}'{suggestion(name, [*FUNCTIONS, *(calls or ())])}")
        for name in sorted(self.names - names):
            if name in ("t", "I"):
                raise InputError(f"this value cannot depend on {'time t' if name == 't' else 'stock I'}")
            raise InputError(f"unknown name '{name}'{suggestion(name, sorted(names))}")


def free_names(node: ast.AST) -> Iterator[str]:
    match node:
        case ast.Name(id=name):
            yield name
        case ast.Call(ast.Name(id="integral"), [body, ast.Name(id=variable), low, high]):
            yield from (name for name in free_names(body) if name != variable)
            yield from (*free_names(low), *free_names(high))
        case ast.Call(args=children):
            for child in children:
                yield from free_names(child)
        case _:
            for part in ast.iter_child_nodes(node):
                yield from free_names(part)


def _text_of(source: Any) -> str:
    if isinstance(source, str):
        return " ".join(source.split())
    if isinstance(source, int | float):
        return repr(float(_finite(source))).removesuffix(".0")
    raise InputError("must be a number, or a formula in quotes")


def _finite(number: float) -> np.float64:
    if abs(number) > 1e308 or math.isnan(number):
        raise InputError("a number here must be finite")
    return np.float64(number)


def _parse(text: str) -> ast.expr:
    if len(text) > limits.FORMULA_LENGTH:
        raise InputError(f"the formula is longer than {limits.FORMULA_LENGTH:,} characters")
    if "#" in text:
        raise InputError(f"'{_shorten(text)}' is not arithmetic; put a comment outside the quotes")
    # Papers call rates lambda, which Python's parser would misread.
    python = re.sub(r"\blambda\b", "_lambda_", text.translate(_SIGNS))
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(python, mode="eval").body
    except (RecursionError, MemoryError):
        raise InputError(f"the formula nests more than {limits.FORMULA_DEPTH} deep") from None
    except (SyntaxError, ValueError) as error:
        cause = "it nests too deep" if "nested" in str(error) else "check its brackets and signs"
        raise InputError(f"'{_shorten(text)}' is not arithmetic; {cause}") from None
    for node in ast.walk(tree):
        if isinstance(node, ast.Name) and node.id == "_lambda_":
            node.id = "lambda"
    return tree


def _shorten(text: str) -> str:
    return text if len(text) <= 60 else text[:57] + "..."


def _apply(function: Callable[..., Lanes], arguments: list[Evaluator]) -> Evaluator:
    return lambda values: function(*(argument(values) for argument in arguments))


def _comparison(signs: list[ast.cmpop]) -> Callable[..., Lanes]:
    def compare(*sides: Lanes) -> Lanes:
        truths = (_OPERATORS[type(sign)](*sides[at : at + 2]) for at, sign in enumerate(signs))
        return reduce(np.logical_and, truths) * np.float64(1)

    return compare


def _integral(variable: str, body: Evaluator, low: Evaluator, high: Evaluator) -> Evaluator:
    def evaluate(values: Values) -> Lanes:
        axes = max((getattr(value, "ndim", 0) for value in values.values()), default=0)
        return integrate(lambda points: body({**values, variable: points}), low(values), high(values), axes)

    return evaluate


def _compared(node: ast.AST) -> list[ast.expr]:
    match node:
        case ast.Compare(left, _, rest):
            return [left, *rest]
        case ast.Call(ast.Name(id="min" | "max"), arguments):
            return arguments
    return []


def _is_rough(node: ast.AST) -> bool:
    match node:
        case ast.BinOp(base, ast.Pow(), ast.Constant(value=int() | float() as power)) if power % 1 == 0:
            return False
        case ast.BinOp(base, ast.Pow()) | ast.Call(ast.Name(id="sqrt" | "log"), [base]):
            return "t" in free_names(base)
    return False


def _degree(node: ast.expr, name: str) -> int:
    """The degree as a polynomial in `name`, with 2 standing for anything beyond linear."""
    if name not in free_names(node):
        return 0
    match node:
        case ast.Name():
            return 1
        case ast.UnaryOp(operand=operand):
            return _degree(operand, name)
        case ast.BinOp(left, ast.Add() | ast.Sub(), right):
            return max(_degree(left, name), _degree(right, name))
        case ast.BinOp(left, ast.Mult(), right):
            return _degree(left, name) + _degree(right, name)
        case ast.BinOp(left, ast.Div(), right) if name not in free_names(right):
            return _degree(left, name)
    return 2
