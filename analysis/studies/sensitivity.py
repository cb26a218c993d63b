"""The table that inventory papers print: each parameter changed in turn, and the policy optimised again."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from analysis.optimization.goal import Bounds, Goal, Objective, Source
from analysis.presentation.export import latex_table, markdown_table
from analysis.presentation.tabled import Progress, Tabled, records
from analysis.validation.views import Views
from twin import InputError, Scenario
from twin.errors import suggestion
from twin.files import csv_text
from twin.run.settings import settings_for

from .best_rows import RowTask, best_row
from .workers import Workers

PERCENTS = (-20.0, -10.0, 10.0, 20.0)


@dataclass(repr=False)
class Sensitivity(Tabled):
    """`base` is the optimum at the unchanged values, and `table` has a row for each change."""

    scenario: Scenario
    measure: str
    base: dict[str, Any]
    table: pd.DataFrame
    notes: list[str]
    interrupted: bool = False

    def to_csv(self) -> str:
        return csv_text(self.table)

    def to_markdown(self) -> str:
        return markdown_table(self.printable)

    def to_latex(self) -> str:
        return latex_table(self.printable)

    @property
    def printable(self) -> pd.DataFrame:
        return self.table if self.table["infeasible"].any() else self.table.drop(columns="infeasible")

    def to_dict(self) -> dict[str, Any]:
        return {
            "base": self.base,
            "rows": records(self.table),
            "interrupted": self.interrupted,
            "notes": self.notes,
        }


def sensitivity(
    scenario: Scenario,
    parameters: Sequence[str] | None = None,
    percents: Sequence[float] = PERCENTS,
    *,
    on: Source = "twin",
    objective: Objective = "cost",
    bounds: Bounds | None = None,
    min_fill_rate: float | None = None,
    max_stock: float | None = None,
    cycles: int | None = None,
    replications: int | None = None,
    steps: int | None = None,
    seed: int | None = None,
    workers: Workers | None = None,
    progress: Progress | None = None,
) -> Sensitivity:
    """By default, every parameter that is not zero or a decision. Ctrl-C returns the rows that are done."""
    goal = Goal(on, objective, bounds or {}, min_fill_rate, max_stock)
    settings = settings_for(scenario, cycles=cycles, replications=replications, steps=steps, seed=seed)
    if not len(percents) or not np.isfinite(percents).all():
        raise InputError("give at least one percentage, and only finite ones")
    values = Views(scenario).values if on == "published" else scenario.numbers
    changes = [
        (name, float(percent), float(values[name] * (1 + percent / 100)))
        for name in _names(scenario, parameters)
        for percent in percents
    ]
    base = best_row(RowTask(scenario, {}, goal, settings))
    if reason := base.pop("infeasible"):
        raise InputError(reason if reason.startswith(scenario.origin) else f"{scenario.origin}: {reason}")

    def task(number: int) -> RowTask:
        return RowTask(scenario, {changes[number][0]: changes[number][2]}, goal, settings)

    done: dict[int, dict[str, Any]] = {}
    with suppress(KeyboardInterrupt):
        for number, row in (workers or Workers()).as_finished(best_row, range(len(changes)), task):
            done[number] = (
                dict(zip(("parameter", "change_percent", "value"), changes[number], strict=True)) | row
            )
            if progress:
                progress(len(done), len(changes))
    measure = goal.measure(scenario) if on == "twin" else "cost_rate"
    shown = [name for name in base if name in values or name in (measure, "cost_rate", "fill_rate")]
    table = pd.DataFrame(
        [done[at] for at in sorted(done)],
        columns=["parameter", "change_percent", "value", *shown, "infeasible"],
    )
    change = 100 * (table[measure].astype(float) - base[measure]) / (abs(base[measure]) or np.nan)
    table.insert(len(table.columns) - 1, f"{objective}_change_percent", change)
    stopped = len(done) < len(changes)
    notes = [f"Interrupted: {len(done)} of {len(changes)} rows are done."] if stopped else []
    return Sensitivity(scenario, measure, {name: base[name] for name in shown}, table, notes, stopped)


def usual_parameters(scenario: Scenario) -> list[str]:
    """Those that the paper varied, or else all that the warehouse uses, but for zeros and decisions."""
    parts = scenario.parts
    used = {
        name
        for key, formula in scenario.formulas.items()
        if not key.startswith("decisions.")
        for name in formula.names
    }
    used |= parts.learning.keys()
    usual = [
        name
        for name, value in scenario.numbers.items()
        if value and name in used and name not in parts.decisions
    ]
    return list((parts.claim and parts.claim.sensitivity) or usual)


def _names(scenario: Scenario, given: Sequence[str] | None) -> list[str]:
    names = list(given or usual_parameters(scenario))
    for name in names:
        if name not in scenario.numbers:
            raise InputError(
                f"{scenario.origin} has no numeric parameter '{name}'{suggestion(name, scenario.numbers)}"
            )
        if name in scenario.parts.decisions:
            raise InputError(
                f"'{name}' is a decision, which is optimised in every row; vary it with twin sweep"
            )
    if not names:
        raise InputError(f"{scenario.origin} has no parameter to vary")
    return names
