"""A site that supplies others: it ships what it can of what it owes, and shares stock that is short."""

import numpy as np

from twin.numerics.lanes import Array, Lanes, anywhere, choose, divide, is_zero, least, most, plain, single
from twin.numerics.streams import offspring
from twin.stock.site import Activity, Mechanism, Site
from twin.timing.clock import Stage, Turn

from .supply import Link

ACTIVITIES = {"dispatched": Activity(-1, "dispatched")}
# One period's orders are put in a random order as at most this many parcels.
_MOST_PARCELS = 256


class Dispatch(Mechanism):
    """`rounds` holds what is owed from each period, oldest first, with a row for each buyer."""

    def __init__(self, site: Site, sharing: str) -> None:
        super().__init__(site)
        self._sharing = sharing
        self._rounds: list[Array] = []
        self.books.declare("dispatched", "waiting", "waiting_at_close")

    def connect(self) -> None:
        links = [link for buyer in self.site.buyers if (link := buyer.find(Link))]
        self._links = [link for link in links if not link.maker]
        self._feeds = len(self._links) < len(links)

    def turns(self) -> dict[Stage, Turn]:
        turns: dict[Stage, Turn] = {Stage.SHIP: self._ship} if self._links else {}
        return turns | ({Stage.POST: self._post_flow} if self._feeds else {})

    def _post_flow(self) -> None:
        step = self.site.step
        if not is_zero(step.taken):
            units = step.span.integral(step.taken) if step.demand else step.issued
            self.books.flow("dispatched", step.span, step.taken, units)

    def _ship(self) -> None:
        site, links = self.site, self._links
        lanes, site.stirred = plain(site.stirred), False
        if lanes is False:
            return
        shipped = site.issue(site.owed if not site.world.cyclic else choose(lanes, site.owed))
        shares = [shipped] if len(links) == 1 else self._share(shipped)
        asked = links[0].asked if len(links) == 1 else sum(link.asked for link in links)
        site.owed = site.owed - shipped
        late = least(site.owed, asked)
        self.books.post("dispatched", shipped)
        self.books.post("asked", asked)
        self.books.post("late", late)
        site.ran_short = site.ran_short | (late > site.dust)
        for link, units in zip(links, shares, strict=True):
            sending = True if not site.world.cyclic else plain(link.asking | (units > site.dust))
            link.owes = site.owed if len(links) == 1 else link.owes - units
            link.asked, link.asking = 0.0, False
            if sending is not False or anywhere(units):
                link.books.post("shipment", (sending if site.world.cyclic else units > site.dust) * 1.0)
                link.send(units, sending)

    def _share(self, supply: Lanes) -> list[Lanes]:
        links = self._links
        if self._sharing == "proportional":
            share = divide(supply, self.site.owed)
            return [link.owes * share for link in links]
        if self._sharing == "priority":
            shares = []
            for link in links:
                shares.append(least(link.owes, supply))
                supply = supply - shares[-1]
            return shares
        return [single(row) for row in self._first_come(supply)]

    def _first_come(self, supply: Lanes) -> Array:
        site, world, links = self.site, self.site.world, self._links
        newest = np.empty((len(links), world.policies * len(world.replications)))
        for row, link in zip(newest, links, strict=True):
            row[:] = link.asked
        if world.cyclic:
            self._rounds = [np.array([link.owes - row for link, row in zip(links, newest, strict=True)])]
        uniform = world.uniform(f"sharing {site.number}", True) if self._by_chance else None
        given, rounds = np.zeros(newest.shape), []
        for owed in (*self._rounds, newest):
            if anywhere(supply):
                whole = owed.sum(axis=0)
                filled = owed * (supply >= whole - site.dust / 1e3)
                cut = np.flatnonzero((supply < whole - site.dust / 1e3) & (supply > 0))
                if cut.size:
                    there = np.broadcast_to(supply, whole.shape)[cut]
                    filled[:, cut] = _part_of(
                        owed[:, cut], whole[cut], there, None if uniform is None else uniform[cut]
                    )
                given, owed, supply = given + filled, owed - filled, most(supply - whole, 0.0)
            if anywhere(owed):
                rounds.append(owed)
        self._rounds = rounds
        return given

    @property
    def _by_chance(self) -> bool:
        return self.site.world.random and not self.site.world.cyclic


def _part_of(owed: Array, whole: Array, supply: Array, uniform: Array | None) -> Array:
    """Whole units are served in a random order. Other amounts are shared in proportion, which is its mean."""
    fair = owed * (supply / whole)
    if uniform is None:
        return np.asarray(fair)
    counted = (owed == np.round(owed)).all(axis=0) & (supply == np.round(supply))
    parcel = np.ceil(whole / _MOST_PARCELS)
    parcels = (np.ceil(owed / parcel) * counted).T.astype(np.intp)
    cells = np.repeat(np.arange(parcels.size), parcels.ravel())
    lane = cells // len(owed)
    in_lane = parcels.sum(axis=1)
    first = np.cumsum(in_lane) - in_lane
    number = np.arange(len(cells)) - first[lane]
    order = np.argsort(lane + offspring(uniform[lane], number))
    if parcel.max() == 1:
        sizes = number < supply[lane]
    else:
        sizes = (owed.T.ravel()[cells] / parcels.ravel()[cells])[order]
        ahead = np.cumsum(sizes) - sizes
        sizes = np.clip(supply[lane] - (ahead - ahead[first[lane]]), 0.0, sizes)
    drawn = np.bincount(cells[order], sizes, parcels.size).reshape(parcels.shape).T
    return np.where(counted, drawn, fair)
