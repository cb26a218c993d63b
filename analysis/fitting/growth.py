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

GROWTH_MODELS = ("constant", "weibull", "logistic")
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
    """Fit the weight at age t to the weighings in the file at `path`, with errors in proportion to it.

    `model` is `constant` or `weibull`, initial_weight * exp(scale * t ** shape), or `logistic`, which levels
    off at final_weight; left out, BIC chooses. The columns are found unless they are named, and `options`
    says how to read the file.

    >>> weights = [f"{day},{900 / (1 + 8 * 2.718282 ** (-0.2 * day)):.2f}" for day in range(0, 40, 4)]
    >>> _ = Path("fish.csv").write_text("\\n".join(["day,weight", *weights]))
    >>> fit = fit_growth("fish.csv")
    >>> fit.model, round(fit.parameters["estimate"]["final_weight"])
    ('logistic', 900)
    """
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
    candidates = [
        _logistic(ages, logs) if name == "logistic" else _power(name, ages, logs) for name in models
    ]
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


def _power(name: str, ages: np.ndarray, logs: np.ndarray) -> Candidate:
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


def _logistic(ages: np.ndarray, logs: np.ndarray) -> Candidate:
    """Searched by the logarithm of final over initial weight, and by the rate times the last age."""
    last = ages.max()

    def log_weight(values: Values) -> np.ndarray:
        room = np.expm1(values["gain"]) * np.exp(-values["speed"] * ages / last)
        return np.asarray(values["level"] + values["gain"] - np.log1p(room))

    def reported(values: Values) -> Values:
        initial, final = np.exp([values["level"], values["level"] + values["gain"]]).tolist()
        return {"initial_weight": initial, "final_weight": final, "rate": values["speed"] / last}

    bounds = {"level": (-100.0, 100.0), "gain": (1e-6, 50.0), "speed": (1e-3, 200.0)}
    spread = np.ptp(logs)
    starts = [
        {"level": logs.min(), "gain": spread + more, "speed": spread + 3 - more} for more in (0.05, 2.0)
    ]
    return Candidate("logistic", log_weight, bounds, starts, reported)


def _formula(shown: Values) -> str:
    """The share by which the weight grows in a unit of time."""
    if "final_weight" in shown:
        odds = number(shown["initial_weight"] / max(shown["final_weight"] - shown["initial_weight"], 1e-12))
        return f"{shown['rate']} / (1 + {odds} * exp({shown['rate']} * t))"
    if "rate" in shown:
        return f"{shown['rate']}"
    return f"{shown['scale']} * {shown['shape']} * t ** {number(shown['shape'] - 1)}"
