"""Simple interest: earned on takings until a lot falls due, and charged on what is left of it after."""

from collections.abc import Iterator

import numpy as np

from twin.clock import Process, Stage
from twin.numerics.lanes import Lanes, anywhere, ratio
from twin.warehouse import Account, Warehouse


def processes(warehouse: Warehouse) -> list[Process]:
    if not warehouse.parts.credit:
        return []
    warehouse.deadlines.append(lambda: _dates(warehouse))
    return [accrue(warehouse), wind_down(warehouse)]


def accrue(warehouse: Warehouse) -> Process:
    while True:
        yield warehouse.clock.turn(Stage.ACCRUE)
        step, span = warehouse.step, warehouse.step.span
        shares = dict(zip(warehouse.shelf.lots, step.mix, strict=True))
        for account in warehouse.accounts.values():
            in_credit = span.middle < account.due - warehouse.calendar
            if anywhere(in_credit):
                held = account.units_banked * span.width + account.units_banking * _time_banked(warehouse)
                _earn(warehouse, account, held * in_credit, warehouse.calendar + span.end)
            account.units_banked, account.units_banking = account.units_banked + account.units_banking, 0.0
            if account.lot in shares:
                _charge(warehouse, account, step.stock_time * shares[account.lot] * ~in_credit)


def wind_down(warehouse: Warehouse) -> Process:
    """When the run ends, takings stay in the bank until their lot falls due."""
    while True:
        yield warehouse.clock.turn(Stage.WIND_DOWN)
        for account in warehouse.accounts.values():
            left = np.maximum(account.due - warehouse.calendar, 0.0)
            _earn(warehouse, account, account.units_banked * left, account.due)


def _time_banked(warehouse: Warehouse) -> Lanes:
    """How long, on average, the takings of this step have been in the bank by its end."""
    step, span = warehouse.step, warehouse.step.span
    selling = step.served + step.drawn_by_stock
    if step.clearing is not None:
        selling = selling + step.clearing * warehouse.terms["credit.backlog_earns"]
    return ratio(span.integral(selling * (span.end - span.times)), span.integral(selling))


def _earn(warehouse: Warehouse, account: Account, unit_time: Lanes, date: Lanes) -> None:
    rate = warehouse.terms["credit.sale_price"] * warehouse.terms["credit.earn_rate"]
    _book(warehouse, account, "interest_earned", -rate * unit_time, date)


def _charge(warehouse: Warehouse, account: Account, unit_time: Lanes) -> None:
    if not anywhere(unit_time):
        return
    terms = warehouse.terms
    rate: Lanes = 0.0
    age = warehouse.calendar - account.lot.born + warehouse.step.span.middle
    for tier in _tiers(warehouse):
        rate = np.where(age > terms[f"{tier}.after"], terms[f"{tier}.rate"], rate)
    money = terms["credit.unit_value"] * rate * unit_time
    _book(warehouse, account, "interest_charged", money, warehouse.calendar + warehouse.step.span.end)


def _book(warehouse: Warehouse, account: Account, line: str, money: Lanes, date: Lanes) -> None:
    account.net_interest = account.net_interest - money
    warehouse.ledger.post_money(f"costs.{line}", money, date, account.folio)


def _tiers(warehouse: Warehouse) -> list[str]:
    credit = warehouse.parts.credit
    return [f"credit.tiers.{index}" for index in range(len(credit.tiers) if credit else 0)]


def _dates(warehouse: Warehouse) -> Iterator[Lanes]:
    for account in warehouse.accounts.values():
        yield account.due - warehouse.calendar
        born = np.where(warehouse.in_use(account.lot), account.lot.born - warehouse.calendar, -np.inf)
        yield from (born + warehouse.terms[f"{tier}.after"] for tier in _tiers(warehouse))
