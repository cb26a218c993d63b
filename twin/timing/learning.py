"""Values that follow a curve as experience grows."""

from dataclasses import dataclass, replace
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import model_validator

from twin.language.formula import Formula, Range
from twin.language.tables import UNBOUNDED, ZERO, Positive, Table, term
from twin.numerics.lanes import Lanes, Values, choose, divide

_Any = Annotated[Formula, term(Range(UNBOUNDED))]
_Amount = Annotated[Formula, term(Range())]


class Curve(Table):
    curve: Literal["logistic", "wright", "exponential"]
    start: _Any | None = None
    limit: _Any = ZERO
    rate: _Amount = ZERO
    offset: _Amount = ZERO
    exponent: _Any = ZERO
    prior: Positive | None = None
    forgetting: Annotated[Formula, term(Range(most=1))] = ZERO

    @model_validator(mode="after")
    def _right_keys(self) -> Self:
        needs = {"logistic": {"rate", "offset"}, "wright": {"exponent"}, "exponential": {"rate"}}
        may = {"prior"} if self.curve == "wright" else set()
        self._takes(self.curve, needs[self.curve], may, {"rate", "offset", "exponent", "prior"})
        return self


@dataclass(frozen=True)
class Learner:
    """One value on its curve. Experience is cycles done or, on Wright's curve, units made or bought."""

    curve: Curve
    given: Values
    start: Lanes
    prior: Lanes
    experience: Lanes = 0.0

    @classmethod
    def of(cls, name: str, curve: Curve, given: Values) -> "Learner":
        start = curve.start(given) if curve.start else given[name]
        return cls(curve, given, start, curve.prior(given) if curve.prior else 0.0)

    def after(self, output: Lanes) -> "Learner":
        gain = output if self.curve.curve == "wright" else 1.0
        experience = (self.experience + gain) * (1 - self.curve.forgetting(self.given))
        return replace(self, prior=choose(self.prior > 0, self.prior, output), experience=experience)

    @property
    def value(self) -> Lanes:
        curve, given = self.curve, self.given
        rate, limit = curve.rate(given), curve.limit(given)
        if curve.curve == "wright":
            left = (1 + divide(self.experience, self.prior)) ** -curve.exponent(given)
        else:
            # In terms of a decaying exponential, which cannot overflow however long the run.
            left = np.exp(-rate * self.experience)
            offset = curve.offset(given) * np.exp(-rate)
            left = left * (offset + 1) / (offset * left + 1)
        value: Lanes = limit + (self.start - limit) * left
        return value
