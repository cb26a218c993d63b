"""One site's lots, and what happens to them at an instant and in a tiny step."""

import math
from copy import copy
from dataclasses import dataclass, replace
from itertools import pairwise

from .books import NoBooks, mean_decay
from .credit import Terms
from .layout import Place
from .values import kinks, uses

MOMENT = 1e-10  # dates this close are the same date
DUST = 1e-10  # and so few units are none
WEEK = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]


@dataclass(eq=False)
class Lot:
    units: float
    born: float
    place: Place  # the site itself, or its overflow
    terms: Terms | None
    queued: float = 0.0  # units that the line has yet to screen
    passed: float = 0.0  # units that have passed it, less those sold
    faulty: float = 0.0  # the share of passed units that customers will return
    screening: bool = False  # within a step, even its last, in which it is on the line
    spilt: "Lot | None" = None  # its part in the overflow

    def sellable(self):
        return min(self.units, self.passed) if self.queued > DUST or self.screening else self.units


class Site:
    def __init__(self, place, books, page, day):
        self.place, self.books, self.page = place, books, page
        self.day = place.demand.get("day", day)
        self.lots = []  # oldest first
        self.backlog = self.rejects = self.latest_lot = 0.0
        self.began = 0.0  # of this cycle or period
        self.next_delivery = math.inf
        self.run_began, self.run_ends, self.unmade = 0.0, -math.inf, 0.0
        self.fresh = []  # lots that have just been added to, and by how much
        self.making = None  # the lot that output joins
        self.overflowing = False  # within a step in which it goes to the overflow, and serves customers first
        self.drawn = []  # dates and amounts taken from the supplier
        self.slope = 0.0  # of the stock in the last step, to judge its level in the middle of the next
        self.short = self.demanded = self.missed = self.made = 0.0
        self.last_held = self.stock_at_stop = 0.0

    def trial(self):
        other = copy(self)
        other.fresh = []
        other.books, other.drawn, other.missed, other.made = NoBooks(), [], 0.0, 0.0
        other.lots = [copy(lot) for lot in self.lots]
        other.making = other.lots[self.lots.index(self.making)] if self.making in self.lots else None
        return other

    def value(self, table, key, default=None, **more):
        return self.page.values(table.get(key, default), **more)

    def post(self, activity, amount, date, place=None, paid=None):
        self.books.post(self, activity, amount, date, place, paid)

    def charge(self, line, money, date, paid=None, until=None):
        self.books.book(self.page, self.place.name, "costs", line, money, date, paid, until)

    def interest(self, line, units, spells, born, date):
        for rate, start, end in spells:
            if end > start:
                self.charge(line, units * rate * (end - start), date, [(1, born + start)], born + end)

    def stock(self, place=None):
        return sum(lot.units for lot in self.lots if place in (None, lot.place))

    def owing(self):
        """To the sites that buy here."""
        return 0.0

    # Goods come in

    def terms(self):
        return Terms(self.place.credit, self.page.values, self.latest_lot) if self.place.credit else None

    def pay_for(self, activities, units, date, terms, born, earliest=-math.inf):
        """Book units at the terms of a lot that is `born` on arrival, or when its run began."""
        paid = terms and [(share, max(born + due, earliest)) for share, due in terms.payments]
        for activity in activities:
            self.post(activity, units, date, paid=paid)
        if terms:
            self.interest("interest_charged", units, terms.advances(), born, date)
            for _, saved, due in terms.instalments():
                self.charge("cash_discount", -units * saved, date, [(1, born + due)])

    def book_shipment(self, units, date, terms, arrives):
        self.pay_for(
            ["bought", "shipped"] if self.place.supplier else ["bought"], units, date, terms, arrives
        )
        if self.place.supplier:
            self.post("shipment", 1.0, date)

    def journey(self, time):
        """A unit's journey in steps: their middles, the area under what is left of it, and what spoils."""
        left, rate, values = 1.0, self.place.supply.get("spoilage", 0), self.page.values
        edges = {time * step / 100 for step in range(101)} | {
            min(values(each), time) for each in kinks(rate, "t")
        }
        for start, end in pairwise(sorted(edges)):
            decay = values.integral(rate, start, end)
            mean = left * mean_decay(decay)
            yield (start + end) / 2, mean * (end - start), mean * decay
            left -= mean * decay

    def survives(self, time):
        return (
            1 - sum(spoiled for _, _, spoiled in self.journey(time))
            if "spoilage" in self.place.supply
            else 1.0
        )

    def receive(self, sent, lead_time, date, terms):
        left = self.survives(lead_time)
        for time, area, spoiled in () if isinstance(self.books, NoBooks) else self.journey(lead_time):
            for activity, amount in [("in_transit", area), ("spoiled", spoiled)]:
                self.books.post(self, activity, sent * amount, date - lead_time + time, t=date - self.began)
        if sent > DUST:
            self.lots.append(Lot(sent * left, date, self.place, terms))
            self.fresh.append((self.lots[-1], sent * left))
            if self.place.screening:
                self.lots[-1].queued, self.lots[-1].faulty = sent * left, self.inspection()[2]

    def open_with(self, net, date=0.0):
        self.backlog = max(-net, 0.0)
        if net > DUST:
            terms = Terms(self.place.credit, self.page.values, net) if self.place.credit else None
            self.lots = [Lot(net, date, self.place, terms)]
            self.fresh.append((self.lots[0], net))
            self.spill()

    def start_lot(self, date):
        self.making = Lot(0.0, date, self.place, self.terms(), faulty=self.inspection()[2])
        self.lots.append(self.making)

    def spill(self):
        """Move what has just come in, and does not fit, to the overflow. What grows stays put."""
        fresh, self.fresh = self.fresh, []
        for lot, added in reversed(fresh) if self.place.overflow else ():
            moved = min(self.stock(self.place) - self.value(self.place.stock, "capacity"), added, lot.units)
            if moved <= DUST:
                continue
            if lot.spilt not in self.lots or lot.queued:
                lot.spilt = Lot(0.0, lot.born, self.place.overflow, lot.terms, faulty=lot.faulty)
                self.lots.insert(self.lots.index(lot) + 1, lot.spilt)
            lot.units, lot.spilt.units = lot.units - moved, lot.spilt.units + moved
            if lot.queued:
                lot.queued, lot.spilt.queued = lot.queued - moved, moved

    # Goods go out

    def take(self, wanted, date, to_customers=True, from_backlog=False):
        """Hand over up to `wanted` units that their takers keep, and return how many."""
        stock, taken = self.place.stock, 0.0
        lots = self.lots[::-1] if stock.get("issue") == "lifo" else self.lots
        if self.place.overflow:
            first = self.place.overflow if stock.get("overflow_sold", "first") == "first" else self.place
            lots = sorted(lots, key=lambda lot: lot.place is not first)
            if self.overflowing:
                lots = sorted(lots, key=lambda lot: lot.place is self.place)
        for lot in lots:
            kept = min(wanted - taken, lot.sellable() * (1 - lot.faulty))
            if kept <= 0:
                continue
            gone = kept / (1 - lot.faulty)
            lot.units, lot.passed, taken = lot.units - gone, lot.passed - gone, taken + kept
            self.post("sold" if to_customers else "dispatched", kept, date, paid=self._takings(lot, date))
            if lot.faulty:
                self.post("returned", gone - kept, date)
            if lot.terms:
                earns = lot.terms.backlog_earns if from_backlog else 1
                age = date - lot.born
                self.interest("interest_earned", -kept * earns, lot.terms.earned(age), lot.born, date)
                self.interest("interest_charged", kept, lot.terms.awaited(age), lot.born, date)
        return taken

    def _takings(self, lot, date):
        return lot.terms and [(share, date + delay) for share, delay in lot.terms.customers]

    def fill_backlog(self, date):
        if self.backlog > 0:
            self.backlog -= self.take(self.backlog, date, from_backlog=True)

    def serve(self, wanted, date):
        short = wanted - self.take(wanted, date)
        self.post("demanded", wanted, date)
        self.demanded += wanted
        if short > DUST:
            clocks = {"t": date - self.began, "wait": self.next_delivery - date}
            waits = short * self.value(self.place.backlog, "share", 1, **clocks) if self.place.waits else 0.0
            self.backlog, self.short = self.backlog + waits, self.short + short
            if self.stock() <= DUST:
                self.missed += short - waits
            self.post("backlogged", waits, date)
            self.post("lost", short - waits, date)
        return short

    def expire(self, date):
        for lot in self.lots:
            if date - lot.born >= self.value(lot.place.stock, "shelf_life", math.inf) - MOMENT:
                self.post("expired", lot.units, date, lot.place)
                lot.units = lot.queued = 0.0
        self.lots = [lot for lot in self.lots if lot.units > DUST or lot.queued > DUST or lot is self.making]
        if self.rejects and not self.on_line() and not self.is_running(date):
            self.post("discarded", self.rejects, date)
            self.rejects = 0.0

    # Rates

    def origin(self, table, lot=None):
        """The date at which the table's `t` was 0."""
        usual = "cycle" if self.place.cycle else "age" if lot else "calendar"
        clock = table.get("clock", usual)
        return self.began if clock == "cycle" else lot.born if clock == "age" else 0.0

    def demand(self, start, end, stock):
        table, middle = self.place.demand, (start + end) / 2
        origin = self.origin(table)
        units = self.page.values.integral(table["rate"], start - origin, end - origin, I=stock)
        if "weekdays" in table:
            today = math.floor(middle / self.day) + WEEK.index(table.get("first_weekday", "monday"))
            units *= table["weekdays"][today % 7]
        if self.is_running(start):
            units *= self.value(self.phase(middle), "demand_factor", 1)
        return units

    def is_running(self, date):
        return self.unmade > DUST or date < self.run_ends - MOMENT

    def room(self):
        """What a run can still put in a store that overflows."""
        if not self.place.overflow or self.making.place is not self.place:
            return math.inf
        return self.value(self.place.stock, "capacity") - self.stock(self.place)

    def phase(self, date):
        phases = self.place.production.get("phases", [self.place.production])
        return next(each for each in phases if date - self.run_began < self.value(each, "until", math.inf))

    def output(self, start, end):
        rate = self.phase((start + end) / 2)["rate"]
        units = self.page.values.integral(rate, start - self.run_began, end - self.run_began)
        return min(units, self.line_capacity(start, end)) if self.place.screening else units

    def line_began(self):
        return self.run_began if self.place.production and self.place.cycle else self.began

    def line_capacity(self, start, end):
        origin = self.line_began()
        return self.page.values.integral(self.place.screening["rate"], start - origin, end - origin)

    def on_line(self):
        return next((lot for lot in self.lots if lot.queued > DUST), None)

    def inspection(self):
        """The shares of screened units that are rejected, and wrongly so; and of passed ones that are bad."""
        keys = ("defect_share", "false_alarm", "miss")
        bad, false_alarm, miss = (self.value(self.place.screening, key, 0) for key in keys)
        rejected = bad * (1 - miss) + (1 - bad) * false_alarm
        return rejected, (1 - bad) * false_alarm, bad * miss / (1 - rejected)

    # Time passes

    def next_switch(self, now):
        """The next date at which some rate jumps."""
        place, values = self.place, self.page.values
        dates = [self.run_ends]

        def bends(formula, origin, clock="t"):
            dates.extend(origin + values(each, lot=self.latest_lot) for each in kinks(formula, clock))

        bends(place.demand.get("rate"), self.origin(place.demand))
        bends(place.backlog.get("share"), self.began)
        bends(place.screening.get("rate"), self.line_began())
        bends(place.production.get("defect_share"), self.run_began)
        for price in self.books.moving_prices:
            bends(price, self.began)
            bends(price, 0.0, "date")
        for phase in place.production.get("phases", [place.production]):
            bends(phase.get("rate"), self.run_began)
            dates.append(self.run_began + self.value(phase, "until", math.inf))
        if "weekdays" in place.demand:
            dates.append((math.floor((now + MOMENT) / self.day) + 1) * self.day)
        for lot in self.lots:
            dates.append(lot.born + self.value(lot.place.stock, "shelf_life", math.inf))
            dates += [lot.born + age for age in lot.terms.dates] if lot.terms else []
            for table in (lot.place.deterioration, lot.place.amelioration):
                bends(table.get("rate"), self.origin(table, lot))
                dates.append(self.origin(table, lot) + self.value(table, "fresh", math.inf))
        return min((date for date in dates if date > now + MOMENT), default=math.inf)

    def work_ends(self, start, end):
        """`end`, or the earlier date at which the line finishes a lot, or the run its orders or its store."""
        if self.is_running(start):
            left, done = self.unmade if self.unmade > DUST else math.inf, self.output
            left = min(left, self.room()) if self.room() >= 1e-6 else left
        elif self.place.screening and (lot := self.on_line()):
            # Rejects stop if the lot is sold out first, so close in on that date too.
            left, done = min(lot.queued, lot.units if lot.units > 1e-5 else math.inf), self.line_capacity
        else:
            return end
        if done(start, end) > left:
            for _ in range(6):
                end = start + (end - start) * left / done(start, end)
        return end

    def step(self, start, end):
        """Half the step's spoilage and growth, then all that flows in and out, then the other half."""
        middle, width = (start + end) / 2, end - start
        before = {lot: lot.units for lot in self.lots}
        stock, backlog, rejects = sum(before.values()), self.backlog, self.rejects
        table, wanted, short = self.place.demand, 0.0, 0.0
        if table and table.get("arrives") != "at-once":
            level = max(stock + self.slope * width / 2, 0.0) if uses(table["rate"], "I") else 0.0
            wanted = self.demand(start, end, level)
        running = self.is_running(start)
        if running and self.room() < 1e-6:
            # Once the store is full, the rest of the run goes to the overflow.
            self.making = replace(self.making, units=0.0, place=self.place.overflow)
            self.lots.append(self.making)
        self.overflowing = running and self.making.place is not self.place

        self.age(start, middle, middle)
        if running:
            self.produce(start, end)
        elif self.place.screening and (lot := self.on_line()):
            self.screen(lot, min(self.line_capacity(start, end), lot.queued), start, end)
            lot.screening = True
        if wanted:
            short = self.serve(wanted, middle)
        self.fill_backlog(middle)
        self.overflowing = False
        self.age(middle, end, middle)

        for lot in self.lots:
            lot.screening = False
            held = (before.get(lot, 0.0) + lot.units) / 2 * width
            self.post("held", held, middle, lot.place)
            if lot.terms:
                self.charge("interest_charged", held * lot.terms.financing(middle - lot.born), middle)
        self.post("waiting", ((backlog + self.backlog) / 2 + self.owing()) * width, middle)
        if self.rejects:
            self.post("defective_held", (rejects + self.rejects) / 2 * width, middle)
        after = self.stock()
        self.slope = (after - stock) / width
        if after > DUST:
            self.last_held = end
        elif stock > DUST:
            self.last_held = start + width * stock / (stock + max(short, 0.0))
        if running:
            self.stock_at_stop = after

    def age(self, start, end, date):
        for lot in self.lots:
            if lot.place.deterioration or lot.place.amelioration:
                decay = self.hazard(lot.place.deterioration, lot, start, end)
                growth = self.hazard(lot.place.amelioration, lot, start, end)
                net = growth - decay
                mean = lot.units * mean_decay(-net)
                self.post("spoiled", mean * decay, date, lot.place)
                self.post("grown", mean * growth, date, lot.place)
                lot.units += mean * net

    def hazard(self, table, lot, start, end):
        if not table:
            return 0.0
        origin = self.origin(table, lot)
        if (start + end) / 2 - origin < self.value(table, "fresh", -math.inf):
            return 0.0
        return self.page.values.integral(table["rate"], start - origin, end - origin)

    def produce(self, start, end):
        table, middle, lot = self.place.production, (start + end) / 2, self.making
        units, into_run = self.output(start, end), middle - self.run_began
        lot.units, self.made, self.unmade = (
            lot.units + units,
            self.made + units,
            max(self.unmade - units, 0.0),
        )
        self.pay_for(["produced"], units, middle, lot.terms, lot.born, earliest=middle)
        self.post("run_time", end - start, middle)
        share = self.page.values.integral(
            table.get("defect_share", 0), start - self.run_began, end - self.run_began
        )
        share /= end - start
        if drift := table.get("drift"):
            share += self.value(drift, "share") * (1 - math.exp(-self.value(drift, "rate") * into_run))
        self.post("reworked", units * min(share, 1.0), middle)
        if self.place.supplier:
            self.drawn.append((middle, units * self.value(table, "per_unit", 1)))
        if self.place.screening:
            self.screen(lot, units, start, end)

    def screen(self, lot, units, start, end):
        middle = (start + end) / 2
        rejected, wrongly, _ = self.inspection()
        found = min(units * rejected, lot.units)
        if self.stock() - found <= DUST:
            self.missed += units * rejected - found
        lot.queued, lot.passed = max(lot.queued - units, 0.0), lot.passed + units * (1 - rejected)
        lot.units, self.rejects = lot.units - found, self.rejects + found
        self.post("screened", units, middle)
        self.post("screening_time", end - start, middle)
        self.post("defective", found, middle)
        self.post("false_alarm", found * wrongly / rejected if rejected else 0.0, middle)

    def count(self, date):
        for lot in self.lots:
            self.post("held_at_close", lot.units, date, lot.place)
        self.post("waiting_at_close", self.backlog + self.owing(), date)

    def judge_service(self, date, steps):
        """A shortage within the stepping error is none."""
        kind = "intervals" if self.place.demand else "supplier_intervals"
        self.post(kind, 1.0, date)
        self.post(f"{kind}_short", self.short > self.demanded / steps**2 + 100 * DUST, date)
        self.short = self.demanded = 0.0

    def demand_at_once(self, start, end, width):
        """All that is expected from `start` to `end`, at the present level of stock."""
        total, stock = 0.0, self.stock()
        while start < end - MOMENT:
            stop = min(start + width, self.next_switch(start), end)
            total, start = total + self.demand(start, stop, stock), stop
        return total


def pass_time(sites, start, end, width):
    """Step the sites from `start` to `end`, with a step's edge wherever a rate jumps."""
    while start < end - MOMENT:
        switch = min(end, *(site.next_switch(start) for site in sites))
        switch = end if switch > end - MOMENT else switch
        while start < switch:
            stop = switch if start + width > switch - MOMENT else start + width
            stop = min(site.work_ends(start, stop) for site in sites)
            for site in sites:
                site.step(start, stop)
                site.expire(stop)
            start = switch if stop > switch - MOMENT else stop
