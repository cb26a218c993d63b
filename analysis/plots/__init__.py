"""Plots in one style. Each `plot_` function draws on the axes given, or on new ones, and returns them."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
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

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        """Pages draw storyboards and diagrams without matplotlib, so it is imported only for a plot."""
        for module in ("style", "runs", "studies", "audits", "fits") if name in __all__ else ():
            if found := getattr(import_module(f".{module}", __name__), name, None):
                return found
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
