"""A paper's stock curve, drawn over the twin's."""

from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes

from analysis.presentation.palette import BLUE, GREY, RED
from analysis.validation.audit.flows import sampled
from analysis.validation.views import Views
from twin import InputError, Scenario, simulate

from .style import legend, styled, time_label


def plot_stock_curves(scenario: Scenario, ax: Axes | None = None) -> Axes:
    """The stock that `scenario`'s claim gives over the twin's, on `ax`, under the printed policy and data.

    >>> from inventory_twin import load, plots
    >>> plots.plot_stock_curves(load("amelioration")).get_legend_handles_labels()[1]
    ['the twin', 'the paper']
    """
    views = Views(scenario)
    curves = [sampled(piece) for piece in views.published.stock(views.values) if piece.end > piece.start]
    if not curves:
        raise InputError(f"the claim of {scenario.origin} has no stock curve")
    trace = simulate(views.printed_run, cycles=1, warm_up=0, replications=1, steps=16, trace=True).trace
    trace = trace[trace["time"] < curves[-1][0][-1] * (1 + 1e-9)]
    trace = trace[trace["time"].diff().ne(0) | (trace["time"] < trace["time"].max())]
    ax = styled(ax, time_label(scenario), f"stock ({scenario.parts.units.goods})")
    ax.axhline(0, color=GREY, linewidth=0.8)
    ax.plot(trace["time"], trace["stock"], color=BLUE, linewidth=2.6, label="the twin")
    for at, (times, levels) in enumerate(curves):
        ax.plot(times, levels, color=RED, linewidth=1.6, linestyle="--", label=None if at else "the paper")
    size = max(np.nanmax(np.abs(levels)) for _, levels in curves)
    for (times, before), (_, after) in pairwise(curves):
        if abs(after[0] - before[-1]) > 0.01 * size:
            arrow = {"arrowstyle": "->", "color": RED, "linewidth": 1.2, "shrinkA": 0, "shrinkB": 0}
            ax.annotate("", (times[-1], after[0]), (times[-1], before[-1]), arrowprops=arrow)
            middle = times[-1], 0.3 * before[-1] + 0.7 * after[0]
            ax.annotate(
                "jump, with\nno delivery",
                middle,
                (-6, 0),
                textcoords="offset points",
                ha="right",
                va="center",
                color=RED,
                fontsize=9,
            )
    if min(np.nanmin(levels) for _, levels in curves) < -0.01 * size:
        ax.axhspan(ax.get_ylim()[0], 0, color=RED, alpha=0.08, linewidth=0, label="below zero")
        ax.margins(y=0)
    legend(ax)
    return ax
