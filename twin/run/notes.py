"""What a user should be told about a run, beside its numbers."""

from collections.abc import Iterator

import numpy as np

from twin.numerics.draws import cut_normal_mean
from twin.scenario.scenario import Scenario

from .engine import STEEP
from .result import Result

UNSERVED = 1e-6


def notes_on(result: Result) -> Iterator[str]:
    scenario, quantities = result.scenario, result.quantities
    units = scenario.parts.units
    if result.fill_rate < 1 - UNSERVED:
        demanded = quantities["demanded"]
        fates = {
            "was lost": quantities["lost"] / demanded,
            "waited": quantities.get("backlogged", 0) / demanded,
        }
        told = " and ".join(
            f"{percent(share)} {fate}" for fate, share in fates.items() if share > UNSERVED / 2
        )
        yield f"Demand went unserved: {percent(result.fill_rate)} of it was served at once; {told}."
        if scenario.parts.cycle and not scenario.is_random and not scenario.parts.cycle.lasts_until:
            yield f"The shelf was empty from t = {quantities['empty_at']:.4g} ({units.time}) in each cycle."
    if scenario.parts.cycle:
        piled = result.stock_change / result.settings.cycles
        if piled > (0.5 if scenario.is_random else 0.01) * quantities["demanded"]:
            yield f"Stock piles up: {piled:,.4g} {units.goods} more at the end of a cycle than at its start."
    if result.steepest > 2 * STEEP:
        yield (
            f"Stock changes too steeply for {result.steps} ticks, so these figures are rough. Raise --steps."
        )
    if result.settings.recorded is None:
        yield from _cut_normal(scenario)
    yield from placeholders(scenario)


def percent(share: float) -> str:
    """With enough digits that a near miss does not read as 0% or 100%."""
    distance = min(share, 1 - share)
    digits = 1 if not 0 < distance < 0.001 else min(6, int(-np.log10(distance)))
    return f"{share:.{digits}%}"


def placeholders(scenario: Scenario) -> Iterator[str]:
    if scenario.parts.to_fill:
        names = ", ".join(scenario.parts.to_fill)
        yield f"These values are still placeholders: {names}. Edit them in the file, or use --set."


def _cut_normal(scenario: Scenario) -> Iterator[str]:
    parts, noise = scenario.parts, scenario.parts.demand.noise
    if not noise or noise.distribution != "normal":
        return
    length = parts.review.period if parts.review else scenario.formulas["cycle.length"]
    if (
        parts.demand.rate.names | noise.sd.names | length.names
    ) & parts.learning.keys() - scenario.numbers.keys():
        return
    values = {**scenario.numbers, "j": np.float64(1), "I": np.float64(0)}
    duration = float(length(values)) / (float(parts.shipment.deliveries(values)) if parts.shipment else 1)
    rate = parts.demand.rate(values, t=np.float64(duration / 2))
    mean, sd = float(rate * duration), float(noise.sd(values, expected=rate) * np.sqrt(duration))
    raised = cut_normal_mean(mean, sd)
    if mean > 0 and raised > 1.001 * mean:
        yield f"Normal demand is cut at zero, which raises its mean from {mean:.4g} to {raised:.4g}."
