"""One SimPy run of a chunk of lanes, and the cutting of a larger job into chunks."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from twin import limits
from twin.errors import InputError
from twin.numerics.faults import Faults
from twin.numerics.lanes import Array, Lanes, keep_freed_memory
from twin.opening import open_warehouse
from twin.processes import MECHANISMS
from twin.scenario.scenario import Scenario
from twin.warehouse import Warehouse

from .recorder import Recorder, Story
from .settings import Settings, time_matters
from .timetable import Timetable

# Chunks depend only on the job, never on the workers, so neither do the results.
_CHUNK_LANES = 4096
# Stock may grow or shrink by this many e-foldings in a tick before the error nears one in a million.
STEEP = 1.2
_MOST_REFINED_STEPS = 512


@dataclass(frozen=True)
class Chunk:
    """Some policies of a job (`rows` of it) with some of their replications."""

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


@dataclass
class Outcome:
    """Totals with a row for each policy and a column for each replication."""

    totals: dict[str, Array]
    reasons: Array
    margins: dict[str, Array]
    first_fault: tuple[str, str] | None = None
    story: Story | None = None
    blocks: list[dict[str, Lanes]] = field(default_factory=list)


Mapper = Callable[[Callable[[Chunk], Outcome], list[Chunk]], Iterable[Outcome]]


def run_chunk(chunk: Chunk) -> Outcome:
    outcome, settings = _run_once(chunk), chunk.settings
    # The ticks that each policy would need. Where even the most would not do, it stays marked as too steep.
    needed = outcome.totals["ticks.steepest"].max(axis=1) / STEEP * settings.grid.steps
    steep = np.flatnonzero((needed > settings.grid.steps) & (needed < 4 * _MOST_REFINED_STEPS))
    if not (settings.refines and steep.size and settings.grid.steps < _MOST_REFINED_STEPS):
        return outcome
    finer = replace(settings, grid=replace(settings.grid, steps=4 * settings.grid.steps))
    if len(chunk.rows) == 1:
        return run_chunk(replace(chunk, settings=finer))
    varied = {name: column[steep] for name, column in chunk.varied.items()}
    parts = [
        replace(part, stop_if_infeasible=chunk.stop_if_infeasible)
        for part in chunks_of(chunk.scenario, finer, varied)
    ]
    again = gather(parts, map(run_chunk, parts))
    outcome.reasons[steep] = again.reasons
    for kept, fresh in ((outcome.totals, again.totals), (outcome.margins, again.margins)):
        for key in kept.keys() & fresh.keys():
            kept[key] = np.array(kept[key])
            kept[key][steep] = fresh[key]
    return outcome


def _run_once(chunk: Chunk) -> Outcome:
    keep_freed_memory()
    with np.errstate(all="ignore"):
        warehouse = Warehouse(chunk.scenario, chunk.settings, chunk.varied, chunk.replications)
        open_warehouse(warehouse)
        processes = [process for mechanism in MECHANISMS for process in mechanism.processes(warehouse)]
        if chunk.recorded_cycles:
            warehouse.recorder = Recorder(warehouse, chunk.recorded_cycles, chunk.traced)
            processes += warehouse.recorder.processes(time_matters(chunk.scenario))
        environment, timetable = warehouse.clock.environment, Timetable(warehouse, chunk.progress)
        for process in processes:
            environment.process(process)
        try:
            environment.run(environment.process(timetable.run(chunk.stop_if_infeasible)))
        except KeyboardInterrupt:
            if not (chunk.interruptible and warehouse.recorder and warehouse.recorder.drop_open_cycle()):
                raise
        totals = warehouse.ledger.totals | {
            "units.at_start": timetable.units_at_start,
            "units.at_end": warehouse.units_inside(),
            "units.peak": warehouse.peak_stock,
            "ticks.steepest": np.minimum(warehouse.steepest, 1e9),
            "ticks.steps": float(chunk.settings.grid.steps),
        }
        _check_finite(totals, warehouse.faults)
    shape = len(chunk.rows), len(chunk.replications)
    reasons = warehouse.faults.reasons.reshape(shape)
    return Outcome(
        totals={key: np.broadcast_to(total, warehouse.lanes).reshape(shape) for key, total in totals.items()},
        reasons=reasons[np.arange(shape[0]), (~warehouse.faults.sound).reshape(shape).argmax(axis=1)],
        margins={
            name: margin.reshape(shape).min(axis=1) for name, margin in warehouse.faults.margins.items()
        },
        first_fault=warehouse.faults.first,
        story=warehouse.recorder.story if warehouse.recorder else None,
        blocks=timetable.blocks if warehouse.lanes == 1 else [],
    )


def _check_finite(totals: dict[str, Lanes], faults: Faults) -> None:
    overall = sum(np.abs(total) for total in totals.values())
    faults.mark(~np.isfinite(overall), "", "the run overflowed: a rate or a quantity is too large to compute")


def chunks_of(scenario: Scenario, settings: Settings, varied: dict[str, Array]) -> Iterator[Chunk]:
    policies = max((len(column) for column in varied.values()), default=1)
    deliveries = _deliveries(scenario, varied, policies)
    _check_size(settings, policies, int(deliveries.max()))
    # The planner holds every tick of an interval at once.
    lanes = max(1, _CHUNK_LANES * 8 // max(8, settings.grid.steps)) if scenario.parts.cycle else _CHUNK_LANES
    width = -(-settings.replications // -(-settings.replications // lanes))
    height = max(1, lanes // width if scenario.parts.cycle else 4 * lanes // width)
    # A random lane must not sit out intervals, or its draws would depend on its neighbours.
    kinds = np.unique(deliveries) if scenario.is_random else [None]
    for kind in kinds:
        group = np.arange(policies) if kind is None else np.flatnonzero(deliveries == kind)
        for top in range(0, len(group), height):
            rows = group[top : top + height]
            columns = {name: column[rows] for name, column in varied.items()}
            for first in range(0, settings.replications, width):
                yield Chunk(
                    scenario, settings, columns, rows, range(first, min(first + width, settings.replications))
                )


def _deliveries(scenario: Scenario, varied: dict[str, Array], policies: int) -> Array:
    shipment = scenario.parts.shipment
    if not shipment or not shipment.deliveries.names <= scenario.numbers.keys():
        return np.ones(policies)
    with np.errstate(all="ignore"):
        count = np.broadcast_to(shipment.deliveries({**scenario.numbers, **varied}), policies)
    return np.where((count >= 1) & (count <= limits.DELIVERIES), count, 1.0)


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
        for key, total in outcome.totals.items():
            if key not in whole.totals:
                whole.totals[key] = np.zeros(shape)
            whole.totals[key][rows, columns] = total
        for name, margin in outcome.margins.items():
            kept = whole.margins.setdefault(name, np.ones(policies))
            kept[rows] = np.minimum(kept[rows], margin)
        whole.reasons[rows] = np.where(whole.reasons[rows] == "", outcome.reasons, whole.reasons[rows])
        whole.first_fault = whole.first_fault or outcome.first_fault
        whole.story, whole.blocks = whole.story or outcome.story, whole.blocks or outcome.blocks
    return whole
