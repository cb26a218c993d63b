"""Ships from the plant's store to the shop at the end of each delivery interval."""

import numpy as np

from twin.clock import Process, Stage
from twin.warehouse import Warehouse

from .replenishment import send


def processes(warehouse: Warehouse) -> list[Process]:
    return [ship(warehouse)] if warehouse.parts.shipment else []


def ship(warehouse: Warehouse) -> Process:
    while True:
        yield warehouse.clock.turn(Stage.SHIP)
        shipping = warehouse.length > 0
        planner = warehouse.shop_planners[warehouse.interval]
        wanted = planner.lot(warehouse.shelf.level + warehouse.on_order, warehouse.backlog.level).amount
        units = warehouse.plant.take(wanted * shipping)
        warehouse.ledger.post("shipment", shipping * np.float64(1))
        warehouse.ledger.post("shipped", units)
        send(warehouse, units, warehouse.calendar + warehouse.length)
