"""Fitted curves over the records that they were fitted to."""

from typing import TYPE_CHECKING

from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from analysis.presentation.palette import BLUE, GREY, ORANGE, RED

from .style import legend, new_figure, styled

if TYPE_CHECKING:
    from analysis.fitting import CurveFit, DemandFit

_DAYS_SHOWN_SINGLY = 200


def plot_demand_fit(fit: "DemandFit", ax: Axes | None = None, last_days: int | None = None) -> Axes:
    """Draw the sales of a `fit` and their fitted mean on `ax`, perhaps only the `last_days`.

    In a long history the fit is shown by the week.

    >>> from pathlib import Path
    >>> _ = Path("days.csv").write_text("Date,Rolls\\n2025-03-03,48\\n2025-03-04,52")
    >>> plot_demand_fit(fit_demand(read_sales("days.csv"))).get_ylabel()
    'Rolls (sales per day)'
    """
    daily, fitted = fit.sales.daily, fit.fitted
    if last_days:
        daily, fitted = daily.iloc[-last_days:], fitted.iloc[-last_days:]
    ax = styled(ax, "date", f"{fit.sales.name[:30]} (sales per {fit.sales.period})")
    long = len(daily) > _DAYS_SHOWN_SINGLY and fit.sales.period == "day"
    ax.plot(
        daily.index,
        daily,
        ".",
        color=BLUE,
        markersize=2.5 if long else 6,
        alpha=0.5 if long else 1,
        label="recorded",
        zorder=3,
    )
    if long:
        ax.plot(
            fitted.index,
            fitted.rolling(7, center=True).mean(),
            color=RED,
            linewidth=1.8,
            label="fit, mean of a week",
            zorder=4,
        )
    else:
        ax.step(fitted.index, fitted, where="mid", color=ORANGE, linewidth=1.5, label="fit")
    if daily.isna().any():
        ax.plot(
            daily.index[daily.isna()],
            daily[daily.isna()].fillna(0),
            "x",
            color=GREY,
            markersize=4,
            label="unrecorded",
        )
    locator = AutoDateLocator(minticks=3, maxticks=8)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    legend(ax)
    return ax


def plot_curve_fit(fit: "CurveFit", ax: Axes | None = None) -> Axes:
    """Draw the records of a `fit` of decay, growth or learning, and its curve, on `ax`.

    >>> from pathlib import Path
    >>> _ = Path("crate.csv").write_text("day,surviving\\n0,1000\\n1,900\\n2,810\\n3,729")
    >>> [line.get_label() for line in plot_curve_fit(fit_decay("crate.csv")).lines]
    ['recorded', 'fit: constant']
    """
    ax = styled(ax, fit.x_label, fit.y_label)
    rows = fit.observed.sort_values("x")
    ax.plot(rows["x"], rows["observed"], "o", color=BLUE, markersize=4, label="recorded")
    ax.plot(rows["x"], rows["fitted"], color=ORANGE, linewidth=1.8, label=f"fit: {fit.model}")
    legend(ax)
    return ax


def demand_figure(fit: "DemandFit") -> Figure:
    """The whole history and, under a long one, its last eight weeks day by day."""
    views = [None, 56] if len(fit.sales.daily) > _DAYS_SHOWN_SINGLY else [None]
    figure = new_figure((8, 0.6 + 3.2 * len(views)))
    for last_days, ax in zip(views, figure.subplots(len(views), squeeze=False)[:, 0], strict=True):
        plot_demand_fit(fit, ax, last_days)
    return figure
