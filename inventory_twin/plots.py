"""Plots in one style. Each `plot_` function draws on the axes given, or on new ones, and returns them."""

from typing import TYPE_CHECKING

from ._packages import own

if TYPE_CHECKING:
    from analysis.plots import *  # noqa: F403
else:
    __all__ = own("analysis.plots").__all__
    globals().update({name: getattr(own("analysis.plots"), name) for name in __all__})
