"""What the audit reports: each fault that it finds, and a verdict on each part of a paper."""

from dataclasses import dataclass, field
from typing import NamedTuple

# Each code, and what it means in a few words. The gravest come first.
FAULTS = {
    "negative-stock": "its stock goes below zero",
    "stock-jump": "its stock jumps with no delivery",
    "capacity": "its supply cannot keep up with demand",
    "mass-balance": "its units do not balance",
    "cost-jump": "its cost jumps between cases",
    "line-mismatch": "some of its formulas differ from the warehouse",
    "not-a-minimum": "its optimum is not the best policy",
    "not-reproduced": "a printed figure does not follow from its model",
    "truncation": "it uses a series where that is off by over 1%",
}
FORMULAS, FIGURES, OPTIMUM = "formulas", "printed figures", "printed optimum"


@dataclass(frozen=True)
class Finding:
    """`figure` names the line, total or quantity at fault, where the finding is about one."""

    code: str
    message: str
    numbers: dict[str, float] = field(default_factory=dict)
    figure: str | None = None


class Verdict(NamedTuple):
    """`holds` is None where there was nothing to check, or the audit cannot tell."""

    subject: str
    holds: bool | None
    text: str

    @property
    def word(self) -> str:
        held, failed = ("holds", "FAILS") if self.subject == OPTIMUM else ("hold", "FAIL")
        return {True: held, False: failed, None: "not checked"}[self.holds]


def name_of(key: str) -> str:
    """A figure's key in words."""
    table, _, name = key.partition(".")
    kinds = {"lines": "line", "accounts": "account", "quantities": "quantity"}
    return f"{kinds[table]} '{name}'" if name else {"total": "total cost"}.get(key, key)
