"""Posts what is held and what waits: through time, and at the count that closes each period."""

import numpy as np

from twin.clock import Process, Stage
from twin.numerics.lanes import anywhere
from twin.run.settings import time_matters
from twin.warehouse import Warehouse


def processes(warehouse: Warehouse) -> list[Process]:
    return [count(warehouse)] + ([hold(warehouse)] if time_matters(warehouse.scenario) else [])


def hold(warehouse: Warehouse) -> Process:
    parts, ledger = warehouse.parts, warehouse.ledger
    while True:
        yield warehouse.clock.turn(Stage.HOLD)
        step, span, rates = warehouse.step, warehouse.step.span, warehouse.rates
        step.stock_time = ledger.accrue("held", span, step.shelf.at_nodes, rates)
        ledger.accrue("waiting", span, step.waiting.at_nodes, rates)
        if parts.raw_material:
            ledger.accrue("raw_held", span, step.raw.at_nodes, rates)
        if parts.shipment:
            ledger.accrue("plant_held", span, step.plant.at_nodes, rates)
        if parts.production or parts.amelioration:
            warehouse.peak_stock = np.maximum(warehouse.peak_stock, step.shelf.highest())
        if parts.cycle and warehouse.interval == 0:
            ledger.mark("empty_at", span.end, step.stock_time > warehouse.dust * span.width)


def count(warehouse: Warehouse) -> Process:
    ledger = warehouse.ledger
    priced = {line.activity for line in ledger.lines}
    closing = [("held_at_close", warehouse.shelf), ("waiting_at_close", warehouse.backlog)]
    closing = [(activity, store) for activity, store in closing if activity in priced]
    while True:
        yield warehouse.clock.turn(Stage.COUNT)
        present = warehouse.length > 0
        for activity, store in closing:
            ledger.post(activity, store.level * present if warehouse.parts.shipment else store.level)
        ledger.post("time", warehouse.length)
        unfinished = (warehouse.cycle + 1) % warehouse.terms.get("review.every", 1)
        if warehouse.parts.shipment or anywhere(unfinished):
            ends = (unfinished == 0) & present
            ledger.post("reviews", ends * 1.0)
            ledger.post("reviews_short", (warehouse.ran_short & ends) * 1.0)
            warehouse.ran_short = warehouse.ran_short & ~ends
        else:
            ledger.post("reviews", 1.0)
            ledger.post("reviews_short", warehouse.ran_short * 1.0)
            warehouse.ran_short = False
