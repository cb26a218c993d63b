"""A review: look at the stock position each period, and order by a rule."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import model_validator

from twin import limits
from twin.language.formula import Formula, Range
from twin.language.tables import ONE, Positive, Signed, Term, term
from twin.numerics.lanes import Lanes, Mask, is_zero, least, magnitude, most, plain, total
from twin.stock.site import Part, Site
from twin.timing.clock import Stage, Turn

from .ordering import Orderer

# Stock positions are sums of floats, so "at or below" allows for their rounding.
_ROUNDING = 1e-9


class Review(Part):
    period: Positive = ONE
    every: Annotated[Formula, term(Range(1, limits.PERIODS, whole=True))] = ONE
    reorder_at: Signed | None = None
    reorder_below: Signed | None = None
    up_to: Signed | None = None
    quantity: Positive | None = None
    most: Term | None = None
    position: Literal["own", "echelon"] = "own"

    @model_validator(mode="after")
    def _one_rule(self) -> Self:
        self._at_most_one("reorder_at", "reorder_below")
        self._at_most_one("up_to", "quantity")
        if not (self.up_to or (self.quantity and (self.reorder_at or self.reorder_below))):
            raise ValueError("give up_to, or quantity with reorder_at")
        return self

    def mechanism(self, site: Site) -> "Reviewer":
        return Reviewer(site, self)


class Reviewer(Orderer):
    """`echelon` is the position of this site and all those below it, as it stood after the last review."""

    def __init__(self, site: Site, table: Review) -> None:
        super().__init__(site)
        self.table = table
        self.echelon: Lanes = 0.0
        self._checked: object = None
        self._in_echelon: bool = table.position == "echelon"

    def connect(self) -> None:
        super().connect()
        self._buyers = [buyer.policy for buyer in self.site.buyers if isinstance(buyer.policy, Reviewer)]
        self._makers = [buyer for buyer in self._buyers if buyer.link.maker]
        above = self.site.supplier.policy if self.site.supplier else None
        self._in_echelon |= isinstance(above, Reviewer) and above._in_echelon

    def turns(self) -> dict[Stage, Turn]:
        return {Stage.REVIEW: self._review, Stage.COUNT: self._count}

    def start(self) -> None:
        """With no opening stock given, the site starts at the top of its range."""
        site, table = self.site, self.table
        if self.shelf.table.opening:
            net = site.value(self.shelf.table.opening)
        else:
            net = self._value(table.up_to) if table.up_to else self._point() + self._value(table.quantity)
            net = most(net - self._below(), 0.0) if table.position == "echelon" else net
            net = least(net, self.shelf.capacity()) if self.shelf.bounded else net
        self.open_with(net)
        self.echelon = self.position() + self._below()

    def ends(self) -> Lanes:
        return self.clock.cycle.end

    def next_delivery(self) -> Lanes:
        cycle, every = self.clock.cycle, self._value(self.table.every)
        review = cycle.start + (every - cycle.number % every) * cycle.length
        return least(self.next_arrival(), review + self.link.lead_time())

    def position(self) -> Lanes:
        """Stock and open orders, less all that the site owes."""
        site, link = self.site, self.link
        position = site.stock
        for units in (link.on_way, link.owes, link.maker.unmade if link.maker else 0.0):
            position = position if is_zero(units) else position + units
        for units in (site.backlog, site.owed, *(buyer.material_wanted() for buyer in self._makers)):
            position = position if is_zero(units) else position - units
        return position

    def material_wanted(self) -> Lanes:
        maker = self.link.maker
        return self.per_unit() * (maker.unmade + self.link.on_way) if maker else 0.0

    def _below(self) -> Lanes:
        return total(
            [
                buyer.echelon * buyer.per_unit() if buyer.link.maker else buyer.echelon
                for buyer in self._buyers
            ]
        )

    def _value(self, formula: Formula | None) -> Lanes:
        return self.site.value(formula) if formula else 0.0

    def _point(self) -> Lanes:
        table = self.table
        return self._value(table.reorder_at or table.reorder_below or table.up_to)

    def _review(self) -> None:
        site, table = self.site, self.table
        for store in site.stores:
            store.began = self.clock.now
        own = self.position()
        echelon = own + self._below() if self._in_echelon and self._buyers else own
        units = self._wanted(echelon if table.position == "echelon" else own)
        if table.most:
            units = least(units, site.value(table.most))
        if self.shelf.bounded:
            units = least(units, most(self.shelf.capacity() - own, 0.0))
        if self._in_echelon:
            self.echelon = echelon + units
        self.link.order(units)

    def _wanted(self, position: Lanes) -> Lanes:
        table, cycle = self.table, self.clock.cycle
        if self._checked is not cycle.values:
            self._checked, self._trigger = cycle.values, self._check_levels()
        due: Mask = position <= self._trigger
        if table.up_to:
            units = self._top - position
        else:
            quantity = self._value(table.quantity)
            units = (np.floor((self._trigger - position) / quantity) + 1) * quantity
        if table.every is not ONE:
            due = due & plain(cycle.number % self._value(table.every) == 0)
        return units * due

    def _check_levels(self) -> Lanes:
        """Returns the position at or below which an order is due."""
        table, point = self.table, self._point()
        trigger = point + _ROUNDING * (1 + magnitude(point)) * (1 if table.reorder_at else -1)
        if table.up_to:
            self._top = self._value(table.up_to)
            key = (table.reorder_at or table.reorder_below or table.up_to).key
            self.site.world.faults.mark(
                point > self._top, key, "lies above review.up_to", value=point, up_to=self._top
            )
            trigger = least(trigger, self._top - _ROUNDING * (1 + magnitude(self._top)))
        return trigger

    def _count(self) -> None:
        every = self.table.every
        self.close(True, every is ONE or plain((self.clock.cycle.number + 1) % self._value(every) == 0))
