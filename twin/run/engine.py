"""Cuts a job into chunks of lanes, runs each as finely as it needs, and gathers their outcomes."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import reduce

import numpy as np

from twin import limits
from twin.errors import InputError
from twin.numerics.lanes import (
    Array,
    Lanes,
    Mask,
    anywhere,
    choose,
    keep_freed_memory,
    least,
    magnitude,
    ratio,
    total,
    unless,
)
from twin.scenario.scenario import Scenario
from twin.stock.stepping import TOO_STEEP
from twin.timing.cycles import common_length

from .accounting import Totals
from .measures import under
from .network import Network, counts_of
from .recorder import Recorder, Story
from .running import Run
from .settings import Settings, draws_by_tick, horizon_cycles, warm_up_for

# Chunks depend only on the job, never on the workers, so neither do the results.
_CHUNK_LANES = 4096
_MOST_REFINED_TICKS = 512
# The stepping error at which a lane is run again on more ticks: without randomness, and with it.
_TOLERANCE = {False: 1e-8, True: 1e-6}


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


Mapper = Callable[[Callable[[Chunk], Outcome], list[Chunk]], Iterable[Outcome]]


def run_chunk(chunk: Chunk) -> Outcome:
    outcome = _run_once(chunk)
    if _bends_with_stock(chunk.scenario) and chunk.settings.grid.ticks > 1:
        _measure_error(chunk, outcome)
    error, drift = (outcome.totals[key].max(axis=1) for key in ("ticks.error", "units.drift"))
    adrift = (outcome.totals["units.repeats"].min(axis=1) == 0) & (
        chunk.drift is None and chunk.scenario.cyclic
    )
    ticks, tolerance = chunk.settings.grid.ticks, _tolerance(chunk)
    # The error is of the eighth order. Where it is large its order is unknown, and the ticks go up fourfold.
    factors = (
        np.where(error > tolerance * 100, 4, np.where(error > tolerance, 2, 1)) if tolerance else 0 * error
    )
    for factor in (2, 4):
        finer = _with_ticks(chunk, min(ticks * factor, _MOST_REFINED_TICKS))
        outcome = _again(finer, (factors == factor) & ~adrift, outcome)
    return _again(replace(chunk, drift=drift), adrift, outcome)


def _with_ticks(chunk: Chunk, ticks: int) -> Chunk:
    grid = chunk.settings.grid
    grid = replace(grid, within=ticks) if grid.within else replace(grid, steps=ticks)
    return replace(chunk, settings=replace(chunk.settings, grid=grid))


def _bends_with_stock(scenario: Scenario) -> bool:
    demands = (place.tables.demand for place in scenario.sites.values())
    return any(each and each.arrives == "evenly" and not each.rate.linear_in_stock for each in demands)


def _measure_error(chunk: Chunk, outcome: Outcome) -> None:
    """A step cannot see the error of a demand that is a power of the stock. So try half the ticks."""
    coarse = _with_ticks(
        replace(chunk, recorded_cycles=0, traced=False, progress=None), chunk.settings.grid.ticks // 2
    )
    fine, rough = (
        outcome.totals,
        _run_once(replace(coarse, settings=replace(coarse.settings, refines=False))).totals,
    )
    for keys in (("costs.",), ("tally.sold", "tally.lost"), ("tally.time",)):
        chosen = [key for key in fine if key.startswith(keys) and key in rough]
        gap = total(np.abs(fine[key] - rough[key]) for key in chosen)
        error = ratio(gap, total(np.abs(fine[key]) for key in chosen)) / 4
        fine["ticks.error"] = np.fmax(fine["ticks.error"], error)


def _tolerance(chunk: Chunk) -> float | None:
    settings = chunk.settings
    # Beyond these, rounding in the last of the stock matters more than the ticks do.
    most = 32 if _bends_with_stock(chunk.scenario) else _MOST_REFINED_TICKS
    can_refine = settings.refines and settings.grid.nodes > 1 and settings.grid.ticks < most
    return _TOLERANCE[chunk.scenario.is_random] if can_refine else None


def _again(chunk: Chunk, wanted: Array, outcome: Outcome) -> Outcome:
    """The outcome with some of its policies run again, as the chunk now says."""
    rows = np.flatnonzero(wanted)
    height = _height(chunk.scenario, chunk.settings, len(chunk.replications))
    if len(rows) == len(chunk.rows) <= height:
        return run_chunk(chunk)
    for top in range(0, len(rows), height):
        some = rows[top : top + height]
        varied = {name: column[some] for name, column in chunk.varied.items()}
        drift = None if chunk.drift is None else chunk.drift[some]
        again = run_chunk(replace(chunk, varied=varied, rows=chunk.rows[some], drift=drift))
        outcome.reasons[some], outcome.notes = again.reasons, outcome.notes | again.notes
        pairs = [(outcome.totals, again.totals, 0.0), (outcome.margins, again.margins, 1.0)]
        pairs += [(outcome.sites.setdefault(name, {}), each, 0.0) for name, each in again.sites.items()]
        for kept, fresh, blank in pairs:
            for key in kept.keys() | fresh.keys():
                shape = (len(wanted), *(kept.get(key, fresh.get(key, wanted))).shape[1:])
                kept[key] = np.array(kept[key]) if key in kept else np.full(shape, blank)
                kept[key][some] = fresh.get(key, blank)
    return outcome


def _run_once(chunk: Chunk) -> Outcome:
    keep_freed_memory()
    with np.errstate(all="ignore"):
        network = Network(chunk.scenario, chunk.settings, chunk.varied, chunk.replications, chunk.traced)
        world, faults, tolerance = network.world, network.world.faults, _tolerance(chunk)
        recorder = Recorder(network, chunk.recorded_cycles, chunk.traced) if chunk.recorded_cycles else None
        run = Run(
            network,
            recorder,
            chunk.drift is None,
            lambda run: run.is_futile(tolerance, chunk.stop_if_infeasible),
            chunk.progress,
        )
        try:
            run.go()
        except KeyboardInterrupt:
            if not (chunk.interruptible and recorder and recorder.finish().cycles):
                raise
            world.error = 0.0
        whole, sites = run.totals()
        drift = run.settling.drift if chunk.drift is None else np.repeat(chunk.drift, len(chunk.replications))
        repeats = run.settling.repeats & (chunk.drift is None)
        if run.accounts and anywhere(behind := run.accounts.falling_behind):
            drift, repeats = choose(behind > 0, -behind, np.nan), behind == 0
        _judge(run, whole, drift, repeats)
        if recorder and run.finished and recorder.uncovered(_profit(whole)) > 1e-9:
            faults.mark(True, "", "cash does not equal profit. That is a fault of the twin: please report it")
        whole |= {
            "ticks.steepest": least(world.steepest, 1e9),
            "ticks.steps": float(chunk.settings.grid.steps),
        }
        whole |= {
            "ticks.error": np.nan_to_num(world.error, nan=0.0),
            "ticks.warm_up": float(chunk.settings.warm_up),
        }
        whole |= {"units.repeats": repeats * 1.0, "units.drift": np.nan_to_num(drift)}
        whole |= {"work.steps": float(world.steps), "work.lots": float(run.open_lots)}
    shape = len(chunk.rows), len(chunk.replications)

    def table(values: Lanes) -> Array:
        return np.broadcast_to(values, network.lanes).reshape(shape)

    def column(key: str, values: Lanes) -> Array:
        return np.asarray((np.max if key == "units.peak" else np.sum)(table(values), axis=1, keepdims=True))

    several = sites if len(chunk.scenario.sites) > 1 or len(sites) > 1 else {}
    return Outcome(
        totals={key: table(values) for key, values in whole.items()},
        reasons=faults.reasons.reshape(shape)[
            np.arange(shape[0]), (~faults.sound).reshape(shape).argmax(axis=1)
        ],
        margins={name: table(margin).min(axis=1) for name, margin in faults.margins.items()},
        sites={
            name: {key: column(key, each) for key, each in totals.items()} for name, totals in several.items()
        },
        first_fault=faults.first,
        story=recorder.finish() if recorder else None,
        blocks=run.blocks,
        notes=world.notes,
    )


def _profit(totals: Totals) -> Lanes:
    revenue, costs = (total(under(totals, table).values()) for table in ("revenue", "costs"))
    return revenue - costs + totals["forgone.all"]


def _judge(run: Run, totals: Totals, drift: Lanes, repeats: Mask) -> None:
    world, faults = run.world, run.world.faults
    cause = "stock grows or shrinks too steeply for these ticks; raise --steps, or check the rates"
    faults.mark(world.steepest > TOO_STEEP, "", cause)
    overall = total(magnitude(each) for each in totals.values())
    faults.mark(~np.isfinite(overall), "", "the run overflowed: a rate or a quantity is too large to compute")
    if world.lasting and not np.all(np.isnan(drift)):
        tamed = np.where(repeats, 0.0, np.tanh(drift))
        for name, cause, sign in (
            ("stock does not pile up", "stock piles up for ever", -1),
            ("the backlog does not grow", "the backlog grows for ever", 1),
        ):
            faults.require(name, np.where(np.isnan(drift), 1.0, sign * tamed), "cycle", cause)
        faults.mark(unless(repeats), "cycle", "no state repeats from one cycle to the next")


def chunks_of(scenario: Scenario, settings: Settings, varied: dict[str, Array]) -> Iterator[Chunk]:
    policies = max((len(column) for column in varied.values()), default=1)
    width = -(-settings.replications // -(-settings.replications // _height(scenario, settings, 1)))
    width = min(width, -(-settings.replications // -(-settings.replications // _CHUNK_LANES)))
    height = _height(scenario, settings, width)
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


def _height(scenario: Scenario, settings: Settings, replications: int) -> int:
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
