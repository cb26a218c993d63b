"""Counts each activity, and turns it into money by the price lists."""

import math
from collections import defaultdict

from .layout import one_store_activity


class Page:
    """One cycle or period: when it ran, its values, and what was posted to it."""

    def __init__(self, start, values):
        self.start, self.values, self.length = start, values, None
        self.clear()

    def clear(self):
        self.tally = defaultdict(float)  # by site and activity
        self.money = defaultdict(float)  # by site, "costs" or "revenue", and line
        self.present = defaultdict(float)  # the same, discounted to time 0
        self.accounts = defaultdict(float)


class Books:
    def __init__(self, document, places, values):
        self.one_store = "sites" not in document
        run = document.get("run", {})
        self.inflation, self.interest = values(run.get("inflation", 0)), values(run.get("discount_rate", 0))
        self.lines, self.sources, self.forgone = defaultdict(list), defaultdict(list), set()
        for place in [*places, *(place.overflow for place in places if place.overflow)]:
            for table in ("costs", "revenue"):
                for name, line in getattr(place, table).items():
                    self.lines[place.name, line["per"]].append((table, name, line["price"]))
                    if line.get("forgone"):
                        self.forgone.add((place.name, table, name))
            for name, account in document.get("accounts", {}).items():
                for source in account["from"]:
                    if source.get("site", place.kind) == place.kind:
                        self.sources[place.name, source["per"]].append((name, source["amount"]))

    def post(self, site, activity, amount, date, place=None, paid=None):
        """`paid` lists the shares and dates in which the money moves, if it does not move on `date`."""
        page, name = site.page, (place or site.place).name
        if self.one_store:
            name, activity = "shop", one_store_activity(name, activity)
        page.tally[name, activity] += amount
        for table, line, price in self.lines.get((name, activity), ()):
            price = page.values(price, t=date - site.began, date=date, lot=site.latest_lot)
            self.book(page, name, table, line, price * amount, date, paid)
        for account, each in self.sources.get((name, activity), ()):
            each = page.values(each, t=date - site.began, date=date, lot=site.latest_lot)
            page.accounts[account] += each * amount

    def book(self, page, name, table, line, money, date, paid=None):
        money *= math.exp(self.inflation * date)
        page.money[name, table, line] += money
        for share, when in paid or [(1, date)]:
            page.present[name, table, line] += share * money * math.exp(-self.interest * when)


class NoBooks:
    """For a trial of a plan, which leaves no trace."""

    def post(self, *entry, **more):
        pass

    book = post
