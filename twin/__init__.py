"""The simulator: a warehouse described by a scenario, run as SimPy processes over lanes."""

from .errors import InputError
from .results.batch import Batch, evaluate
from .results.result import Result
from .results.simulation import simulate
from .scenario.scenario import Scenario, parse_scenario, read_scenario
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
