"""Buys one lot of raw material for each run, and feeds it to production."""

import numpy as np

from twin.clock import Process, Stage
from twin.warehouse import Warehouse


def processes(warehouse: Warehouse) -> list[Process]:
    return [buy(warehouse), consume(warehouse)] if warehouse.parts.raw_material else []


def buy(warehouse: Warehouse) -> Process:
    while True:
        yield warehouse.clock.turn(Stage.BUY_RAW)
        if warehouse.interval > 0:
            continue
        lot = warehouse.terms.get("raw_material.lot")
        if lot is None:
            output, _ = warehouse.planner().output_until(warehouse.run_end, "raw_material.spoilage")
            lot = np.maximum(output * warehouse.terms["raw_material.per_unit"] - warehouse.raw.level, 0.0)
        warehouse.raw.put(lot)
        warehouse.ledger.post("raw_order", 1.0)
        warehouse.ledger.post("raw_bought", lot)


def consume(warehouse: Warehouse) -> Process:
    while True:
        yield warehouse.clock.turn(Stage.CONSUME)
        step = warehouse.step
        used = warehouse.raw.take(warehouse.terms["raw_material.per_unit"] * step.span.integral(step.output))
        warehouse.ledger.post("raw_used", used)
