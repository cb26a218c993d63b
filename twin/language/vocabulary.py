"""The names that a scenario declares, and the named formulas that stand in for some of them."""

import ast
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import cast

from twin import limits
from twin.errors import InputError


def as_seen(name: str) -> str:
    """One spelling for names that look the same, such as the micro sign and the Greek mu."""
    return unicodedata.normalize("NFC", name).replace("\u00b5", "\u03bc")


def _plain(name: str) -> str:
    return unicodedata.normalize("NFKC", name)


@dataclass(frozen=True)
class Vocabulary:
    """`known` also has names that only a claim declares."""

    declared: frozenset[str] = frozenset()
    named: dict[str, str] = field(default_factory=dict)
    known: frozenset[str] = frozenset()

    def resolve(self, tree: ast.expr, parse: Callable[[str], ast.expr]) -> ast.expr:
        """The tree with each name spelled as it was declared, and named formulas put in place."""
        return cast(ast.expr, _Resolver(self, parse).visit(tree))

    def spelling(self, name: str) -> str:
        if name in self.known or (name.isascii() and all(each.isascii() for each in self.known)):
            return name
        for simplify in (as_seen, _plain):
            alike = [each for each in self.known if simplify(each) == simplify(name)]
            if len(alike) == 1:
                return alike[0]
        return _plain(name)


class _Resolver(ast.NodeTransformer):
    def __init__(self, vocabulary: Vocabulary, parse: Callable[[str], ast.expr]) -> None:
        self._vocabulary, self._parse = vocabulary, parse
        self._within: list[str] = []
        self._size = 0

    def visit(self, node: ast.AST) -> ast.AST:
        try:
            return super().visit(node)
        except RecursionError:
            raise InputError(f"the formula nests more than {limits.FORMULA_DEPTH} deep") from None

    def visit_Name(self, node: ast.Name) -> ast.AST:
        name = node.id = self._vocabulary.spelling(node.id)
        text = self._vocabulary.named.get(name)
        if text is None:
            return node
        if name in self._within:
            raise InputError(f"'{name}' is defined by itself: {' uses '.join([*self._within, name])}")
        self._size += len(text)
        if self._size > 10 * limits.FORMULA_LENGTH:
            raise InputError(
                f"with its named formulas in place, it passes {10 * limits.FORMULA_LENGTH:,} characters"
            )
        self._within.append(name)
        resolved = self.visit(self._parse(" ".join(text.split())))
        self._within.pop()
        return resolved
