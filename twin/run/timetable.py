"""The process that keeps time: it opens cycles, lays ticks, and calls the other processes in turn."""

from collections.abc import Callable, Sequence

import numpy as np

from twin.clock import Process, Stage, stages
from twin.ledger import Folio
from twin.numerics.lanes import Lanes, anywhere
from twin.rates import Rates
from twin.warehouse import Warehouse

from .quantities import quantities_from

# The counted run is read off in this many blocks, which give one long run its confidence interval.
BLOCKS = 20


class Timetable:
    def __init__(self, warehouse: Warehouse, progress: Callable[[int], None] | None = None) -> None:
        self._warehouse, self._progress = warehouse, progress
        self._last_edges: Sequence[Lanes] = ()
        self.units_at_start: Lanes = 0.0
        self.blocks: list[dict[str, Lanes]] = []

    def run(self, stop_if_infeasible: bool) -> Process:
        warehouse, clock = self._warehouse, self._warehouse.clock
        # Every process has reached its first wait by the time this one wakes again.
        yield clock.environment.timeout(0)
        self._opening = clock.taken(stages(Stage.ORDER, Stage.BUY_RAW))
        self._arriving = clock.taken(stages(Stage.RECEIVE, Stage.FILL))
        self._at_once = clock.taken(stages(Stage.OBSERVE_OPENING, Stage.SELL_AT_ONCE))
        self._drawing = clock.taken((Stage.DRAW,))
        self._passing = clock.taken(stages(Stage.SURVEY, Stage.OBSERVE_AFTER))
        self._passed = clock.taken(stages(Stage.EXPIRE, Stage.PAY))
        self._closing = clock.taken(stages(Stage.COUNT, Stage.SHIP))
        between = clock.taken((Stage.LEARN,))
        if self._passing and warehouse.parts.review:
            warehouse.deadlines.append(lambda: warehouse.rates.switches)

        settings = warehouse.settings
        total = settings.warm_up + settings.cycles
        block_ends = {settings.warm_up + -(-settings.cycles * (k + 1) // BLOCKS) for k in range(BLOCKS)}
        # While prices and weights stay the same, postings can gather over many periods.
        parts = warehouse.parts
        each_cycle = bool(parts.cycle or between or parts.run.discount or parts.credit or parts.requires)
        for cycle in range(total):
            if stop_if_infeasible and warehouse.faults.first and not anywhere(warehouse.faults.sound):
                return
            self._open_cycle(cycle, each_cycle)
            yield from self._intervals()
            if (
                each_cycle
                or warehouse.ledger.recorder
                or cycle + 1 in block_ends
                or cycle + 1 == settings.warm_up
            ):
                self._close_cycle()
            if cycle + 1 in block_ends:
                self.blocks.append(dict(warehouse.ledger.totals))
            if self._progress:
                self._progress(cycle + 1)
            if between and cycle + 1 < total:
                for stage in between:
                    yield clock.call(stage)
        warehouse.ledger.recorder = warehouse.recorder
        for stage in clock.taken(stages(Stage.WIND_DOWN, Stage.SETTLE)):
            yield clock.call(stage)

    def _open_cycle(self, cycle: int, each_cycle: bool) -> None:
        warehouse, ledger = self._warehouse, self._warehouse.ledger
        warehouse.cycle = cycle
        warm_up = warehouse.settings.warm_up
        if cycle == warm_up:
            self.units_at_start, self._counted_from = warehouse.units_inside(), warehouse.calendar
            warehouse.peak_stock = 0.0
        ledger.recorder = (
            warehouse.recorder if warehouse.recorder and warehouse.recorder.keeps(cycle) else None
        )
        if each_cycle or ledger.recorder or cycle == warm_up:
            discount = warehouse.terms.get("run.discount") if cycle >= warm_up else None
            weight = 1.0 if discount is None else discount ** (warehouse.calendar - self._counted_from)
            ledger.folio = Folio(cycle, cycle >= warm_up, weight)
        if ledger.recorder:
            ledger.recorder.open_cycle()

    def _close_cycle(self) -> None:
        warehouse, ledger = self._warehouse, self._warehouse.ledger
        if warehouse.parts.requires and not warehouse.left_by_luck:
            warehouse.check_requirements(quantities_from(ledger.tally, 1))
        if ledger.recorder:
            ledger.recorder.close_cycle()
        ledger.close(warehouse.terms)

    def _intervals(self) -> Process:
        """One cycle. A lane with fewer deliveries than the others sits out intervals of no length."""
        warehouse, call = self._warehouse, self._warehouse.clock.call
        length, deliveries = warehouse.terms["interval"], warehouse.terms.get("shipment.deliveries")
        if warehouse.parts.cycle:
            warehouse.run_start = warehouse.calendar
        for interval in range(1 if deliveries is None else int(np.max(deliveries))):
            warehouse.interval, warehouse.switches = interval, []
            warehouse.length = length if deliveries is None else length * (interval < deliveries)
            warehouse.moment = 1e-9 * length + 1e-14 * warehouse.calendar
            into_run = (
                interval * length if warehouse.parts.cycle else warehouse.calendar - warehouse.run_start
            )
            warehouse.rates = Rates(
                warehouse.scenario,
                warehouse.values,
                warehouse.terms,
                warehouse.calendar,
                into_run,
                warehouse.faults,
            )
            for stage in self._opening:
                yield call(stage)
            yield from self._ticks()
            for stage in self._closing:
                yield call(stage)
            warehouse.calendar, warehouse.now = warehouse.calendar + warehouse.length, 0.0

    def _ticks(self) -> Process:
        warehouse, call = self._warehouse, self._warehouse.clock.call
        timeout = warehouse.clock.environment.timeout
        for tick, end in enumerate(self._edges()[1:]):
            warehouse.tick, warehouse.tick_end = tick, end
            yield from self._arrive()
            if tick == 0:
                if (
                    warehouse.parts.cycle
                    and not warehouse.scenario.makes_for_shelf
                    and warehouse.interval == 0
                ):
                    warehouse.ledger.post("opening_stock", warehouse.shelf.level)
                for stage in self._at_once:
                    yield call(stage)
            for stage in self._drawing:
                yield call(stage)
            while True:
                for stage in self._passing:
                    yield call(stage)
                reached = warehouse.step.span.end if self._passing else end
                done = reached is end or not anywhere(reached < end)
                warehouse.now = end if done else reached
                for stage in self._passed:
                    yield call(stage)
                if done:
                    break
                yield from self._arrive()
            yield timeout(1)

    def _arrive(self) -> Process:
        warehouse, clock = self._warehouse, self._warehouse.clock
        arriving = bool(warehouse.orders)
        if arriving or self._passing:
            for stage in self._arriving:
                yield clock.call(stage)
        if arriving:
            warehouse.peak_stock = np.maximum(warehouse.peak_stock, warehouse.shelf.level)

    def _edges(self) -> Sequence[Lanes]:
        warehouse = self._warehouse
        # Only the first period can differ from the rest, by the ticks that crowd in after time 0.
        if warehouse.parts.cycle or warehouse.cycle < 2 or warehouse.scenario.varies_by_cycle:
            self._last_edges = warehouse.edges()
        return self._last_edges
