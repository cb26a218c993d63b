"""Questions put to the twin: validation, optimisation, sensitivity, learning, fitting and reports."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .comparison import Comparison, compare
    from .fitting import fit_decay, fit_demand, fit_growth, fit_learning
    from .learning import Learning, learn
    from .optimization import Optimum, optimize
    from .planning import scenario_from, with_curve
    from .playback import watch
    from .reading import ReadOptions, read_sales
    from .replaying import Replay, replay
    from .reporting import Report, report
    from .sensitivity_table import Sensitivity, sensitivity
    from .sweeping import Sweep, sweep
    from .validation import Validation, validate, validate_tables
    from .workers import Workers

__all__ = [
    "Comparison",
    "Learning",
    "Optimum",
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
    "read_sales",
    "replay",
    "report",
    "scenario_from",
    "sensitivity",
    "sweep",
    "validate",
    "validate_tables",
    "watch",
    "with_curve",
]

# Each name's module is imported on first use, so that a command loads only the libraries that it needs.
_MODULES = {
    "comparison": ("Comparison", "compare"),
    "fitting": ("fit_decay", "fit_demand", "fit_growth", "fit_learning"),
    "learning": ("Learning", "learn"),
    "optimization": ("Optimum", "optimize"),
    "planning": ("scenario_from", "with_curve"),
    "playback": ("watch",),
    "reading": ("ReadOptions", "read_sales"),
    "replaying": ("Replay", "replay"),
    "reporting": ("Report", "report"),
    "sensitivity_table": ("Sensitivity", "sensitivity"),
    "sweeping": ("Sweep", "sweep"),
    "validation": ("Validation", "validate", "validate_tables"),
    "workers": ("Workers",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for module, names in _MODULES.items():
            if name in names:
                return getattr(import_module(f".{module}", __name__), name)
        raise AttributeError(f"module 'analysis' has no attribute '{name}'")
