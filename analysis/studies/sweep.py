"""Evaluates or optimises a scenario over a grid, or over a table with a row for each product."""

import itertools
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import pandas as pd

from analysis.optimization.goal import Goal
from analysis.optimization.options import Options, goal_and_settings, spelled_out
from analysis.presentation.tabled import Progress, Tabled, records
from analysis.search.scores import Scores
from analysis.validation.views import Views, first_cycle_values
from twin import InputError, Scenario, limits
from twin.errors import suggestion
from twin.files import PathLike
from twin.results.batch import columns_of, run_batch
from twin.run.engine import NO_STATE
from twin.run.settings import Settings

from .best_rows import Row, RowsTask, best_rows, rows_abreast
from .grids import grid_around
from .store import Identity, SweepStore
from .workers import Workers

Grid = Mapping[str, Sequence[Any] | np.ndarray]
# A chunk is about a second's work: this many lanes times cycles. Each optimisation is a chunk.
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
    chunks: list[pd.DataFrame]
    goal: Goal
    settings: Settings
    optimize: bool


@spelled_out
def sweep(
    scenario: Scenario,
    over: Grid | pd.DataFrame | None = None,
    *,
    optimize: bool = False,
    workers: Workers | None = None,
    store: PathLike | None = None,
    restart: bool = False,
    progress: Progress | None = None,
    **options: Unpack[Options],
) -> Sweep:
    """Evaluate or optimise a scenario at many values. Ctrl-C returns the rows that are done.

    Arguments:
        scenario: the warehouse.
        over: names with values, whose every combination is a row; or a table of rows, whose columns that
            are not parameters are kept as labels. Left out, a grid around the present policy.
        optimize: find the best policy for each row. A decision that is swept is held at its value.
        workers: where the chunks of rows are run.
        store: a folder in which each chunk is saved as it ends. A later call resumes there.
        restart: delete what the store holds, and begin again.
        progress: called with the rows done and the rows in all.

    >>> float(sweep(load("eoq"), {"Q": [200, 300, 400]}).best["Q"])
    300.0
    """
    goal, settings = goal_and_settings(scenario, options)
    if goal.bounds and not optimize:
        raise InputError("bounds apply to a search; add --optimize")
    if goal.on == "published":
        scenario = Views(scenario).on_paper
    if over is None and optimize:
        raise InputError("--optimize needs rows to optimise: give --vary NAME=VALUES or --table FILE")
    over = grid_around(scenario, [scenario.policy]) if over is None else over
    rows = _rows_of(scenario, over)
    axes = [name for name in rows.columns if name in scenario.parameters]
    if goal.on == "published" and Views(scenario).paper:
        _check_paper_variables(scenario, axes, optimize)
    elif optimize:
        held = {f"decisions.{name}": None for name in axes if name in scenario.parts.decisions}
        goal.with_bounds(scenario.set(held))
    size = 1 if optimize else _chunk_size(scenario, settings)
    saved = None
    if store is not None:
        # Every option that changes a row belongs here, as the user gave it.
        asked: dict[str, Any] = {"optimize": optimize, **options}
        asked["objective"] = (
            None if goal.objective == (scenario.parts.objective or "cost") else goal.objective
        )
        saved = SweepStore(store, Identity.of(scenario, rows, asked), size, restart)
        size = saved.size
    count = math.ceil(len(rows) / size)
    loaded = ((number, saved.load(number)) for number in saved.done() if number < count) if saved else ()
    done = {number: table for number, table in loaded if table is not None}
    resumed = finished = sum(map(len, done.values()))

    # Chunks are searched in the same groups whatever is done, so a resumed sweep has the same digits.
    together = max(1, rows_abreast(scenario, goal) // size) if optimize else 1
    groups = {first: range(first, min(first + together, count)) for first in range(0, count, together)}

    def task(first: int) -> _Task:
        chunks = [rows.iloc[number * size : (number + 1) * size] for number in groups[first]]
        return _Task(scenario, chunks, goal, settings, optimize)

    with suppress(KeyboardInterrupt):
        waiting = [first for first, numbers in groups.items() if not done.keys() >= set(numbers)]
        for first, tables in (workers or Workers()).as_finished(_run_task, waiting, task):
            for number, table in zip(groups[first], tables, strict=True):
                if number in done:
                    continue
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
    measure = goal.measure(scenario, axes)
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
    work = settings.replications * (settings.cycles + settings.warm_up) / (1 if scenario.cyclic else 500)
    return int(np.clip(_CHUNK_WORK // work, 1, _CHUNK_WORK))


def _joined(chunks: list[pd.DataFrame], rows: pd.DataFrame) -> pd.DataFrame:
    if not chunks:
        return rows.iloc[:0].assign(infeasible="")
    table = pd.concat(chunks, ignore_index=True)
    table["infeasible"] = table.pop("infeasible")
    return table


def _run_task(task: _Task) -> list[pd.DataFrame]:
    names = [name for name in task.chunks[0].columns if name in task.scenario.parameters]
    chunks = [rows.reset_index(drop=True) for rows in task.chunks]
    if task.optimize:
        changes = [row for rows in chunks for row in rows[names].to_dict("records")]
        best = map(_as_cells, best_rows(RowsTask(task.scenario, changes, task.goal, task.settings)))
        tables = [pd.DataFrame(itertools.islice(best, len(rows))) for rows in chunks]
    else:
        tables = [_evaluated_by_word(rows[names], task) for rows in chunks]
    return [_labelled(rows, rows[names], found) for rows, found in zip(chunks, tables, strict=True)]


def _as_cells(row: Row) -> Row:
    """A value for each cycle is written as `--set` takes it."""
    return {name: str(value) if isinstance(value, list) else value for name, value in row.items()}


def _evaluated_by_word(rows: pd.DataFrame, task: _Task) -> pd.DataFrame:
    """Only numbers can differ between the lanes of a batch."""
    words = [name for name in rows.columns if name not in task.scenario.numbers]
    if not words:
        return _evaluated(task.scenario, rows, task)
    tables = [
        _evaluated(task.scenario.set(dict(zip(words, values, strict=True))), group.drop(columns=words), task)
        for values, group in rows.groupby(words, dropna=False)
    ]
    return pd.concat(tables).sort_index()


def _labelled(rows: pd.DataFrame, varied: pd.DataFrame, found: pd.DataFrame) -> pd.DataFrame:
    labels = rows.rename(
        columns={name: f"{name} (given)" for name in found.columns if name in rows and name not in varied}
    )
    return pd.concat([labels, found.drop(columns=varied.columns, errors="ignore")], axis=1)


def _evaluated(scenario: Scenario, rows: pd.DataFrame, task: _Task) -> pd.DataFrame:
    columns, goal = columns_of(scenario, dict(rows.items())), task.goal
    if goal.on == "twin":
        batch = run_batch(scenario, columns, task.settings)
        # Such a row keeps its figures, but they come from the ends of the run, so it cannot be the best.
        adrift = batch.feasible & (batch.outcome.totals["units.repeats"].min(axis=1) == 0)
        reasons = np.where(adrift, NO_STATE, batch.reasons)
        scores = goal.limited(Scores(batch.cost_rate, {}, reasons), batch.fill_rate, batch.peak_stock)
        table = batch.table.assign(infeasible=scores.reasons)
        return (table if columns else table.loc[[0] * len(rows)]).set_axis(rows.index)
    views = Views(scenario)
    formula, values = (
        (views.exact, first_cycle_values(scenario)) if goal.on == "exact" else (views.evaluate, views.values)
    )
    values = {**values, **columns}
    values |= {name: curve.start(values) for name, curve in scenario.parts.learning.items() if curve.start}
    measure = goal.measure(scenario)
    scores = goal.formula_scorer(formula, values, measure)(columns)
    found = np.where(scores.reasons == "", goal.sign * scores.objective, np.nan)
    return pd.DataFrame({measure: found, "infeasible": scores.reasons}, index=rows.index)
