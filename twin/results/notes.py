"""What a user should be told about a run, beside its numbers."""

from collections.abc import Iterator

import numpy as np

from twin.run.accounting import MOST_FROM_ENDS, VALUED
from twin.scenario.activities import QUANTITIES
from twin.scenario.scenario import Scenario

from .result import Result

UNSERVED = 1e-6
ACCURACY = 1e-6
_UNSETTLED = 0.02


def notes_on(result: Result) -> Iterator[str]:
    scenario = result.scenario
    yield from _shortage(result)
    yield from _ends(result)
    if result.error > ACCURACY * (100 if scenario.is_random else 1):
        advice = (
            "More ticks would not be practical."
            if result.settings.refines
            else "Raise --steps, or leave it out."
        )
        yield f"These figures are rough: their relative stepping error is about {result.error:.0e}. {advice}"
    yield from result.batch.outcome.notes
    yield from _moved_mean(result)
    yield from scenario.notes
    yield from _idle_lines(result)
    yield from placeholders(scenario)


def _shortage(result: Result) -> Iterator[str]:
    scenario, quantities = result.scenario, result.quantities
    if result.fill_rate >= 1 - UNSERVED:
        return
    fates = {"was lost": quantities["lost"], "waited": quantities.get("backlogged", 0)}
    shares = {fate: units / quantities["demanded"] for fate, units in fates.items()}
    told = " and ".join(f"{percent(share)} {fate}" for fate, share in shares.items() if share > UNSERVED / 2)
    yield f"Demand went unserved: {percent(result.fill_rate)} of it was served at once; {told}."
    plans = [
        place.tables.cycle for place in scenario.sites.values() if place.tables.cycle and place.tables.demand
    ]
    planned = any(plan.lasts_until or plan.arrives_at for plan in plans)
    if "empty_at" in quantities and not scenario.is_random and not planned and result.story.cycles:
        cycles, unit = result.story.cycles, scenario.parts.units.time
        times = np.array([row.get("empty_at", 0.0) for row in cycles if row["fill_rate"] < 1 - UNSERVED])
        if len(times) == len(cycles) and np.ptp(times) <= 1e-4 * times.max():
            yield f"The shelf was empty from t = {quantities['empty_at']:.4g} ({unit}) in each cycle."
        elif len(times):
            when = " to ".join(dict.fromkeys(f"{time:.4g}" for time in (times.min(), times.max())))
            yield f"The shelf was empty from t = {when} ({unit}) in {len(times):,} of {len(cycles):,} cycles."


def _ends(result: Result) -> Iterator[str]:
    scenario, totals, goods = result.scenario, result.batch.outcome.totals, result.scenario.parts.units.goods
    if not result.repeats:
        drift = float(totals["units.drift"].mean())
        how = f": {'stock piles up' if drift > 0 else 'the backlog grows'} for ever"
        how = how if abs(drift) > 1e-9 else " that the twin can find: its stock swings, or goes on ageing"
        yield f"This policy has no repeating state{how}. These figures hold only for this run."
    if scenario.cyclic:
        piled = float(totals["units.piled"].mean()) / result.settings.cycles
        usual = (0.5 if scenario.is_random else 0.01) * result.quantities["demanded"]
        if piled > usual + UNSERVED * result.peak_stock:
            yield f"Stock piles up: {piled:,.4g} {goods} more at the end of a cycle than at its start."
    if scenario.parts.horizon and result.settings.replications == 1 and result.story.cycles:
        left = result.story.cycles[-1]["closing_backlog"]
        if left > UNSERVED * result.quantities["demanded"]:
            yield f"The run ends with a backlog of {left:,.4g} {goods}, which is never bought or delivered."
    if totals["units.from_ends"].max() > MOST_FROM_ENDS:
        yield (
            "The run is too short for this policy, or its stock never settles: much of what it shows comes "
            "from its ends. Add periods."
        )
    elif (share := _unsettled(result)) > _UNSETTLED:
        yield (
            "The run is short for this policy: had it ended sooner, its money would differ by up to "
            f"{share:.0%}. Add periods."
        )


def _unsettled(result: Result) -> float:
    """How far a long run's mean profit strays in its second half, beyond chance, over its turnover."""
    scenario, settings, blocks = result.scenario, result.settings, result.batch.outcome.blocks
    turnover = abs(result.cost_rate) + result.measures.get("revenue_rate", 0.0)
    if not (blocks and turnover and settings.warm_up and scenario.has_long_run) or settings.recorded:
        return 0.0
    lines = (line for place in scenario.sites.values() for line in place.lines)
    valued, signs = {line.key for line in lines if line.activity in VALUED}, {"revenue": 1, "costs": -1}
    means = [
        sum(signs.get(key.split(".")[0], 0) * np.mean(block[key]) for key in block if key not in valued)
        / np.mean(block["tally.time"])
        for block in blocks[len(blocks) // 2 :]
    ]
    widths = (np.ptp(result.intervals.get(name, 0.0)) for name in ("cost_rate", "profit_rate"))
    return float((np.abs(np.subtract(means, means[-1])).max() - max(widths)) / turnover)


def _idle_lines(result: Result) -> Iterator[str]:
    """Lines and requirements on something that cannot happen in this warehouse."""
    scenario, outcome = result.scenario, result.batch.outcome
    charged: dict[str, bool] = {}
    for place in scenario.sites.values():
        totals = outcome.sites.get(place.name) or outcome.sites.get(f"{place.name}-1") or outcome.totals
        for line in place.lines:
            key = line.price.key.rpartition(".")[0]
            charged[key] = charged.get(key, False) or f"tally.{line.activity}" in totals
    yield from (
        f"{key} has no effect: what it prices cannot happen here."
        for key, used in charged.items()
        if not used
    )
    for requirement in scenario.requirements:
        names = (
            requirement.names - scenario.vocabulary.declared
        ) & QUANTITIES.keys() - result.quantities.keys()
        if names:
            yield f"The requirement '{requirement.text}' has no effect: there is no {min(names)} here."


def percent(share: float) -> str:
    """With enough digits that a near miss does not read as 0% or 100%."""
    distance = min(share, 1 - share)
    digits = 1 if not 0 < distance < 0.001 else min(6, int(-np.log10(distance)))
    return f"{share:.{digits}%}"


def placeholders(scenario: Scenario) -> Iterator[str]:
    if scenario.parts.to_fill:
        names = ", ".join(scenario.parts.to_fill)
        yield f"These values are still placeholders: {names}. Edit them in the file, or use --set."


def _moved_mean(result: Result) -> Iterator[str]:
    """Cutting draws at zero, or rounding them, can move mean demand."""
    totals = result.batch.outcome.totals
    if "tally.noise_mean" not in totals:
        return
    mean, moved = (
        float(totals[f"tally.noise_{name}"].sum() / totals["tally.cycles"].sum())
        for name in ("mean", "moved")
    )
    if mean > 0 and abs(moved / mean - 1) > 0.001:
        noises = [
            place.tables.demand.noise for place in result.scenario.sites.values() if place.tables.demand
        ]
        rounded = any(noise and noise.whole for noise in noises)
        cause = "Drawn demand is rounded to whole units" if rounded else "Normal demand is cut at zero"
        moves = "raises" if moved > mean else "lowers"
        yield f"{cause}, which {moves} its mean from {mean:.4g} to {moved:.4g}."
