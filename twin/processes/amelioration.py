"""Grows the stock on the shelf, as livestock or fish gain weight."""

from ..clock import Process, Stage
from ..warehouse import Warehouse


def processes(warehouse: Warehouse) -> list[Process]:
    return [grow(warehouse)] if warehouse.parts.amelioration else []


def grow(warehouse: Warehouse) -> Process:
    while True:
        yield warehouse.clock.turn(Stage.GROW)
        step = warehouse.step
        shares = step.lot_shares.get("grown", step.mix)
        warehouse.ledger.post("grown", warehouse.shelf.change(-step.shelf.losses["grown"], shares))
