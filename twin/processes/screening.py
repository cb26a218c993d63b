"""Inspects each lot, moves defectives to a store of their own, and empties it when the line stops."""

import numpy as np

from twin.clock import Process, Stage
from twin.numerics.lanes import Array, Lanes, ratio
from twin.warehouse import Warehouse


def processes(warehouse: Warehouse) -> list[Process]:
    return [screen(warehouse), discard(warehouse)] if warehouse.parts.screening else []


def queue_for_screening(warehouse: Warehouse, units: Array, defect_share: Lanes) -> None:
    """Called before the units reach the shelf. Lots that wait together are screened as one mixture."""
    waiting = warehouse.unscreened.level
    warehouse.passed.level = warehouse.sellable()
    warehouse.defect_share = ratio(waiting * warehouse.defect_share + units * defect_share, waiting + units)
    warehouse.unscreened.put(units)


def screen(warehouse: Warehouse) -> Process:
    ledger = warehouse.ledger
    while True:
        yield warehouse.clock.turn(Stage.SCREEN)
        step, span = warehouse.step, warehouse.step.span
        screened, rejected = span.integral(step.screened), span.cumulative(step.rejected)
        warehouse.unscreened.take(screened)
        warehouse.passed.put(span.integral(step.passing))
        ledger.accrue("defective_held", span, warehouse.defective.level + rejected[:-1], warehouse.rates)
        found = warehouse.shelf.take(rejected[-1], newest_first=True)
        warehouse.defective.put(found)
        ledger.post("screened", screened)
        ledger.post("defective", found)
        ledger.post("screening_time", span.width * step.screening)


def discard(warehouse: Warehouse) -> Process:
    while True:
        yield warehouse.clock.turn(Stage.DISCARD)
        if warehouse.scenario.screens_lots:
            busy = warehouse.unscreened.level > warehouse.dust
        else:
            busy = warehouse.producing(warehouse.now + warehouse.moment)
        warehouse.ledger.post("discarded", warehouse.defective.take(np.where(busy, 0.0, np.inf)))
