"""Reworks defective output at once: a share that follows a curve, and more once the process has drifted."""

import numpy as np

from twin.clock import Process, Stage
from twin.numerics.lanes import Lanes
from twin.warehouse import Warehouse


def processes(warehouse: Warehouse) -> list[Process]:
    production = warehouse.parts.production
    if not production or not (production.defect_share or production.drift):
        return []
    if _draws_drift(warehouse):
        warehouse.deadlines.append(lambda: [warehouse.drifts_after - warehouse.rates.into_run])
    return [rework(warehouse)]


def _draws_drift(warehouse: Warehouse) -> bool:
    drift = warehouse.parts.production and warehouse.parts.production.drift
    return bool(drift and (warehouse.scenario.is_random if drift.drawn is None else drift.drawn))


def restart_in_control(warehouse: Warehouse) -> None:
    """Draw how long the next run stays in control."""
    if _draws_drift(warehouse):
        warehouse.next_drift = (
            -np.log1p(-warehouse.uniform("drift")) / warehouse.terms["production.drift.rate"]
        )
        if warehouse.parts.cycle:
            warehouse.drifts_after = warehouse.next_drift


def rework(warehouse: Warehouse) -> Process:
    drawn, formulas = _draws_drift(warehouse), warehouse.scenario.formulas
    while True:
        yield warehouse.clock.turn(Stage.REWORK)
        step, rates, terms = warehouse.step, warehouse.rates, warehouse.terms
        share: Lanes = 0.0
        if "production.defect_share" in formulas:
            share = rates.read("production.defect_share", step.span, step.running)
        if "production.drift.rate" in terms:
            if drawn:
                drifted = step.span.middle + rates.into_run > warehouse.drifts_after
            else:
                drifted = -np.expm1(-terms["production.drift.rate"] * (step.span.times + rates.into_run))
            share = share + terms["production.drift.share"] * drifted
        warehouse.ledger.post("reworked", step.span.integral(step.output * share))
