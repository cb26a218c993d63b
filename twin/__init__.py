"""The simulator: a warehouse described by a scenario, run as SimPy processes over lanes."""

from .errors import InputError
from .run.batch import Batch, evaluate
from .run.result import Result
from .run.simulation import simulate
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
