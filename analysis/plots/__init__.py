"""Plots in one style. Each `plot_` function draws on the axes given, or on new ones, and returns them."""

from .audits import plot_stock_curves
from .fits import plot_curve_fit, plot_demand_fit
from .runs import plot_cash, plot_costs, plot_fan, plot_stock
from .studies import plot_learning, plot_sweep, plot_tornado
from .style import save_plot

__all__ = [
    "plot_cash",
    "plot_costs",
    "plot_curve_fit",
    "plot_demand_fit",
    "plot_fan",
    "plot_learning",
    "plot_stock",
    "plot_stock_curves",
    "plot_sweep",
    "plot_tornado",
    "save_plot",
]
