"""How long, how finely and how often a scenario is run."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from twin import limits
from twin.errors import InputError
from twin.numerics.grid import Grid
from twin.numerics.lanes import Array, Values
from twin.scenario.scenario import Scenario

# Given a cycle's values and its date, returns the decisions to use in that cycle.
Adapt = Callable[[Values, float], Values]


@dataclass(frozen=True)
class Settings:
    """`cycles` counts periods under a review policy. `recorded` is demand by day, to replay.

    With `refines`, lanes whose stock changes too steeply for the ticks are run again on more.
    The run begins with the cycle number `first_cycle`, at `first_date` by the calendar.
    """

    cycles: int
    warm_up: int
    replications: int
    seed: int
    grid: Grid
    refines: bool = False
    recorded: Array | None = None
    adapt: Adapt | None = None
    first_cycle: int = 1
    first_date: float = 0.0


def time_matters(scenario: Scenario) -> bool:
    """Whether anything happens between instants. If not, a tick only moves the clock."""
    parts = scenario.parts
    per_time = any(
        line.per in ("held", "waiting") for line in (*parts.costs.values(), *parts.revenue.values())
    )
    flows = (parts.production, parts.screening, parts.deterioration, parts.amelioration, parts.credit)
    return parts.demand.arrives == "evenly" or per_time or any(flows)


def settings_for(
    scenario: Scenario,
    cycles: int | None = None,
    periods: int | None = None,
    warm_up: int | None = None,
    replications: int | None = None,
    steps: int | None = None,
    seed: int | None = None,
) -> Settings:
    """Each setting as given, or else as the scenario has it, or else by default."""
    run, random, cyclic = scenario.parts.run, scenario.is_random, bool(scenario.parts.cycle)
    if cycles is not None and periods is not None:
        raise InputError("give cycles or periods, not both")
    usual_cycles = (20 if random and not scenario.varies_by_cycle else 1) if cyclic else 1000
    usual_steps = 8 if cyclic else 4 if time_matters(scenario) else 1
    settings = Settings(
        cycles=_first(cycles, periods, run.cycles, run.periods, usual_cycles),
        warm_up=_first(warm_up, run.warm_up, 50 if random and not cyclic else 0),
        replications=_first(replications, run.replications, 200),
        seed=_first(seed, run.seed),
        grid=Grid(_first(steps, run.steps, usual_steps), _nodes(scenario), keep_empty=random),
        refines=steps is None and run.steps is None and not random,
    )
    name, most = ("cycles", limits.CYCLES) if cyclic else ("periods", limits.PERIODS)
    limits.check_count(name, settings.cycles, most)
    limits.check_count("warm-up", settings.warm_up, most, least=0)
    limits.check_count("replications", settings.replications, limits.REPLICATIONS)
    limits.check_count("steps", settings.grid.steps, limits.STEPS)
    limits.check_count("seed", settings.seed, 2**128, least=0)
    return settings if random else replace(settings, replications=1)


def _first(*choices: int | None) -> int:
    return next(choice for choice in choices if choice is not None)


def _nodes(scenario: Scenario) -> int:
    """One node is exact where stock moves in straight lines; four give an error of the eighth order."""
    parts = scenario.parts
    curved = any(formula.names & {"t", "I"} for formula in scenario.formulas.values())
    drifts = parts.production and parts.production.drift
    return 4 if curved or drifts or parts.deterioration or parts.amelioration or parts.cycle else 1
