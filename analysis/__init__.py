"""Questions put to the twin: validation, optimisation, sensitivity, learning, fitting and reports."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .fitting import KnownDays, fit_decay, fit_demand, fit_growth, fit_learning
    from .live.server import serve
    from .optimization.comparison import Comparison, compare
    from .optimization.optimum import Optimum, optimize
    from .ordering.plan import Plan, plan
    from .ordering.replay import Replay, replay
    from .ordering.shop_scenario import scenario_from, with_curve
    from .pages.playback import watch
    from .pages.report import Report, report
    from .reading import ReadOptions, read_all_sales, read_sales
    from .studies.learning import Learning, learn
    from .studies.sensitivity import Sensitivity, sensitivity
    from .studies.sweep import Sweep, sweep
    from .studies.workers import Workers
    from .validation.validation import Validation, validate, validate_tables

__all__ = [
    "Comparison",
    "KnownDays",
    "Learning",
    "Optimum",
    "Plan",
    "ReadOptions",
    "Replay",
    "Report",
    "Sensitivity",
    "Sweep",
    "Validation",
    "Workers",
    "compare",
    "fit_decay",
    "fit_demand",
    "fit_growth",
    "fit_learning",
    "learn",
    "optimize",
    "plan",
    "read_all_sales",
    "read_sales",
    "replay",
    "report",
    "scenario_from",
    "sensitivity",
    "serve",
    "sweep",
    "validate",
    "validate_tables",
    "watch",
    "with_curve",
]

# Each name's module is imported on first use, so that a command loads only the libraries that it needs.
_MODULES = {
    "optimization.comparison": ("Comparison", "compare"),
    "fitting": ("KnownDays", "fit_decay", "fit_demand", "fit_growth", "fit_learning"),
    "live.server": ("serve",),
    "studies.learning": ("Learning", "learn"),
    "optimization.optimum": ("Optimum", "optimize"),
    "ordering.shop_scenario": ("scenario_from", "with_curve"),
    "pages.playback": ("watch",),
    "reading": ("ReadOptions", "read_all_sales", "read_sales"),
    "ordering.plan": ("Plan", "plan"),
    "ordering.replay": ("Replay", "replay"),
    "pages.report": ("Report", "report"),
    "studies.sensitivity": ("Sensitivity", "sensitivity"),
    "studies.sweep": ("Sweep", "sweep"),
    "validation.validation": ("Validation", "validate", "validate_tables"),
    "studies.workers": ("Workers",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for module, names in _MODULES.items():
            if name in names:
                return getattr(import_module(f".{module}", __name__), name)
        raise AttributeError(f"module 'analysis' has no attribute '{name}'")
