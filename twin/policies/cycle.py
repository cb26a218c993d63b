"""A planned cycle: each delivery or run is sized to last until the next."""

from collections.abc import Iterator
from functools import reduce
from typing import Annotated

import numpy as np

from twin import limits
from twin.language.formula import Formula, Range
from twin.language.tables import ZERO, Signed, Term, term
from twin.mechanisms.backlog import Queue
from twin.mechanisms.holding import Holding
from twin.mechanisms.production import Maker
from twin.mechanisms.screening import Line
from twin.mechanisms.shelf import Shelf
from twin.numerics.faults import SLACK
from twin.numerics.lanes import Lanes, Mask, anywhere, choose, least, magnitude, most, plain
from twin.stock.site import Aim, Part, Site
from twin.timing.clock import Stage, Turn
from twin.timing.cycles import Cycle

from .ordering import Orderer
from .outlook import Expectation
from .planner import Planner
from .rehearsal import Rehearsal

# Experience that is foreseen to this share needs no second look.
_FORESEEN = 3e-7


class Plan(Part):
    length: Annotated[Formula, term(Range(zero=False))] | None = None
    arrives_at: Term | None = None
    lasts_until: Term | None = None
    safety_stock: Signed = ZERO
    lot: Term | None = None
    run_time: Term | None = None

    flows = True

    def mechanism(self, site: Site) -> "Planned":
        return Planned(site, self)


class Planned(Orderer):
    """A site's cycles are laid by their `nominal` starts, as customers see them. A supplier's run `ahead`.

    `nominal` is that of the next cycle to order for, and `opened` that of the present one.
    """

    def __init__(self, site: Site, table: Plan) -> None:
        super().__init__(site)
        self.table = table
        self.nominal = self.opened = self.clock.now
        self.ahead: Lanes = 0.0
        self._ends: Lanes | None = None
        self._order_date: Lanes | None = None
        self.expectation: Expectation | None = None
        site.meetings.append(self._meetings)
        # Where the plan says when stock runs out, no step need search for that.
        self._empties: Lanes = -np.inf
        if table.lasts_until:
            site.deadlines.append(lambda: [self._empties])

    def connect(self) -> None:
        super().connect()
        site, table = self.site, self.table
        if site.buyers:
            self.expectation = Expectation(site, [buyer.get(Planned) for buyer in site.buyers])
            site.mechanisms.append(self.expectation)
        self.rehearsal = Rehearsal(site, self.expectation.reach if self.expectation else lambda *_: None)
        self._planner = Planner(site, self.rehearsal, self.expectation)
        self.fixed = table.lot or table.run_time
        self._sells = site.get(Holding).sells
        self.gradual = bool(self.link.maker or site.find(Line))
        # What a run or a line has finished can leave at the last instant of a cycle, before the next begins.
        shipper = self.link.shipper
        self._orders_at_close = bool(shipper and shipper.get(Planned).gradual)
        ships = any(not buyer.find(Maker) for buyer in site.buyers)
        self._just_in_time = ships and self.gradual and not table.arrives_at

    def turns(self) -> dict[Stage, Turn]:
        turns: dict[Stage, Turn] = {
            Stage.OPEN: self._reschedule,
            Stage.COUNT: self._count,
            Stage.ORDER: self._order,
        }
        turns |= {Stage.LAST_ORDER: self._order} if self._orders_at_close else {}
        return turns | ({Stage.ARRIVED: self._note_opening} if self._sells and not self.link.maker else {})

    def start(self) -> None:
        """Begin as the plan would have left things, with the orders that it would have placed already."""
        site, clock, table = self.site, self.clock, self.table
        now, length, opening = clock.now, clock.cycle.lengths[site.number], self.shelf.table.opening
        if opening:
            self.open_with(site.value(opening))
        elif not site.world.cycles.finite:
            self.open_with(site.value(table.safety_stock))
            site.backlog = site.backlog + self._closing_backlog()
        if self.expectation and not table.arrives_at:
            self.expectation.renew()
            self.ahead = self._lead_at(now)
        self.nominal = self.opened = now + np.floor((self.ahead + clock.moment) / length) * length
        self._begin(self.opened - self.ahead)
        self._reschedule()
        queue = site.find(Queue)
        may_fall_behind = queue and queue.waits and (self.shelf.bounded or site.find(Line))
        unsure = self.fixed or self._just_in_time or may_fall_behind or table.safety_stock.text != "0"
        self.carries_over = bool(unsure or anywhere(self.ahead) or (site.buyers and self._sells))
        clock.rehearsing = clock.closing = True
        self._order(now + clock.moment * (1 if self._orders_at_close else -1))
        clock.rehearsing = clock.closing = False

    def ends(self) -> Lanes:
        if self._ends is None:
            self._ends = self._after(self.opened) - self.ahead
        return self._ends

    def order_date(self) -> Lanes:
        if self._order_date is None:
            lead = self.link.lead_time(self._cycle_of(self.nominal)) if self.link.waits_for_goods else 0.0
            self._order_date = self._due() - lead
        return self._order_date

    def next_delivery(self) -> Lanes:
        return least(self.next_arrival(), self._due())

    def place(self, lanes: Mask) -> Lanes:
        """Order for the next cycle, or start its run. Returns the units ordered."""
        site, clock, table = self.site, self.clock, self.table
        cycle, ago = self._cycle_of(self.nominal), clock.since(self.order_date())
        began, due, following = (
            self.nominal - self.ahead,
            most(self._due(), clock.now),
            self._after(self.nominal),
        )
        inclusive = bool(self.expectation and table.arrives_at and self.link.maker)
        ahead = (
            self._lead_at(choose(lanes, following, -np.inf))
            if self.expectation and not table.arrives_at
            else 0.0
        )
        until = end = following - ahead + (self._arrives(following) if inclusive else 0.0)
        if table.lasts_until:
            until = least(began + site.value(table.lasts_until, cycle), end)
            self._empties = choose(lanes, until, self._empties)
        if not clock.rehearsing:
            self._check(lanes, cycle, until - due)
        if self._just_in_time:
            last = end if len(site.buyers) == 1 else self._after(following) - ahead - 2 * clock.moment
            ahead = ahead + self._planner.head_start(lanes, end, last, self._afresh)
        self.nominal, self.ahead = choose(lanes, following, self.nominal), choose(lanes, ahead, self.ahead)
        self._reschedule()
        aim = Aim(due, most(until, due), site.value(table.safety_stock, cycle))
        fixed = site.value(self.fixed, cycle) if self.fixed else None
        return (
            self._run(lanes, aim, inclusive, fixed) if self.link.maker else self._buy(lanes, aim, ago, fixed)
        )

    def last(self) -> None:
        """Give a cycle that has no length the time that its fixed lot or run lasts, defects and all."""
        site, clock, table, maker = self.site, self.clock, self.table, self.link.maker
        assert self.fixed is not None
        cycle, now, supply = clock.cycle, clock.now, site.value(self.fixed)
        fitting = np.inf if maker else self._planner.lot(True, Aim(now, now, 0.0), 0.0, supply)[1]
        drawn = not clock.calm

        def begin(length: Lanes) -> Aim:
            cycle.length, cycle.lengths = length, [length] * len(cycle.lengths)
            clock.foresees = drawn
            self.nominal = now + length
            self._reschedule()
            if maker:
                maker.run_until(now + supply, True)
            else:
                self.link.order(most(least(supply, fitting), 0.0), True)
            return Aim(now, now + length, site.value(table.safety_stock))

        guess = 2 * supply if maker else supply / site.usual * cycle.length
        found = self._planner.time_lasted(
            begin, most(guess, 1e-6 * cycle.length), supply if maker else 1e-6 * guess
        )
        lasts = (magnitude(found.miss) <= site.dust) & (found.at > 0)
        cause = (
            "does not bring the stock down to its safety stock in a cycle of any length; give cycle.length"
        )
        site.world.faults.mark(~np.asarray(lasts), self.fixed.key, cause)
        cycle.length = choose(lasts, found.at, 1.0)
        cycle.lengths = [cycle.length] * len(cycle.lengths)
        clock.open(cycle)

    def wind_up(self) -> None:
        """As a horizon ends, a last order fills any backlog, if goods can be had at once."""
        site, link = self.site, self.link
        waiting = plain(site.backlog > site.dust)
        if waiting is not False and not (self.gradual or link.shipper or link.table.spoilage):
            self.clock.calm = True
            link.order(choose(waiting, most(site.backlog - link.on_way, 0.0)), waiting)
            site.get(Queue).turns()[Stage.FILL]()

    def _buy(self, lanes: Mask, aim: Aim, ago: Lanes, fixed: Lanes | None) -> Lanes:
        world = self.site.world
        units, room = self._planner.lot(lanes, aim, ago, fixed)
        if self.shelf.bounded and not self.clock.rehearsing:
            margin, name = choose(lanes, (room - units) / self.shelf.capacity(), 1.0), self.site.name
            if anywhere(margin < -SLACK):
                world.notes[f"The planned lot does not fit the capacity of {name}, and was cut to fit."] = (
                    None
                )
            if world.lasting and not world.left_by_luck:
                world.faults.require(
                    f"the capacity of {name}", margin, "stock.capacity", "the lot does not fit"
                )
        units = least(units, room)
        # Room that is only rounding brings no lot, which would use up a draw.
        units = choose(plain(lanes & (units > self.site.dust)), units)
        self.link.order(units, lanes, ago)
        return units

    def _run(self, lanes: Mask, aim: Aim, inclusive: bool, duration: Lanes | None) -> Lanes:
        site, world, maker = self.site, self.site.world, self.link.maker
        assert maker is not None
        if duration is None:
            duration, margin = self._planner.run(lanes, aim, inclusive)
            if not self.clock.rehearsing and not world.left_by_luck:
                key = (maker.table.rate or maker.phases[0].rate).key.rpartition("production")[
                    0
                ] + "production"
                margin = choose(lanes, margin, 1.0)
                world.faults.require(
                    "the rate of production", margin, key, "production is too slow for demand"
                )
        if site.needs_size:
            self.link.note_size(choose(lanes, self._planner.output(lanes, duration)))
        maker.run_until(self.clock.now + duration, lanes)
        return 0.0

    def _order(self, by: Lanes | None = None) -> None:
        for _ in range(limits.DELIVERIES):
            lanes = plain(self.order_date() <= (self.clock.soon if by is None else by))
            if lanes is False:
                return
            if self.expectation:
                self._foresee_learning(lanes, self.expectation)
                self.expectation.renew()
            self.place(lanes)
        cause = f"spans more than {limits.DELIVERIES:,} cycles"
        self.site.world.faults.mark(lanes, self.link.table.lead_time.key, cause)

    def _foresee_learning(self, lanes: Mask, expectation: Expectation) -> None:
        """What is learned from this supply changes what buyers will call for, and so the supply itself."""
        world = self.site.world
        earlier = world.cycles.output
        if (
            not anywhere(world.cycles.surprise > _FORESEEN)
            or self.link.purchase != world.output
            or self.fixed
            or world.cycles.frozen
        ):
            return
        for _ in range(10):
            with self.rehearsal:
                expectation.renew()
                units = self.place(lanes)
            output = choose(lanes, self._planner.made if self.link.maker else units, world.cycles.output)
            world.cycles.learn(output)
            if not anywhere(magnitude(output - earlier) > 10 * self.site.dust):
                return
            earlier = output

    def _count(self) -> None:
        ended = plain(self.clock.has_come(self.ends()))
        if ended is not False:
            if not self.clock.rehearsing:
                self.close(ended, ended)
            self._begin(choose(ended, self.ends(), self.site.began))
            self.opened, self._ends = choose(ended, self._after(self.opened), self.opened), None

    def _note_opening(self) -> None:
        clock = self.clock
        if not clock.rehearsing:
            first = magnitude(clock.now - clock.cycle.start - self._arrives(clock.cycle.start)) < clock.moment
            if anywhere(first):
                self.books.mark("opening_stock", self.site.stock, first)

    def _meetings(self) -> Iterator[Lanes]:
        yield self.ends()
        yield self.clock.cycle.end if self.clock.rehearsing else self.order_date()

    def _reschedule(self) -> None:
        self._ends = self._order_date = None

    def _afresh(self, date: Lanes) -> None:
        self._begin(date)
        self._ends = np.inf

    def _begin(self, date: Lanes) -> None:
        for store in self.site.stores:
            store.began = date

    def _cycle_of(self, nominal: Lanes) -> Cycle:
        return self.site.world.cycles.at(nominal)

    def _after(self, nominal: Lanes) -> Lanes:
        """The next nominal start. It is laid from the cycle's own, so that rounding cannot gather."""
        cycle = self._cycle_of(nominal)
        length = cycle.lengths[self.site.number]
        return cycle.start + (np.floor((nominal - cycle.start) / length + 0.5) + 1) * length

    def _arrives(self, nominal: Lanes) -> Lanes:
        site, formula = self.site, self.table.arrives_at
        if not formula or formula is ZERO:
            return 0.0
        # At the very end of its cycle, a delivery would belong to the next one.
        cycle = self._cycle_of(nominal)
        return least(site.value(formula, cycle), cycle.lengths[site.number] - 4 * self.clock.moment)

    def _due(self) -> Lanes:
        return self.nominal - self.ahead + self._arrives(self.nominal)

    def _lead_at(self, nominal: Lanes) -> Lanes:
        assert self.expectation is not None
        lead = self.expectation.lead_at(nominal)
        return most(lead, 0.0) if self._sells else lead

    def _closing_backlog(self) -> Lanes:
        """The backlog that builds up after the stock has run out."""
        site, clock, queue = self.site, self.clock, self.site.find(Queue)
        if not (self.table.lasts_until and queue and queue.waits):
            return 0.0
        with self.rehearsal:
            end = self._after(clock.now)
            self.nominal, self._ends, self._order_date = end, np.inf, None
            clock.set(least(clock.now + site.value(self.table.lasts_until), end))
            if self.expectation:
                self.expectation.renew()
            self.rehearsal.run(end)
            return site.backlog

    def _check(self, lanes: Mask, cycle: Cycle, stocked: Lanes) -> None:
        site, table, faults = self.site, self.table, self.site.world.faults
        length = cycle.lengths[site.number]
        for formula, cause in (
            (table.lasts_until, "lies beyond the next delivery"),
            (table.arrives_at, "lies beyond the end of the cycle"),
            (table.run_time, "is longer than the cycle"),
        ):
            if formula:
                value = site.value(formula, cycle)
                faults.mark(
                    lanes & (value > length * (1 + SLACK)), formula.key, cause, value=value, length=length
                )
        if table.lasts_until and table.arrives_at:
            faults.mark(
                lanes & (stocked < -self.clock.moment), table.lasts_until.key, "lies before the delivery"
            )
        if table.safety_stock is not ZERO and not ((queue := site.find(Queue)) and queue.waits):
            faults.mark(
                site.value(table.safety_stock) < 0,
                table.safety_stock.key,
                "is negative, which needs [backlog]",
            )
        if lives := [each for store in site.stores if (each := store.get(Shelf).table.shelf_life)]:
            life = reduce(most, map(site.value, lives)) if len(lives) == len(site.stores) else np.inf
            margin = choose(lanes, least((life - stocked) / length, 1.0), 1.0)
            cause = "stock is planned to last beyond the item's life"
            if not self.expectation or self._sells:
                faults.require("the shelf life", margin, lives[0].key, cause, life=life, until=stocked)
