"""Plots of a run: its levels, its cash, its costs and their spread."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.presentation.palette import BLUE, GREEN, GREY, INK, PHASE_COLOURS, SITE_COLOURS
from analysis.presentation.sites import site_groups
from analysis.presentation.words import number
from twin import InputError, Result

from .storyboard import Storyboard
from .style import legend, new_figure, plain, rate_label, styled, time_label

_STRIP = 0.035


def _board(run: Result | Storyboard) -> Storyboard:
    return run if isinstance(run, Storyboard) else Storyboard.of(run)


def plot_stock(run: Result | Storyboard, ax: Axes | None = None) -> Axes:
    """Each store's level in a traced `run`, on `ax`, with the backlog below zero and phases and dates above.

    >>> from inventory_twin import load, plots, simulate
    >>> plots.plot_stock(simulate(load("fresh-backlog"), cycles=3, trace=True)).get_ylabel()
    'level (units)'
    """
    board = _board(run)
    ax = styled(ax, time_label(board.scenario), f"level ({board.scenario.parts.units.goods})")
    for at, (name, levels) in enumerate(board.stores.items()):
        shown = (
            np.where(levels > 0, -levels, np.where(np.roll(levels, 1) + np.roll(levels, -1) > 0, 0, np.nan))
            if name == "backlog"
            else levels
        )
        ax.plot(
            board.times,
            shown,
            color=board.colours[name],
            label=plain(name, 24),
            linewidth=1.6,
            linestyle="--" if name == "backlog" else "-",
            zorder=3 + (at == 0),
        )
    edge = ax.get_xaxis_transform()
    for row, (name, stretches) in enumerate(board.phases.items()):
        spans = [(start, end - start) for start, end in stretches]
        strip = 0.89 - _STRIP * row, 0.8 * _STRIP
        ax.broken_barh(spans, strip, transform=edge, color=PHASE_COLOURS[name], linewidth=0, label=name)
    for label, dates, marker, height in (
        ("delivery", board.deliveries, "v", 0.96),
        ("payment", board.payments, "D", 0.96),
    ):
        if dates:
            ax.plot(
                dates,
                np.full(len(dates), height),
                marker,
                transform=edge,
                color=INK,
                markersize=4.5,
                label=label,
                clip_on=False,
                markerfacecolor=INK if marker == "v" else "white",
            )
    ax.axhline(0, color=GREY, linewidth=0.8)
    low = -max(board.stores.get("backlog", [0.0]))
    high = max(levels.max() for name, levels in board.stores.items() if name != "backlog")
    room = (high - low) or 1.0
    ax.set(
        xlim=(board.times[0], board.times[-1]),
        ylim=(low - 0.04 * room, low + room / (0.88 - _STRIP * len(board.phases))),
    )
    legend(ax)
    return ax


def plot_cash(run: Result | Storyboard, ax: Axes | None = None) -> Axes:
    """Cash in less cash out in a traced `run`, on `ax`. What is bought on credit leaves when it is paid for.

    >>> from inventory_twin import load, plots, simulate
    >>> plots.plot_cash(simulate(load("trade-credit"), trace=True)).get_xlabel()
    'time (year)'
    """
    board = _board(run)
    ax = styled(ax, time_label(board.scenario), f"cash ({board.scenario.parts.units.money})")
    ax.plot(board.times, board.cash, color=GREEN, linewidth=1.6)
    ax.axhline(0, color=GREY, linewidth=0.8)
    return ax


def run_figure(run: Result | Storyboard) -> Figure:
    figure, board = new_figure((8, 5.6)), _board(run)
    upper, lower = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    plot_stock(board, upper).set_xlabel("")
    plot_cash(board, lower)
    return figure


def plot_costs(result: Result, ax: Axes | None = None) -> Axes:
    """A bar for each cost line of `result`, on `ax`. With several sites, each bar is split among them.

    >>> from inventory_twin import load, plots, simulate
    >>> [label.get_text() for label in plots.plot_costs(simulate(load("eoq").set(Q=100))).get_yticklabels()]
    ['holding', 'ordering']
    """
    ax = styled(ax, rate_label(result.scenario), "")
    lines = sorted(result.costs.items(), key=lambda line: line[1])
    rates = [rate for _, rate in lines]
    places, groups = range(len(lines)), site_groups(result)
    if 1 < len(groups) <= len(SITE_COLOURS):
        ends = np.zeros((2, len(lines)))
        for (label, group), colour in zip(reversed(groups.items()), SITE_COLOURS, strict=False):
            shares = np.array([sum(site.costs.get(name, 0.0) for site in group) for name, _ in lines])
            left = np.where(shares < 0, *ends)
            ax.barh(places, shares, left=left, color=colour, height=0.7, label=plain(label, 24))
            ends += np.minimum(shares, 0), np.maximum(shares, 0)
        legend(ax, columns=3)
    else:
        ax.barh(places, rates, color=[BLUE if rate >= 0 else GREEN for rate in rates], height=0.7)
    ax.set_yticks(range(len(lines)), [plain(name, 24) for name, _ in lines])
    for place, rate in enumerate(rates):
        ax.annotate(
            number(rate, 4),
            (max(rate, 0), place),
            (3, 0),
            textcoords="offset points",
            va="center",
            fontsize=9,
        )
    ax.grid(axis="y", visible=False)
    ax.locator_params(axis="x", nbins=5)
    ax.use_sticky_edges = False
    ax.margins(x=0.2)
    ax.set_xlim(left=None if min(rates, default=0) < 0 else 0)
    return ax


def plot_fan(result: Result, ax: Axes | None = None, what: str = "net_stock") -> Axes:
    """The spread across a traced `result`'s replications, on `ax`, of `what`: `net_stock` or `cost`.

    >>> from inventory_twin import load, plots, simulate
    >>> plots.plot_fan(simulate(load("reorder-point"), periods=20, trace=True)).get_ylabel()
    'stock less backlog (units)'
    """
    fan, units = result.fan, result.scenario.parts.units
    if f"{what}.0.5" not in fan:
        raise InputError("a fan shows net_stock or cost, from several replications simulated with trace=True")
    label = f"stock less backlog ({units.goods})" if what == "net_stock" else f"cost so far ({units.money})"
    ax = styled(ax, time_label(result.scenario), label)
    for low, high, shade, name in ((0.05, 0.95, 0.18, "90% of runs"), (0.25, 0.75, 0.35, "50% of runs")):
        ax.fill_between(
            fan["time"],
            fan[f"{what}.{low}"],
            fan[f"{what}.{high}"],
            color=BLUE,
            alpha=shade,
            linewidth=0,
            label=name,
        )
    ax.plot(fan["time"], fan[f"{what}.0.5"], color=BLUE, label="median")
    legend(ax)
    return ax
