"""Evaluates or optimises a scenario over a grid, or over a table with a row for each product."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from analysis.optimization.goal import Bounds, Goal, Objective, Source
from analysis.presentation.tabled import Progress, Tabled, records
from analysis.validation.views import Views, first_cycle_values
from twin import InputError, Scenario, limits
from twin.errors import suggestion
from twin.files import PathLike
from twin.run.batch import columns_of, run_batch
from twin.run.settings import Settings, settings_for

from .best_rows import RowTask, best_row
from .grids import grid_around
from .store import Identity, SweepStore
from .workers import Workers

Grid = Mapping[str, Sequence[Any] | np.ndarray]
# A chunk is about a second's work: this many lanes times cycles, or one optimisation.
_CHUNK_WORK = 8192


@dataclass(repr=False)
class Sweep(Tabled):
    """`axes` names what was varied. `resumed` counts the rows that an earlier run had done."""

    scenario: Scenario
    axes: list[str]
    is_grid: bool
    measure: str
    table: pd.DataFrame
    notes: list[str]
    resumed: int = 0
    interrupted: bool = False
    store: SweepStore | None = None

    @property
    def best(self) -> pd.Series | None:
        """The feasible row with the least cost, or the most profit."""
        if self.measure not in self.table:
            return None
        values = self.table[self.measure].where(self.table["infeasible"] == "")
        if values.isna().all():
            return None
        return self.table.loc[values.idxmax() if "profit" in self.measure else values.idxmin()]

    def to_dict(self) -> dict[str, Any]:
        best = None if self.best is None else records(self.table.loc[[self.best.name]])[0]
        found = {"rows": records(self.table), "best": best, "resumed": self.resumed}
        return found | {"interrupted": self.interrupted, "notes": self.notes}


@dataclass(frozen=True)
class _Task:
    scenario: Scenario
    rows: pd.DataFrame
    goal: Goal
    settings: Settings
    optimize: bool


def sweep(
    scenario: Scenario,
    over: Grid | pd.DataFrame | None = None,
    *,
    optimize: bool = False,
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
    store: PathLike | None = None,
    restart: bool = False,
    progress: Progress | None = None,
) -> Sweep:
    """`over` maps names to values, whose every combination is a row, or is a table of rows.

    Left out, it is a grid of the decisions around their present values.
    A table's columns that are not parameters are kept as labels. With `store`, a folder, each chunk is
    saved as it ends, and a later call resumes there. Ctrl-C returns the rows that are done.
    """
    goal = Goal(on, objective, bounds or {}, min_fill_rate, max_stock)
    goal.check(scenario)
    if bounds and not optimize:
        raise InputError("bounds apply to a search; add --optimize")
    settings = settings_for(scenario, cycles=cycles, replications=replications, steps=steps, seed=seed)
    if on == "published":
        scenario = Views(scenario).on_paper
    if over is None and optimize:
        raise InputError("--optimize needs rows to optimise: give --vary NAME=VALUES or --table FILE")
    over = grid_around(scenario, [scenario.policy]) if over is None else over
    rows = _rows_of(scenario, over)
    axes = [name for name in rows.columns if name in scenario.parameters]
    if on == "published" and Views(scenario).paper:
        _check_paper_variables(scenario, axes, optimize)
    elif optimize:
        goal.with_bounds(scenario.set(_fixing(scenario, rows.iloc[0][axes].to_dict())))
    size = 1 if optimize else _chunk_size(scenario, settings)
    saved = None
    if store is not None:
        # Every option that changes a row belongs here, as the user gave it.
        asked: dict[str, Any] = {"optimize": optimize, "on": on, "objective": objective, "bounds": bounds}
        asked |= {"min_fill_rate": min_fill_rate, "max_stock": max_stock}
        asked |= {"cycles": cycles, "replications": replications, "steps": steps, "seed": seed}
        saved = SweepStore(store, Identity.of(scenario, rows, asked), size, restart)
        size = saved.size
    count = math.ceil(len(rows) / size)
    loaded = ((number, saved.load(number)) for number in saved.done() if number < count) if saved else ()
    done = {number: table for number, table in loaded if table is not None}
    resumed = finished = sum(map(len, done.values()))

    def task(number: int) -> _Task:
        return _Task(scenario, rows.iloc[number * size : (number + 1) * size], goal, settings, optimize)

    with suppress(KeyboardInterrupt):
        waiting = [number for number in range(count) if number not in done]
        for number, table in (workers or Workers()).as_finished(_run_task, waiting, task):
            if saved:
                saved.save(number, table)
            done[number], finished = table, finished + len(table)
            if progress:
                progress(finished, len(rows))
    table = _joined([done.pop(number) for number in sorted(done)], rows)
    notes = [f"Resumed: {resumed:,} rows were done already."] if resumed else []
    if resumed and saved and saved.from_earlier_release:
        notes.append(
            "An earlier release began this sweep: its rows are as it gave them, with no newer columns."
        )
    if stopped := len(table) < len(rows):
        notes.append(
            f"Interrupted: {len(table):,} of {len(rows):,} rows are done."
            + (" Run it again to resume." if saved else "")
        )
    measure = goal.measure(scenario) if on == "twin" else "cost_rate"
    return Sweep(
        scenario,
        axes,
        not isinstance(over, pd.DataFrame),
        measure,
        table,
        notes,
        resumed,
        stopped,
        saved,
    )


def _rows_of(scenario: Scenario, over: Grid | pd.DataFrame) -> pd.DataFrame:
    if isinstance(over, pd.DataFrame):
        rows = over.reset_index(drop=True).rename(columns=str)
    else:
        for name in over:
            if name not in scenario.parameters:
                raise InputError(
                    f"{scenario.origin} has no parameter '{name}'{suggestion(name, scenario.parameters)}"
                )
        limits.check_count("the number of rows in a sweep", math.prod(map(len, over.values())), limits.LANES)
        mesh = np.meshgrid(*map(np.asarray, over.values()), indexing="ij")
        rows = pd.DataFrame({name: column.ravel() for name, column in zip(over, mesh, strict=True)})
    if not any(name in scenario.parameters for name in rows.columns) or rows.empty:
        raise InputError(
            f"nothing to sweep: give values for at least one of {', '.join(scenario.parameters)}"
        )
    columns_of(scenario, {name: rows[name] for name in rows.columns if name in scenario.numbers})
    return rows


def _check_paper_variables(scenario: Scenario, axes: list[str], optimize: bool) -> None:
    own = Views(scenario).claim.optimum
    for name in axes:
        if optimize and name in own:
            raise InputError(f"the paper's method sets '{name}' itself; sweep it without --optimize")
        if name in scenario.parts.decisions and name not in own:
            raise InputError(f"'{name}' is not a variable of the paper, whose own are {', '.join(own)}")


def _chunk_size(scenario: Scenario, settings: Settings) -> int:
    work = settings.replications * (settings.cycles + settings.warm_up) / (1 if scenario.parts.cycle else 500)
    return int(np.clip(_CHUNK_WORK // work, 1, _CHUNK_WORK))


def _joined(chunks: list[pd.DataFrame], rows: pd.DataFrame) -> pd.DataFrame:
    if not chunks:
        return rows.iloc[:0].assign(infeasible="")
    table = pd.concat(chunks, ignore_index=True)
    table["infeasible"] = table.pop("infeasible")
    return table


def _fixing(scenario: Scenario, values: dict[str, Any]) -> dict[str, Any]:
    """The values as changes. A decision that is swept is held at its value, and the rest are optimised."""
    held = {f"decisions.{name}": None for name in values if name in scenario.parts.decisions}
    return {**values, **held}


def _run_task(task: _Task) -> pd.DataFrame:
    scenario, rows = task.scenario, task.rows.reset_index(drop=True)
    varied = rows[[name for name in rows.columns if name in scenario.parameters]]
    if task.optimize:
        tasks = (
            RowTask(scenario, _fixing(scenario, row), task.goal, task.settings)
            for row in varied.to_dict("records")
        )
        found = pd.DataFrame(map(best_row, tasks))
    elif (word := scenario.parts.stock.issue) in varied:
        groups = varied.groupby(word, dropna=False)
        tables = [
            _evaluated(scenario.set({word: rule}), group.drop(columns=word), task) for rule, group in groups
        ]
        found = pd.concat(tables).sort_index()
    else:
        found = _evaluated(scenario, varied, task)
    labels = rows.rename(
        columns={name: f"{name} (given)" for name in found.columns if name in rows and name not in varied}
    )
    return pd.concat([labels, found.drop(columns=varied.columns, errors="ignore")], axis=1)


def _evaluated(scenario: Scenario, rows: pd.DataFrame, task: _Task) -> pd.DataFrame:
    columns, goal = columns_of(scenario, dict(rows.items())), task.goal
    if goal.on == "twin":
        batch = run_batch(scenario, columns, task.settings)
        scores = goal.score(batch.cost_rate, {}, batch.reasons, batch.fill_rate, batch.peak_stock)
        table = batch.table.assign(infeasible=scores.reasons)
        return (table if columns else table.loc[[0] * len(rows)]).set_axis(rows.index)
    views = Views(scenario)
    formula, values = (
        (views.exact, first_cycle_values(scenario)) if goal.on == "exact" else (views.evaluate, views.values)
    )
    values = {**values, **columns}
    values |= {name: curve.start(values) for name, curve in scenario.parts.learning.items() if curve.start}
    scores = goal.formula_scorer(formula, values)(columns)
    cost = np.where(scores.reasons == "", scores.objective, np.nan)
    return pd.DataFrame({"cost_rate": cost, "infeasible": scores.reasons}, index=rows.index)
