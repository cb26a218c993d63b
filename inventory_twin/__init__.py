"""The whole public API under one name, which works beside your own analysis.py, scenarios.py or twin.py.

>>> import inventory_twin as it
>>> it.simulate(it.load("eoq")).fill_rate
1.0
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._packages import PACKAGES, own

if TYPE_CHECKING:
    from analysis import *  # noqa: F403
    from scenarios import *  # noqa: F403
    from twin import *  # noqa: F403

    from . import plots as plots
else:

    def __getattr__(name: str) -> Any:
        if name == "__all__":
            return sorted({"plots"}.union(*(own(package).__all__ for package in PACKAGES)))
        if name == "plots":
            return import_module(".plots", __name__)
        # The engine comes last, since it alone is slow to import.
        for package in reversed(PACKAGES) if name == "__version__" or not name.startswith("_") else ():
            if name in own(package).__all__:
                return getattr(own(package), name)
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")

    def __dir__() -> list[str]:
        return __getattr__("__all__")
