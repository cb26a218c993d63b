"""Plots of sensitivity, sweeps and learning."""

from collections.abc import Mapping
from textwrap import fill
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from analysis.presentation.meanings import labels, meanings
from analysis.presentation.palette import BLUE, GREY, INK, ORANGE, RED
from analysis.presentation.words import number

from .style import legend, log_scale, plain, rate_label, styled, tick_numbers

if TYPE_CHECKING:
    from analysis.studies.learning import Learning
    from analysis.studies.sensitivity import Sensitivity
    from analysis.studies.sweep import Sweep

Marks = Mapping[str, Mapping[str, float]]
_MOST_BARS = 40
_INFEASIBLE: dict[str, Any] = {"facecolor": "#eeeeee", "edgecolor": "#bbbbbb", "hatch": "///", "linewidth": 0}


def plot_tornado(study: "Sensitivity", ax: Axes | None = None) -> Axes:
    """The change in `study`'s objective at each parameter's extreme percentages, on `ax`, widest first.

    >>> from inventory_twin import load, plots, sensitivity
    >>> plots.plot_tornado(sensitivity(load("eoq"), ["K"], [-20, 20])).get_yticklabels()[0].get_text()
    'ordering cost (K)'
    """
    objective = "profit" if "profit" in study.measure else "cost"
    ax = styled(ax, f"change in {objective} (%)", "")
    changes = study.table.pivot_table(
        f"{objective}_change_percent", "parameter", "change_percent", dropna=False
    )
    ends = list(dict.fromkeys([changes.columns.min(), changes.columns.max()]))
    changes = changes.loc[changes[ends].abs().max(axis=1).sort_values(na_position="first").index]
    places = np.arange(len(changes))
    for end, colour, shift in zip(ends, (BLUE, ORANGE), (0.2, -0.2), strict=False):
        ax.barh(
            places + shift,
            changes[end].fillna(0),
            height=0.4,
            color=colour,
            label=f"parameter {end:+g}%".replace("-", "−"),
        )
        for place in places[changes[end].isna()]:
            ax.annotate(
                "infeasible",
                (0, place + shift),
                (3, 0),
                textcoords="offset points",
                va="center",
                fontsize=7,
                color=GREY,
            )
    words = labels(study.scenario)
    ax.set_yticks(places, [fill(plain(words.get(name, name)), 24) for name in changes.index], fontsize=9)
    ax.grid(axis="y", visible=False)
    ax.axvline(0, color=INK, linewidth=0.8)
    legend(ax)
    return ax


def plot_sweep(sweep: "Sweep", ax: Axes | None = None, marks: Marks | None = None) -> Axes:
    """A `sweep` on `ax`: a curve for one varied value, a contour map for two, and bars for products.

    With more than two, each point shows the best over the others. `marks` names further points to show.

    >>> from inventory_twin import load, plots, sweep
    >>> plots.plot_sweep(sweep(load("eoq"), {"Q": [200, 300, 400]})).get_xlabel()
    'lot size (Q), units'
    """
    table = sweep.table
    heights = table.get(sweep.measure, pd.Series(np.nan, table.index))
    heights = heights.where(table["infeasible"] == "").astype(float)
    axes = [name for name in sweep.axes if table[name].dtype.kind in "iuf" and table[name].nunique() > 1]
    best = sweep.best
    marks = marks if marks is not None else {} if best is None else {"best of these": best}
    if not sweep.is_grid or not axes:
        return _bars(sweep, table.assign(**{sweep.measure: heights}), ax)
    points = heights.groupby([table[name] for name in axes[:2]])
    values = points.agg("max" if "profit" in sweep.measure else "min")
    return (
        _curve(sweep, values, marks, ax) if len(axes) == 1 else _contours(sweep, values.unstack(0), marks, ax)
    )


def _axis_label(sweep: "Sweep", name: str) -> str:
    meaning = meanings(sweep.scenario).get(name)
    return ", ".join(filter(None, (meaning.label, meaning.unit))) if meaning else name


def _scale(ax: Axes, side: str, values: np.ndarray) -> None:
    if (
        len(values) > 2
        and values[0] > 0
        and values[-1] > 8 * values[0]
        and np.diff(values)[-1] > 3 * np.diff(values)[0]
    ):
        log_scale(ax, side)
    elif not (values % 1).any():
        getattr(ax, f"{side}axis").set_major_locator(MaxNLocator(integer=True))


def _mark(ax: Axes, at: int, label: str, x: float, y: float) -> None:
    marker, colour, size = ("*", RED, 15) if at == 0 else ("o", "white", 8)
    ax.plot(
        x,
        y,
        marker,
        color=colour,
        markeredgecolor=INK,
        markersize=size,
        label=plain(label),
        clip_on=False,
        zorder=6 - at,
    )


def _curve(sweep: "Sweep", values: pd.Series, marks: Marks, ax: Axes | None) -> Axes:
    name, places = values.index.name, values.index.to_numpy(dtype=float)
    ax = styled(ax, _axis_label(sweep, name), rate_label(sweep.scenario, sweep.measure))
    ax.plot(places, values, color=BLUE, linewidth=1.8, marker="." if len(places) < 30 else "")
    if values.isna().any():
        gaps = (
            values.isna()
            | values.isna().shift(1, fill_value=False)
            | values.isna().shift(-1, fill_value=False)
        )
        ax.fill_between(
            places, 0, 1, where=gaps, transform=ax.get_xaxis_transform(), label="infeasible", **_INFEASIBLE
        )
    for at, (label, point) in enumerate(marks.items()):
        _mark(
            ax,
            at,
            f"{label}: {name} = {number(point[name], 4)}",
            point[name],
            np.interp(point[name], places, values),
        )
    _scale(ax, "x", places)
    legend(ax, columns=2)
    return ax


def _contours(sweep: "Sweep", grid: pd.DataFrame, marks: Marks, ax: Axes | None) -> Axes:
    x_name, y_name = grid.columns.name, grid.index.name
    ax = styled(ax, _axis_label(sweep, x_name), _axis_label(sweep, y_name))
    xs, ys, heights = grid.columns.to_numpy(dtype=float), grid.index.to_numpy(dtype=float), grid.to_numpy()
    ax.grid(False)
    handles = []
    if np.isnan(heights).any():
        ax.fill_between(xs[[0, -1]], ys[0], ys[-1], zorder=0, **_INFEASIBLE)
        handles.append(Patch(label="infeasible", **_INFEASIBLE))
    if len(levels := _levels(heights[np.isfinite(heights)], "profit" in sweep.measure)) > 1:
        colours = "viridis" if "profit" in sweep.measure else "viridis_r"
        filled = ax.contourf(xs, ys, heights, levels=levels, cmap=colours, norm=BoundaryNorm(levels, 256))
        ax.figure.colorbar(
            filled, ax=ax, label=plain(rate_label(sweep.scenario, sweep.measure)), format=tick_numbers()
        )
    for at, (label, point) in enumerate(marks.items()):
        _mark(ax, at, label, point[x_name], point[y_name])
    ax.set(xlim=xs[[0, -1]], ylim=ys[[0, -1]])
    _scale(ax, "x", xs)
    _scale(ax, "y", ys)
    legend(ax, handles=[*ax.get_legend_handles_labels()[0], *handles])
    return ax


def _levels(heights: np.ndarray, higher_is_better: bool) -> np.ndarray:
    """Contours that crowd toward the best value, where a cost is flat and the detail matters."""
    if not heights.size or heights.min() == heights.max():
        return np.empty(0)
    shares = np.linspace(0, 1, 11) ** 2
    levels = np.quantile(heights, 1 - shares[::-1] if higher_is_better else shares)
    step = 10 ** np.floor(np.log10(np.diff(np.unique(levels)).min().clip(1e-4 * np.ptp(heights))))
    return (
        np.unique([np.floor(levels[0] / step), *np.round(levels[1:-1] / step), np.ceil(levels[-1] / step)])
        * step
    )


def _bars(sweep: "Sweep", table: pd.DataFrame, ax: Axes | None) -> Axes:
    shown = table.head(_MOST_BARS)
    first = shown.columns[0]
    ax = styled(
        ax,
        rate_label(sweep.scenario, sweep.measure),
        first if len(table) == len(shown) else f"{first} (first {_MOST_BARS} rows)",
    )
    places = np.arange(len(shown))
    ax.barh(places, shown[sweep.measure].fillna(0), color=BLUE, height=0.7)
    for place in places[shown[sweep.measure].isna()]:
        ax.annotate("infeasible", (0, place), (3, 0), textcoords="offset points", va="center", color=GREY)
    ax.set_yticks(places, [plain(str(label), 30) for label in shown[first]])
    ax.grid(axis="y", visible=False)
    ax.invert_yaxis()
    return ax


def plot_learning(learning: "Learning", ax: Axes | None = None) -> Axes:
    """Each cycle's cost with and without `learning`, on `ax`, under the fixed and the adapted policy.

    >>> from inventory_twin import learn, load, plots
    >>> plots.plot_learning(learn(load("screening"), 5)).get_xlabel()
    'cycle'
    """
    table = learning.table
    ax = styled(ax, "cycle", rate_label(learning.scenario))
    adapted, marker = "fixed_cost_rate" in table, "o" if len(table) <= 30 else ""
    ax.plot(table["cycle"], table["unlearned_cost_rate"], color=GREY, linestyle=":", label="no learning")
    ax.plot(
        table["cycle"],
        table["fixed_cost_rate" if adapted else "cost_rate"],
        color=BLUE,
        linewidth=2.4,
        marker=marker,
        markersize=5,
        label="fixed policy",
    )
    if adapted:
        ax.plot(
            table["cycle"],
            table["cost_rate"],
            color=ORANGE,
            linestyle="--",
            linewidth=1.4,
            label="optimised each cycle",
        )
    if learning.levels_off_at:
        ax.axvline(
            learning.levels_off_at,
            color=INK,
            linewidth=0.8,
            label=f"levels off at {learning.levels_off_at:,}",
        )
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    legend(ax, columns=2)
    return ax
