"""The ends of a run: what it is handed and hands on, the check that its books close, and its totals."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from twin.mechanisms.holding import Holding
from twin.mechanisms.shelf import Shelf
from twin.mechanisms.supply import Link
from twin.numerics.lanes import Lanes, choose, divide, least, magnitude, most, total
from twin.policies.ordering import Orderer
from twin.scenario.activities import ACTIVITIES
from twin.stock.site import Site

from .network import Network

Totals = dict[str, Lanes]

_BALANCE = 1e-6
# A long-run figure is not trusted if the stock changes by more than this share of all that was demanded.
MOST_FROM_ENDS = 1 / 3
_EVENTS = {"bought": "order", "shipped": "shipment", "produced": "run"}
# The lines on these are evened out over a long run's ends.
VALUED = {*_EVENTS, *_EVENTS.values(), "dispatched"}
# These are readings of one shelf, which cannot be added up.
_READINGS = ("empty_at", "opening_stock", "stock_at_stop")


def units_at(site: Site) -> Lanes:
    """Every unit in a site's stores or on its way there."""
    return site.stock + total(mechanism.units() for mechanism in site.mechanisms)


class Accounts:
    """Made when counting begins. `falling_behind` is the share of demand by which a backlog grows."""

    def __init__(self, network: Network) -> None:
        self._network, self._world = network, network.world
        self._owners = [site for site in network.sites if not site.overflow_of]
        self._units = {site: units_at(site) for site in self._owners}
        self._backlog = {site: site.backlog for site in self._owners}
        self._stock = total(site.stock for site in self._owners)
        self.time: Lanes = 0.0
        self.worth: Lanes = 0.0
        self.cycles = 0
        self._from_ends: Lanes = 0.0
        self.falling_behind: Lanes = 0.0
        for site in network.sites:
            site.get(Holding).peak = 0.0

    def settle_up(self) -> None:
        """Book what only the whole run decides. The caller then closes the books once more."""
        network, world = self._network, self._world
        books = network.sites[0].books
        for name, account in network.scenario.parts.accounts.items():
            amount = total(site.books.totals.get(f"accounts.{name}", 0.0) for site in network.sites)
            value = world.clock.cycle.value
            if account.price and account.cap and account.sell_price:
                spare = most(value(account.cap) * self.time - amount, 0.0)
                books.book(f"costs.{name}", spare * (value(account.price) - value(account.sell_price)))
            if account.limit:
                rate, limit = self._mean(amount / self.time), value(account.limit)
                margin = divide(limit - rate, magnitude(limit) + magnitude(rate))
                world.faults.require(
                    f"the limit on {name}", margin, account.limit.key, "is passed", value=rate, limit=limit
                )

    def value_stock(self) -> None:
        """Charge a long run for the stock that it used up, and credit it with what it leaves to the next."""
        network, world = self._network, self._world
        settings, run = network.settings, network.scenario.parts.run
        written = any(place.tables.stock.opening for place in network.places.values())
        long_run = settings.warm_up > 0 or (settings.lasting and not written)
        if world.cyclic or not long_run or (world.recorded is not None and not world.recorded.long_run):
            return
        # That stock was there when counting began, so it is not discounted.
        world.ledger.opened = world.clock.now
        drawn: dict[Site, Lanes] = {}
        for site in reversed(self._owners):
            below = total(drawn[buyer] * buyer.get(Orderer).per_unit() for buyer in site.buyers)
            drawn[site] = self._units[site] - units_at(site) + below
            purchase, totals = site.get(Link).purchase, site.books.totals
            bought, orders = (
                self._mean(totals.get(f"tally.{name}", 0.0)) for name in (purchase, _EVENTS[purchase])
            )
            # Orders are shared out too, where the ends differ by more than chance. A discounted run is a
            # figure for its own dates, so only such a difference counts in it at all.
            mean = self._mean(drawn[site])
            real = magnitude(mean) > 4 * np.sqrt(
                self._mean((drawn[site] - mean) ** 2) / len(world.replications)
            )
            counts = real | (not (run.discount or run.discount_rate))
            usual_order = choose(orders > 0, divide(bought, orders), self._mean(self._units[site]))
            shares = {purchase: choose(counts, drawn[site]), "dispatched": choose(counts, below)}
            shares |= dict.fromkeys(
                ("order", _EVENTS[purchase]), choose(real, divide(drawn[site], usual_order))
            )
            for line in site.books.lines:
                if line.activity in shares:
                    money = site.price(line.price, None) * shares[line.activity]
                    site.books.book(line.key, money, forgone=line.forgone)
            grown, usual = self._mean(site.backlog - self._backlog[site]), self._mean(site.usual)
            lasts = (
                (grown > 3 * usual + usual_order)
                & (grown > 0.02 * usual * self.cycles)
                & (settings.warm_up > 0)
            )
            self.falling_behind = most(self.falling_behind, choose(lasts, grown / (usual * self.cycles)))
            if not site.supplier:
                used = most(bought + mean, self._mean(site.usual * self.cycles))
                change = mean + self._mean(total(each.backlog - self._backlog[each] for each in self._owners))
                self._from_ends = most(self._from_ends, magnitude(change) / used)
        if world.lasting:
            cause = (
                "the run is too short for this policy, so its figures would come from its ends; add periods"
            )
            world.faults.require("the length of the run", 1 - self._from_ends / MOST_FROM_ENDS, "run", cause)

    def _mean(self, values: Lanes) -> Lanes:
        """The mean over each policy's replications."""
        world = self._world
        if not isinstance(values, np.ndarray) or len(world.replications) == 1:
            return values
        means = np.broadcast_to(values, self._network.lanes).reshape(world.policies, -1).mean(axis=1)
        return np.repeat(means, len(world.replications))

    def check(self) -> None:
        """Every unit is somewhere, every customer is accounted for, and what was booked is paid once."""
        for site in self._owners:
            tallies = [
                (key[6:], units)
                for store in site.stores
                for key, units in store.books.totals.items()
                if key.startswith("tally.")
            ]
            moved = [
                units * ACTIVITIES[name].units
                for name, units in tallies
                if name in ACTIVITIES and ACTIVITIES[name].units
            ]
            self._expect(
                site, "units", self._units[site] + total(moved) - units_at(site), [*moved, self._units[site]]
            )
            tally = dict(tallies[::-1])
            fates = [
                tally.get("served", 0.0) + tally.get("short", 0.0),
                -tally.get("sold", 0.0),
                -tally.get("lost", 0.0),
            ]
            self._expect(
                site,
                "customers' orders",
                self._backlog[site] + total(fates) - site.backlog,
                [*fates, site.backlog],
            )
            money = [
                each for key, each in site.books.totals.items() if key.startswith(("costs.", "revenue."))
            ]
            self._expect(site, "payments", site.books.unpaid, money)
            shelf = site.get(Shelf)
            if shelf.bounded and self._world.cyclic and site.get(Link).maker and site.capacity:
                margin = least(shelf.room / shelf.capacity(), 1.0)
                self._world.faults.require(
                    f"the capacity of {site.name}", margin, site.capacity.key, "a run overfills the store"
                )

    def _expect(self, site: Site, what: str, gap: Lanes, sizes: list[Lanes]) -> None:
        size = site.usual * self.cycles + total(magnitude(each) for each in sizes)
        cause = (
            f"the books of {site.name} do not close in {what}. That is a fault of the twin: please report it"
        )
        self._world.faults.mark(magnitude(gap) > _BALANCE * size, "", cause, gap=gap)

    def of_site(self, site: Site) -> Totals:
        books = site.books
        totals = {f"tally.{name}": 0.0 for name in sorted(books.activities)} | books.totals
        forgone = {line.key for line in books.lines if line.forgone}
        totals |= {"forgone.all": total(totals[key] for key in forgone), "units.peak": site.get(Holding).peak}
        totals |= {"tally.time": self.time, "tally.cycles": float(self.cycles), "tally.runs": 1.0}
        run = self._network.scenario.parts.run
        if run.discount or run.discount_rate:
            lines = [key for key in books.totals if key.startswith(("costs.", "revenue."))]
            totals |= {f"worth.{key}": books.totals.get(f"worth.{key}", 0.0) for key in lines}
            totals["forgone.worth"] = total(totals[f"worth.{key}"] for key in forgone)
        if run.discount or run.discount_rate or run.inflation:
            totals["tally.worth"] = self.worth
        return totals

    def totals(self) -> tuple[Totals, dict[str, Totals]]:
        """Those of the whole, and each site's own."""
        by_site = {site: self.of_site(site) for site in self._network.sites}
        whole = combined(self._network, by_site)
        whole |= {
            "units.at_start": total(self._units.values()),
            "units.at_end": total(map(units_at, self._owners)),
        }
        whole |= {
            "units.piled": total(site.stock for site in self._owners) - self._stock,
            "units.from_ends": self._from_ends,
        }
        return whole, {site.name: totals for site, totals in by_site.items()}


def combined(network: Network, by_site: Mapping[Site, Mapping[str, Lanes]]) -> Totals:
    """Sites' totals as one. Service is that which customers get, and the peak that of the fullest store."""
    whole: Totals = {}
    sellers = [site for site in by_site if network.places[site].tables.demand]
    for site, totals in by_site.items():
        place = network.places[site]
        for key, amount in totals.items():
            table, _, name = key.partition(".")
            if table == "tally":
                key = f"tally.{place.names.get(name, name)}"
                if name in ("time", "cycles", "runs", "worth"):
                    whole[key] = amount
                    continue
                inner = name in ("asked", "late", "received") or (
                    name == "dispatched" and place.auxiliary and key == "tally.dispatched"
                )
                if (
                    inner
                    or (name.startswith("reviews") and site not in sellers)
                    or (name in _READINGS and len(sellers) > 1)
                ):
                    continue
            if key == "units.peak":
                whole[key] = most(whole.get(key, 0.0), 0.0 if place.auxiliary else amount)
            else:
                whole[key] = whole[key] + amount if key in whole else amount
    return whole


def under(totals: Mapping[str, Any], table: str) -> dict[str, Any]:
    """The totals whose keys begin with `table.`, by the rest of their key."""
    return {key.partition(".")[2]: total for key, total in totals.items() if key.startswith(f"{table}.")}
