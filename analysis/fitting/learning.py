"""A learning curve fitted to the defects in successive lots."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from analysis.fitting.curves import (
    Candidate,
    CurveFit,
    Measurements,
    Values,
    choose,
    chosen,
    number,
)
from analysis.fitting.lots import read_lots
from analysis.reading import ReadOptions, read_table
from twin.errors import InputError

_CURVES: dict[str, tuple[dict[str, tuple[float, float]], list[Values]]] = {
    "constant": ({}, [{}]),
    "exponential": ({"rate": (0, 10)}, [{"rate": 0.05}, {"rate": 0.5}]),
    "wright": ({"exponent": (0, 10)}, [{"exponent": 0.4}]),
    "logistic": (
        {"rate": (0, 10), "offset": (0, 1e9)},
        [{"rate": 0.1, "offset": 3}, {"rate": 0.7, "offset": 100}],
    ),
}
LEARNING_MODELS = tuple(_CURVES)


def fit_learning(
    path: str | Path,
    *,
    lot_column: str | None = None,
    defects_column: str | None = None,
    size_column: str | None = None,
    size: float | None = None,
    model: str | None = None,
    options: ReadOptions | None = None,
) -> CurveFit:
    """Fit the share of defects in lot j, limit + (start - limit) * shape(j), with and without a limit.

    `path` is a file with a row a lot, read as `options` say. The `_column` arguments name its columns, where
    their names do not tell. `size` is the units in a lot, if no column gives it. `model` fixes the curve.

    >>> _ = Path("lots.csv").write_text("lot,defects\\n1,600\\n2,300\\n3,200\\n4,150\\n5,120\\n6,100")
    >>> fit_learning("lots.csv", size=5000).model
    'wright'
    """
    models = chosen("--model", model, LEARNING_MODELS)
    if size is not None and not 0 < size < 1e12:
        raise InputError(f"--size must be a positive number of units, not {size:g}")
    table = read_table(path, options, wanted=defects_column)
    lots = read_lots(table, lot_column, defects_column, size_column, size)
    if not 0 < lots["share"].mean() < 1:
        raise InputError(f"{table.source}: no unit, or every unit, is defective, so there is no curve to fit")
    counted = "inspected" in lots
    shares = lots["share"].to_numpy()
    data = Measurements(shares, lots["inspected"].to_numpy()) if counted else Measurements(_steadied(shares))
    candidates = [
        _candidate(curve, limited, lots)
        for curve in models
        for limited in ((False,) if curve == "constant" else (False, True))
    ]
    choice = choose(table.source, data, candidates, lots["lot"].nunique())
    curve, values = choice.best.candidate.name.removesuffix("-limit"), choice.best.values
    flat = (
        ("The share of defects shows no fall from lot to lot.",) if curve == "constant" and not model else ()
    )
    return CurveFit(
        model=curve,
        parameters=choice.parameters,
        candidates=choice.candidates,
        observed=pd.DataFrame(
            {"x": lots["lot"].to_numpy(), "observed": shares, "fitted": _share(curve, values, lots)}
        ),
        x_label="lot",
        y_label="share of defects",
        changes={
            "learning.defect_share": _section(curve, values, lots),
            "screening.defect_share": "defect_share",
        },
        notes=tuple(table.notes),
        warnings=choice.warnings + flat,
    )


def _steadied(shares: np.ndarray) -> np.ndarray:
    """On this scale a share's error is about the same size, whatever the share."""
    return np.arcsin(np.sqrt(np.clip(shares, 0, 1)))


def _experience(lots: pd.DataFrame) -> np.ndarray:
    """1 + the output before each lot, in first lots. A lot that is not listed is like its neighbours."""
    numbers = lots["lot"].to_numpy()
    if "size" not in lots:
        return numbers
    sizes = np.interp(np.arange(1, int(numbers.max()) + 1), numbers, lots["size"])
    return 1 + (np.cumsum(sizes) - sizes)[numbers.astype(int) - 1] / sizes[0]


def _share(curve: str, values: Values, lots: pd.DataFrame) -> np.ndarray:
    if curve == "wright":
        shape = _experience(lots) ** -values["exponent"]
    else:
        # With no offset the logistic curve is the exponential one. This form of it cannot overflow.
        rate = values.get("rate", 0)
        fall, offset = np.exp(-rate * (lots["lot"].to_numpy() - 1)), values.get("offset", 0) * np.exp(-rate)
        shape = fall * (offset + 1) / (offset * fall + 1)
    limit = values["start"] * values.get("floor", 0)
    return limit + (values["start"] - limit) * shape


def _reported(values: Values) -> Values:
    """The limit is searched as `floor`, a share of the start, so that the curve cannot rise."""
    limit = {"limit": values["start"] * values["floor"]} if "floor" in values else {}
    return {name: value for name, value in values.items() if name != "floor"} | limit


def _candidate(curve: str, limited: bool, lots: pd.DataFrame) -> Candidate:
    own_bounds, own_starts = _CURVES[curve]
    bounds = {"start": (1e-9, 0.999), **own_bounds} | ({"floor": (0, 1)} if limited else {})
    first = max(lots["share"].iloc[:3].mean(), lots["share"].mean())
    pace = min(1, 20 / lots["lot"].max())
    starts = [
        {"start": first, "floor": 0.2, **start, "rate": start.get("rate", 0) * pace} for start in own_starts
    ]

    def predict(values: Values) -> np.ndarray:
        shares = _share(curve, values, lots)
        return shares if "inspected" in lots else _steadied(shares)

    return Candidate(f"{curve}-limit" if limited else curve, predict, bounds, starts, _reported)


def _section(curve: str, values: Values, lots: pd.DataFrame) -> dict[str, Any]:
    shown = {name: number(value) for name, value in _reported(values).items()}
    if curve == "constant":
        return {"curve": "exponential", **shown, "rate": 0.0}
    prior = {"prior": number(lots["size"].iloc[0])} if curve == "wright" and "size" in lots else {}
    return {"curve": curve, **shown, **prior}
