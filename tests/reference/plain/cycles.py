"""Runs a cyclic policy, one site at a time: buyers first, and then each supplier against their calls.

A lot, a run or a cycle's length is planned by trying it on a copy of the site. The repeating state is
found by running the first cycle until it leaves what it found.
"""

import math
from bisect import bisect_left
from fractions import Fraction

from .books import NoBooks, Page
from .layout import NotCovered
from .site import MOMENT, Site, pass_time
from .values import kinks, uses, values_after

MOST_REPEATS, SETTLED = 100, 1e-7


def solve(surplus, guess, most=math.inf):
    """Where a rising function passes 0, between 0 and `most`: by secants, kept inside a bracket."""
    low, high, before = None, None, None
    x = min(guess, most)
    for attempt in range(200):
        y = surplus(x)
        if abs(y) < 1e-9 or (x == 0 and y > 0) or (x == most and y < 0):
            return x
        low, high = (x, high) if y < 0 else (low, x)
        if low is not None and high is not None and high - low < 1e-12 * high:
            return high
        if before and (y - before[1]) * (x - before[0]) > 0:
            following = x - y * (x - before[0]) / (y - before[1])
        elif before:
            following = 2 * x + 1 if y < 0 else 0.0
        else:
            following = x * 1.01 + 1e-3 if y < 0 else x * 0.99
        if low is not None and high is not None and (attempt % 8 == 7 or not low < following < high):
            following = (low + high) / 2
        before, x = (x, y), min(max(following, 0.0), most, 10 * x + 100)
        if x > 1e9:
            break
    raise NotCovered("no plan does what the policy says")


class Calendar:
    """The scenario's cycles. The first site to run opens each one, and so learns for all."""

    def __init__(self, document, places):
        self.document, self.places, self.pages = document, places, []
        self.horizon = document.get("horizon")

    def page(self, number):
        if number == len(self.pages):
            start = self.pages[-1].start + self.pages[-1].length if self.pages else 0.0
            made = "produced" if any(place.production for place in self.places) else "bought"
            outputs = [
                sum(units for key, units in page.tally.items() if key[1] == made) for page in self.pages
            ]
            self.pages.append(Page(start, values_after(outputs, self.document)))
            self.pages[-1].length = self._length(self.pages[-1].values)
        return self.pages[number]

    def _length(self, values):
        if not self.horizon:
            return self._written_length(values)
        count = round(values(self.horizon["cycles"]))
        shares = [self._written_length(values_after([0] * done, self.document)) or 1 for done in range(count)]
        return values(self.horizon["length"]) * (self._written_length(values) or 1) / sum(shares)

    def _written_length(self, values):
        lengths = [values(place.cycle["length"]) for place in self.places if "length" in place.cycle]
        if not lengths:
            return None
        ratios = [Fraction(length / lengths[0]).limit_denominator(1000) for length in lengths]
        return lengths[0] * math.lcm(*(ratio.numerator for ratio in ratios))

    def intervals(self, place, values):
        if "length" not in place.cycle:
            return 1
        return round(self._written_length(values) / values(place.cycle["length"]))


class Cycler:
    """One site under its policy. `calls` are the dates and amounts that its buyers take."""

    def __init__(self, site, calendar, calls, steps):
        self.site, self.place, self.calendar = site, site.place, calendar
        self.calls, self.steps = calls, steps
        self.feeds_a_run = all(buyer.production for buyer in self.place.buyers) and not site.books.one_store
        self.offset = 0.0  # of the site's cycle from the scenario's
        self.guess = self.guessed_length = 1.0
        self.runs = []  # the dates at which they began

    def run_cycle(self, number):
        site, page = self.site, self.calendar.page(number)
        site.page, count = page, self.calendar.intervals(self.place, page.values)
        for interval in range(count):
            site.began, site.last_held = page.start + self.offset, 0.0
            if page.length is None:
                page.length = self.plan_length()
            length = page.length / count
            site.began += interval * length
            self.run_interval(length, number, interval)
        for place in filter(None, [self.place, self.place.overflow]):
            self.post_time(place, page)

    def post_time(self, place, page):
        for step in range(self.steps):
            self.site.began = page.start
            self.site.post(
                "time", page.length / self.steps, page.start + page.length * (step + 0.5) / self.steps, place
            )

    def run_interval(self, length, number, interval):
        site, place = self.site, self.place
        start, end, width = site.began, site.began + length, length / self.steps
        arrival = site.next_delivery = start + site.value(place.cycle, "arrives_at", 0, length=length)
        self.advance(site, start, arrival, width)
        site.next_delivery = arrival + length
        amount = self.plan(arrival, length)
        if place.production:
            ahead = site.trial()
            self.supply(ahead, amount, arrival, end)
            self.advance(ahead, arrival, min(arrival + amount, end), width)
            site.latest_lot = ahead.made
            site.post("run", 1.0, arrival)
            self.runs.append(arrival)
        else:
            site.latest_lot = amount
            self.buy(amount, arrival, number, interval)
        site.missed = site.stock_at_stop = 0.0
        self.supply(site, amount, arrival, end)
        self.advance(site, arrival, end, width)
        if interval == 0:
            site.post("stock_at_stop", site.stock_at_stop, end)
            site.post("empty_at", max(site.last_held - start, 0.0), end)
        site.count(end)
        site.judge_service(end, self.steps)

    def buy(self, units, date, number, interval):
        site, supplier, page = self.site, self.place.supplier, self.site.page
        if supplier and supplier.ships_after_interval and interval == 0:
            # The shipment that opens a cycle left the plant in the one before.
            site.page = self.calendar.pages[number - 1] if number else Page(0.0, page.values)
        site.post("order", 1.0, date)
        site.book_shipment(units, date, site.terms(), date)
        site.page = page
        ahead = 0.0 if site.books.one_store else self.lead_time()
        site.drawn.append((date - ahead, units))

    def lead_time(self):
        return self.site.value(self.place.supply, "lead_time", 0)

    def supply(self, site, amount, date, end):
        """Start a run that lasts `amount`, or receive so many units; and do all else of that instant."""
        if self.place.production:
            site.run_began, site.run_ends = date, min(date + amount, end)
            site.start_lot(date)
        else:
            site.receive(amount, self.lead_time(), date, site.terms())
        site.fill_backlog(date)
        site.spill()
        if abs(site.began - site.page.start - self.offset) < MOMENT:
            site.post("opening_stock", site.stock(), date)
        if self.place.demand.get("arrives") == "at-once":
            site.serve(site.demand_at_once(date, end, (end - date) / self.steps), date)

    def advance(self, site, start, end, width):
        """Pass time, and answer the calls from `start` up to `end`, or just after each for a plant."""
        shift = 2 * MOMENT if self.place.ships_after_interval else -2 * MOMENT
        first, last = (bisect_left(self.calls, (date + shift,)) for date in (start, end))
        for date, units in self.calls[first:last]:
            pass_time([site], start, date, width)
            start = max(start, date)
            unmet = units - site.take(units, date, to_customers=False)
            site.missed += unmet
            site.post("asked", units, date)
            if self.feeds_a_run:
                site.post("raw_used", units, date)
            if unmet > 1e-5 * (1 + units) and not isinstance(site.books, NoBooks):
                site.post("unmet", unmet, date)
        pass_time([site], start, end, width)

    def left_after(self, amount, arrival, until, length):
        """The stock at `until`, less what it has failed to supply."""
        trial = self.site.trial()
        trial.latest_lot = amount
        self.supply(trial, amount, arrival, trial.began + length)
        self.advance(trial, arrival, until, length / self.steps)
        reserve = trial.value(self.place.cycle, "safety_stock", 0)
        return trial.stock() - trial.backlog - (trial.missed if reserve >= 0 else 0.0)

    def plan(self, arrival, length):
        site, place = self.site, self.place
        fixed = site.value(place.cycle, "run_time" if place.production else "lot")
        if fixed is None and place.production and "lot" in place.cycle:
            return self.time_to_make(site.value(place.cycle, "lot"), arrival, length)
        most = math.inf
        if "capacity" in place.stock and not place.overflow and not place.production:
            room = (
                site.value(place.stock, "capacity") - site.stock() + (0 if place.screening else site.backlog)
            )
            most = max(room, 0.0) / site.survives(self.lead_time())
        if fixed is not None:
            return min(fixed, most)
        until = site.began + min(site.value(place.cycle, "lasts_until", length, length=length), length)
        reserve = site.value(place.cycle, "safety_stock", 0)
        life = site.value(place.stock, "shelf_life", math.inf)
        if arrival + life < until + MOMENT or (life < math.inf and reserve <= 0):
            # A lot that expires as the plan ends would hide any surplus, so look just before.
            until -= 10 * MOMENT
        if place.production:
            most = max(until - arrival, 0.0)
        elif place.screening:
            edges = [arrival + (until - arrival) * step / self.steps for step in range(self.steps + 1)]
            bends = (site.line_began() + site.page.values(t) for t in kinks(place.screening["rate"], "t"))
            edges = sorted(edges + [date for date in bends if arrival < date < until])
            in_time = sum(map(site.line_capacity, edges, edges[1:]))
            most = min(most, in_time / site.survives(self.lead_time()))
        self.guess = solve(lambda x: self.left_after(x, arrival, until, length) - reserve, self.guess, most)
        return self.guess

    def time_to_make(self, units, start, length):
        def surplus(time):
            trial = self.site.trial()
            self.supply(trial, time, start, math.inf)
            pass_time([trial], start, start + time, time / self.steps)
            return trial.made - units

        return solve(surplus, length / 2)

    def plan_length(self):
        """How long a fixed lot or run takes to bring the stock down to the safety stock."""
        site = self.site
        start, reserve = site.began, site.value(self.place.cycle, "safety_stock", 0)
        amount = self.plan(start, self.guessed_length)
        busy = amount if self.place.production else 0.0

        def overdue(time):
            site.next_delivery = start + busy + time
            return reserve - self.left_after(amount, start, start + busy + time, max(busy + time, 1e-6))

        self.guessed_length = solve(overdue, self.guessed_length)
        return busy + self.guessed_length

    def start_in_time(self):
        """Set a supplier's cycle so that the first call finds its goods just made, screened or delivered."""
        site, place = self.site, self.place
        if "arrives_at" in place.cycle or place.ships_after_interval:
            return
        wanted = sum(units for date, units in self.calls if abs(date - self.offset) < MOMENT)

        def surplus(time):
            trial = site.trial()
            self.supply(trial, time if place.production else 1e3 * wanted, 0.0, math.inf)
            pass_time([trial], 0.0, time, time / self.steps)
            return sum(lot.sellable() * (1 - lot.faulty) for lot in trial.lots) - wanted

        if wanted and (place.production or place.screening):
            self.offset -= solve(surplus, 0.1)

    def settle(self):
        """Run the first cycle until it ends as it began."""
        site, page = self.site, self.calendar.page(0)
        kept = [dict(each) for each in (page.tally, page.money, page.present, page.accounts)]
        written, before, changes = page.length, {}, []
        for done in range(MOST_REPEATS):
            self.run_cycle(0)
            self.turn_back(page.length)
            size = 1 + site.stock() + site.backlog + site.latest_lot
            state = self.state()
            page.clear()
            for table, entries in zip(
                (page.tally, page.money, page.present, page.accounts), kept, strict=True
            ):
                table.update(entries)
            page.length, site.drawn, self.runs = written, [], []
            changes.append(max(abs(state.get(key, 0) - before.get(key, 0)) for key in state | before) / size)
            if before and changes[-1] < SETTLED:
                return
            # Give up early on a state that closes in too slowly to arrive.
            if (
                done > 15
                and changes[-1] * (changes[-1] / changes[-6]) ** ((MOST_REPEATS - done) / 5) > SETTLED
            ):
                break
            before = state
        raise NotCovered("no state repeats within 100 cycles")

    def clear_backlog(self):
        """A horizon ends with one more order, for those who still wait."""
        site, place, end = self.site, self.place, self.site.page.start + self.site.page.length
        gradual = place.production or place.screening or "spoilage" in place.supply
        if site.backlog > 1e-4 and not (place.supplier or gradual):
            site.latest_lot, site.began = site.backlog, end
            self.buy(site.backlog, end, None, None)
            site.receive(site.backlog, self.lead_time(), end, site.terms())
            site.fill_backlog(end)

    def turn_back(self, length):
        """Make the cycle that has just ended the one before. Lots too old for age to matter become one."""
        site = self.site
        site.run_began, site.run_ends = site.run_began - length, site.run_ends - length
        for lot in list(site.lots):
            ages = [site.value(lot.place.stock, "shelf_life", 0), *(lot.terms.dates if lot.terms else [])]
            for table in (lot.place.deterioration, lot.place.amelioration):
                if table.get("clock") == "age":
                    ages.append(math.inf if uses(table["rate"], "t") else site.value(table, "fresh", 0))
            lot.born = max(lot.born - length, self.offset - max(ages) - 3 * length)
            kind = lot.born, lot.place, lot.faulty
            first = next(each for each in site.lots if (each.born, each.place, each.faulty) == kind)
            if first is not lot and not lot.queued and not first.queued:
                first.units += lot.units
                site.lots.remove(lot)

    def state(self):
        site = self.site
        state = {
            "backlog": site.backlog,
            "rejects": site.rejects,
            "faulty": sum(lot.units * lot.faulty for lot in site.lots),
            "queued": sum(lot.queued for lot in site.lots),
        }
        for lot in site.lots:
            key = lot.place.name, round(-lot.born, 6)
            state[key] = state.get(key, 0.0) + lot.units
        return state


def run_cycles(document, places, books, day, cycles, steps):
    """The pages of a run of `cycles` cycles."""
    calendar, cyclers = Calendar(document, places), {}
    for place in places:
        site = Site(place, books, calendar.page(0), day)
        buyers = [cyclers[buyer] for buyer in place.buyers]
        calls = [call for buyer in buyers for call in buyer.site.drawn]
        if buyers:
            length = calendar.page(0).length
            for buyer in buyers:
                calls += [
                    (date - back * length, units) for date, units in buyer.first for back in range(1, 12)
                ]
        cycler = cyclers[place] = Cycler(site, calendar, sorted(calls), steps)
        if buyers:
            cycler.offset = min([buyer.first_call for buyer in buyers] + [0.0] * bool(place.demand))
            cycler.start_in_time()
        opening = site.value(place.stock, "opening")
        if opening is not None:
            site.open_with(opening)
        elif not calendar.horizon:
            # Where several states would repeat, it is the one that follows from a full safety stock.
            site.open_with(site.value(place.cycle, "safety_stock", 0), cycler.offset)
            cycler.settle()
        # A supplier looks ahead, so its buyers run on past the end.
        for number in range(cycles + place.depth()):
            cycler.run_cycle(number)
            if calendar.horizon and number == cycles - 1:
                cycler.clear_backlog()
            if number == 0:
                cycler.first = list(site.drawn)
                cycler.first_call = cycler.runs[0] if place.production else site.drawn[0][0]
    return calendar.pages[:cycles]
