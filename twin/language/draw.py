"""A value that is drawn anew for each lot or order."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from twin.numerics.draws import gamma_quantile, special
from twin.numerics.faults import Faults
from twin.numerics.lanes import Array, Lanes, anywhere, ratio

from .formula import Formula
from .tables import ZERO, Amounts, LotTerm, Number, Table

Valuer = Callable[[Formula], Lanes]


def check_chances(values: list[float], chances: list[float] | None) -> None:
    if chances is not None and (len(chances) != len(values) or min(chances) < 0 or sum(chances) <= 0):
        raise ValueError("chances needs one weight for each value, none negative and not all zero")


class Draw(Table):
    """A plain formula is the fixed case."""

    distribution: Literal["fixed", "uniform", "exponential", "gamma", "beta", "choice"]
    mean: LotTerm = ZERO
    sd: LotTerm = ZERO
    low: LotTerm = ZERO
    high: LotTerm = ZERO
    values: Amounts = [0.0]
    chances: list[Number] | None = None

    @model_validator(mode="after")
    def _right_keys(self) -> Self:
        needs = {"uniform": "low high", "gamma": "mean sd", "beta": "mean sd", "choice": "values"}
        may = {"chances"} if self.distribution == "choice" else set()
        keys = set(type(self).model_fields) - {"distribution"}
        self._takes(self.distribution, set(needs.get(self.distribution, "mean").split()), may, keys)
        check_chances(self.values, self.chances)
        return self

    @property
    def is_random(self) -> bool:
        return self.distribution != "fixed"

    @property
    def key(self) -> str:
        return max(formula.key for formula in self.all_formulas()).rpartition(".")[0]

    @property
    def text(self) -> str:
        return self.distribution if self.is_random else self.mean.text

    def expected(self, value: Valuer) -> Lanes:
        if self.distribution == "uniform":
            return (value(self.low) + value(self.high)) / 2
        if self.distribution == "choice":
            return float(np.average(self.values, weights=self.chances))
        return value(self.mean)

    def sample(self, value: Valuer, uniform: Array, faults: Faults) -> Lanes:
        low, high, drawn = value(self.low), value(self.high), self._quantile(value, uniform)
        if anywhere(low > high) or anywhere(np.isnan(drawn)):
            faults.mark(low > high, self.key, "low lies above high", low=low, high=high)
            faults.mark(
                np.isnan(drawn), self.key, f"no {self.distribution} distribution has this mean and sd"
            )
        return drawn

    def _quantile(self, value: Valuer, uniform: Array) -> Lanes:
        mean, sd, low, high = map(value, (self.mean, self.sd, self.low, self.high))
        match self.distribution:
            case "uniform":
                return low + (high - low) * uniform
            case "exponential":
                return np.asarray(-mean * np.log1p(-uniform))
            case "gamma":
                return gamma_quantile(mean, sd**2, uniform)
            case "beta":
                size = ratio(mean * (1 - mean), sd**2) - 1
                return np.where(sd > 0, special().betaincinv(mean * size, (1 - mean) * size, uniform), mean)
            case "choice":
                chances = np.cumsum(self.chances or np.ones(len(self.values)))
                return np.array(self.values)[np.searchsorted(chances, uniform * chances[-1], side="right")]
        return mean


def _fixed_unless_table(value: Any) -> Any:
    return value if isinstance(value, dict) else {"distribution": "fixed", "mean": value}


Drawn = Annotated[Draw, BeforeValidator(_fixed_unless_table)]
