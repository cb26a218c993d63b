"""Conditions that a scenario places on its own values, such as `T <= m`."""

import re
from dataclasses import dataclass

from twin.errors import InputError
from twin.numerics.lanes import Lanes, Values, divide

from .formula import Formula
from .vocabulary import Vocabulary


@dataclass(frozen=True)
class Requirement:
    text: str
    otherwise: str
    smaller: Formula
    larger: Formula

    @classmethod
    def parse(cls, text: str, otherwise: str, vocabulary: Vocabulary) -> "Requirement":
        parts = re.split(r"(<=|>=)", text)
        if len(parts) != 3:
            raise InputError("a requirement compares two formulas with one <= or >=")
        sides = [Formula(parts[0], vocabulary), Formula(parts[2], vocabulary)]
        return cls(text, otherwise, *(sides if parts[1] == "<=" else sides[::-1]))

    @property
    def names(self) -> frozenset[str]:
        return self.smaller.names | self.larger.names

    def margin(self, values: Values) -> Lanes:
        """Between -1 and 1, and negative where the requirement is broken."""
        smaller, larger = self.smaller(values), self.larger(values)
        return divide(larger - smaller, abs(larger) + abs(smaller))
