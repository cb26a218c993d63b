"""Runs one scenario and keeps its story."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from twin import limits
from twin.errors import InputError
from twin.run.chunks import Chunk, chunks_of, gather
from twin.run.engine import Mapper, run_chunk
from twin.run.recorder import Story
from twin.run.settings import Settings, settings_for
from twin.scenario.scenario import Scenario

from .notes import notes_on
from .result import Result

# So that memory stays flat in a long run, the tables of a review policy stop here unless it is traced.
KEPT_PERIODS = 2000


def simulate(
    scenario: Scenario,
    *,
    cycles: int | None = None,
    periods: int | None = None,
    warm_up: int | None = None,
    replications: int | None = None,
    steps: int | None = None,
    seed: int | None = None,
    trace: bool = False,
    mapper: Mapper = map,
) -> Result:
    """Run a scenario under its own policy. An infeasible one raises `InputError`.

    Settings that are left out come from the scenario's `[run]` table, or by default.

    Args:
        scenario: The warehouse and its policy.
        cycles, periods: How many are counted; two names for one setting.
        warm_up: How many are run before those.
        replications: Independent runs of a random scenario.
        steps: Ticks between two switches. By default, as many as the stepping error needs.
        seed: Chooses the random draws.
        trace: Whether to keep the levels at every tick, in `Result.trace`.
        mapper: Spreads the replications over workers, as `Workers(4)` does.

    >>> round(simulate(load("eoq")).cost_rate, 2)
    68.41
    """
    result = run(
        scenario, settings_for(scenario, cycles, periods, warm_up, replications, steps, seed), trace, mapper
    )
    if replications and replications > result.settings.replications:
        result.notes.append("Nothing is random in this scenario, so one run stands for all the replications.")
    return result


def run(
    scenario: Scenario,
    settings: Settings,
    trace: bool = False,
    mapper: Mapper = map,
    progress: Callable[[int], None] | None = None,
    interruptible: bool = False,
) -> Result:
    """An `interruptible` run keeps every cycle, and Ctrl-C ends it with those that are done."""
    if trace and settings.cycles * settings.grid.steps > limits.TRACE_TICKS:
        raise InputError(f"a trace can hold {limits.TRACE_TICKS:,} ticks; ask for fewer cycles or steps")
    whole = trace or interruptible or scenario.cyclic or settings.recorded is not None
    chunks = list(chunks_of(scenario, settings, {}))
    kept = settings.cycles if whole else min(settings.cycles, KEPT_PERIODS)
    recorded = replace(chunks[0], recorded_cycles=kept, traced=trace)
    # Keeping a story is slow beside a period of review, and few runs of those are asked for one.
    at_once = trace or interruptible or (settings.replications == 1 and (scenario.cyclic or kept <= 100))
    chunks[0] = replace(recorded if at_once else chunks[0], progress=progress, interruptible=interruptible)
    outcome = gather(chunks, mapper(run_chunk, chunks))
    if outcome.first_fault:
        raise scenario.error(*outcome.first_fault)
    result = Result(scenario, settings, outcome, partial(_story_of, recorded))
    result.notes.extend(notes_on(result))
    return result


def _story_of(chunk: Chunk) -> Story | None:
    settings = replace(chunk.settings, cycles=chunk.recorded_cycles)
    outcome = run_chunk(replace(chunk, settings=settings, replications=range(1)))
    if outcome.first_fault:
        raise chunk.scenario.error(*outcome.first_fault)
    return outcome.story
