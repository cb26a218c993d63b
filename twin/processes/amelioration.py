"""Grows the stock on the shelf, as livestock or fish gain weight."""

from twin.clock import Process, Stage
from twin.warehouse import Warehouse

# In e-foldings. Growth magnifies the rounding in a planned lot as much as it does the lot.
_MOST_GROWTH = 21.0


def processes(warehouse: Warehouse) -> list[Process]:
    return [grow(warehouse)] if warehouse.parts.amelioration else []


def grow(warehouse: Warehouse) -> Process:
    cycle = warehouse.parts.cycle
    planned, growth = cycle and not (cycle.lot or cycle.run_time), 0.0
    while True:
        yield warehouse.clock.turn(Stage.GROW)
        step = warehouse.step
        if planned:
            growth = growth * (step.span.start > 0) - step.shelf.exposure
            cause = "stock would grow over a billionfold in a cycle, which no plan can hit"
            margin = 1 - growth / _MOST_GROWTH
            warehouse.faults.require(
                "the most growth that the twin can plan for", margin, "amelioration.rate", cause
            )
        shares = step.lot_shares.get("grown", step.mix)
        warehouse.ledger.post("grown", warehouse.shelf.change(-step.shelf.losses["grown"], shares))
