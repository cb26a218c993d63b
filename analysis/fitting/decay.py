"""A rate of deterioration fitted to inspections."""

from pathlib import Path

import numpy as np
import pandas as pd

from analysis.fitting.curves import (
    Candidate,
    CurveFit,
    Measurements,
    Values,
    checked_choice,
    choose,
    chosen,
    number,
)
from analysis.fitting.inspections import COUNTS, read_inspections
from analysis.reading import ReadOptions, read_table
from twin.errors import InputError

DECAY_MODELS = ("constant", "weibull", "constant-fresh", "weibull-fresh")


def fit_decay(
    path: str | Path,
    *,
    time_column: str | None = None,
    count_column: str | None = None,
    size_column: str | None = None,
    batch_column: str | None = None,
    counts: str | None = None,
    size: float | None = None,
    model: str | None = None,
    options: ReadOptions | None = None,
) -> CurveFit:
    """Fit the share still good at age t, exp(-scale * (t - fresh) ** shape).

    `path` is a file of inspections, read as `options` say. The `_column` arguments name its columns, where
    their names do not tell. `model` fixes the curve, which is otherwise chosen by BIC.
    `counts` says what the count column holds: surviving, cumulative, interval or samples.
    `size` is the number of units that each batch began with, if no column gives it.

    >>> _ = Path("crate.csv").write_text("day,good\\n0,800\\n1,400\\n2,200\\n3,100")
    >>> fit_decay("crate.csv", model="constant").changes["deterioration.rate"]
    '0.693...'
    """
    models = chosen("--model", model, DECAY_MODELS)
    if size is not None and not 0 < size < 1e12:
        raise InputError(f"--size must be a positive number of units, not {size:g}")
    table = read_table(path, options, wanted=count_column)
    intervals, time = read_inspections(
        table,
        time_column=time_column,
        count_column=count_column,
        size_column=size_column,
        batch_column=batch_column,
        counts=checked_choice("--counts", counts, COUNTS),
        size=size,
    )
    shares = (intervals["spoiled"] / intervals["at_risk"]).clip(0, 1)
    data = Measurements(shares.to_numpy(), intervals["at_risk"].to_numpy())
    candidates = [_candidate(name, intervals) for name in models]
    choice = choose(table.source, data, candidates, intervals["end"].nunique())
    values = choice.best.values
    return CurveFit(
        model=choice.best.candidate.name,
        parameters=choice.parameters,
        candidates=choice.candidates,
        observed=_survival(intervals, shares, values),
        x_label=time,
        y_label="share still good",
        changes={
            "deterioration.rate": _formula(values),
            "deterioration.fresh": number(values.get("fresh", 0)),
        },
        notes=tuple(table.notes),
        warnings=choice.warnings,
    )


def _hazard(values: Values, age: np.ndarray) -> np.ndarray:
    """The cumulative hazard. It is searched by `life`, since scale and shape move together too closely."""
    return (np.maximum(age - values.get("fresh", 0), 0) / values["life"]) ** values.get("shape", 1)


def _reported(values: Values) -> Values:
    rest = {name: value for name, value in values.items() if name != "life"}
    return {"scale" if "shape" in values else "rate": values["life"] ** -values.get("shape", 1)} | rest


def _candidate(name: str, intervals: pd.DataFrame) -> Candidate:
    start, end = intervals["start"].to_numpy(), intervals["end"].to_numpy()
    life = (intervals["at_risk"] * (end - start)).sum() / intervals["spoiled"].sum()
    bounds = {"life": (1e-4 * end.min(), 1e3 * max(life, end.max()))}
    shapes, freshes = [1.0], [0.0]
    if name.startswith("weibull"):
        bounds["shape"], shapes = (0.2, 20), [1.0, 2.5]
    if name.endswith("fresh"):
        # The likelihood has a kink at each inspection, so start on both sides of the last clean ones.
        first_loss = end[intervals["spoiled"] > 0].min()
        last_clean = end[end < first_loss].max(initial=0)
        bounds["fresh"] = (0, first_loss * (1 - 1e-6))
        freshes = sorted({0.3 * last_clean, 0.9 * last_clean, (last_clean + first_loss) / 2})

    def spoiling(values: Values) -> np.ndarray:
        return -np.expm1(_hazard(values, start) - _hazard(values, end))

    starts = [{"life": life, "shape": shape, "fresh": fresh} for shape in shapes for fresh in freshes]
    return Candidate(name, spoiling, bounds, starts, _reported)


def _formula(values: Values) -> str:
    shown = {name: number(value) for name, value in _reported(values).items()}
    if "rate" in shown:
        return f"{shown['rate']}"
    age = f"(t - {shown['fresh']})" if shown.get("fresh") else "t"
    return f"{shown['scale']} * {shown['shape']} * {age} ** {number(shown['shape'] - 1)}"


def _survival(intervals: pd.DataFrame, shares: pd.Series, values: Values) -> pd.DataFrame:
    """Each run of inspections is chained from the curve's value at the age where it began."""
    runs = ((intervals["start"] != intervals["end"].shift()) | ~intervals["batch"].duplicated()).cumsum()
    began = intervals["start"].groupby(runs).transform("first").to_numpy()
    observed = (1 - shares).groupby(runs).cumprod() * np.exp(-_hazard(values, began))
    fitted = np.exp(-_hazard(values, intervals["end"].to_numpy()))
    frame = pd.DataFrame({"x": intervals["end"], "observed": observed, "fitted": fitted})
    return frame.sort_values("x", kind="stable", ignore_index=True)
