"""Trade credit: when a lot is paid for and when customers pay, and the simple interest in between."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from twin.language.formula import Formula, Range
from twin.language.tables import ONE, ZERO, LotTerm, Rate, Share, SignedLotTerm, Table, term
from twin.ledger.books import Payment, Terms
from twin.numerics.lanes import Lanes, Mask, anywhere, choose, is_zero, least, magnitude, most, plain, total
from twin.numerics.span import Span
from twin.stock.lots import Lot
from twin.stock.site import Mechanism, Part, Site
from twin.timing.clock import Stage, Turn

from .supply import Link

EARNED, CHARGED, DISCOUNT = "interest_earned", "interest_charged", "cash_discount"
# From the time of a booking, the dates between which its interest runs.
Period = Callable[[Lanes], tuple[Lanes, Lanes]]


class Tier(Table):
    after: LotTerm
    rate: LotTerm


class Instalment(Table):
    """The last of a list takes the share that is left."""

    share: Share | None = None
    due: SignedLotTerm
    discount: Share | None = None


class Receipt(Table):
    share: Share | None = None
    due: Rate


class Credit(Part):
    due: LotTerm | None = None
    payments: list[Instalment] = Field(default=[], max_length=20)
    customers: list[Receipt] = Field(default=[], max_length=20)
    sale_price: LotTerm = ZERO
    earn_rate: LotTerm = ZERO
    unit_value: LotTerm = ZERO
    tiers: list[Tier] = Field(default=[], max_length=20)
    backlog_earns: Annotated[Formula, term(Range())] = ZERO

    flows = True

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if bool(self.due) == bool(self.payments):
            raise ValueError("give due or payments, one of the two")
        for name, parts in (("payments", self.payments), ("customers", self.customers)):
            if not all(part.share for part in parts[:-1]):
                raise ValueError(f"every entry of {name} but the last needs a share")
        given = self.model_fields_set
        if "earn_rate" in given and "sale_price" not in given:
            raise ValueError("earn_rate needs sale_price")
        if (self.tiers or any(part.discount for part in self.payments)) and "unit_value" not in given:
            raise ValueError("tiers and discounts need unit_value")
        return self

    @property
    def lines(self) -> list[str]:
        return [CHARGED, EARNED, *[DISCOUNT] * any(part.discount for part in self.payments)]

    def mechanism(self, site: Site) -> "Creditor":
        return Creditor(site, self)


class Creditor(Mechanism):
    """Takings earn until their lot falls due. From then on, its units are financed until their money comes.

    What a sale will earn is booked with the sale, and what stock costs as time passes.
    """

    def __init__(self, site: Site, table: Credit) -> None:
        super().__init__(site)
        self.table = table
        self._payments = table.payments or [Instalment.model_construct(due=table.due)]
        self._receipts = table.customers or [Receipt.model_construct(due=ZERO)]
        self.books.totals |= {f"costs.{name}": 0.0 for name in table.lines}
        for receipt in table.customers:
            site.follows(receipt.due, lambda: [site.began])
        site.on_lot.append(self._open)
        self._moving_receipts = any("t" in receipt.due.variables for receipt in table.customers)
        site.on_issue.append(self._sell_at_once)
        site.settled.append(self._is_settled)
        parts = (each for part in table.payments for each in (part.share, part.discount))
        financing = [table.unit_value, *(tier.rate for tier in table.tiers), *parts]
        site.held_by_size = any(each and "lot" in each.variables for each in financing)

    def connect(self) -> None:
        link = self.site.get(Link)
        self._makes, link.on_purchase = bool(link.maker), self._buy if self.table.payments else None
        self.books.defer(link.purchase, self._terms_of_purchase)
        if self.table.customers:
            self.books.defer("sold", self._terms_of_sale)
            self.books.defer("dispatched", self._terms_of_sale)
        self.site.deadlines.append(self._dates)

    def turns(self) -> dict[Stage, Turn]:
        return {Stage.POST: self._accrue}

    def expect(self) -> None:
        """Credit moves no goods, so it gives a rehearsal no reason to tell lots apart."""
        self.site.settled = [test for test in self.site.settled if test != self._is_settled]

    def _value(self, formula: Formula | None, lot: Lot | None = None) -> Lanes:
        return self.site.value(formula, lot=lot.size if lot else None) if formula else 0.0

    def _shares(self, parts: list[Instalment] | list[Receipt], lot: Lot | None = None) -> list[Lanes]:
        if len(parts) == 1 and not parts[0].share:
            return [1.0]
        shares = [self._value(part.share, lot) for part in parts[:-1]]
        rest, last = 1 - total(shares), parts[-1].share
        wrong = magnitude(rest - self._value(last, lot)) > 1e-9 if last else rest < -1e-9
        self.site.world.faults.mark(wrong, (last or parts[0].share or ONE).key, "the shares must add up to 1")
        return [*shares, rest]

    def _terms_of_purchase(self, delivery: Lanes) -> Terms:
        dates = [delivery + self._value(part.due) for part in self._payments]
        shares = self._shares(self._payments)

        def payments(booked: Lanes) -> list[Payment]:
            # Output cannot be paid for before it is made.
            return [
                Payment(share, most(date, booked) if self._makes else date)
                for share, date in zip(shares, dates, strict=True)
            ]

        return Terms("payment", "supplier", payments, delivery)

    def _terms_of_sale(self, _: Lanes) -> Terms:
        parts = list(zip(self._shares(self._receipts), self._receipts, strict=True))
        return Terms(
            "receipt",
            "customers",
            lambda sold: [Payment(share, self._paid(part, None, sold)) for share, part in parts],
        )

    def _paid(self, receipt: Receipt, lot: Lot | None, sold: Lanes) -> Lanes:
        if receipt.due is ZERO:
            return sold
        site = self.site
        return sold + site.value(receipt.due, lot=lot.size if lot else None, t=most(sold - site.began, 0.0))

    def _open(self, lot: Lot, lanes: Mask, delivered: bool) -> None:
        lot.dues = tuple(lot.born + self._value(part.due, lot) for part in self._payments)

    def _buy(self, units: Lanes, delivery: Lanes) -> None:
        lot = Lot(delivery, size=self.site.lot_size)
        self._open(lot, True, True)
        self._acquire(lot, units, None)

    def _is_settled(self, lot: Lot) -> Mask:
        return self.clock.now >= self._last_date(lot)

    def _last_date(self, lot: Lot) -> Lanes:
        last = lot.born
        for date in self._lot_dates(lot):
            last = most(last, date)
        return last

    def _lot_dates(self, lot: Lot) -> list[Lanes]:
        return [*lot.dues, *(lot.born + self._value(tier.after, lot) for tier in self.table.tiers)]

    def _dates(self) -> Iterator[Lanes]:
        if self.clock.rehearsing:
            return
        for lot in self.site.all_lots():
            if (used := self.site.in_use(lot)) is not False:
                now = self.clock.now
                delays = [
                    self._paid(part, lot, now) - now
                    for part in self.table.customers
                    if "t" not in part.due.variables
                ]
                for date in self._lot_dates(lot):
                    date = choose(used, date, np.inf)
                    yield from (date, *(date - delay for delay in delays))

    def _financed(self, lot: Lot) -> list[tuple[Lanes, Lanes]]:
        """What each payment makes of a unit's value, and when it is due."""
        value, shares = self._value(self.table.unit_value, lot), self._shares(self._payments, lot)
        return [
            (value * share * (1 - self._value(part.discount, lot)), due)
            for part, share, due in zip(self._payments, shares, lot.dues, strict=True)
        ]

    def _acquire(self, lot: Lot, units: Lanes, span: Span | None) -> None:
        """Book the discounts on new units, and the interest on what was paid for them in advance."""
        table = self.table
        if not table.payments:
            return
        parts = zip(self._payments, self._shares(self._payments, lot), self._financed(lot), strict=True)
        for number, (part, share, (value, due)) in enumerate(parts):
            if part.discount:
                saved = units * self._value(table.unit_value, lot) * share * self._value(part.discount, lot)
                self.books.book(f"costs.{DISCOUNT}", -saved, span, _with_payment(lot, number))
            if table.tiers and anywhere(due < lot.born):
                rate = self._value(table.tiers[0].rate, lot)
                self._interest(CHARGED, lot, units * value * rate, span, _between(due, lot.born))

    def _interest(self, line: str, lot: Lot, rate: Lanes, span: Span | None, period: Period) -> None:
        """Book interest at a rate over the period that follows from the time of booking."""
        start, end = period(span.start + span.offsets if span else self.clock.now)
        money = rate * most(end - start, 0.0)
        if span and self._moving_receipts:
            self.site.world.note_error(span.error(money + 0 * span.offsets))
        terms = Terms(
            "settlement", "interest", lambda booked: [Payment(1.0, *_ordered(*period(booked)))], lot.born
        )
        self.books.book(f"costs.{line}", money, span, terms)

    def _sell_at_once(self, lot: Lot, units: Lanes, to_backlog: bool) -> None:
        if not self.clock.rehearsing and anywhere(units):
            self._sell(
                lot, units * self._value(self.table.backlog_earns) if to_backlog else units, units, None
            )

    def _sell(self, lot: Lot, earning: Lanes, sold: Lanes, span: Span | None) -> None:
        table, now = self.table, self.clock.now
        earns = earning * (self._value(table.sale_price, lot) * self._value(table.earn_rate, lot))
        for receipt, paying in zip(self._receipts, self._shares(self._receipts, lot), strict=True):
            paid = partial(self._paid, receipt, lot)
            for share, due in zip(self._shares(self._payments, lot), lot.dues, strict=True):
                if anywhere(now < due):
                    self._interest(EARNED, lot, earns * -(share * paying), span, _until(paid, due))
            for value, due in self._financed(lot) if receipt.due.text != "0" else ():
                for rate, start, end in self._tiers(lot):
                    self._interest(
                        CHARGED,
                        lot,
                        sold * (value * paying * rate),
                        span,
                        _within(paid, most(due, start), end),
                    )

    def _tiers(self, lot: Lot) -> Iterator[tuple[Lanes, Lanes, Lanes]]:
        """Each rate, and the dates between which it is the last one reached."""
        end: Lanes = np.inf
        for tier in reversed(self.table.tiers):
            start = lot.born + self._value(tier.after, lot)
            yield self._value(tier.rate, lot), start, end
            end = least(end, start)

    def _accrue(self) -> None:
        site, span = self.site, self.site.step.span
        now = self.clock.now + self.clock.moment
        for lot in site.all_lots():
            flow = lot.flow
            if not is_zero(flow.served) or not is_zero(flow.cleared):
                sold, earning = flow.served + flow.cleared, flow.served
                if not is_zero(flow.cleared):
                    earning = earning + flow.cleared * self._value(self.table.backlog_earns)
                self._sell(lot, earning, sold, span)
            if self._makes and flow.fed is not False:
                self._acquire(lot, choose(flow.fed, site.step.output), span)
            overdue = total(choose(plain(now >= due), value) for value, due in self._financed(lot))
            rate = (
                0.0
                if is_zero(overdue)
                else total(
                    choose(plain((now >= start) & (now < end)), rate) for rate, start, end in self._tiers(lot)
                )
            )
            if not is_zero(rate):
                terms = Terms("settlement", "interest", lambda booked: [Payment(1.0, booked)], lot.born)
                self.books.book(f"costs.{CHARGED}", flow.path.at_nodes * (overdue * rate), span, terms)


def _with_payment(lot: Lot, number: int) -> Terms:
    payments = [Payment(float(each == number), due) for each, due in enumerate(lot.dues)]
    return Terms("payment", "supplier", lambda _: payments, lot.born)


def _between(start: Lanes, end: Lanes) -> Period:
    return lambda _: (start, end)


def _until(paid: Callable[[Lanes], Lanes], due: Lanes) -> Period:
    return lambda sold: (paid(sold), due)


def _within(paid: Callable[[Lanes], Lanes], start: Lanes, end: Lanes) -> Period:
    return lambda sold: (most(sold, start), least(paid(sold), end))


def _ordered(start: Lanes, end: Lanes) -> tuple[Lanes, Lanes]:
    return least(start, end), end
