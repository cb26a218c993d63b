"""What an analytic model offers to validation, the audit and the optimiser."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from twin.numerics.lanes import Array, Values


@dataclass(frozen=True)
class Evaluation:
    """A formula's answer, one entry a lane; NaN in lanes where it does not apply.

    Costs are per unit of time and quantities per cycle. Each margin is a smooth number, about 1 in
    size, that is negative where a condition of the model (its key, in words) is broken. `measures` holds
    any others of the twin's measures that the formula gives, such as `profit_rate`.
    """

    cost_rate: Array
    costs: Mapping[str, Array]
    quantities: Mapping[str, Array] = field(default_factory=dict)
    fill_rate: Array | None = None
    margins: Mapping[str, Array] = field(default_factory=dict)
    measures: Mapping[str, Array] = field(default_factory=dict)
    revenue: Mapping[str, Array] = field(default_factory=dict)

    def measure(self, name: str) -> Array:
        return self.cost_rate if name == "cost_rate" else self.measures[name]


@dataclass(frozen=True)
class StockPiece:
    """The stock that serves customers from `start` to `end`, with no delivery in between."""

    start: float
    end: float
    level: Callable[[Array], Array]
    site: str | None = None


@dataclass(frozen=True)
class Balance:
    """The units that a formula puts into a place in one cycle, and those it takes out."""

    place: str
    units_in: float
    units_out: float


@dataclass(frozen=True)
class Series:
    """A truncated series at its worst point in the cycle, beside the value that it stands for."""

    what: str
    truncated: float
    full: float


class Published:
    """A cost function as its authors evaluated it. Only `evaluate` must be given.

    `evaluate` and `case` take numbers or arrays of lanes; the other methods take numbers.
    """

    cases: tuple[str, ...] = ()

    def evaluate(self, values: Values) -> Evaluation:
        raise NotImplementedError

    def case(self, values: Values) -> Array:
        """Which of `cases` applies in each lane."""
        return np.zeros(np.shape(self.evaluate(values).cost_rate), dtype=int)

    def stock(self, values: Values) -> list[StockPiece]:
        return []

    def balances(self, values: Values) -> list[Balance]:
        return []

    def series(self, values: Values) -> list[Series]:
        return []


@dataclass(frozen=True)
class Solution:
    """The policy that a paper's own method gives, in the paper's own variables."""

    policy: dict[str, float]
    cost_rate: float


@dataclass(frozen=True)
class Paper:
    """The formulas that ship for one paper."""

    exact: Callable[[Values], Evaluation]
    published: Published
    solve: Callable[[Values], Solution]
