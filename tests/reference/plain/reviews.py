"""Runs review policies, with all the sites stepping together."""

import math
from dataclasses import dataclass

from .books import Page
from .credit import Terms
from .site import DUST, MOMENT, Site, pass_time
from .values import values_after

TIE = 1e-9  # a position this near a reorder point, as a share of it, is on it


@dataclass
class Order:
    buyer: "Reviewed"
    placed: float
    units: float
    terms: Terms | None
    lead_time: float = 0.0
    arrives: float = math.inf


class Reviewed(Site):
    def __init__(self, *details):
        super().__init__(*details)
        self.supplier, self.buyers = None, []
        self.coming, self.owed = [], []  # orders on their way here, and those of buyers not yet shipped
        self.closest_call = math.inf  # the least that a review was from deciding otherwise, exact ties apart

    def position(self):
        due = [order for order in self.supplier.owed if order.buyer is self] if self.supplier else []
        incoming = sum(order.units for order in self.coming + due) + self.unmade
        return self.stock() + incoming - self.backlog - self.owing()

    def owing(self):
        return sum(order.units for order in self.owed)

    def echelon(self):
        return self.position() + sum(buyer.echelon() for buyer in self.buyers)

    def open(self):
        rule = self.place.review
        point = self.value(rule, "reorder_at", rule.get("reorder_below", 0))
        top = self.value(rule, "up_to", point + self.value(rule, "quantity", 0))
        if rule.get("position") == "echelon":
            top = max(top - sum(buyer.echelon() for buyer in self.buyers), 0.0)
        if not self.place.overflow:
            top = min(top, self.value(self.place.stock, "capacity", math.inf))
        self.open_with(self.value(self.place.stock, "opening", top))

    def wanted(self):
        rule = self.place.review
        position = self.echelon() if rule.get("position") == "echelon" else self.position()
        point = self.value(rule, "reorder_at", rule.get("reorder_below", rule.get("up_to")))
        size = 1 + abs(point)
        below = point - position + (TIE if "reorder_at" in rule else -TIE) * size
        gap = position - point
        if "quantity" in rule:
            quantity = self.value(rule, "quantity")
            units = (below // quantity + 1) * quantity
            gap = gap if gap > 0 else math.remainder(gap, quantity)
        else:
            units = self.value(rule, "up_to") - position
        if abs(gap) > TIE * size:
            self.closest_call = min(self.closest_call, abs(gap) / size)
        room = self.value(rule, "most", math.inf)
        if "capacity" in self.place.stock and not self.place.overflow:
            room = min(room, self.value(self.place.stock, "capacity") - self.position())
        units = self.on_terms(units if below > 0 and units > TIE * size else 0.0, room)
        return units if units > TIE * size else 0.0

    def on_terms(self, units, room):
        rule = self.place.review

        def packed(units, rounding):
            if "pack" not in rule or units == math.inf:
                return units
            pack = self.value(rule, "pack")
            packs = units / pack + 0.5 * (rounding == "nearest")
            if abs(math.remainder(packs, 1)) > TIE:
                self.closest_call = min(self.closest_call, abs(math.remainder(packs, 1)))
            return pack * (math.ceil(packs - TIE) if rounding == "up" else math.floor(packs + TIE))

        standing, least = (packed(self.value(rule, key, 0), "up") for key in ("standing", "least"))
        units = max(packed(units, rule.get("rounding", "up")), standing)
        units = min(units and max(units, least), packed(room, "down"))
        return units if units >= least else 0.0

    def review(self, date):
        units = self.wanted()
        if not units:
            return
        self.latest_lot = units
        order = Order(self, date, units, self.terms())
        if not self.place.production:
            self.post("order", 1.0, date)
        if self.supplier:
            self.supplier.owed.append(order)
        else:
            self.send(units, order.terms, date)

    def send(self, units, terms, date):
        lead_time = self.value(self.place.supply, "lead_time", 0)
        self.coming.append(Order(self, date, units, terms, lead_time, date + lead_time))
        if not self.place.production:
            self.book_shipment(units, date, terms, date + lead_time)

    def unload(self, date):
        arrived = [order for order in self.coming if order.arrives < date + MOMENT]
        self.coming = [order for order in self.coming if order.arrives >= date + MOMENT]
        for order in arrived:
            if not self.place.production:
                self.receive(order.units, order.lead_time, date, order.terms)
                continue
            if not self.is_running(date):
                self.run_began = date
                self.post("run", 1.0, date)
            self.unmade += order.units

    def ship(self, date):
        sharing = self.place.stock.get("sharing", "first-come")
        rank = {
            "first-come": lambda order: order.placed,
            "proportional": lambda order: 0,
            "priority": lambda order: self.buyers.index(order.buyer),
        }[sharing]
        sent = dict.fromkeys(self.buyers, 0.0)
        asked = sum(order.units for order in self.owed if order.placed == date)
        for turn in sorted({rank(order) for order in self.owed}):
            equals = [order for order in self.owed if rank(order) == turn]
            wanted = sum(order.units for order in equals)
            share = self.take(wanted, date, to_customers=False) / wanted
            for order in equals:
                sent[order.buyer] += order.units * share
                order.units *= 1 - share
        self.owed = [order for order in self.owed if order.units > 10 * DUST]
        late = min(self.owing(), asked)
        self.short += late
        self.post("asked", asked, date)
        self.post("late", late, date)
        for buyer, units in sent.items():
            if units > 10 * DUST:
                buyer.send(units, buyer.terms(), date)


def run_reviews(document, places, books, day, periods, steps, draw):
    """The pages of a run, and how near it came to a tie. `draw` turns a period's mean demand into its own."""
    pages, outputs = [], []
    page = Page(0.0, values_after([], document))
    sites = [Reviewed(place, books, page, day) for place in places]
    for site in sites:
        site.buyers = [other for other in sites if other.place.supplier is site.place]
        for buyer in site.buyers:
            buyer.supplier = site
        site.open()
    for number in range(periods):
        pages.append(page)
        page.length = sites[0].value(places[0].review, "period", 1)
        _run_period(sites, page, number, steps, draw)
        made = "produced" if any(place.production for place in places) else "bought"
        outputs.append(sum(units for key, units in page.tally.items() if key[1] == made))
        page = Page(page.start + page.length, values_after(outputs, document))
    return pages, min(site.closest_call for site in sites)


def _run_period(sites, page, number, steps, draw):
    now, end, width = page.start, page.start + page.length, page.length / steps
    for site in sites:
        site.page, site.began = page, now
        site.unload(now)
    for site in sites:
        if number % site.value(site.place.review, "every", 1) == 0:
            site.review(now)
        if site.place.production:
            site.start_lot(now)
    _deliver(sites, now, at_review=True)
    for site in sites:
        site.post("opening_stock", site.stock(), now)
        if site.place.demand.get("arrives") == "at-once":
            site.serve(draw(site.demand_at_once(now, end, width)), now)
    while True:
        arrival = min((order.arrives for site in sites for order in site.coming), default=math.inf)
        if arrival > end - MOMENT:
            break
        pass_time(sites, now, arrival, width)
        now = arrival
        _deliver(sites, now, at_review=False)
    pass_time(sites, now, end, width)
    for site in sites:
        site.count(end)
        for place in filter(None, [site.place, site.place.overflow]):
            for step in range(steps):
                site.post("time", width, page.start + (step + 0.5) * width, place)
        if (number + 1) % site.value(site.place.review, "every", 1) == 0:
            site.judge_service(end, steps)


def _deliver(sites, date, at_review):
    """Suppliers first, so that goods with no lead time go all the way down at once."""
    for site in reversed(sites):
        site.unload(date)
        if at_review:
            site.ship(date)
        site.fill_backlog(date)
        site.spill()
