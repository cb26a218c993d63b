"""Starts production runs and moves their output to the shelf or the plant's store."""

import numpy as np

from twin.clock import Process, Stage
from twin.numerics.lanes import Array, Lanes
from twin.warehouse import Warehouse

from .rework import restart_in_control
from .shipment_plan import planned_shipments


def processes(warehouse: Warehouse) -> list[Process]:
    if not warehouse.parts.production:
        return []
    return [produce(warehouse), (run_each_cycle if warehouse.parts.cycle else open_periods)(warehouse)]


def run_each_cycle(warehouse: Warehouse) -> Process:
    while True:
        yield warehouse.clock.turn(Stage.START_RUN)
        if warehouse.interval == 0:
            _plan_run(warehouse)
            restart_in_control(warehouse)
            warehouse.ledger.post("run", 1.0)
        warehouse.switches.append(warehouse.run_end - warehouse.rates.into_run)


def _plan_run(warehouse: Warehouse) -> None:
    planner = warehouse.planner()
    if warehouse.parts.shipment:
        plan = planner.plant_run(warehouse.plant.level, *planned_shipments(warehouse))
    else:
        plan = planner.run(warehouse.shelf.level, warehouse.backlog.level)
        warehouse.defect_share = warehouse.draw_defect_share()
        warehouse.open_lot()
    if not warehouse.left_by_luck:
        warehouse.faults.require(
            "the rate of production", plan.margin, "production", "production is too slow for demand"
        )
    warehouse.run_end = plan.amount
    warehouse.switches += plan.switches


def open_periods(warehouse: Warehouse) -> Process:
    """Under review, each period's output is a lot, and the drift of any run begun in it is drawn."""
    while True:
        yield warehouse.clock.turn(Stage.START_RUN)
        warehouse.open_lot()
        restart_in_control(warehouse)


def add_to_run(warehouse: Warehouse, units: Array, defect_share: Lanes) -> None:
    """An order under review starts a run, or lengthens the one in progress."""
    starts = (units > 0) & ~warehouse.producing(warehouse.now)
    warehouse.run_start = np.where(starts, warehouse.calendar + warehouse.now, warehouse.run_start)
    warehouse.rates.into_run = warehouse.calendar - warehouse.run_start
    warehouse.defect_share = np.where(starts, defect_share, warehouse.defect_share)
    warehouse.drifts_after = np.where(starts, warehouse.next_drift, warehouse.drifts_after)
    warehouse.unmade.put(units)
    warehouse.ledger.post("run", starts * 1.0)


def produce(warehouse: Warehouse) -> Process:
    ledger = warehouse.ledger
    store = warehouse.plant if warehouse.parts.shipment else warehouse.shelf
    marks_stop = warehouse.parts.cycle and not warehouse.parts.shipment
    while True:
        yield warehouse.clock.turn(Stage.PRODUCE)
        step = warehouse.step
        made = step.span.integral(step.output)
        store.put(made)
        warehouse.unmade.take(made)
        ledger.post("produced", made)
        ledger.post("run_time", step.span.width * step.running)
        if marks_stop:
            ledger.mark("stock_at_stop", step.shelf.end, step.running & step.span.moving)
