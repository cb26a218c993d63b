"""The cost around a best policy: over its decisions, and over the parameters that matter most."""

from dataclasses import replace

import numpy as np
import pandas as pd

from analysis.optimization.best_policy import affordable, over_whole_horizon
from analysis.optimization.optimum import Optimum
from twin import Scenario
from twin.results.batch import run_batch
from twin.run.settings import Settings

from .grids import grid_around
from .sensitivity import Sensitivity, changed, sensitivity, usual_parameters
from .sweep import Sweep, sweep

_CHANGE = 20.0


def _lighter(scenario: Scenario, settings: Settings) -> Settings:
    """Enough replications to draw a picture."""
    settings = over_whole_horizon(scenario, settings)
    return replace(settings, replications=min(settings.replications, affordable(scenario, settings, 8000)))


def landscape(optimum: Optimum, marks: dict[str, dict[str, float]], settings: Settings) -> Sweep:
    scenario = optimum.scenario
    axes = grid_around(scenario, list(marks.values()))
    light = _lighter(scenario, settings)
    return sweep(
        scenario,
        axes,
        objective=optimum.goal.objective,
        cycles=None if scenario.parts.horizon else light.cycles,
        replications=light.replications,
        seed=light.seed,
    )


def leading_sensitivity(
    scenario: Scenario, optimum: Optimum, settings: Settings, count: int = 5
) -> Sensitivity | None:
    """The parameters that matter most. Under randomness the policy is held; else it is found again."""
    names = usual_parameters(scenario)
    if not names:
        return None
    rows = [
        (name, percent, changed(scenario, name, scenario.numbers[name], percent))
        for name in names
        for percent in (-_CHANGE, _CHANGE)
    ]
    lanes = {
        name: np.array(
            [value if moved == name else scenario.numbers[name] for moved, _, value in rows]
            + [scenario.numbers[name]]
        )
        for name in names
    }
    values = run_batch(optimum.scenario, lanes, _lighter(optimum.scenario, settings)).measure(optimum.measure)
    table = pd.DataFrame(rows, columns=["parameter", "change_percent", "value"])
    table[optimum.measure] = values[:-1]
    column = f"{optimum.goal.objective}_change_percent"
    table[column] = 100 * (values[:-1] - values[-1]) / (abs(values[-1]) or np.nan)
    leading = table[column].abs().groupby(table["parameter"]).max().nlargest(count).index.tolist()
    if scenario.is_random:
        table = table.set_index("parameter").loc[leading].reset_index().assign(infeasible="")
        return Sensitivity(
            scenario,
            optimum.measure,
            optimum.policy,
            table,
            ["The policy is held at its best for the unchanged values."],
        )
    claim = scenario.parts.claim
    shipped = claim and claim.formulas and not scenario.changes and scenario.origin == claim.formulas
    exact = bool(shipped) and optimum.goal.objective == "cost"
    study = sensitivity(
        scenario,
        leading,
        (-_CHANGE, _CHANGE),
        on="exact" if exact else "twin",
        objective=optimum.goal.objective,
        seed=settings.seed,
    )
    study.notes.append(
        f"The policy is optimised again for each change, on the {'exact formulas' if exact else 'twin'}."
    )
    return study
