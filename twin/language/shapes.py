"""What can be told of a formula from its text: its names, its degree, and where it bends."""

import ast
from collections.abc import Iterator, Set
from itertools import combinations, pairwise

# The built-in names whose values move within a step.
MOVING = frozenset({"t", "I", "date", "wait"})
_TIMES = MOVING - {"I"}
_CURVED = 1000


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


def degree(node: ast.expr, names: Set[str]) -> int:
    """The degree as a polynomial in `names`, or a very large number if it is none."""
    if names.isdisjoint(free_names(node)):
        return 0
    match node:
        case ast.Name():
            return 1
        case ast.UnaryOp(operand=operand):
            return degree(operand, names)
        case ast.BinOp(left, ast.Add() | ast.Sub(), right):
            return max(degree(left, names), degree(right, names))
        case ast.BinOp(left, ast.Mult(), right):
            return degree(left, names) + degree(right, names)
        case ast.BinOp(left, ast.Div(), right) if names.isdisjoint(free_names(right)):
            return degree(left, names)
        case ast.BinOp(left, ast.Pow(), ast.Constant(value=int() as power)):
            return degree(left, names) * power
    return _CURVED


def gaps(tree: ast.expr, moving: Set[str]) -> Iterator[tuple[ast.expr, bool]]:
    """Expressions at whose zeros, or with True at whose whole values, the formula changes branch."""
    for node in ast.walk(tree):
        found: list[tuple[ast.expr, bool]] = []
        match node:
            case ast.Compare(left, _, rest):
                found = [(ast.BinOp(a, ast.Sub(), b), False) for a, b in pairwise([left, *rest])]
            case ast.Call(ast.Name(id="min" | "max"), sides):
                found = [(ast.BinOp(a, ast.Sub(), b), False) for a, b in combinations(sides, 2)]
            case ast.Call(ast.Name(id="abs" | "floor" | "ceil" as name), [inner]):
                found = [(inner, name != "abs")]
        yield from (each for each in found if not moving.isdisjoint(free_names(each[0])))


def may_peak(node: ast.AST) -> bool:
    """Whether this could make a wave, or a narrow bell such as exp(-((t - m) / s)**2)."""
    match node:
        case ast.Call(ast.Name(id="sin" | "cos" | "tanh"), [inner]):
            return not _TIMES.isdisjoint(free_names(inner))
        case ast.BinOp(ast.BinOp() as base, ast.Pow(), ast.Constant(value=int() | float() as power)):
            return power >= 2 and not _TIMES.isdisjoint(free_names(base))
    return False


def is_rough(node: ast.AST) -> bool:
    match node:
        case ast.BinOp(base, ast.Pow(), ast.Constant(value=int() | float() as power)) if power % 1 == 0:
            return False
        case ast.BinOp(base, ast.Pow()) | ast.Call(ast.Name(id="sqrt" | "log"), [base]):
            return "t" in free_names(base)
    return False
