"""Runs a chunk of lanes, as finely as each needs, and from the plan's own start where no state repeats."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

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

from .accounting import Totals, under
from .chunks import Chunk, Outcome, height_of
from .network import Network
from .recorder import Recorder
from .running import Run

NO_STATE = "no state repeats from one cycle to the next"
_MOST_REFINED_TICKS = 512
# The stepping error at which a lane is run again on more ticks: without randomness, and with it.
_TOLERANCE = {False: 1e-8, True: 1e-6}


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
    height = height_of(chunk.scenario, chunk.settings, len(chunk.replications))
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
            "ticks.error": np.nan_to_num(world.error, nan=0.0),
            "ticks.warm_up": float(chunk.settings.warm_up),
            "units.repeats": repeats * 1.0,
            "units.drift": np.nan_to_num(drift),
            "work.steps": float(world.steps),
            "work.lots": float(run.open_lots),
        }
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
        faults.mark(unless(repeats), "cycle", NO_STATE)
