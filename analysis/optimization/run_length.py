"""A best policy must not owe its place to where its run happens to end."""

from dataclasses import replace

import numpy as np

from twin import Scenario
from twin.results.batch import run_batch
from twin.run.settings import Settings

from .goal import Goal

_LONGER, _LONGEST = 10, 100_000
# A longer run is tried if the stock changes by this share of all that a run uses.
_SUSPECT = 2e-3
# It is needed if the objective then moves by this share.
_MOVED = 1e-3


def long_enough(scenario: Scenario, goal: Goal, settings: Settings) -> Settings:
    """The settings, or those of a run ten times as long if that gives the policy another figure."""
    if goal.on != "twin" or settings.recorded or not scenario.has_long_run:
        return settings
    if not settings.warm_up or _LONGER * settings.cycles > _LONGEST:
        return settings
    fewer = max(min(settings.replications, 20), settings.replications // _LONGER)
    short = replace(settings, replications=fewer, lasting=True)
    if not run_batch(scenario, {}, short, to_the_end=True).outcome.totals["units.from_ends"].max() > _SUSPECT:
        return settings
    longer = replace(settings, cycles=_LONGER * settings.cycles, replications=fewer)
    first, second = (goal.twin_scorer(scenario, each)({}) for each in (settings, longer))
    noise = 4 * np.sqrt(
        sum(each.samples.var() / each.samples.size for each in (first, second) if each.samples.size)
    )
    return longer if abs(first.objective - second.objective) > _MOVED * first.size + noise else settings


def lengthened(settings: Settings) -> str:
    return (
        f"The run was made {settings.cycles:,} periods long, as a shorter one gave the best policy a figure "
        "that came partly from its ends."
    )
