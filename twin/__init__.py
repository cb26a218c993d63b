"""The simulator: a warehouse described by a scenario, run as SimPy processes over lanes."""

from .batch import Batch, evaluate
from .errors import InputError
from .result import Result
from .scenario import Scenario, parse_scenario, read_scenario
from .simulation import simulate
from .version import __version__

__all__ = [
    "Batch",
    "InputError",
    "Result",
    "Scenario",
    "__version__",
    "evaluate",
    "parse_scenario",
    "read_scenario",
    "simulate",
]
