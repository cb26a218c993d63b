"""A scenario's formulas as Python's own expressions, and its parameters from cycle to cycle."""

import ast
import math
import re
from functools import cache

from numpy.polynomial.legendre import leggauss

MATH = ["exp", "expm1", "log", "log1p", "sqrt", "sin", "cos", "tanh", "floor", "ceil"]
GAUSS = [(float(node + 1) / 2, float(weight) / 2) for node, weight in zip(*leggauss(8), strict=True)]
NAME = re.compile(r"(?<![\w.])[^\W\d]\w*")


class _LazyWhere(ast.NodeTransformer):
    def visit_Call(self, call):
        self.generic_visit(call)
        return ast.IfExp(*call.args) if call.func.id == "where" else call


@cache
def _compiled(text):
    tree = _LazyWhere().visit(ast.parse(text.replace("^", "**"), mode="eval"))
    return compile(ast.fix_missing_locations(tree), text, "eval")


@cache
def uses(formula, name):
    return isinstance(formula, str) and name in NAME.findall(formula)


@cache
def kinks(formula, clock):
    """Each X for which the formula compares the clock with X, or takes the least or most of the two."""
    found = []
    for node in ast.walk(ast.parse(str(formula), mode="eval")):
        pair = []
        if isinstance(node, ast.Compare):
            pair = [ast.unparse(side) for side in (node.left, *node.comparators)]
        elif isinstance(node, ast.Call) and node.func.id in ("min", "max"):
            pair = [ast.unparse(side) for side in node.args]
        if clock in pair:
            found += [side for side in pair if not uses(side, clock)]
    return found


@cache
def _is_rough(formula):
    return uses(formula, "t") and bool(re.search(r"\*\*(?!\s*\d+(?![\d.]))", formula))


def written_out(value, parameters):
    """The table or formula with each named formula, or named word, put in place of its name."""
    if isinstance(value, dict):
        return {key: each if key == "per" else written_out(each, parameters) for key, each in value.items()}
    if isinstance(value, list):
        return [written_out(each, parameters) for each in value]
    if not isinstance(value, str):
        return value
    if isinstance(parameters.get(value), str):
        return written_out(parameters[value], parameters)

    def expand(name):
        named = parameters.get(name[0])
        return f"({written_out(named, parameters)})" if isinstance(named, str) else name[0]

    return NAME.sub(expand, value)


class Values:
    """The parameters of cycle `j`. Call it with a formula, and with any of `t`, `I`, `lot` and so on."""

    def __init__(self, parameters, j=1):
        self.names = {name: getattr(math, name) for name in MATH} | {"j": j}
        for name, value in parameters.items():
            self.names[name] = value[min(j, len(value)) - 1] if isinstance(value, list) else value

    def __call__(self, formula, **more):
        return eval(_compiled(formula), self.names, more) if isinstance(formula, str) else formula

    def integral(self, formula, start, end, **more):
        """Over a tiny step. A fractional power of t may be infinite at 0, so it is taken in t ** (1/8)."""
        if not isinstance(formula, str) or not _is_rough(formula):
            return self(formula, t=(start + end) / 2, **more) * (end - start)
        low, high = max(start, 0.0) ** 0.125, max(end, 1e-300) ** 0.125
        roots = [(low + node * (high - low), weight * (high - low)) for node, weight in GAUSS]
        return sum(self(formula, t=root**8, **more) * 8 * root**7 * weight for root, weight in roots)


def values_after(outputs, document):
    """The values of the cycle that follows cycles which made or bought `outputs`."""
    parameters = document.get("parameters", {})
    first, values = Values(parameters), Values(parameters, len(outputs) + 1)
    for name, curve in document.get("learning", {}).items():
        start, limit = first(curve.get("start", name)), first(curve.get("limit", 0))
        rate, experience = first(curve.get("rate", 0)), 0.0
        for output in outputs:
            experience += output if curve["curve"] == "wright" else 1
            experience *= 1 - first(curve.get("forgetting", 0))
        if curve["curve"] == "exponential":
            shape = math.exp(-rate * experience)
        elif curve["curve"] == "logistic":
            offset = first(curve.get("offset", 0))
            shape = (offset + math.exp(rate)) / (offset + math.exp(rate * (experience + 1)))
        else:
            prior = first(curve.get("prior", next((output for output in outputs if output > 1e-9), 1)))
            shape = (1 + experience / prior) ** -first(curve["exponent"])
        values.names[name] = limit + (start - limit) * shape
    return values
