"""Pays for each lot when it falls due, and settles its account once the lot is gone too."""

import numpy as np

from twin.clock import Process, Stage
from twin.numerics.lanes import Lanes, anywhere, everywhere
from twin.warehouse import Account, Warehouse


def processes(warehouse: Warehouse) -> list[Process]:
    return [pay(warehouse), settle_all(warehouse)] if warehouse.parts.credit else []


def pay(warehouse: Warehouse) -> Process:
    while True:
        yield warehouse.clock.turn(Stage.PAY)
        today = warehouse.calendar + warehouse.now
        for lot, account in list(warehouse.accounts.items()):
            due = warehouse.has_come(account.due) & np.logical_not(warehouse.still_making(lot))
            if anywhere(due):
                _pay(warehouse, account, due, today)
                if everywhere(due) and not anywhere(lot.units > warehouse.dust):
                    _settle(warehouse, account, today)


def settle_all(warehouse: Warehouse) -> Process:
    """When the run ends, open accounts are paid on their own dates."""
    while True:
        yield warehouse.clock.turn(Stage.SETTLE)
        for account in list(warehouse.accounts.values()):
            date = np.maximum(account.due, warehouse.calendar)
            _pay(warehouse, account, True, date)
            _settle(warehouse, account, date)


def _pay(warehouse: Warehouse, account: Account, due: Lanes, date: Lanes) -> None:
    units = (account.lot.received - account.units_paid) * due
    account.units_paid = account.units_paid + units
    warehouse.ledger.move_cash("payment", -units * account.unit_price, units, date, account.folio)


def _settle(warehouse: Warehouse, account: Account, date: Lanes) -> None:
    del warehouse.accounts[account.lot]
    warehouse.ledger.move_cash("settlement", account.net_interest, account.lot.received, date, account.folio)
