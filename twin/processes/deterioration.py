"""Spoils stock as time passes, and throws out lots at the end of their shelf life."""

from collections.abc import Iterator

import numpy as np

from twin.clock import Process, Stage
from twin.numerics.lanes import Lanes, anywhere, everywhere
from twin.rates import depends_on_age
from twin.warehouse import Warehouse


def processes(warehouse: Warehouse) -> list[Process]:
    parts, formulas = warehouse.parts, warehouse.scenario.formulas
    spoils = parts.deterioration or "raw_material.spoilage" in formulas or "shipment.spoilage" in formulas
    ages = ["stock.shelf_life"] if parts.stock.shelf_life else []
    if depends_on_age(warehouse.scenario, "deterioration") and "deterioration.fresh" in formulas:
        ages.append("deterioration.fresh")
    if ages:
        warehouse.deadlines.append(lambda: _birthdays(warehouse, ages))
    return ([spoil(warehouse)] if spoils else []) + ([expire(warehouse)] if parts.stock.shelf_life else [])


def spoil(warehouse: Warehouse) -> Process:
    formulas, ledger = warehouse.scenario.formulas, warehouse.ledger
    while True:
        yield warehouse.clock.turn(Stage.SPOIL)
        step = warehouse.step
        if warehouse.parts.deterioration:
            shares = step.lot_shares.get("spoiled", step.mix)
            ledger.post("spoiled", -warehouse.shelf.change(-step.shelf.losses["spoiled"], shares))
        if "raw_material.spoilage" in formulas:
            ledger.post("spoiled", warehouse.raw.take(step.raw.losses["spoiled"]))
        if "shipment.spoilage" in formulas:
            ledger.post("spoiled", warehouse.plant.take(step.plant.losses["spoiled"]))


def expire(warehouse: Warehouse) -> Process:
    shelf, ledger = warehouse.shelf, warehouse.ledger
    while True:
        yield warehouse.clock.turn(Stage.EXPIRE)
        life = warehouse.terms["stock.shelf_life"]
        expired: Lanes = 0.0
        for lot in list(shelf.lots):
            due = warehouse.has_come(lot.born + life)
            if anywhere(due):
                expired = expired + shelf.take_lot(lot, due)
                if everywhere(due) and lot is not shelf.lots[-1]:
                    shelf.lots.remove(lot)
        ledger.post("expired", expired)


def _birthdays(warehouse: Warehouse, ages: list[str]) -> Iterator[Lanes]:
    for lot in warehouse.shelf.lots:
        born = np.where(warehouse.in_use(lot), lot.born - warehouse.calendar, -np.inf)
        yield from (born + warehouse.terms[key] for key in ages)
