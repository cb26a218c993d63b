"""A place where a published model and the warehouse part."""

from dataclasses import dataclass, field

# Each code, and what it means in a few words.
FAULTS = {
    "negative-stock": "its stock goes below zero",
    "stock-jump": "its stock jumps with no delivery",
    "not-a-minimum": "its optimum is not a minimum",
    "capacity": "its supply cannot keep up with demand",
    "mass-balance": "its units do not balance",
    "cost-jump": "its cost jumps between cases",
    "truncation": "it uses a series where that is off by over 1%",
    "not-reproduced": "a printed figure does not follow from its formulas",
    "line-mismatch": "some of its costs differ from the warehouse's",
}


@dataclass(frozen=True)
class Finding:
    code: str
    message: str
    numbers: dict[str, float] = field(default_factory=dict)
