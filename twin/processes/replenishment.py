"""Orders lots, by the cycle's plan or at a review, and receives them after their lead time."""

from collections.abc import Iterator

import numpy as np

from twin.clock import Process, Stage
from twin.numerics.draws import mean_of
from twin.numerics.lanes import Array, Lanes, anywhere, everywhere
from twin.warehouse import Order, Warehouse

from .production import add_to_run
from .screening import queue_for_screening

# Stock positions are sums of floats, so "at or below" allows for their rounding.
_ROUNDING = 1e-9


def processes(warehouse: Warehouse) -> list[Process]:
    if warehouse.parts.supply:
        warehouse.deadlines.append(lambda: _arrivals(warehouse))
    if warehouse.parts.review:
        return [review(warehouse), receive(warehouse)]
    if warehouse.scenario.makes_for_shelf:
        return []
    return [receive(warehouse)] + ([] if warehouse.parts.shipment else [order_each_cycle(warehouse)])


def order_each_cycle(warehouse: Warehouse) -> Process:
    while True:
        yield warehouse.clock.turn(Stage.ORDER)
        plan = warehouse.planner().lot(warehouse.shelf.level + warehouse.on_order, warehouse.backlog.level)
        warehouse.switches += plan.switches
        warehouse.ledger.post("order", 1.0)
        warehouse.ledger.post("bought", plan.amount)
        send(warehouse, plan.amount + np.zeros(warehouse.lanes), warehouse.calendar)


def review(warehouse: Warehouse) -> Process:
    ledger, makes = warehouse.ledger, warehouse.scenario.makes_for_shelf
    while True:
        yield warehouse.clock.turn(Stage.ORDER)
        units = _wanted(warehouse, warehouse.position())
        if not makes:
            ledger.post("order", np.sign(units))
            ledger.post("bought", units)
        send(warehouse, units, warehouse.calendar)


def _wanted(warehouse: Warehouse, position: Array) -> Array:
    terms = warehouse.terms
    point: Lanes = terms.get("review.reorder_at")
    if point is not None:
        trigger = point + _ROUNDING * (1 + abs(point))
    else:
        point = terms.get("review.reorder_below", terms.get("review.up_to"))
        trigger = point - _ROUNDING * (1 + abs(point))
    due = position <= trigger
    if "review.up_to" in terms:
        units = terms["review.up_to"] - position
        due &= units > _ROUNDING
    else:
        quantity = terms["review.quantity"]
        units = (np.floor((trigger - position) / quantity) + 1) * quantity
    skipping = warehouse.cycle % terms["review.every"]
    if anywhere(skipping):
        due &= skipping == 0
    return np.where(due, units, 0.0)


def send(warehouse: Warehouse, units: Array, date: Lanes) -> None:
    """Put units on their way. The draws are made even for an empty order, to keep the streams in step."""
    supply = warehouse.parts.supply
    if supply:
        delay = warehouse.draw(supply.lead_time, "supply.lead_time")
        if warehouse.parts.cycle:
            # A cycle's order goes out the mean lead time ahead, and an early truck waits for its slot.
            delay = np.maximum(delay - mean_of(supply.lead_time, "supply.lead_time", warehouse.terms), 0.0)
        date = date + delay
    warehouse.on_order = warehouse.on_order + units if warehouse.orders else units
    warehouse.orders.append(Order(date, units, warehouse.draw_defect_share()))


def receive(warehouse: Warehouse) -> Process:
    while True:
        yield warehouse.clock.turn(Stage.RECEIVE)
        # What falls due at the very end belongs to the next period, after this one's closing count.
        is_open = warehouse.now < warehouse.length - warehouse.moment
        waiting = []
        for order in warehouse.orders:
            arrived = warehouse.has_come(order.due) & is_open
            if everywhere(arrived):
                _unload(warehouse, order.units, order.defect_share)
                continue
            if anywhere(arrived):
                _unload(warehouse, order.units * arrived, order.defect_share)
                order.units, order.due = order.units * ~arrived, np.where(arrived, -np.inf, order.due)
            if anywhere(order.units):
                waiting.append(order)
        if waiting or warehouse.orders:
            warehouse.orders, warehouse.on_order = waiting, sum(order.units for order in waiting)


def _unload(warehouse: Warehouse, units: Array, defect_share: Lanes) -> None:
    if warehouse.scenario.makes_for_shelf:
        add_to_run(warehouse, units, defect_share)
        return
    if warehouse.ledger.recorder:
        warehouse.ledger.recorder.delivered(units)
    if warehouse.shelf.by_lot:
        if not anywhere(units):
            return
        warehouse.open_lot(units > 0)
    if warehouse.parts.screening:
        queue_for_screening(warehouse, units, defect_share)
    warehouse.shelf.put(units)


def _arrivals(warehouse: Warehouse) -> Iterator[Lanes]:
    for order in warehouse.orders:
        yield np.where(order.units > 0, order.due - warehouse.calendar, -np.inf)
