"""A rate of growth fitted to weighings."""

from pathlib import Path

import numpy as np
import pandas as pd

from analysis.fitting import columns
from analysis.fitting.curves import (
    Candidate,
    CurveFit,
    Measurements,
    Values,
    choose,
    chosen,
    number,
)
from analysis.reading import ReadOptions, Table, read_table
from analysis.reading.names import named, vocabulary, words
from twin.errors import InputError

GROWTH_MODELS = ("constant", "weibull")
_WEIGHT = vocabulary("weight weights mass biomass wt kg g grams lb lbs gewicht poids peso")


def fit_growth(
    path: str | Path,
    *,
    time_column: str | None = None,
    weight_column: str | None = None,
    batch_column: str | None = None,
    model: str | None = None,
    options: ReadOptions | None = None,
) -> CurveFit:
    """Fit the weight at age t, initial_weight * exp(scale * t ** shape), with errors in proportion to it."""
    models = chosen("--model", model, GROWTH_MODELS)
    table = read_table(path, options, wanted=weight_column)
    time = columns.time_column(table, time_column)
    weight = _weight_column(table, weight_column, [time, batch_column])
    rows = _weighings(table, time, weight, batch_column)
    ages, logs = rows["age"].to_numpy(), np.log(rows["weight"].to_numpy())
    if not (ages - ages.mean()) @ (logs - logs[0]) > 0:
        raise InputError(
            f"{table.source}: '{weight}' does not rise with '{time}', so there is no growth to fit"
        )
    candidates = [_candidate(name, ages, logs) for name in models]
    choice = choose(table.source, Measurements(logs), candidates, rows["age"].nunique())
    observed = pd.DataFrame({"x": ages, "observed": rows["weight"], "fitted": np.exp(choice.best.predicted)})
    return CurveFit(
        model=choice.best.candidate.name,
        parameters=choice.parameters,
        candidates=choice.candidates,
        observed=observed.sort_values("x", kind="stable", ignore_index=True),
        x_label=time,
        y_label=weight,
        changes={"amelioration.rate": _formula(choice.parameters["estimate"].map(number).to_dict())},
        notes=tuple(table.notes),
        warnings=choice.warnings,
    )


def _weight_column(table: Table, given: str | None, taken: list[str | None]) -> str:
    spare = columns.spare_numbers(table, taken)
    found = named(spare, _WEIGHT, vocabulary("feed gain")) or [
        name for name in spare if not words(name) & columns.BATCH
    ]
    return columns.require(table, "--weight-column", given, found)


def _weighings(table: Table, time: str, weight: str, batch_column: str | None) -> pd.DataFrame:
    table = columns.without_remarks(table, time, weight)
    batches = columns.batch_labels(table, batch_column, [time, weight])
    weights = columns.read_amounts(table, weight)
    table.reject(weights.index[weights == 0], weight, "is not a weight")
    ages = columns.read_ages(table, time, batches)
    if batches.nunique() > 1:
        table.note(f"One curve is fitted to all {batches.nunique()} in '{batches.name}' (--where picks one).")
    rows = columns.complete(table, batch=batches, age=ages, weight=weights.where(weights > 0))
    return rows.sort_values(["batch", "age"], kind="stable")


def _candidate(name: str, ages: np.ndarray, logs: np.ndarray) -> Candidate:
    """Searched by `gain`, the logarithm of the growth up to the last age, which no unit of time affects."""
    last = ages.max()

    def log_weight(values: Values) -> np.ndarray:
        return values["level"] + values["gain"] * (ages / last) ** values.get("shape", 1)

    def reported(values: Values) -> Values:
        initial = {"initial_weight": float(np.exp(values["level"]))}
        if "shape" not in values:
            return initial | {"rate": values["gain"] / last}
        return initial | {"scale": values["gain"] / last ** values["shape"], "shape": values["shape"]}

    bounds = {"level": (-100.0, 100.0), "gain": (0.0, 200.0)} | (
        {"shape": (0.1, 10.0)} if name == "weibull" else {}
    )
    starts = [{"level": logs.min(), "gain": np.ptp(logs), "shape": shape} for shape in (0.5, 1.5)]
    return Candidate(name, log_weight, bounds, starts, reported)


def _formula(shown: Values) -> str:
    if "rate" in shown:
        return f"{shown['rate']}"
    return f"{shown['scale']} * {shown['shape']} * t ** {number(shown['shape'] - 1)}"
