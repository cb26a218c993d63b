"""Cuts a job into chunks of lanes, and gathers their outcomes."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import reduce

import numpy as np

from twin import limits
from twin.errors import InputError
from twin.numerics.lanes import (
    Array,
    Lanes,
    least,
    total,
)
from twin.scenario.scenario import Scenario
from twin.timing.cycles import common_length

from .accounting import Totals
from .network import counts_of
from .recorder import Story
from .settings import Settings, draws_by_tick, horizon_cycles, warm_up_for

# Chunks depend only on the job, never on the workers, so neither do the results.
_CHUNK_LANES = 4096


@dataclass(frozen=True)
class Chunk:
    """Some policies of a job (`rows` of it) with some of their replications.

    One that has no repeating state is run again from the plan's own start, with the `drift` that it showed.
    """

    scenario: Scenario
    settings: Settings
    varied: dict[str, Array]
    rows: Array
    replications: range
    recorded_cycles: int = 0
    traced: bool = False
    stop_if_infeasible: bool = True
    progress: Callable[[int], None] | None = None
    interruptible: bool = False
    drift: Array | None = None


@dataclass
class Outcome:
    """Totals with a row for each policy and a column for each replication. A site's have one column."""

    totals: dict[str, Array]
    reasons: Array
    margins: dict[str, Array]
    sites: dict[str, dict[str, Array]] = field(default_factory=dict)
    first_fault: tuple[str, str] | None = None
    story: Story | None = None
    blocks: list[Totals] = field(default_factory=list)
    notes: dict[str, None] = field(default_factory=dict)


def chunks_of(scenario: Scenario, settings: Settings, varied: dict[str, Array]) -> Iterator[Chunk]:
    policies = max((len(column) for column in varied.values()), default=1)
    width = -(-settings.replications // -(-settings.replications // height_of(scenario, settings, 1)))
    width = min(width, -(-settings.replications // -(-settings.replications // _CHUNK_LANES)))
    # Each site keeps its own totals for every lane.
    sites = np.max(total(counts_of(scenario, scenario.numbers).values())) + len(scenario.sites)
    height = max(1, height_of(scenario, settings, width) // (1 + int(sites) // 50))
    kinds, which = np.unique(_kinds(scenario, settings, varied, policies), axis=0, return_inverse=True)
    for number, (cycles, warm_up, deliveries, *_) in enumerate(kinds.astype(int).tolist()):
        own, group = replace(settings, cycles=cycles, warm_up=warm_up), np.flatnonzero(which == number)
        _check_size(own, policies, deliveries)
        for top in range(0, len(group), height):
            rows = group[top : top + height]
            columns = {name: column[rows] for name, column in varied.items()}
            for first in range(0, settings.replications, width):
                yield Chunk(
                    scenario, own, columns, rows, range(first, min(first + width, settings.replications))
                )


def height_of(scenario: Scenario, settings: Settings, replications: int) -> int:
    """How many policies go in a chunk. A step holds every node of every lane at once."""
    nodes = settings.grid.nodes * settings.grid.ticks
    return max(1, (_CHUNK_LANES * 8 // max(8, nodes) if nodes > 1 else 4 * _CHUNK_LANES) // replications)


def _kinds(scenario: Scenario, settings: Settings, varied: dict[str, Array], policies: int) -> Array:
    """What lanes must share to run together: cycles, warm-up, ticks that are drawn on, and sites."""
    values = scenario.first_values | {
        name: column.reshape(policies, -1)[:, 0] for name, column in varied.items()
    }
    cycles: Lanes = settings.cycles
    if scenario.parts.horizon:
        whole = horizon_cycles(scenario, values)
        asked_for_all = settings.cycles == horizon_cycles(scenario, scenario.numbers)
        cycles = whole if asked_for_all else np.minimum(whole, settings.cycles)
    warm_up = (
        warm_up_for(scenario, values, settings.warm_up)
        if settings.warms and settings.warm_up
        else settings.warm_up
    )
    deliveries: Lanes = 1.0
    if scenario.cyclic and len(scenario.sites) > 1 and draws_by_tick(scenario):
        with np.errstate(all="ignore"):
            common, lengths = common_length(
                [place.length(values) for place in scenario.sites.values() if place.tables.cycle]
            )
            deliveries = np.nan_to_num(np.round(common / reduce(least, lengths)), nan=1.0)
    columns = (cycles, warm_up, deliveries, *counts_of(scenario, values).values())
    return np.column_stack([np.broadcast_to(each, policies) for each in columns])


def _check_size(settings: Settings, policies: int, deliveries: int) -> None:
    lanes = policies * settings.replications
    ticks = (settings.warm_up + settings.cycles) * deliveries * settings.grid.steps
    for name, size, most in (
        ("lanes (policies times replications)", lanes, limits.LANES),
        ("ticks (cycles times deliveries times steps)", ticks, limits.TICKS),
        ("lanes times ticks", lanes * ticks, limits.LANE_TICKS),
    ):
        if size > most:
            raise InputError(f"the run is too large: {size:,} {name}, and the limit is {most:,}")


def gather(chunks: list[Chunk], outcomes: Iterable[Outcome]) -> Outcome:
    """The chunks' outcomes as one."""
    policies = 1 + max(int(chunk.rows.max()) for chunk in chunks)
    shape = policies, chunks[0].settings.replications
    whole = Outcome({}, np.full(policies, "", dtype=object), {})
    for chunk, outcome in zip(chunks, outcomes, strict=True):
        rows, columns = chunk.rows, slice(chunk.replications.start, chunk.replications.stop)
        for key, values in outcome.totals.items():
            if key not in whole.totals:
                whole.totals[key] = np.zeros(shape)
            whole.totals[key][rows, columns] = values
        for name, totals in outcome.sites.items():
            for key, values in totals.items():
                kept = whole.sites.setdefault(name, {}).setdefault(key, np.zeros((policies, 1)))
                kept[rows] = (np.maximum if key == "units.peak" else np.add)(kept[rows], values)
        for name, margin in outcome.margins.items():
            kept = whole.margins.setdefault(name, np.ones(policies))
            kept[rows] = np.minimum(kept[rows], margin)
        whole.reasons[rows] = np.where(whole.reasons[rows] == "", outcome.reasons, whole.reasons[rows])
        whole.first_fault, whole.notes = whole.first_fault or outcome.first_fault, whole.notes | outcome.notes
        whole.story, whole.blocks = whole.story or outcome.story, whole.blocks or outcome.blocks
    return whole
