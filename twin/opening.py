"""The state in which a run begins. A cycle's is the one that an earlier cycle would have left."""

import numpy as np

from .ledger import Folio
from .numerics.lanes import Lanes, anywhere
from .numerics.quadrature import integrate
from .processes.learning import start_learning
from .processes.replenishment import send
from .rates import Rates
from .warehouse import DUST, Warehouse


def open_warehouse(warehouse: Warehouse) -> None:
    start_learning(warehouse)
    warehouse.adopt_values()
    terms = warehouse.terms
    warehouse.ledger.folio = Folio(0, counted=warehouse.settings.warm_up == 0)
    warehouse.rates = Rates(warehouse.scenario, warehouse.values, terms, warehouse.calendar)
    stock, backlog = _opening_levels(warehouse)
    warehouse.dust = DUST * (stock + backlog + _usual_demand(warehouse))
    warehouse.backlog.put(backlog)
    warehouse.open_lot(stock > 0)
    warehouse.shelf.put(stock)
    for account in warehouse.accounts.values():
        account.units_paid = stock
    if warehouse.parts.shipment:
        send(
            warehouse,
            warehouse.planner().lot(stock, backlog).amount + np.zeros(warehouse.lanes),
            warehouse.calendar,
        )
    if not anywhere(stock):
        warehouse.accounts.clear()


def _opening_levels(warehouse: Warehouse) -> tuple[Lanes, Lanes]:
    terms = warehouse.terms
    if "stock.opening" in terms:
        net = terms["stock.opening"]
    elif warehouse.parts.cycle:
        return terms["cycle.safety_stock"], warehouse.planner().closing_backlog
    elif "review.up_to" in terms:
        net = terms["review.up_to"]
    else:
        net = terms.get("review.reorder_at", terms.get("review.reorder_below")) + terms["review.quantity"]
    return np.maximum(net, 0.0), np.maximum(-net, 0.0)


def _usual_demand(warehouse: Warehouse) -> Lanes:
    """A rough size for the warehouse, which must not depend on the other lanes."""
    rate, length = warehouse.parts.demand.rate, warehouse.terms["interval"]
    demand = integrate(lambda times: np.abs(rate(warehouse.values, t=times, I=np.float64(1))), 0.0, length)
    demand = np.where((demand > 0) & (demand < np.inf), demand, 1.0)
    return demand[0] if demand.size == 1 else demand
