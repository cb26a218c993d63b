"""What the shop is expected to need from each shipment of a cycle."""

import numpy as np

from twin.numerics.lanes import Array
from twin.planner import Planner
from twin.rates import HAZARDS, Rates, clock_of
from twin.terms import evaluate_terms
from twin.warehouse import Warehouse


def planned_shipments(warehouse: Warehouse) -> tuple[Array, Array]:
    """The sizes and times of a cycle's shipments, along the first axis. Keeps the shop's planners."""
    terms = warehouse.terms
    deliveries, reserve = terms["shipment.deliveries"], terms["cycle.safety_stock"]
    count = int(np.max(deliveries))
    current, size = warehouse.planner(), None
    warehouse.shop_planners, sizes = [], []
    for number in range(1, count + 1):
        following = _shop_planner(warehouse, number) or current
        if size is None or following is not current:
            size = following.lot(reserve, current.closing_backlog).amount
        sizes.append(size * (number <= deliveries))
        warehouse.shop_planners.append(current := following)
    times = np.minimum(np.arange(1, count + 1)[:, None], deliveries) * terms["interval"]
    return np.stack([np.atleast_1d(each) for each in np.broadcast_arrays(*sizes)]), times


def _shop_planner(warehouse: Warehouse, number: int) -> Planner | None:
    """The planner of the interval after shipment `number`, or None if every interval is like the first."""
    scenario, values, terms = warehouse.scenario, warehouse.values, warehouse.terms
    tables = (table for table in ("demand", *HAZARDS) if getattr(scenario.parts, table))
    dated = scenario.parts.demand.weekdays or any(clock_of(scenario, table) == "calendar" for table in tables)
    counts_cycles = any("j" in formula.names for formula in scenario.formulas.values())
    if not dated and not counts_cycles:
        return None
    calendar = warehouse.calendar + number * terms["interval"]
    if counts_cycles:
        values = {**values, "j": values["j"] + (number >= terms["shipment.deliveries"])}
        terms = evaluate_terms(scenario, values, warehouse.faults)
    return warehouse.planner(Rates(scenario, values, terms, calendar))
