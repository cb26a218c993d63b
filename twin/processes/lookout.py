"""Decides how far time may pass before something changes: a store runs out, a truck comes, a lot expires."""

from collections.abc import Callable
from functools import reduce

import numpy as np

from twin.clock import Process, Stage
from twin.numerics.lanes import Array, Lanes, anywhere
from twin.numerics.quadrature import find_root
from twin.numerics.span import Path
from twin.run.settings import time_matters
from twin.survey import Step, survey
from twin.warehouse import Warehouse

# Levels at the nodes are less exact than at the end, so a dip inside a step must be deeper to count.
_DIP = 1e5
# In e-foldings of stock within one tick. Beyond it the figures would be meaningless.
TOO_STEEP = 6.0
# A bound on the cuts in one tick. Past it, a store that runs out is only kept from going below zero.
_MOST_CUTS = 100


def processes(warehouse: Warehouse) -> list[Process]:
    return [look_ahead(warehouse)] if time_matters(warehouse.scenario) else []


def look_ahead(warehouse: Warehouse) -> Process:
    cuts, tick = 0, -1.0
    while True:
        yield warehouse.clock.turn(Stage.SURVEY)
        if tick != warehouse.clock.environment.now:
            cuts, tick = 0, warehouse.clock.environment.now
        warehouse.step = _survey_until(warehouse, _next_deadline(warehouse))
        if isinstance(exposure := warehouse.step.shelf.exposure, np.ndarray):
            warehouse.steepest = np.fmax(warehouse.steepest, np.abs(exposure))
            cause = "stock grows or shrinks too steeply for these ticks; raise --steps, or check the rates"
            warehouse.faults.mark(warehouse.steepest > TOO_STEEP, "", cause)
        if cuts < _MOST_CUTS:
            cuts += _stop_at_zero(warehouse)


def _survey_until(warehouse: Warehouse, end: Lanes) -> Step:
    return survey(warehouse, warehouse.settings.grid.span(warehouse.now, end, warehouse.rates.origins))


def _next_deadline(warehouse: Warehouse) -> Lanes:
    end, soonest = warehouse.tick_end, warehouse.now + warehouse.moment
    latest = end - warehouse.moment
    for source in warehouse.deadlines:
        for time in source():
            inside = (time > soonest) & (time < latest)
            if anywhere(inside):
                end = np.where(inside & (time < end), time, end)
    return end


def _lowest(step: Step, read: Callable[[Path], Array]) -> Array:
    readings = [np.where(lanes, read(path), np.inf) for path, lanes in step.gauges]
    return reduce(np.minimum, readings) if readings else np.array(np.inf)


def _stop_at_zero(warehouse: Warehouse) -> bool:
    """End the step where the first gauge reaches zero, in lanes where one does. Returns whether any did."""
    step, dust = warehouse.step, warehouse.dust
    if not step.gauges:
        return False
    lowest = _lowest(step, lambda path: path.levels)
    below = (lowest < -_DIP * dust) & step.span.nodes_are_sound
    below[-1] = lowest[-1] < -dust
    crossing = below.any(axis=0) & warehouse.faults.sound
    if not anywhere(crossing):
        return False
    span = step.span
    times = np.empty(lowest.shape)
    times[:-1], times[-1] = span.times, span.end
    first = np.where(below[-1] | ~crossing, -1, below.argmax(axis=0)), np.arange(warehouse.lanes)

    def height(end: Array) -> Array:
        warehouse.step = _survey_until(warehouse, end)
        return _lowest(warehouse.step, lambda path: path.end)

    depth = np.where(crossing, lowest[first], 1.0)
    # A store that starts empty and fills at first gives no slope to aim by, so the search begins midway.
    start = _lowest(step, lambda path: path.start)
    start = np.where(start > dust, start, np.abs(depth))
    find_root(height, (span.start, times[first]), (start, depth), dust)
    return True
