"""Posts what is held and what waits: through time, and at the count that closes each cycle or period."""

import numpy as np

from twin.numerics.lanes import Lanes, Mask, choose, is_zero, magnitude, most, single, total, unless
from twin.numerics.span import Span
from twin.stock.site import Activity, Mechanism, Site
from twin.timing.clock import Stage, Turn

ACTIVITIES = {
    "time": Activity(),
    "held": Activity(),
    "waiting": Activity(),
    "held_at_close": Activity(),
    "waiting_at_close": Activity(),
    "opening_stock": Activity(0, "opening_stock", priced=False),
    "empty_at": Activity(0, "empty_at", "time", priced=False),
}


class Holding(Mechanism):
    """`peak` is the most that the store has held."""

    def __init__(self, site: Site) -> None:
        super().__init__(site)
        self.peak: Lanes = 0.0
        self.sells = False
        self.books.declare("time", "held", "held_at_close")
        self._held, self._waiting, self._time, self._held_at_close, self._waiting_at_close = map(
            self.books.is_priced, ("held", "waiting", "time", "held_at_close", "waiting_at_close")
        )
        for line in self.books.lines:
            site.follows(line.price, lambda: [site.began], moves_stock=False)

    def connect(self) -> None:
        site = self.site
        # With several sites, each one's mean stock is reported: over time, or else at the periods' closes.
        if site.world.detailed or site.supplier or site.buyers:
            self._held, self._held_at_close = True, self._held_at_close or not site.world.time_passes

    def turns(self) -> dict[Stage, Turn]:
        return {Stage.ARRIVED: self._note_peak, Stage.POST: self._hold}

    def _note_peak(self) -> None:
        self.peak = most(self.peak, self.site.level)

    def _hold(self) -> None:
        site, step = self.site, self.site.step
        span, lots = step.span, site.lots
        if lots:
            levels = total([lot.flow.path.levels for lot in lots])
            assert isinstance(levels, np.ndarray)
            if self._held:
                self.books.flow("held", span, levels[:-1])
            if any(lot.filling is not False or "grown" in lot.flow.hazards for lot in lots):
                self.peak = most(self.peak, single(levels.max(axis=0)))
        if self._waiting and (step.waiting or not is_zero(site.backlog) or not is_zero(site.owed)):
            waiting = site.backlog if step.waiting is None else step.waiting.at_nodes
            self.books.flow("waiting", span, waiting if is_zero(site.owed) else waiting + site.owed)
        if self._time:
            self.books.flow("time", span, 1.0)
        if self.sells and site.world.cyclic:
            self._note_stock_out()

    def _note_stock_out(self) -> None:
        site, clock = self.site, self.clock
        most_held = total([most(lot.flow.path.start, lot.units) for lot in site.all_lots()])
        if any(lot.filling is not False for lot in site.all_lots()):
            most_held = most_held + total(
                [site.step.span.integral(lot.flow.path.at_nodes) for lot in site.all_lots()]
            )
        first = magnitude(site.began - clock.cycle.start) < clock.moment
        self.books.mark("empty_at", site.step.span.end - site.began, first & (most_held > site.dust))

    def count(self, lanes: Mask) -> None:
        site = self.site
        if self._held_at_close:
            self.books.post("held_at_close", choose(lanes, site.level))
        if self._waiting_at_close:
            waiting = site.backlog if is_zero(site.owed) else site.backlog + site.owed
            if not is_zero(waiting):
                self.books.post("waiting_at_close", choose(lanes, waiting))
        if self._time and not site.world.time_passes:
            cycle = self.clock.cycle
            self.books.flow("time", Span(cycle.start, cycle.end, site.world.grid.nodes, 2), 1.0, cycle.length)

    def judge_service(self, lanes: Mask) -> None:
        """Close a stretch between two chances to order, which either had a shortage or had none."""
        site = self.site
        if lanes is True:
            self.books.post("reviews", 1.0)
            self.books.post("reviews_short", site.ran_short * 1.0)
            site.ran_short = False
        elif lanes is not False:
            self.books.post("reviews", lanes * 1.0)
            self.books.post("reviews_short", (site.ran_short & lanes) * 1.0)
            site.ran_short = site.ran_short & unless(lanes)
