"""Limits on the size of input and of a run. Each stands well above real use."""

from .errors import InputError

STEPS = 20_000
CYCLES = 100_000
PERIODS = 10_000_000
REPLICATIONS = 1_000_000
LANES = 10_000_000
DELIVERIES = 1_000
SITES = 1_000
DECISIONS = 50
TICKS = 200_000_000
LANE_TICKS = 100_000_000_000
TRACE_TICKS = 2_000_000
FORMULA_LENGTH = 4_000
FORMULA_DEPTH = 100
SCENARIO_BYTES = 1_000_000


def check_count(name: str, count: int, most: int, least: int = 1) -> None:
    if isinstance(count, bool) or not least <= count <= most or count != int(count):
        raise InputError(f"{name} must be a whole number from {least} to {most:,}, not {count:,}")
