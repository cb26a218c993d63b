"""The link that supplies a site: its orders, and the goods on their way."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import reduce

import numpy as np
from pydantic import Field

from twin.language.draw import Draw, Drawn
from twin.language.tables import ZERO, Rate
from twin.numerics.lanes import (
    Lanes,
    Mask,
    anywhere,
    choose,
    divide,
    is_zero,
    least,
    most,
    only,
    plain,
    total,
    unless,
)
from twin.numerics.span import Path
from twin.numerics.streams import Source
from twin.stock.site import Activity, Mechanism, Part, Site
from twin.stock.step import Journey
from twin.timing.clock import Stage, Turn
from twin.timing.cycles import Cycle

from .production import Maker

OUTSIDE = "outside"


class Supply(Part):
    from_: str | None = Field(default=None, alias="from")
    lead_time: Drawn = Draw.model_construct(distribution="fixed", mean=ZERO)
    spoilage: Rate | None = None

    activities = {
        "order": Activity(0, "orders", "count"),
        "bought": Activity(1, "lot"),
        "shipment": Activity(),
        "shipped": Activity(1, "delivery"),
        "in_transit": Activity(),
    }

    def mechanism(self, site: Site) -> "Link":
        return Link(site, self)


@dataclass(eq=False)
class Order:
    """Some or all of an order of a `size`, `sent` on one date and `due` on another.

    A plan knows only when they are `expected`.
    """

    units: Lanes
    size: Lanes
    sent: Lanes
    due: Lanes
    expected: Lanes


class Link(Mechanism):
    """`on_way` is all that has been sent. The supplying site `owes` the rest, of which `asked` is new.

    The share `survived` of the latest delivery did not spoil on its way.
    At a site that produces, an order goes to the maker, and moves no goods.
    """

    def __init__(self, site: Site, table: Supply) -> None:
        super().__init__(site)
        self.table = table
        self.orders: list[Order] = []
        self.on_way: Lanes = 0.0
        self.owes: Lanes = 0.0
        self.asked: Lanes = 0.0
        self.asking: Mask = False
        self.survived: Lanes = 1.0
        self.on_purchase: Callable[[Lanes, Lanes], None] | None = None
        self.on_delivery: Callable[[Lanes], None] | None = None
        self._lead_times: Source | None = None
        self.maker = site.find(Maker)
        self.shipper = None if self.maker else site.supplier
        # A one-store file times its shipments by their arrival, as it does orders from outside.
        self.waits_for_goods = bool(self.shipper and table.from_)
        self.purchase = "produced" if self.maker else "shipped" if self.shipper else "bought"
        self._at_once = not table.lead_time.is_random and table.lead_time.mean.text == "0"
        if not self.maker:
            self.books.declare("order", self.purchase, "in_transit", *["shipment"] * bool(self.shipper))
            self.books.declare(*["spoiled"] * bool(table.spoilage))
        if not self._at_once:
            (site.meetings if site.buyers and site.world.cyclic else site.deadlines).append(self._arrivals)
        if table.lead_time.is_random and not site.world.cyclic:
            self._lead_times = site.world.source("lead_time", site.number)

    def turns(self) -> dict[Stage, Turn]:
        return {Stage.RECEIVE: self.receive} if self.site.world.cyclic or not self._at_once else {}

    def state(self) -> Iterable[object]:
        return (self, *self.orders)

    def units(self) -> Lanes:
        return 0.0 if self.maker else self.on_way

    def lead_time(self, cycle: Cycle | None = None) -> Lanes:
        return (
            0.0
            if self._at_once
            else self.table.lead_time.expected(lambda formula: self.site.value(formula, cycle))
        )

    def expect(self) -> None:
        """Goods come when they were expected, or at once if they are late."""
        for order in self.orders:
            order.due = choose(order.due < np.inf, order.expected, np.inf)

    def order(self, units: Lanes, placed: Mask | None = None, ago: Lanes = 0.0) -> None:
        """Order units. It counts as an order where there are some, or else where it is `placed`.

        A rehearsal's supplier is never short, and may have sent the goods some time `ago`.
        """
        site = self.site
        if site.needs_size:
            self.note_size(units)
        if not self.maker:
            self.books.post("order", np.sign(units) if placed is None else placed * 1.0)
        if not self.shipper or self.clock.rehearsing:
            self.send(units, True if placed is None else placed, ago)
            return
        # A plan allows for all that has not come, so its order takes the place of what is still owed.
        dropped = 0.0 if placed is None else choose(placed, self.owes)
        change = units if is_zero(dropped) else units - dropped
        self.owes, self.shipper.owed = self.owes + change, self.shipper.owed + change
        self.asked, self.asking = units, True if placed is None else placed
        self.shipper.stirred = self.shipper.stirred | self.asking

    def note_size(self, units: Lanes) -> None:
        # A planned lot that is meant to reach a threshold must not miss it by rounding.
        mantissa, exponent = np.frexp(units)
        tidy = np.ldexp(np.round(mantissa * 2.0**36), exponent - 36)
        self.site.lot_size = choose(units > 0, tidy, self.site.lot_size)

    def send(self, units: Lanes, lanes: Mask, ago: Lanes = 0.0) -> None:
        """Put units on their way. The draws are made even for an empty order, to keep the streams in step."""
        site, clock = self.site, self.clock
        if self._at_once and not clock.closing:
            self._book(units, clock.now)
            self._unload(units)
            return
        mean, lead = self.lead_time(), self._drawn_lead(lanes)
        # A cycle's order from outside goes out the mean lead time ahead, and an early truck waits.
        early = site.world.cyclic and not self.waits_for_goods
        sent = clock.now - (mean if early else ago)
        due = clock.now + most(lead - mean, 0.0) if early else sent + lead
        self._book(units, due)
        if anywhere(units):
            self.orders = [*self.orders, Order(units, site.lot_size, sent, due, sent + mean)]
            self.on_way = units if is_zero(self.on_way) else self.on_way + units
            if not clock.closing and anywhere(clock.has_come(due)):
                self.receive()

    def _drawn_lead(self, lanes: Mask) -> Lanes:
        site, draw = self.site, self.table.lead_time
        if self._lead_times:
            return draw.sample(
                site.value, self._lead_times.to_lanes(self._lead_times.next()), site.world.faults
            )
        return site.world.draw(draw, site.value, f"lead time {site.number}", lanes)

    def _book(self, units: Lanes, due: Lanes) -> None:
        if not self.maker:
            self.books.post(self.purchase, units, due)
            if self.on_purchase and not self.clock.rehearsing:
                self.on_purchase(units, due)

    def _arrivals(self) -> Iterator[Lanes]:
        return (choose(plain(order.units > 0), order.due, np.inf) for order in self.orders)

    def receive(self) -> None:
        if not self.orders:
            return
        waiting, came = [], False
        for order in self.orders:
            arrived = plain(self.clock.has_come(order.due))
            if arrived is not False:
                came = True
                self._unload(only(arrived, order.units), order, arrived)
                if arrived is True:
                    continue
                order.units, order.due = (
                    only(unless(arrived), order.units),
                    choose(arrived, np.inf, order.due),
                )
                if not anywhere(order.units):
                    continue
            waiting.append(order)
        if came:
            self.orders, self.on_way = waiting, total([order.units for order in waiting])

    def _unload(self, units: Lanes, order: Order | None = None, arrived: Mask = True) -> None:
        site = self.site
        if self.maker:
            self.maker.make(units)
            return
        if order and (self.table.spoilage or self.books.is_priced("in_transit")):
            sent, units = units, self._travel(units, order.sent, choose(arrived, order.due, order.sent))
            self.survived = choose(sent > 0, divide(units, sent), self.survived)
        site.put(units, order.size if order else site.lot_size)
        if self.on_delivery:
            self.on_delivery(units)
        if site.buyers and site.world.cyclic:
            site.stirred = site.stirred | (units > 0)

    def _travel(self, units: Lanes, sent: Lanes, due: Lanes) -> Lanes:
        """Post what the journey cost and spoiled, and return what is left."""
        site, rate, ticks = self.site, self.table.spoilage, 4 * self.site.world.grid.ticks
        if not rate:
            self.books.flow("in_transit", Journey(sent, due, 4, ticks), units)
            return units
        start, kinks = sent, list(site.kinks(rate, sent))
        for _ in range(len(kinks) + 1):
            end = reduce(least, (choose(kink > start, kink, due) for kink in kinks), due)
            span = Journey(start, end, 4, ticks)
            if rate.rough:
                span.crowd(start - sent, 0.0)
            hazard = site.price(rate, span, since=start - sent)
            path = Path(span, units, 0.0, {"spoiled": hazard})
            self.books.flow("in_transit", span, path.at_nodes)
            self.books.flow("spoiled", span, hazard * path.at_nodes, units - path.end)
            start, units = end, path.end
        return units
