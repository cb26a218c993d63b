"""Rows of a sensitivity table or of an optimising sweep: the best policy at each of some values."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis.optimization.best_policy import Policy, best_policies, best_policy
from analysis.optimization.goal import Goal
from analysis.optimization.optimum import fresh_draws, view_of, with_policy
from analysis.validation.views import Views
from twin import InputError, Scenario
from twin.results.batch import run_batch
from twin.run.settings import Settings

Row = dict[str, Any]
# The exact formulas hold hundreds of nodes for each lane, and the published ones may have their own method.
_ABREAST = {"twin": 32, "exact": 10, "published": 1}


@dataclass(frozen=True)
class RowsTask:
    """Each row changes some parameters, and holds any decision that it names. `near` guides the search."""

    scenario: Scenario
    rows: list[Row]
    goal: Goal
    settings: Settings
    near: Policy | None = None


def rows_abreast(scenario: Scenario, goal: Goal) -> int:
    """How many rows make one task. One noisy search fills a batch with its own replications."""
    return 1 if goal.on == "twin" and scenario.is_random else _ABREAST[goal.on]


def best_rows(task: RowsTask) -> list[Row]:
    """For each row, the policy and its measures, or the reason why there is none."""
    if task.goal.on == "published":
        return [_as_published(task, row) for row in task.rows]
    # Only numbers can differ between the lanes of a batch.
    groups: dict[tuple[Any, ...], list[int]] = defaultdict(list)
    for at, row in enumerate(task.rows):
        groups[tuple(item for item in row.items() if item[0] not in task.scenario.numbers)].append(at)
    found: dict[int, Row] = {}
    for words, places in groups.items():
        found.update(
            zip(places, _side_by_side(task, dict(words), [task.rows[at] for at in places]), strict=True)
        )
    return [found[at] for at in range(len(task.rows))]


def _side_by_side(task: RowsTask, words: Row, rows: list[Row]) -> list[Row]:
    try:
        scenario = task.scenario.set(words) if words else task.scenario
        names = {name for row in rows for name in row} - words.keys()
        lanes = [{name: row.get(name, scenario.numbers[name]) for name in names} for row in rows]
        policies = best_policies(scenario, task.goal, task.settings, lanes, task.near)
        sound = [
            lane | policy for lane, policy in zip(lanes, policies, strict=True) if isinstance(policy, dict)
        ]
        measures = _measures(scenario, task.goal, sound, fresh_draws(task.settings))
        return [
            _refused(task, policy) if isinstance(policy, InputError) else policy | next(measures)
            for policy in policies
        ]
    except InputError as error:
        # A whole batch was refused, perhaps for the size of one row.
        if len(rows) == 1:
            return [_refused(task, error)]
        return [found for row in rows for found in _side_by_side(task, words, [row])]


def _measures(scenario: Scenario, goal: Goal, lanes: list[Row], settings: Settings) -> Iterator[Row]:
    if goal.on != "twin":
        yield from (_by_formulas(with_policy(scenario, lane), goal, settings) for lane in lanes)
        return
    batch = run_batch(
        scenario, {name: _column([lane[name] for lane in lanes]) for name in lanes[0]}, settings
    )
    measures = {name: batch.measure(name).tolist() for name in batch.measures}
    for at, reason in enumerate(batch.reasons):
        yield {name: values[at] for name, values in measures.items()} | {"infeasible": reason}


def _column(values: Sequence[Any]) -> np.ndarray:
    """Lists are made as long as the longest: the last value of each repeats."""
    if isinstance(values[0], list):
        values = [each + each[-1:] * (max(map(len, values)) - len(each)) for each in values]
    return np.array(values, dtype=float)


def _as_published(task: RowsTask, row: Row) -> Row:
    held = {f"decisions.{name}": None for name in row if name in task.scenario.parts.decisions}
    try:
        scenario, goal = task.scenario.set(row | held), task.goal
        policy = best_policy(scenario, goal, task.settings).policy
        return policy | _by_formulas(with_policy(Views(scenario).on_paper, policy), goal, task.settings)
    except InputError as error:
        return _refused(task, error)


def _by_formulas(scenario: Scenario, goal: Goal, settings: Settings) -> Row:
    view, _ = view_of(scenario, goal, settings)
    return {**view.measures, "fill_rate": view.fill_rate, "infeasible": ""}


def _refused(task: RowsTask, error: InputError) -> Row:
    return {"infeasible": str(error).removeprefix(f"{task.scenario.origin}: ")}
