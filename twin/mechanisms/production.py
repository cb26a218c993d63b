"""Production runs: their output, the material that they draw, and the share that is reworked at once."""

from collections.abc import Iterator
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from twin.language.formula import Formula, Range
from twin.language.tables import ONE, Rate, Share, Table, Term, term
from twin.numerics.lanes import Lanes, Mask, anywhere, choose, divide, is_zero, least, plain, total, unless
from twin.numerics.span import Path
from twin.stock.lots import Lot
from twin.stock.site import Activity, Mechanism, Part, Site
from twin.stock.step import Gauge
from twin.timing.clock import Stage, Turn


class Phase(Table):
    rate: Rate
    until: Term | None = None
    demand_factor: Term | None = None


class Drift(Table):
    rate: Term
    share: Share
    drawn: bool | None = None


class Production(Part):
    rate: Rate | None = None
    phases: list[Phase] = Field(default=[], max_length=20)
    per_unit: Term = ONE
    defect_share: Annotated[Formula, term(Range(most=1, uses="t lot length"))] | None = None
    drift: Drift | None = None

    activities = {
        "run": Activity(),
        "run_time": Activity(0, "run_time", "time", priced=False),
        "produced": Activity(1, "produced"),
        "reworked": Activity(0, "reworked"),
        "stock_at_stop": Activity(0, "stock_at_stop", priced=False),
    }
    flows = True

    @model_validator(mode="after")
    def _rate_or_phases(self) -> Self:
        if bool(self.rate) == bool(self.phases):
            raise ValueError("give rate or phases, one of the two")
        if self.phases and (self.phases[-1].until or not all(phase.until for phase in self.phases[:-1])):
            raise ValueError("every phase but the last needs 'until'; the last one ends with the run")
        return self

    def mechanism(self, site: Site) -> "Maker":
        return Maker(site, self)


class Maker(Mechanism):
    """A run `started` at a date. It goes on until the date `stop`, or until the units `unmade` are made.

    Its rate is held to any `limits`, such as a screening line's.
    """

    def __init__(self, site: Site, table: Production) -> None:
        super().__init__(site)
        self.table = table
        self.phases = table.phases or [Phase.model_construct(rate=table.rate)]
        self.limits: list[Formula] = []
        self.started: Lanes = self.clock.now
        self.stop: Lanes = -np.inf
        self.unmade: Lanes = 0.0
        self.made: Lanes = 0.0
        self._drifts_at: Lanes = np.inf
        drift = table.drift
        self._draws_drift = bool(drift and (site.world.random if drift.drawn is None else drift.drawn))
        self.books.declare("run", "run_time", "produced", *["reworked"] * bool(table.defect_share or drift))
        self.books.declare(*["stock_at_stop"] * (site.world.cyclic and not site.buyers))
        site.deadlines.append(lambda: self.switches(self.started, self.stop, self.running()))
        if self._draws_drift:
            site.deadlines.append(lambda: [choose(self.running(), self._drifts_at, np.inf)])
        for formula in filter(None, [table.defect_share, *(phase.rate for phase in self.phases)]):
            site.follows(
                formula,
                lambda: [choose(self.running(), self.started, np.inf)],
                not site.world.cyclic,
                moves_stock=formula is not table.defect_share,
            )
        if any(phase.demand_factor for phase in self.phases):
            site.demand_factors.append(self._demand_factor)

    def connect(self) -> None:
        for limit in self.limits if self.site.world.cyclic else ():
            self.site.follows(limit, lambda: [choose(self.running(), self.started, np.inf)])

    def turns(self) -> dict[Stage, Turn]:
        turns: dict[Stage, Turn] = {Stage.FEED: self._survey, Stage.FLOW: self._move, Stage.POST: self._post}
        if not self.site.world.cyclic:
            turns[Stage.BEGIN] = self._begin_period
        if len(self.site.stores) > 1:
            turns |= {Stage.FILL: self._overflow, Stage.QUEUE: self._watch_room}
        return turns

    def running(self) -> Mask:
        clock = self.clock
        return plain(
            clock.now + clock.moment < self.stop if self.site.world.cyclic else self.unmade > self.site.dust
        )

    def run_until(self, stop: Lanes, lanes: Mask) -> None:
        self._start(lanes)
        self.stop = choose(lanes, stop, self.stop)
        self._open_lot(self.site, lanes)

    def make(self, units: Lanes) -> None:
        """Start a run for these units, or lengthen the one that is on."""
        self._start(plain((units > 0) & unless(self.running())))
        self.unmade = self.unmade + units

    def switches(self, started: Lanes, stop: Lanes, running: Mask) -> Iterator[Lanes]:
        if running is not False:
            yield stop
            for phase in self.phases:
                if phase.until:
                    yield choose(running, started + self.site.value(phase.until), np.inf)

    def rate(self, started: Lanes, running: Mask) -> Lanes:
        """The output of a run at the nodes of the site's step."""
        site, since = self.site, self.clock.since(started)
        rate = total(site.read(phase.rate, active, since) for phase, active in self._in_phase(since, running))
        for limit in self.limits:
            highest = site.read(limit, running, since if site.world.cyclic else None)
            rate = choose(site.step.side((site, id(limit)), rate - highest, running), highest, rate)
        return rate

    def _in_phase(self, since: Lanes, running: Mask) -> Iterator[tuple[Phase, Mask]]:
        for phase in self.phases:
            within = not phase.until or since + self.clock.moment < self.site.value(phase.until)
            if (active := plain(running & within)) is not False:
                yield phase, active
            running = running & unless(within)

    def _demand_factor(self) -> Lanes:
        factor: Lanes = 1.0
        running = self.running() & self._supplied()
        for phase, active in self._in_phase(self.clock.since(self.started), running):
            if phase.demand_factor:
                factor = choose(active, self.site.value(phase.demand_factor), factor)
        return factor

    def _start(self, lanes: Mask) -> None:
        if lanes is False:
            return
        site, now, drift = self.site, self.clock.now, self.table.drift
        self.started, self.made = choose(lanes, now, self.started), choose(lanes, 0.0, self.made)
        self.books.post("run", lanes * 1.0)
        if drift and self._draws_drift and not self.clock.calm:
            in_control = -np.log1p(-site.world.uniform(f"drift {site.number}", lanes)) / site.value(
                drift.rate
            )
            self._drifts_at = choose(lanes, now + in_control, self._drifts_at)

    def _open_lot(self, store: Site, lanes: Mask) -> None:
        site = self.site
        # What overflows is as old as the rest of its run or, under review, of its period's output.
        born = self.started if site.world.cyclic else self.clock.cycle.start
        for lot in site.all_lots():
            lot.filling = plain(lot.filling & unless(lanes))
        lot = site.open_lot(store, Lot(born, size=site.lot_size), lanes)
        lot.filling = plain(lot.filling | lanes)

    def _begin_period(self) -> None:
        """Each period's output is a lot. It goes where there is room after the sales made at once."""
        self._open_lot(self.site, True)
        self._overflow()

    def _overflow(self) -> None:
        """Once a store is full, the rest of the run goes to the next."""
        site = self.site
        for store, following in zip(site.stores, site.stores[1:], strict=False):
            if store.capacity:
                filling = total(lot.filling * 1.0 for lot in store.lots) > 0
                full = plain(
                    self.running() & filling & (store.level > store.value(store.capacity) - site.dust)
                )
                if full is not False:
                    self._open_lot(following, full)

    def _watch_room(self) -> None:
        site, step = self.site, self.site.step
        for store in site.stores[:-1]:
            fed = total(lot.flow.fed * 1.0 for lot in store.lots) > 0
            if store.capacity and anywhere(fed):
                capacity = store.value(store.capacity)
                room = np.asarray(capacity - total(lot.flow.path.levels for lot in store.lots))
                step.gauges[store, "room"] = Gauge(capacity - store.level, room, fed, site.dust)

    def _supplied(self) -> Mask:
        supplier = self.site.supplier
        if not supplier or self.clock.rehearsing:
            return True
        waiting = total(lot.unscreened for lot in supplier.all_lots()) > 0
        return plain((supplier.sellable() > supplier.dust) | (waiting & (supplier.stock > supplier.dust)))

    def _survey(self) -> None:
        site, step = self.site, self.site.step
        running = self.running()
        running = step.running = False if running is False else plain(running & self._supplied())
        if running is False:
            return
        step.output = self.rate(self.started, running)
        if site.supplier and not self.clock.rehearsing:
            self._draw_from(site.supplier, running)
        for lot in site.all_lots():
            if (fed := plain(lot.filling & running)) is not False:
                lot.flow.fed = fed
                lot.flow.inflow = lot.flow.feed = choose(True if lot.filling is True else fed, step.output)
        if not site.world.cyclic:
            step.watch((site, "unmade"), Path(step.span, self.unmade, -step.output), running, site.dust)

    def _draw_from(self, supplier: Site, running: Mask) -> None:
        """While the supplier has only what its screening line passes, output is held to that."""
        step, per_unit = self.site.step, self.site.value(self.table.per_unit)
        if (waits := plain(running & (supplier.sellable() <= supplier.dust))) is not False:
            feed = total(lot.sound(lot.flow.feed) for lot in supplier.all_lots()) - supplier.step.taken
            highest = divide(feed, per_unit, np.inf)
            step.output = choose(
                waits & step.side((self.site, "material"), step.output - highest, waits), highest, step.output
            )
        supplier.step.taken = supplier.step.taken + per_unit * step.output

    def _move(self) -> None:
        site, step = self.site, self.site.step
        if step.running is not False:
            made = step.span.integral(step.output)
            self.made = self.made + made
            if not site.world.cyclic:
                self.unmade = choose(self.unmade - made > site.dust, self.unmade - made)

    def _post(self) -> None:
        site, step, books = self.site, self.site.step, self.books
        if step.running is False:
            return
        span, born = step.span, total(choose(lot.flow.fed, lot.born) for lot in site.all_lots())
        books.flow("produced", span, step.output, goods_date=born)
        books.post("run_time", choose(step.running, span.width))
        if site.world.cyclic and not site.buyers:
            books.mark("stock_at_stop", site.stock, step.running & span.moving)
        if not is_zero(share := self._reworked_share()):
            if anywhere(share > 1):
                site.world.notes[
                    "The defect share and the drift add up to more than 1; all output is reworked then."
                ] = None
            books.flow("reworked", span, step.output * least(share, 1.0))

    def _reworked_share(self) -> Lanes:
        site, step, table, clock = self.site, self.site.step, self.table, self.clock
        since = clock.since(self.started)
        share = site.read(table.defect_share, step.running, since) if table.defect_share else 0.0
        if not table.drift:
            return share
        if self._draws_drift and not clock.calm:
            drifted: Lanes = (clock.now + clock.moment >= self._drifts_at) * 1.0
        else:
            drifted = -np.expm1(-site.value(table.drift.rate) * (since + step.span.offsets))
        share = share + site.value(table.drift.share) * drifted
        if np.ndim(drifted) == 2:
            site.world.note_error(step.span.error(np.minimum(share, 1.0)))
        return share
