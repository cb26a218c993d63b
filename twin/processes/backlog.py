"""Fills waiting orders: at once from stock that can be sold, and gradually from a line or a run."""

import numpy as np

from twin.clock import Process, Stage
from twin.numerics.lanes import Lanes, anywhere
from twin.warehouse import Warehouse


def processes(warehouse: Warehouse) -> list[Process]:
    parts = warehouse.parts
    if not parts.backlog and not anywhere(warehouse.backlog.level):
        return []
    return [fill(warehouse)] + ([work_off(warehouse)] if parts.production or parts.screening else [])


def fill(warehouse: Warehouse) -> Process:
    while True:
        yield warehouse.clock.turn(Stage.FILL)
        _serve(warehouse, np.minimum(warehouse.backlog.level, warehouse.sellable()), gradually=False)


def work_off(warehouse: Warehouse) -> Process:
    while True:
        yield warehouse.clock.turn(Stage.WORK_OFF)
        step = warehouse.step
        if step.clearing is not None:
            _serve(warehouse, np.minimum(warehouse.backlog.level, step.span.integral(step.clearing)), True)


def _serve(warehouse: Warehouse, units: Lanes, gradually: bool) -> None:
    earns = warehouse.terms.get("credit.backlog_earns", 0.0)
    warehouse.backlog.take(warehouse.hand_over(units, earns, gradually))
