"""Sizes lots and runs so that stock lasts as the policy says, by rehearsing them.

The planner books nothing: the run shows whether it was right.
"""

from collections.abc import Callable

import numpy as np

from twin.mechanisms.hazards import MOST_GROWTH, Hazard
from twin.mechanisms.shelf import Shelf
from twin.mechanisms.supply import Link
from twin.numerics.lanes import Lanes, Mask, anywhere, choose, divide, least, most, single, total
from twin.numerics.roots import Root, find_root
from twin.stock.lots import Lot
from twin.stock.site import Aim, Site

from .outlook import Expectation
from .rehearsal import Rehearsal

# As a share of the site's dust.
_CLOSE = 2e-3


class Planner:
    """It remembers its last answer and slope, since the next plan is usually much the same."""

    def __init__(self, site: Site, rehearsal: Rehearsal, expectation: Expectation | None) -> None:
        self._site, self._clock, self._rehearsal, self._expectation = site, site.clock, rehearsal, expectation
        self._link, self._shelf = site.get(Link), site.get(Shelf)
        self._growth = next(
            (each for each in site.mechanisms if isinstance(each, Hazard) and each.grows), None
        )
        self._last: Lanes | None = None
        self._gain: Lanes = 1.0
        self._head: Lanes | None = None
        self._slope: Lanes = 1.0
        self._doubt: Lanes = np.inf
        self.made: Lanes = 0.0

    def lot(self, lanes: Mask, aim: Aim, ago: Lanes, fixed: Lanes | None) -> tuple[Lanes, Lanes]:
        """The order that meets the aim, and the largest that would fit in the store."""
        site, shelf = self._site, self._shelf
        room: Lanes = np.inf
        screened: Lanes = np.inf

        def surplus(units: Lanes) -> Lanes:
            nonlocal room, screened
            with self._rehearsal:
                self._link.order(choose(lanes, units), lanes, ago)
                left = self._try(lanes, aim, False)
                waiting = total([lot.unscreened for lot in site.all_lots()]) / self._link.survived
                room = units + shelf.room / self._link.survived
                # A line that is too slow gets only what it can screen in time.
                screened = least(screened, choose(waiting > 0, most(units - waiting, 0.0), np.inf))
            return left

        if fixed is not None:
            if shelf.bounded:
                surplus(fixed)
            return fixed, room
        usual = site.usual * divide(aim.until - aim.due, self._clock.cycle.lengths[site.number])
        guess = (
            most(usual + site.backlog - site.stock + aim.target, site.usual / 10)
            if self._last is None
            else self._last
        )
        root = self._solve(surplus, lanes, guess, np.inf, not shelf.bounded)
        self._last = choose(lanes, root.at, guess)
        if not self._clock.rehearsing:
            cause = "no lot, however large, lasts as long as planned"
            site.world.faults.mark(
                lanes & (root.at > 1e30 * site.usual) & (root.miss < -site.dust), "cycle", cause
            )
        return choose(root.at > site.dust, least(root.at, screened)), room

    def run(self, lanes: Mask, aim: Aim, inclusive: bool) -> tuple[Lanes, Lanes]:
        """How long a run that starts now should last, and how far production is from being too slow."""
        site, maker, now = self._site, self._link.maker, self._clock.now
        assert maker is not None
        window = most(aim.until - now, 0.0)
        lowest: Lanes = 0.0
        rate: Lanes = 0.0

        def surplus(duration: Lanes) -> Lanes:
            nonlocal lowest, rate
            with self._rehearsal:
                maker.run_until(now + duration, lanes)
                left = self._try(lanes, aim, inclusive)
                rate = choose(duration > 0, divide(maker.made, duration), divide(site.usual, window))
                lowest = least(self._shelf.lowest, self._expectation.behind if self._expectation else 0.0)
            self._slope = rate * np.sqrt(self._slope)
            return left

        share = self._first_share(window) if self._last is None else self._last
        root = self._solve(surplus, lanes, share * window, window, not site.needs_size)
        self._last = choose(lanes & (root.at > 0), divide(root.at, window), share)
        self.made = rate * root.at
        short = least(choose(root.miss < -site.dust, root.miss), lowest)
        return root.at, choose(short < 0, most(short / site.usual, -1.0), 1 - divide(root.at, window))

    def _first_share(self, window: Lanes) -> Lanes:
        """A guess at the share of the time that it takes to make the usual demand."""
        site, maker = self._site, self._link.maker
        assert maker is not None
        share = divide(site.usual / window, single(site.at_times(maker.phases[-1].rate, window / 4)))
        return choose((share > 0) & (share < 1), share, 0.5)

    def output(self, lanes: Mask, duration: Lanes) -> Lanes:
        """What a run of a given length would make."""
        maker = self._link.maker
        assert maker is not None
        with self._rehearsal:
            maker.run_until(self._clock.now + duration, lanes)
            self._rehearsal.run(self._clock.now + choose(lanes, duration))
            return maker.made

    def head_start(self, lanes: Mask, first: Lanes, last: Lanes, afresh: Callable[[Lanes], None]) -> Lanes:
        """How long before its `first` call a run or a line must start to keep up with those until `last`."""
        site, link, expectation = self._site, self._link, self._expectation
        assert expectation is not None
        length = self._clock.cycle.lengths[site.number]

        def slack(head: Lanes) -> Lanes:
            with self._rehearsal:
                self._clock.set(first - head)
                for store in site.stores:
                    store.lots = []
                site.backlog = site.owed = link.on_way = 0.0
                link.orders, expectation.served, expectation.slack = [], first - self._clock.moment, np.inf
                afresh(first - head)
                if link.maker:
                    link.maker.run_until(np.inf, True)
                else:
                    site.put(1e3 * site.usual, site.lot_size)
                self._rehearsal.run(choose(lanes, last, first - head), inclusive=True)
                return choose(lanes & (expectation.slack < np.inf), expectation.slack, site.usual * lanes)

        guess = length / 100 if self._head is None else self._head
        head = find_root(slack, guess, lambda: 3 * site.usual / length, (0.0, length), _CLOSE * site.dust).at
        self._head = choose(lanes, head, guess)
        return head

    def time_lasted(self, begin: Callable[[Lanes], Aim], guess: Lanes, shortest: Lanes) -> Root:
        """The length of a cycle at whose end a fixed supply is down to its target."""

        def shortfall(length: Lanes) -> Lanes:
            with self._rehearsal:
                return -self._try(True, begin(length), False)

        site = self._site
        return find_root(
            shortfall, guess, lambda: site.usual / guess, (shortest, 1e9 * guess), _CLOSE * site.dust
        )

    def _try(self, lanes: Mask, aim: Aim, inclusive: bool) -> Lanes:
        """Rehearse to the end of the aim, and return what is left beyond its target."""
        site, shelf = self._site, self._shelf
        site.aim, shelf.room, shelf.lowest, shelf.exposure = aim, np.inf, 0.0, 0.0
        if not site.all_lots():
            site.open_lot(site, Lot(self._clock.now), False, delivered=False)
        self._rehearsal.run(choose(lanes, aim.until, self._clock.now), inclusive)
        self._exposure, self._slope = shelf.exposure, np.exp(-shelf.exposure)
        left = site.stock + self._link.on_way - site.backlog - site.owed - aim.target
        if anywhere(aim.target > 0):
            left = left - choose(
                aim.target > 0, total(store.get(Shelf).expiring(aim.until) for store in site.stores)
            )
        return choose(lanes, left)

    def _solve(
        self, surplus: Callable[[Lanes], Lanes], lanes: Mask, guess: Lanes, most: Lanes, trust: bool
    ) -> Root:
        site = self._site
        root = find_root(
            surplus,
            guess,
            lambda: self._gain * self._slope,
            (0.0, most),
            _CLOSE * site.dust,
            site.usual if trust else None,
            self._doubt,
        )
        # A slope that has not been tried lately is trusted less and less.
        self._doubt = (
            1.5 * self._doubt if root.doubt is None else choose(lanes, root.doubt + 1e-12, self._doubt)
        )
        gain = divide(root.slope, self._slope, 1.0)
        self._gain = choose(lanes & (gain > 1e-3) & (gain < 1e3), gain, self._gain)
        if self._growth and not self._clock.rehearsing and anywhere(lanes):
            site.world.faults.require(
                "the most growth that the twin can plan for",
                choose(lanes, 1 + self._exposure / MOST_GROWTH, 1.0),
                self._growth.rate.key,
                "stock would grow over a billionfold in a cycle, which no plan can hit",
            )
        return root
