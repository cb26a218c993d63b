"""A site's books: processes post what they did, and the price list turns it into money."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from twin.language.formula import Formula
from twin.numerics.lanes import Lanes, Mask, choose, divide, is_zero, magnitude, total
from twin.numerics.span import Span
from twin.timing.clock import Clock


@dataclass(frozen=True)
class Line:
    """`key` is `costs.NAME`, `revenue.NAME` or, for what is not money, `accounts.NAME`.

    A `forgone` cost stands for takings that never came, so profit and cash must not lose it again. A tax
    is not paid `on_terms` with the goods.
    """

    key: str
    activity: str
    price: Formula
    forgone: bool = False
    on_terms: bool = True


class Payment(NamedTuple):
    """A share of some money, and its date. Interest is spread from that date `until` another."""

    share: Lanes
    date: Lanes
    until: Lanes | None = None


class Terms(NamedTuple):
    """When money changes hands: the `payments` for what is booked at a time.

    `kind` and `party` name them in the ledger, where those for one `lot` are put together.
    """

    kind: str
    party: str
    payments: Callable[[Lanes], list[Payment]]
    lot: Lanes | None = None


class Entry(NamedTuple):
    """Money as it is booked, for a journal. A `flow` is summed over its cycle."""

    site: str
    key: str
    money: Lanes
    units: Lanes
    date: Lanes
    flow: bool
    cash: bool
    terms: Terms | None


class Prices(Protocol):
    def price(self, formula: Formula, span: Span | None) -> Lanes: ...


@dataclass
class Ledger:
    """What all the sites' books share. Money is discounted to `opened`, when counting began."""

    clock: Clock
    discount_rate: Formula | None = None
    inflation: Formula | None = None
    opened: Lanes = 0.0
    journal: Callable[[Entry], None] | None = None

    def worth(self, payment: Payment) -> Lanes:
        """What one unit of money that is paid so is worth at the opening."""
        if not self.discount_rate:
            return payment.share
        rate = self.clock.cycle.value(self.discount_rate)
        worth: Lanes = payment.share * np.exp(-rate * (payment.date - self.opened))
        return worth if payment.until is None else worth * mean_decay(rate * (payment.until - payment.date))


def mean_decay(exponent: Lanes) -> Lanes:
    """The mean of exp(-x), for x from 0 to `exponent`."""
    return divide(-np.expm1(-exponent), exponent, 1.0)


@dataclass(eq=False)
class Books:
    """Postings gather in `tally` and `money` until `close` adds them to `totals`.

    A line is priced at the close if it can be, and otherwise as each posting is made.
    """

    name: str
    ledger: Ledger
    prices: Prices
    lines: Sequence[Line]
    tally: dict[str, Lanes] = field(default_factory=dict)
    money: dict[str, Lanes] = field(default_factory=dict)
    totals: dict[str, Lanes] = field(default_factory=dict)
    unpaid: Lanes = 0.0

    def __post_init__(self) -> None:
        self._clock = self.ledger.clock
        self._priced = {line.activity for line in self.lines}
        self._terms: dict[str, Callable[[Lanes], Terms]] = {}
        self._worth: dict[str, Lanes] = {}
        self.activities: set[str] = set()
        self.totals |= {line.key: 0.0 for line in self.lines}
        self.sort_lines()

    def declare(self, *activities: str) -> None:
        """Say that these can happen here, so that they are reported even when they do not."""
        self.activities.update(activities)

    def is_priced(self, activity: str) -> bool:
        return activity in self._priced

    def is_dated(self, activity: str) -> bool:
        """Whether it matters when within a step the activity happens."""
        return activity in self._dated

    def defer(self, activity: str, terms: Callable[[Lanes], Terms]) -> None:
        """Have an activity's lines paid on terms, which are given the date of the goods."""
        self._terms[activity] = terms
        self.sort_lines()

    def sort_lines(self) -> None:
        ledger = self.ledger
        self._prompt: dict[str, list[Line]] = {}
        if ledger.journal:
            self._prompt |= {activity: [] for activity in self._terms}
        self._later: list[Line] = []
        by_date = ledger.discount_rate or ledger.inflation
        self._dated = {line.activity for line in self.lines if by_date or line.price.variables}
        for line in self.lines:
            if ledger.journal or line.activity in self._dated or line.activity in self._terms:
                self._prompt.setdefault(line.activity, []).append(line)
            else:
                self._later.append(line)

    def post(self, activity: str, units: Lanes, goods_date: Lanes | None = None) -> None:
        """Post what happens at this instant."""
        if self._clock.rehearsing:
            return
        earlier = self.tally.get(activity)
        self.tally[activity] = units if earlier is None else earlier + units
        if activity in self._prompt:
            self._price(activity, units, None, units, goods_date)

    def flow(
        self,
        activity: str,
        span: Span,
        rate: Lanes,
        units: Lanes | None = None,
        goods_date: Lanes | None = None,
    ) -> None:
        """Post what happens through a span, at a `rate` that comes to `units`."""
        if self._clock.rehearsing:
            return
        units = span.integral(rate) if units is None else units
        self.tally[activity] = self.tally.get(activity, 0.0) + units
        if activity in self._prompt:
            self._price(activity, units, span, rate, goods_date)

    def mark(self, name: str, value: Lanes, where: Mask) -> None:
        """Note a reading of this cycle, which replaces any earlier one."""
        self.tally[name] = choose(where, value, self.tally.get(name, 0.0))

    def _price(
        self, activity: str, units: Lanes, span: Span | None, rate: Lanes, goods_date: Lanes | None
    ) -> None:
        terms = self._terms.get(activity)
        agreed = terms(self._clock.now if goods_date is None else goods_date) if terms else None
        if span and activity in self._dated and not is_zero(rate):
            rate = rate * divide(units, span.integral(rate))
        elif span:
            rate = divide(units, span.width)
        if self.ledger.journal and not self._prompt[activity]:
            # With no price on the goods, the ledger still shows when they are paid for.
            self.ledger.journal(
                Entry(self.name, "", 0.0, units, span.end if span else self._clock.now, True, True, agreed)
            )
        for line in self._prompt[activity]:
            money = self.prices.price(line.price, span) * rate
            self.book(line.key, money, span, agreed if line.on_terms else None, units, line.forgone)

    def book(
        self,
        key: str,
        money: Lanes,
        span: Span | None = None,
        terms: Terms | None = None,
        units: Lanes = np.nan,
        forgone: bool = False,
    ) -> None:
        """Book money to a line: an amount now, or a rate through a span."""
        ledger, clock = self.ledger, self._clock
        is_money = not key.startswith("accounts.")
        dated = is_money and (ledger.inflation or ledger.discount_rate)
        times = span.start + span.offsets if span and dated else clock.now
        if ledger.inflation and is_money:
            money = money * np.exp(clock.cycle.value(ledger.inflation) * (times - clock.epoch))
        amount = span.integral(money) if span else money
        self.money[key] = self.money.get(key, 0.0) + amount
        if not is_money:
            return
        if ledger.discount_rate:
            paid = terms.payments(times) if terms and not forgone else [Payment(1.0, times)]
            worth = money * total(map(ledger.worth, paid))
            self._worth[key] = self._worth.get(key, 0.0) + (span.integral(worth) if span else worth)
        if terms and terms.kind != "settlement":
            shares = total(payment.share for payment in terms.payments(clock.now))
            self.unpaid = self.unpaid + magnitude(amount * (1 - shares))
        if ledger.journal:
            date = span.end if span else clock.now
            ledger.journal(Entry(self.name, key, amount, units, date, bool(span), not forgone, terms))

    def spent(self) -> Lanes:
        """All the costs so far, closed or not."""
        open_lines = (line for line in self._later if line.key.startswith("costs."))
        booked = (
            money
            for each in (self.totals, self.money)
            for key, money in each.items()
            if key.startswith("costs.")
        )
        return total(booked) + total(
            self.prices.price(line.price, None) * self.tally.get(line.activity, 0.0) for line in open_lines
        )

    def close(self, counted: bool, weight: Lanes | None) -> None:
        """`weight` is what discounting by whole cycles leaves of this one's money."""
        tally, money, worth, totals = self.tally, self.money, self._worth, self.totals
        self.tally, self.money, self._worth = {}, {}, {}
        if not counted:
            return
        for line in self._later:
            if line.activity in tally:
                priced = self.prices.price(line.price, None) * tally[line.activity]
                money[line.key] = money[line.key] + priced if line.key in money else priced
        if weight is not None:
            worth = {key: amount * weight for key, amount in money.items() if not key.startswith("accounts.")}
        for prefix, amounts in (("", money), ("tally.", tally), ("worth.", worth)):
            for name, amount in amounts.items():
                totals[prefix + name] = totals.get(prefix + name, 0.0) + amount
