"""Inspects each lot, keeps the rejects until the line stops, and takes back the defectives that it missed."""

import numpy as np

from twin.language.draw import Drawn
from twin.language.formula import Formula
from twin.language.tables import Rate, Share
from twin.numerics.lanes import Lanes, Mask, anywhere, choose, divide, is_zero, most, plain, total, unless
from twin.numerics.span import Path
from twin.stock.lots import Lot
from twin.stock.site import Activity, Mechanism, Part, Site
from twin.timing.clock import Stage, Turn

from .production import Maker
from .shelf import Shelf


class Screening(Part):
    rate: Rate
    defect_share: Drawn
    false_alarm: Share | None = None
    miss: Share | None = None

    activities = {
        "screened": Activity(),
        "screening_time": Activity(0, "screening_time", "time", priced=False),
        "defective": Activity(0, "defective"),
        "defective_held": Activity(),
        "discarded": Activity(-1, "discarded"),
        "false_alarm": Activity(0, "false_alarms"),
        "returned": Activity(-1, "returned"),
    }
    flows = True

    def mechanism(self, site: Site) -> "Line":
        return Line(site, self)


class Line(Mechanism):
    """Deliveries queue for it, oldest first. Output is screened as it is made, at the slower rate.

    The line goes through as many units as came, so spoilage does not shorten its queue.
    """

    def __init__(self, site: Site, table: Screening) -> None:
        super().__init__(site)
        self.table = table
        self.rejects: Lanes = 0.0
        self.busy: Mask = False
        self._screened: list[tuple[Lot, Lanes, Lanes]] = []
        self._queues: list[tuple[Lot, Path]] = []
        self._maker = site.find(Maker)
        self.books.declare("screened", "screening_time", "defective", "defective_held", "discarded")
        self.books.declare(*["false_alarm"] * bool(table.false_alarm), *["returned"] * bool(table.miss))
        site.follows(table.rate, lambda: [site.began])
        site.screens = True
        site.on_lot.append(self._queue)
        site.on_issue.append(self._note_issue)
        site.settled.append(lambda lot: lot.unscreened <= 0)
        if self._maker:
            self._maker.limits.append(table.rate)

    def turns(self) -> dict[Stage, Turn]:
        return {
            Stage.FEED: self._survey,
            Stage.QUEUE: self._watch_passed,
            Stage.FLOW: self._move,
            Stage.POST: self._post,
            Stage.DISCARD: self._discard,
        }

    def units(self) -> Lanes:
        return self.rejects

    def _queue(self, lot: Lot, lanes: Mask, delivered: bool) -> None:
        site, table, world = self.site, self.table, self.site.world
        # A plan's own opening stock is what earlier lots left, with the flaws that the line missed.
        if not delivered and (site.get(Shelf).table.opening or not world.cyclic):
            return
        drawn = world.draw(table.defect_share, site.value, f"defects {site.number}", lanes)
        share = choose(lanes, drawn)
        if anywhere(share > 1):
            world.faults.mark(
                share > 1, table.defect_share.key, f"'{table.defect_share.text}' is above 1", value=share
            )
        missed = share * self._chance(table.miss)
        lot.false_alarms = (1 - share) * self._chance(table.false_alarm)
        lot.rejects = share - missed + lot.false_alarms
        lot.flawed = divide(missed, 1 - lot.rejects) if table.miss else 0.0
        lot.unscreened = lot.units if delivered else 0.0

    def _chance(self, formula: Formula | None) -> Lanes:
        return self.site.value(formula) if formula else 0.0

    def _survey(self) -> None:
        site, step = self.site, self.site.step
        self._screened, self._queues, self.busy = [], [], step.running
        if self._maker:
            self._screened = [
                (lot, lot.flow.inflow, lot.flow.inflow)
                for lot in site.all_lots()
                if lot.flow.fed is not False
            ]
        else:
            self._survey_queue()
        for lot, _, inspected in self._screened:
            rejected = lot.rejects * inspected
            lot.flow.inflow, lot.flow.feed = lot.flow.inflow - rejected, inspected - rejected

    def _survey_queue(self) -> None:
        site, step = self.site, self.site.step
        waiting = [lot for store in site.stores for lot in store.lots if not is_zero(lot.unscreened)]
        oldest: Lanes = np.inf
        if len(waiting) > 1:
            for lot in waiting:
                oldest = choose((lot.unscreened > 0) & (lot.born < oldest), lot.born, oldest)
        fronts = []
        for lot in waiting:
            front = plain((lot.unscreened > 0) & (lot.born <= oldest) & unless(self.busy))
            if front is not False:
                self.busy = plain(self.busy | front)
                fronts.append((lot, front))
        rate = site.read(self.table.rate, self.busy) if fronts else 0.0
        # A plan that runs the site empty must leave the line the rejects that it has yet to find.
        owed = bool(fronts and site.aim) and site.overdraws() & (site.stock <= site.dust)
        for lot, front in fronts:
            screened = rate if len(fronts) == 1 else choose(front, rate)
            lot.flow.fed = plain(front & ((lot.units > site.dust) | owed))
            self._screened.append((lot, screened, choose(lot.flow.fed, screened)))
            self._queues.append((lot, Path(step.span, lot.unscreened, -screened)))
            step.watch((lot, "queue"), self._queues[-1][1], front, site.dust)

    def _watch_passed(self) -> None:
        site, step = self.site, self.site.step
        for lot in site.all_lots():
            flow = lot.flow
            if not is_zero(lot.unscreened) and flow.draining is not False:
                drawn = (
                    flow.outflow + flow.hazards["sold"] * flow.path.at_nodes
                    if "sold" in flow.hazards
                    else flow.outflow
                )
                path = Path(step.span, lot.passed, flow.feed - drawn)
                step.watch((lot, "passed"), path, flow.draining & (lot.unscreened > 0), site.dust)

    def _move(self) -> None:
        site, span = self.site, self.site.step.span
        self._held = self.rejects
        for lot in site.all_lots():
            if not is_zero(lot.unscreened):
                lot.passed = most(lot.passed + span.integral(lot.flow.feed) - lot.flow.issued, 0.0)
        for lot, queue in self._queues:
            lot.unscreened = choose(plain(queue.end > site.dust), queue.end)
        for lot, _, inspected in self._screened:
            self.rejects = self.rejects + lot.rejects * span.integral(inspected)

    def _post(self) -> None:
        site, span, books = self.site, self.site.step.span, self.books
        if self._screened:
            rejected = total(lot.rejects * inspected for lot, _, inspected in self._screened)
            books.flow("screened", span, total(screened for _, screened, _ in self._screened))
            books.flow("defective", span, rejected)
            books.flow("defective_held", span, self._held + span.cumulative(rejected)[:-1])
            books.post("screening_time", choose(self.busy, span.width))
        if self.table.false_alarm:
            books.flow("false_alarm", span, total(lot.false_alarms * rate for lot, _, rate in self._screened))
        if self.table.miss:
            lots = site.all_lots()
            rate = total(lot.flawed * lot.with_returns(lot.flow.served + lot.flow.cleared) for lot in lots)
            books.flow("returned", span, rate, total(lot.flawed * lot.flow.issued for lot in lots))

    def _note_issue(self, lot: Lot, sound: Lanes, to_backlog: bool) -> None:
        gone = lot.with_returns(sound)
        if not is_zero(lot.unscreened):
            lot.passed = most(lot.passed - gone, 0.0)
        if self.table.miss:
            self.books.post("returned", gone - sound)

    def _discard(self) -> None:
        if anywhere(self.rejects):
            waiting = total(lot.unscreened for lot in self.site.all_lots()) > 0
            gone = choose(self._maker.running() if self._maker else waiting, 0.0, self.rejects)
            self.rejects = self.rejects - gone
            self.books.post("discarded", gone)
