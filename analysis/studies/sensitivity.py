"""The table that inventory papers print: each parameter changed in turn, and the policy optimised again."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import pandas as pd

from analysis.optimization.cautions import moves_revenue
from analysis.optimization.goal import Goal, claimed_objective
from analysis.optimization.optimum import with_policy
from analysis.optimization.options import Options, goal_and_settings, spelled_out
from analysis.optimization.run_length import lengthened, long_enough
from analysis.presentation.export import latex_table, markdown_table
from analysis.presentation.tabled import Progress, Tabled, records
from analysis.validation.views import Views
from twin import InputError, Scenario
from twin.errors import suggestion
from twin.files import csv_text
from twin.numerics.lanes import Lanes
from twin.run.settings import Settings

from .best_rows import Row, RowsTask, best_rows, rows_abreast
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


@spelled_out
def sensitivity(
    scenario: Scenario,
    parameters: Sequence[str] | None = None,
    percents: Sequence[float] = PERCENTS,
    *,
    workers: Workers | None = None,
    progress: Progress | None = None,
    **options: Unpack[Options],
) -> Sensitivity:
    """Change each parameter in turn, and optimise again. Ctrl-C returns the rows that are done.

    A scenario that names no objective follows its claim's.

    Arguments:
        scenario: a warehouse with a `[decisions]` table.
        parameters: those to change. By default, the paper's own choice, or all but zeros and decisions.
        percents: the changes.
        workers: where the rows are searched.
        progress: called with the rows done and the rows in all.

    >>> sensitivity(load("eoq"), ["K"], [-19, 21]).table["cost_change_percent"].round(3).tolist()
    [-10.0, 10.0]
    """
    options["objective"] = options.get("objective") or claimed_objective(scenario)
    goal, settings = goal_and_settings(scenario, options)
    if not len(percents) or not np.isfinite(percents).all():
        raise InputError("give at least one percentage, and only finite ones")
    values = Views(scenario).values if goal.on == "published" else scenario.numbers
    changes = [
        (name, float(percent), changed(scenario, name, values[name], percent))
        for name in _names(scenario, parameters, goal)
        for percent in percents
    ]
    size, asked = rows_abreast(scenario, goal), settings
    base, near = _unchanged(scenario, goal, settings)
    while (longer := long_enough(with_policy(scenario, near), goal, settings)) is not settings:
        (base, near), settings = _unchanged(scenario, goal, longer), longer

    def task(first: int) -> RowsTask:
        rows = [{name: value} for name, _, value in changes[first : first + size]]
        return RowsTask(scenario, rows, goal, settings, near)

    done: dict[int, dict[str, Any]] = {}
    with suppress(KeyboardInterrupt):
        for first, rows in (workers or Workers()).as_finished(best_rows, range(0, len(changes), size), task):
            for at, row in enumerate(rows, start=first):
                done[at] = dict(zip(("parameter", "change_percent", "value"), changes[at], strict=True)) | row
                if progress:
                    progress(len(done), len(changes))
    measure = goal.measure(scenario, {name for name, _, _ in changes})
    shown = [
        name
        for name, value in base.items()
        if (name in values or name in (measure, "cost_rate", "fill_rate")) and not isinstance(value, list)
    ]
    table = pd.DataFrame(
        [done[at] for at in sorted(done)],
        columns=["parameter", "change_percent", "value", *shown, "infeasible"],
    )
    change = 100 * (table[measure].astype(float) - base[measure]) / (abs(base[measure]) or np.nan)
    table.insert(len(table.columns) - 1, f"{goal.objective}_change_percent", change)
    stopped = len(done) < len(changes)
    notes = [f"Interrupted: {len(done)} of {len(changes)} rows are done."] if stopped else []
    notes += [lengthened(settings)] * (settings is not asked)
    if goal.on == "twin" and goal.objective == "cost":
        notes += moves_revenue(goal.with_bounds(scenario), near, settings)
    return Sensitivity(scenario, measure, {name: base[name] for name in shown}, table, notes, stopped)


def _unchanged(scenario: Scenario, goal: Goal, settings: Settings) -> tuple[Row, Row]:
    """The row of the optimum at the scenario's own values, and its policy."""
    [base] = best_rows(RowsTask(scenario, [{}], goal, settings))
    if reason := base.pop("infeasible"):
        raise InputError(reason if reason.startswith(scenario.origin) else f"{scenario.origin}: {reason}")
    decisions = {*scenario.parts.decisions, *goal.bounds}
    return base, {name: value for name, value in base.items() if name in decisions}


def changed(scenario: Scenario, name: str, value: Lanes, percent: float) -> float:
    """A parameter that must be whole, such as a count of shops, goes to the nearest whole number."""
    moved = float(value * (1 + percent / 100))
    whole = any(formula.allowed.whole and formula.text == name for formula in scenario.formulas.values())
    return float(round(moved)) if whole else moved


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


def _names(scenario: Scenario, given: Sequence[str] | None, goal: Goal) -> list[str]:
    names = list(given or (name for name in usual_parameters(scenario) if name not in goal.bounds))
    for name in names:
        if name not in scenario.numbers:
            raise InputError(
                f"{scenario.origin} has no numeric parameter '{name}'{suggestion(name, scenario.numbers)}"
            )
        if name in scenario.parts.decisions or name in goal.bounds:
            raise InputError(
                f"'{name}' is a decision, which is optimised in every row; vary it with twin sweep"
            )
    if not names:
        raise InputError(f"{scenario.origin} has no parameter to vary")
    return names
