"""Counts each activity, and turns it into money by the price lists."""

import math
from collections import defaultdict

from .layout import one_store_activity
from .values import kinks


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


def mean_decay(exponent):
    """The mean of exp(-x), for x from 0 to `exponent`."""
    return -math.expm1(-exponent) / exponent if exponent else 1.0


class Books:
    def __init__(self, document, places, values):
        self.one_store, self.accounts = "sites" not in document, document.get("accounts", {})
        run = document.get("run", {})
        self.inflation, self.interest = values(run.get("inflation", 0)), values(run.get("discount_rate", 0))
        self.head = next(place.name for place in places if not place.supplier)  # it is given the caps
        self.lines, self.sources, self.forgone = defaultdict(list), defaultdict(list), set()
        for place in [*places, *(place.overflow for place in places if place.overflow)]:
            priced = document if self.one_store else vars(place)
            for table in ("costs", "revenue"):
                for name, line in priced.get(table, {}).items():
                    self.lines[place.name, line["per"]].append((table, name, line["price"]))
                    if line.get("forgone"):
                        self.forgone.add((place.name, table, name))
            for name, account in self.accounts.items():
                for source in account["from"]:
                    if source.get("site", place.kind) == place.kind:
                        self.sources[place.name, source["per"]].append((name, source["amount"]))

        prices = [
            entry[-1] for entries in (*self.lines.values(), *self.sources.values()) for entry in entries
        ]
        self.moving_prices = {price for price in prices if kinks(price, "t") or kinks(price, "date")}

    def post(self, site, activity, amount, date, place=None, paid=None, t=None):
        """`paid` lists the shares and dates in which the money moves, if it does not move on `date`."""
        page, name = site.page, (place or site.place).name
        page.tally[name, activity] += amount
        key = name, one_store_activity(name, activity) if self.one_store else activity
        if key in self.lines or key in self.sources:
            clocks = {"t": date - site.began if t is None else t, "date": date, "lot": site.latest_lot}
            for table, line, price in self.lines.get(key, ()):
                self.book(page, name, table, line, page.values(price, **clocks) * amount, date, paid)
            for account, each in self.sources.get(key, ()):
                counted = page.values(each, **clocks) * amount
                page.accounts[account] += counted
                self._trade(page, name, account, counted, date)
        if activity == "time" and name == self.head:
            for account, table in self.accounts.items():
                self._trade(page, name, account, -page.values(table.get("cap", 0)) * amount, date)

    def _trade(self, page, name, account, amount, date):
        self.book(
            page, name, "costs", account, page.values(self.accounts[account].get("price", 0)) * amount, date
        )

    def book(self, page, name, table, line, money, date, paid=None, until=None):
        """Interest moves evenly from its date in `paid`, `until` another."""
        money *= math.exp(self.inflation * date)
        page.money[name, table, line] += money
        for share, when in paid or [(1, date)]:
            spread = 1.0 if until is None else mean_decay(self.interest * (until - when))
            page.present[name, table, line] += share * money * math.exp(-self.interest * when) * spread


class NoBooks:
    """For a trial of a plan, which leaves no trace."""

    moving_prices = ()

    def post(self, *entry, **more):
        pass

    book = post
