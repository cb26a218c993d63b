"""How long, how finely and how often a scenario is run."""

from dataclasses import dataclass, replace

import numpy as np

from twin import limits
from twin.errors import InputError
from twin.forecast import Recorded
from twin.language.formula import Formula
from twin.language.shapes import MOVING
from twin.numerics.lanes import Lanes, Values, first_lane
from twin.numerics.span import Grid
from twin.scenario.scenario import Scenario
from twin.timing.cycles import Adapt

_WARM_UP = 50
# A shelf life adds at most this many periods to the warm-up.
_LONGEST_LIFE = 400


@dataclass(frozen=True)
class Settings:
    """`cycles` counts periods under a review policy. `recorded` is demand to replay.

    With `refines`, lanes whose stepping error is too large are run again on more ticks, and with `warms`,
    those whose lead times need it get a longer warm-up. In a `lasting` run, which is for a search, a policy
    that could not go on for ever is infeasible. The run begins with the cycle number `first_cycle`, at
    `first_date` by the calendar.
    """

    cycles: int
    warm_up: int
    replications: int
    seed: int
    grid: Grid
    refines: bool = False
    recorded: Recorded | None = None
    adapt: Adapt | None = None
    first_cycle: int = 1
    first_date: float = 0.0
    warms: bool = False
    lasting: bool = False


def time_passes(scenario: Scenario) -> bool:
    """Whether anything happens between instants. If not, a period only moves the clock."""
    for place in scenario.sites.values():
        tables = place.tables
        per_time = any(line.activity in ("held", "waiting") for line in place.lines)
        if per_time or any(part.flows for part in tables.parts()):
            return True
        if tables.demand and tables.demand.arrives == "evenly":
            return True
    return False


def draws_by_tick(scenario: Scenario) -> bool:
    demands = (place.tables.demand for place in scenario.sites.values())
    return any(each and each.noise and each.noise.divisible and each.arrives == "evenly" for each in demands)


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
    run, random, cyclic = scenario.parts.run, scenario.is_random, scenario.cyclic
    if cycles is not None and periods is not None:
        raise InputError("give cycles or periods, not both")
    length = next((each for each in (cycles, periods, run.cycles, run.periods) if each is not None), None)
    usual_cycles = (20 if random and not scenario.varies_by_cycle else 1) if cyclic else 1000
    if scenario.parts.horizon:
        usual_cycles = int(first_lane(horizon_cycles(scenario, scenario.numbers)))
        length = None if length is None else min(length, usual_cycles)
    settings = Settings(
        cycles=_first(length, usual_cycles),
        warm_up=_first(warm_up, run.warm_up, _WARM_UP if not cyclic and (random or length is None) else 0),
        replications=_first(replications, run.replications, 200),
        seed=_first(seed, run.seed),
        grid=_grid(scenario, run.steps if steps is None else steps),
        refines=steps is None and run.steps is None,
        warms=warm_up is None and not cyclic,
    )
    name, most = ("cycles", limits.CYCLES) if cyclic else ("periods", limits.PERIODS)
    limits.check_count(name, settings.cycles, most)
    limits.check_count("warm-up", settings.warm_up, most, least=0)
    limits.check_count("replications", settings.replications, limits.REPLICATIONS)
    limits.check_count("steps", settings.grid.steps, limits.STEPS)
    limits.check_count("seed", settings.seed, 2**128, least=0)
    return settings if random else replace(settings, replications=1)


def horizon_cycles(scenario: Scenario, values: Values) -> Lanes:
    """The number of cycles in each lane's horizon, and 1 where the run will find it impossible."""
    assert scenario.parts.horizon is not None
    with np.errstate(all="ignore"):
        count = scenario.parts.horizon.cycles(values)
    return np.where((count >= 1) & (count <= limits.CYCLES), np.floor(count), 1.0)


def warm_up_for(scenario: Scenario, values: Values, least: int) -> Lanes:
    """`least`, doubled until an order has been twice down the longest chain, and the first stock has aged."""
    delays: dict[str | None, Lanes] = {None: 0.0}
    needed: Lanes = float(least)
    with np.errstate(all="ignore"):
        period = next(place.length for place in scenario.sites.values())(values)

        def value(formula: Formula | None) -> Lanes:
            return formula({"lot": 0.0, "length": period, **values}) if formula else 0.0

        for name, place in scenario.sites.items():
            supply, review = place.tables.supply, place.tables.review
            lead = (
                supply.lead_time.expected(value) * (3 if supply.lead_time.is_random else 1) if supply else 0.0
            )
            own = lead / period + value(review.every if review else None)
            delays[name] = own + delays[place.supplier or place.overflow_of]
            ageing = np.minimum(value(place.tables.stock.shelf_life) / period, _LONGEST_LIFE)
            needed = np.fmax(needed, 2 * delays[name] + ageing)
        return np.minimum(least * 2 ** np.ceil(np.log2(needed / least)), max(least, limits.PERIODS // 100))


def _first(*choices: int | None) -> int:
    return next(choice for choice in choices if choice is not None)


def _grid(scenario: Scenario, steps: int | None) -> Grid:
    """One node is exact where stock moves in straight lines; four give an error of the eighth order."""
    formulas, run = scenario.formulas.values(), scenario.parts.run
    curved = (
        scenario.cyclic
        or run.discount_rate
        or run.inflation
        or any(each.variables & MOVING for each in formulas)
    )
    for place in scenario.sites.values():
        tables = place.tables
        straight = (tables.production and not tables.production.drift, tables.screening, tables.credit)
        curved = curved or sum(part.flows for part in tables.parts()) > sum(map(bool, straight))
    ticks = 1 if not curved else 4 if any(formula.rough for formula in formulas) else 2
    ticks = 16 if any(formula.may_peak for formula in formulas) else ticks
    if draws_by_tick(scenario):
        return Grid(_first(steps, 8 if scenario.cyclic else 4), 4 if curved else 1, min(ticks, 2))
    return Grid(_first(steps, ticks), 4 if curved else 1, None if curved else 1)
