"""The shelf: which lots serve what is wanted, where their levels go, and when they expire."""

from collections.abc import Iterator
from typing import Annotated, Literal

import numpy as np

from twin.language.formula import Formula, Range
from twin.language.tables import Signed, Term, term
from twin.numerics.lanes import (
    Lanes,
    Mask,
    anywhere,
    choose,
    is_zero,
    least,
    magnitude,
    most,
    only,
    plain,
    single,
    total,
    unless,
)
from twin.numerics.span import Path
from twin.stock.lots import Lot
from twin.stock.pile import Pile
from twin.stock.site import Activity, Mechanism, Part, Site
from twin.timing.clock import Stage, Turn

from .hazards import Hazard

# The keys that hold a word, or the name of a parameter that holds one.
WORDS = {"issue": ("fifo", "lifo"), "sharing": ("first-come", "proportional", "priority")}
_MOST_ROUNDS = 200


class Stock(Part):
    opening: Signed | None = None
    shelf_life: Annotated[Formula, term(Range(zero=False, uses="length"))] | None = None
    issue: str = "fifo"
    capacity: Term | None = None
    overflow: str | None = None
    overflow_sold: Literal["first", "last"] = "first"
    sharing: str = "first-come"

    activities = {"received": Activity(), "expired": Activity(-1, "expired")}

    def mechanism(self, site: Site) -> "Shelf":
        return Shelf(site, self)


class Shelf(Mechanism):
    """`room` is the least that was free of the capacity, and `lowest` the worst dip while a run was on."""

    def __init__(self, site: Site, table: Stock) -> None:
        super().__init__(site)
        self.table = table
        self.room: Lanes = np.inf
        self.lowest: Lanes = 0.0
        self.exposure: Lanes = 0.0
        site.capacity, site.newest_first = table.capacity, table.issue == "lifo"
        if table.shelf_life:
            self.books.declare("expired")
            site.matured.append(lambda lot: False)
            site.deadlines.append(self._last_days)

    def connect(self) -> None:
        site = self.site
        owner = site.overflow_of or site
        # Lots can lie unsold for ever only where newer ones go first.
        if (owner.newest_first or len(owner.stores) > 1) and not self.table.shelf_life:
            hazards = (each for each in site.mechanisms if isinstance(each, Hazard))
            site.mechanisms.append(Pile(site, [each for each in hazards if each.by_age]))

    def turns(self) -> dict[Stage, Turn]:
        turns: dict[Stage, Turn] = {Stage.EXPIRE: self._expire} if self.table.shelf_life else {}
        if not self.site.overflow_of:
            turns |= {Stage.ROUTE: self._route, Stage.MOVE: self._move}
            turns |= {Stage.ARRIVED: self._note_room} if self.bounded else {}
        return turns

    @property
    def bounded(self) -> bool:
        return all(store.capacity for store in self.site.stores)

    def capacity(self) -> Lanes:
        return total(store.value(store.capacity) for store in self.site.stores if store.capacity)

    def _note_room(self) -> None:
        self.room = least(self.room, self.capacity() - self.site.stock)

    def _last_days(self) -> Iterator[Lanes]:
        site, life = self.site, self._life()
        return (choose(site.in_use(lot), lot.born + life, np.inf) for lot in site.lots)

    def _life(self) -> Lanes:
        return self.site.value(self.table.shelf_life) if self.table.shelf_life else np.inf

    def _expire(self) -> None:
        site, life = self.site, self._life()
        for lot in site.lots:
            due = plain(self.clock.has_come(lot.born + life))
            if due is False:
                continue
            expired = choose(due, most(lot.units, 0.0) if self.clock.rehearsing else lot.units)
            lot.units, lot.unscreened = lot.units - expired, choose(due, 0.0, lot.unscreened)
            self.books.post("expired", expired)
            if due is True and lot.filling is False and not self.clock.rehearsing:
                site.lots = [each for each in site.lots if each is not lot]

    def expiring(self, date: Lanes) -> Lanes:
        """What is left of the older lots whose life ends by a date."""
        ending = date + self.clock.moment - self._life()
        return total([choose(lot.born <= ending, most(lot.units, 0.0)) for lot in self.site.lots[:-1]])

    def _route(self) -> None:
        site, step = self.site, self.site.step
        lots = site.all_lots()
        queueing = plain(site.backlog > site.dust)
        stocked = [plain(lot.sellable > site.dust) for lot in lots]
        if step.running is not False and len(site.stores) > 1:
            # While a run fills the overflow its output serves customers, and the full store stays full.
            later: Mask = False
            for at in reversed(range(len(lots))):
                stocked[at] = plain(stocked[at] & unless(later)) if lots[at] in site.lots else stocked[at]
                later = later | (lots[at].flow.fed & (lots[at] not in site.lots))
        overdrawn: Mask = False
        if site.aim and lots:
            overdrawn = plain(site.overdraws() & unless(queueing) & (lots[-1].unscreened <= 0))
            stocked[-1] = plain(stocked[-1] | overdrawn)
        if step.demand is None or not step.follows_stock:
            self._share(lots, stocked, queueing, step.demand(0.0) if step.demand else 0.0)
        else:
            self._follow_stock(lots, stocked, queueing)
        for lot in lots:
            flow = lot.flow
            if lot is lots[-1] and overdrawn is not False:
                flow.draining = plain(flow.draining & unless(overdrawn))
            step.watch(lot, flow.path, flow.draining, site.dust)

    def _follow_stock(self, lots: list[Lot], stocked: list[Mask], queueing: Mask) -> None:
        """Demand moves the stock and the stock moves demand, so go round until they agree."""
        site, step = self.site, self.site.step
        assert step.demand is not None
        slope: Lanes = 0.0
        level: Lanes = 0.0 if step.linear or not lots else most(site.stock, site.usual)
        if step.linear:
            slope, base = step.demand(1.0), step.demand(0.0)
            slope = slope - base
        end: Lanes = np.inf
        for turn in range(_MOST_ROUNDS):
            wanted = step.demand(level) if not step.linear else base + slope * level if turn else base
            self._share(lots, stocked, queueing, wanted, slope, again=turn > 0)
            if not lots or (
                step.linear and len(lots) == 1 and (stocked[0] is True or lots[0].flow.fed is False)
            ):
                break
            if (
                step.linear
                and turn
                and all(lot.flow.fed is False or has is True for lot, has in zip(lots, stocked, strict=True))
            ):
                break
            earlier, end = end, total(lot.flow.path.end for lot in lots)
            if not anywhere(magnitude(end - earlier) > site.dust / 1e4):
                break
            level = total(lot.flow.path.at_nodes for lot in lots)
            if site.aim and not step.linear:
                # Read as if the plan were met, since a demand that fades with stock never shows a miss.
                last = site.overdraws() & (step.span.end >= site.aim.until - self.clock.moment)
                level = level - choose(last, end - site.aim.target)

    def _share(
        self,
        lots: list[Lot],
        stocked: list[Mask],
        queueing: Mask,
        wanted: Lanes,
        slope: Lanes = 0.0,
        again: bool = False,
    ) -> None:
        """The first lot with stock takes all that is wanted. One that is only being fed gives what it gets.

        `slope` is how demand rises with stock. It acts on the serving lot as a hazard, which is exact.
        """
        site, step = self.site, self.site.step
        left = wanted if is_zero(step.taken) else wanted + step.taken
        unmet: Mask = not is_zero(left) or not is_zero(slope) or queueing is not False
        clearing: Lanes = 0.0
        for lot, takes_all in zip(lots, stocked, strict=True):
            flow = lot.flow
            served: Lanes = 0.0
            cleared: Lanes = 0.0
            hungry = False if flow.fed is False else plain(flow.fed & unless(takes_all) & unmet)
            if hungry is not False:
                feed = lot.sound(flow.feed)
                behind = step.side((lot, "feed"), left - feed, hungry)
                takes_all = takes_all | (hungry & unless(behind | queueing))
                served = choose(plain(hungry & behind), feed, choose(plain(hungry & queueing), left))
                cleared = choose(plain(hungry & queueing), feed - served)
                clearing = clearing + cleared
            first = plain(takes_all & unmet)
            if first is not False:
                served = only(first, left) if hungry is False else choose(first, left, served)
                unmet = plain(unmet & unless(first))
            if not is_zero(served):
                left = 0.0 if first is True else left - served
            outflow = lot.with_returns(served if is_zero(cleared) else served + cleared)
            if first is not False and not is_zero(slope):
                pull = flow.hazards["sold"] = lot.with_returns(choose(first, slope))
                outflow = outflow - pull * flow.path.at_nodes if again else outflow
            else:
                flow.hazards.pop("sold", None)
            flow.served, flow.cleared, flow.outflow = served, cleared, outflow
            flow.draining = (
                first if is_zero(lot.unscreened) else plain(first | (flow.fed & (lot.units > site.dust)))
            )
            flow.path = Path(step.span, lot.units, flow.inflow - outflow, flow.hazards)
        step.short, step.unserved, step.clearing = unmet, left, clearing

    def _move(self) -> None:
        """Each lot goes to the end of its path. What rounding would leave goes with its last sale."""
        site, step = self.site, self.site.step
        span, dust, lots = step.span, site.dust, site.all_lots()
        for lot in lots:
            flow = lot.flow
            issued, end = span.integral(flow.outflow), flow.path.end
            if "sold" in flow.hazards and not self.clock.rehearsing:
                issued = issued + flow.path.losses["sold"]
                flow.served = (
                    lot.sound(flow.outflow + flow.hazards["sold"] * flow.path.at_nodes) - flow.cleared
                )
            elif "sold" in flow.hazards and not is_zero(lot.unscreened):
                issued = issued + flow.path.losses["sold"]
            if flow.draining is not False and (gone := plain(flow.draining & (end < dust))) is not False:
                rest = only(gone, end)
                issued, end = issued + rest, end - rest
                step.missed = step.missed - only(plain(rest < -dust), rest)
            lot.units = end if flow.fed is False or site.aim else most(end, 0.0)
            flow.issued = issued
            step.issued = lot.sound(issued) if is_zero(step.issued) else step.issued + lot.sound(issued)
        if site.aim and lots:
            path = lots[-1].flow.path
            self.exposure = self.exposure + choose(site.overdraws(), path.exposure)
            if step.running is not False:
                lowest = single(path.levels.min(axis=0))
                self.lowest = least(
                    self.lowest, choose(step.running & (lowest < -dust * (1e4 if span.even else 3e6)), lowest)
                )
        if step.running is not False and self.bounded:
            levels = total(lot.flow.path.levels for lot in lots)
            self.room = least(self.room, self.capacity() - single(np.max(levels, axis=0)))
