"""The twin against the exact calculus: whether they agree, and how fast the twin closes in."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from analysis.presentation.words import number
from twin import InputError, Scenario, simulate
from twin.results.result import frame

from .views import View

if TYPE_CHECKING:
    import pandas as pd

TOTAL_TOLERANCE, LINE_TOLERANCE = 1e-6, 1e-4
# A plan is solved to 2e-11 of demand. Near that, an error is the plan's own, and tells nothing of the order.
ROUNDING = 1e-10
_STEPS = (1, 2, 4, 8, 16)


def disagreements(twin: View, exact: View) -> list[str]:
    """Each figure that is outside its tolerance, in words."""
    pairs = [("the cost rate", twin.cost_rate, exact.cost_rate, TOTAL_TOLERANCE, 0.0)]
    for real, formula, floor in (
        (twin.costs, exact.costs, 1e-9 * abs(twin.cost_rate)),
        (twin.quantities, exact.quantities, 1e-9 * max(twin.quantities.get("demanded", 0.0), 1.0)),
    ):
        names = {**real, **formula} if real is twin.costs else formula
        pairs += [
            (name, real.get(name, 0.0), formula.get(name, 0.0), LINE_TOLERANCE, floor) for name in names
        ]
    return [
        f"{name} is {number(real, 9)} in the twin and {number(formula, 9)} by the exact formula"
        for name, real, formula, tolerance, floor in pairs
        if not abs(real - formula) <= tolerance * abs(formula) + floor
    ]


@dataclass(frozen=True)
class Convergence:
    """The twin's error as ticks are added. Its runs are made when it is first read."""

    scenario: Scenario = field(repr=False)
    exact: View = field(repr=False)

    @cached_property
    def table(self) -> "pd.DataFrame":
        table = frame(list(self._rows()), ["steps", "cost_rate", "error", "worst_line_error"])
        errors = np.maximum(table["worst_line_error"].to_numpy(dtype=float), 1e-16)
        ticks = np.log2(table["steps"].to_numpy(dtype=float))
        # An error that has just reached rounding still bounds the order from below.
        usable = np.append(False, errors[:-1] > ROUNDING)[: len(errors)]
        table["order"] = np.where(
            usable, -np.diff(np.log2(errors), prepend=np.nan) / np.diff(ticks, prepend=np.nan), np.nan
        )
        return table

    @property
    def order(self) -> float | None:
        """The slope of log error against log ticks; None if the error is rounding from the start."""
        orders = self.table["order"].dropna()
        return float(orders.mean()) if len(orders) else None

    @property
    def summary(self) -> str:
        if self.order is None:
            return "The error is down to rounding with the fewest ticks, so no order can be seen."
        return f"The error falls at an observed order of {self.order:.1f}."

    def _rows(self) -> Iterator[tuple[int, float, float, float]]:
        exact = self.exact
        for steps in _STEPS:
            try:
                result = simulate(self.scenario, cycles=1, steps=steps)
            except InputError:
                # So few ticks can miss a margin that the scenario only just keeps.
                continue
            lines = [
                abs(result.costs.get(name, 0.0) / rate - 1)
                for name, rate in exact.costs.items()
                if abs(rate) > 1e-9 * exact.cost_rate
            ]
            error = abs(result.cost_rate - exact.cost_rate) / (abs(exact.cost_rate) or 1.0)
            yield steps, result.cost_rate, error, max(lines, default=0.0)
