"""A review: look at the stock position each period, and order by a rule."""

import ast
from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PlainValidator, ValidationInfo, model_validator

from twin import limits
from twin.errors import InputError
from twin.language.formula import Formula, Range
from twin.language.tables import ONE, UNBOUNDED, Positive, formulas_in, term
from twin.mechanisms.demand import Customers, Weekday
from twin.numerics.lanes import Lanes, Mask, choose, is_zero, least, magnitude, most, plain, single, total
from twin.stock.site import Part, Site
from twin.timing.clock import Stage, Turn

from .ordering import Orderer
from .rules.foresight import Foresight
from .rules.knowledge import CALLS, FORESEEN, NAMES, Knowledge

# Stock positions are sums of floats, so "at or below" allows for their rounding.
_ROUNDING = 1e-9
_ROUNDERS = {
    "up": (np.ceil, -_ROUNDING),
    "down": (np.floor, _ROUNDING),
    "nearest": (np.floor, 0.5 + _ROUNDING),
}


def _knowing(least: float = 0.0, zero: bool = True) -> Range:
    return Range(least, zero=zero, uses=" ".join(["length", *sorted(NAMES)]), calls=" ".join(sorted(CALLS)))


def _formula_or_function(source: Any, info: ValidationInfo) -> Any:
    return source if callable(source) else Formula(source, info.context, _knowing(UNBOUNDED))


Level = Annotated[Formula, term(_knowing(UNBOUNDED))]
Amount = Annotated[Formula, term(_knowing())]


class Review(Part):
    period: Positive = ONE
    every: Annotated[Formula, term(Range(1, limits.PERIODS, whole=True))] = ONE
    reorder_at: Level | None = None
    reorder_below: Level | None = None
    up_to: Level | None = None
    quantity: Annotated[Formula, term(_knowing(zero=False))] | None = None
    order: Annotated[Any, PlainValidator(_formula_or_function)] = None
    forecast: Literal["past", "mean"] = "past"
    delivery_days: Annotated[list[Weekday], Field(min_length=1)] | None = None
    standing: Amount | None = None
    pack: Positive | None = None
    rounding: Literal["up", "down", "nearest"] = "up"
    least: Amount | None = None
    most: Amount | None = None
    position: Literal["own", "echelon"] = "own"

    @model_validator(mode="after")
    def _one_rule(self) -> Self:
        self._at_most_one("up_to", "quantity", "order")
        self._at_most_one("reorder_at", "reorder_below", "order")
        point = self.reorder_at or self.reorder_below
        if not self.up_to and not (
            self.quantity and point if self.quantity or point else self.order or self.standing
        ):
            raise ValueError("give up_to, or quantity with reorder_at, or order")
        if "rounding" in self.model_fields_set and not self.pack:
            raise ValueError("rounding needs pack; for whole units, give pack = 1")
        for _, formula in formulas_in(self):
            if self.forecast == "mean" and "error" in formula.variables:
                raise ValueError('only a forecast from the past has an error; remove forecast = "mean"')
            for node in ast.walk(formula.tree):
                if isinstance(node, ast.Call) and ast.unparse(node.func) in CALLS and len(node.args) != 1:
                    raise ValueError(f"{ast.unparse(node.func)}() takes 1 argument, a number of periods")
        return self

    @property
    def function(self) -> Callable[[Knowledge], Any] | None:
        return None if isinstance(self.order, Formula) else self.order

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
        asked = {name for _, formula in formulas_in(table) for name in formula.variables}
        self._foresees = bool(table.function or asked & FORESEEN)
        self._knows = bool(table.order or table.delivery_days or asked & (NAMES | CALLS))
        self._has_terms = bool(table.standing or table.pack or table.least or table.delivery_days)
        self._knowledge: Knowledge | None = None
        self._foresight: Foresight | None = None

    def connect(self) -> None:
        super().connect()
        self._buyers = [buyer.policy for buyer in self.site.buyers if isinstance(buyer.policy, Reviewer)]
        self._makers = [buyer for buyer in self._buyers if buyer.link.maker]
        above = self.site.supplier.policy if self.site.supplier else None
        self._in_echelon |= isinstance(above, Reviewer) and above._in_echelon
        if self._foresees and (customers := self.site.find(Customers)):
            self._foresight = Foresight(self.site, customers, self.table.forecast == "past")

    def turns(self) -> dict[Stage, Turn]:
        return {Stage.OPEN: self._open, Stage.REVIEW: self._review, Stage.COUNT: self._count}

    def start(self) -> None:
        """With no opening stock given, the site starts at the top of its range, or empty if it has none."""
        site, table = self.site, self.table
        self._look(0.0)
        if table.delivery_days:
            cause = "needs a period of one day"
            site.world.faults.mark(
                magnitude(self.clock.cycle.length / site.day - 1) > 1e-9, "review.delivery_days", cause
            )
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
        if formula and self._knowledge and formula.variables:
            return self._knowledge.value(formula)
        return self.site.value(formula) if formula else 0.0

    def _look(self, position: Lanes) -> None:
        if self._knows:
            every, table = self.site.value(self.table.every), self.table
            self._knowledge = Knowledge(self.site, position, every, table.delivery_days, self._foresight)

    def _point(self) -> Lanes:
        table = self.table
        return self._value(table.reorder_at or table.reorder_below or table.up_to)

    def _open(self) -> None:
        for store in self.site.stores:
            store.began = self.clock.now

    def _review(self) -> None:
        site, table = self.site, self.table
        own = self.position()
        echelon = own + self._below() if self._in_echelon and self._buyers else own
        position = echelon if table.position == "echelon" else own
        self._look(position)
        units = self._by_levels(position) if table.up_to or table.quantity else self._by_rule()
        room = self._value(table.most) if table.most else None
        if self.shelf.bounded:
            free = self.shelf.capacity() - own
            room = least(np.inf if room is None else room, choose(plain(free > site.dust), free))
        if self._has_terms:
            units = self._on_terms(units, room)
        elif room is not None:
            units = least(units, room)
        if table.every is not ONE:
            units = choose(plain(self.clock.cycle.number % self._value(table.every) == 0), units)
        if self._knowledge and (recorded := site.world.recorded) and recorded.log is not None:
            lanes = np.zeros(site.world.policies)
            recorded.log.append(
                np.array([each + lanes for each in (site.stock, units, self._knowledge.forecast)])
            )
        if self._in_echelon:
            self.echelon = echelon + units
        self.link.order(units)

    def _by_rule(self) -> Lanes:
        function, world = self.table.function, self.site.world
        if function and self._knowledge:
            found, lanes = (
                np.array(function(self._knowledge), dtype=float),
                world.policies * len(world.replications),
            )
            if found.shape not in ((), (1,), (lanes,)):
                raise InputError(f"an ordering function returns one number, or one for each lane ({lanes})")
            units = single(found)
            world.faults.mark(
                ~np.isfinite(units), "review.order", "the function's order is not a finite number"
            )
        else:
            units = self._value(self.table.order)
        # A formula's rounding error is no order.
        return choose(plain((units > self.site.dust) & (units < np.inf)), units)

    def _on_terms(self, units: Lanes, room: Lanes | None) -> Lanes:
        """The order as the supplier takes it."""
        table = self.table

        def packed(units: Lanes, rounding: str) -> Lanes:
            if not table.pack:
                return units
            (rounder, nudge), pack = _ROUNDERS[rounding], self._value(table.pack)
            return rounder(units / pack + nudge) * pack + 0.0

        units = packed(units, table.rounding)
        if table.standing:
            units = most(units, packed(self._value(table.standing), "up"))
        smallest = packed(self._value(table.least), "up")
        if table.least:
            units = choose(units > 0, most(units, smallest))
        if room is not None:
            units = least(units, packed(room, "down"))
            units = choose(units >= smallest, units)
        return choose(plain(self._knowledge.delivers()), units) if self._knowledge else units

    def _by_levels(self, position: Lanes) -> Lanes:
        table, cycle = self.table, self.clock.cycle
        if self._knowledge or self._checked is not cycle.values:
            self._checked, self._trigger = cycle.values, self._check_levels()
        due: Mask = position <= self._trigger
        if table.up_to:
            units = self._top - position
        else:
            quantity = self._value(table.quantity)
            units = (np.floor((self._trigger - position) / quantity) + 1) * quantity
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
        if self._foresight:
            self._foresight.close_period()
        every = self.table.every
        self.close(True, every is ONE or plain((self.clock.cycle.number + 1) % self._value(every) == 0))
