"""Users' formulas: parsed against a whitelist and evaluated on arrays, never by `eval`."""

import ast
import math
import operator
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np

from twin import limits
from twin.errors import InputError, suggestion
from twin.numerics.faults import Faults
from twin.numerics.lanes import Lanes, Values, everywhere, unless
from twin.numerics.quadrature import integrate

from . import shapes
from .shapes import free_names
from .vocabulary import Vocabulary

Evaluator = Callable[[Values], Any]

_OPERATORS: dict[type, Callable[..., Any]] = {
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
FUNCTIONS: dict[str, tuple[Callable[..., Any], int, int]] = {
    **{
        name: (getattr(np, name), 1, 1)
        for name in ("exp", "expm1", "log", "log1p", "sqrt", "abs", "sin", "cos", "tanh", "floor", "ceil")
    },
    "min": (lambda *terms: reduce(np.minimum, terms), 2, 20),
    "max": (lambda *terms: reduce(np.maximum, terms), 2, 20),
    "where": (np.where, 3, 3),
}


@dataclass(frozen=True)
class Range:
    """The values that a key allows, and the built-in names and functions that its formula may use."""

    least: float = 0.0
    most: float = 1e308
    zero: bool = True
    whole: bool = False
    uses: str = ""
    calls: str = ""


class Formula:
    """Arithmetic on named numbers or arrays, such as `a * (1 + b*t - c*t**2)`.

    Calls of names outside `FUNCTIONS` are listed in `calls`; their definitions are looked up among the
    values as `name()`. `variables` are the names that the scenario does not declare, such as `t`.
    """

    def __init__(
        self, source: str | float, vocabulary: Vocabulary | None = None, allowed: Range | None = None
    ) -> None:
        self.text, self.key = _text_of(source), ""
        self.vocabulary, self.allowed = vocabulary or Vocabulary(), allowed or Range()
        self.tree = self.vocabulary.resolve(_parse(self.text), _parse)
        self.calls: set[str] = set()
        self._evaluate = self._compile(self.tree, 0)
        self.names = frozenset(free_names(self.tree))
        built_in = self.calls.intersection(self.allowed.calls.split())
        self.variables = self.names - self.vocabulary.declared - {"j"} | built_in

    def __call__(self, values: Values, **more: Any) -> Any:
        return self._evaluate({**values, **more} if more else values)

    def __repr__(self) -> str:
        return f"Formula({self.text!r})"

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return Formula, (self.text, self.vocabulary, self.allowed)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Formula) and other.text == self.text

    def __hash__(self) -> int:
        return hash(self.text)

    def like(self, text: str) -> "Formula":
        """Another formula that stands for the same key."""
        formula = Formula(text, self.vocabulary, self.allowed)
        formula.key = self.key
        return formula

    def check(self, value: Lanes, faults: Faults, **shown: Lanes) -> None:
        """Mark the lanes in which a value of this formula is not one that its key allows."""
        allowed, key, text = self.allowed, self.key, self.text
        fits = (value >= allowed.least) & (value <= allowed.most)
        if allowed.whole:
            cause = f"'{text}' must be a whole number from {allowed.least:g} to {allowed.most:,.0f}"
            faults.mark(unless(fits & (value == np.round(value))), key, cause, value=value)
        elif not everywhere(fits):
            shown = {"value": value, **shown}
            faults.mark(~np.isfinite(value), key, f"'{text}' is not a finite number", **shown)
            faults.mark(value < allowed.least, key, f"'{text}' is negative", **shown)
            faults.mark(value > allowed.most, key, f"'{text}' is above {allowed.most:g}", **shown)
        if not allowed.zero:
            faults.mark(value == 0, key, f"'{text}' must be above zero")

    @cached_property
    def rough(self) -> bool:
        """Whether it holds a fractional power or a logarithm of time, which may be singular at an origin."""
        return any(shapes.is_rough(node) for node in ast.walk(self.tree))

    @cached_property
    def may_peak(self) -> bool:
        """Whether it could have detail that a few nodes would step over unseen."""
        return not self.is_plain and any(shapes.may_peak(node) for node in ast.walk(self.tree))

    @cached_property
    def linear_in_stock(self) -> bool:
        return shapes.degree(self.tree, {"I"}) <= 1

    @cached_property
    def is_plain(self) -> bool:
        """Whether it is at most a cubic in time, which any tick integrates exactly."""
        return "I" not in self.names and shapes.degree(self.tree, self.variables & shapes.MOVING) <= 3

    @cached_property
    def kinks(self) -> tuple["Kink", ...]:
        """Where it changes branch, as `min(t, mu)` does where `t - mu` is zero."""
        moving = self.variables & shapes.MOVING
        found = {(ast.unparse(gap), whole): gap for gap, whole in shapes.gaps(self.tree, moving)}
        return tuple(
            Kink(self.like(text), whole, "I" not in free_names(gap) and shapes.degree(gap, moving) == 1)
            for (text, whole), gap in found.items()
        )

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
            case ast.BinOp(left, ast.Pow(), ast.Constant(value=2)):
                (base,) = inner(left)
                return lambda values: (value := base(values)) * value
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


class Kink(NamedTuple):
    """A formula bends or jumps where `gap` is zero or, if `whole`, at each of its whole values."""

    gap: Formula
    whole: bool
    straight: bool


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
    written = python.encode()
    for node in ast.walk(tree):
        if isinstance(node, ast.Name):
            # The parser takes some different letters for the same, such as ℓ and l.
            node.id = written[node.col_offset : node.end_col_offset].decode().replace("_lambda_", "lambda")
    return tree


def _shorten(text: str) -> str:
    return text if len(text) <= 60 else text[:57] + "..."


def _apply(function: Callable[..., Any], arguments: list[Evaluator]) -> Evaluator:
    return lambda values: function(*(argument(values) for argument in arguments))


def _comparison(signs: list[ast.cmpop]) -> Callable[..., Any]:
    def compare(*sides: Lanes) -> Any:
        truths = (_OPERATORS[type(sign)](*sides[at : at + 2]) for at, sign in enumerate(signs))
        return reduce(np.logical_and, truths) * np.float64(1)

    return compare


def _integral(variable: str, body: Evaluator, low: Evaluator, high: Evaluator) -> Evaluator:
    def evaluate(values: Values) -> Lanes:
        axes = max((getattr(value, "ndim", 0) for value in values.values()), default=0)
        return integrate(lambda points: body({**values, variable: points}), low(values), high(values), axes)

    return evaluate
