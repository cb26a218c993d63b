"""Keeps the first lane's story: its cycles, its postings and, on request, its levels at every step."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from twin.clock import Process, Stage
from twin.ledger import Folio, PricedLine
from twin.numerics.draws import mean_of
from twin.numerics.lanes import Lanes, first_lane, ratio
from twin.warehouse import Warehouse

from .quantities import quantities_from

Row = dict[str, Any]
QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
# These happen at an instant, and get a posting each. The others are summed into one posting a cycle.
_EVENTS = {"order", "bought", "run", "raw_order", "raw_bought", "shipment", "shipped", "expired", "discarded"}


@dataclass
class Story:
    cycles: list[Row] = field(default_factory=list)
    postings: list[Row] = field(default_factory=list)
    trace: list[Row] = field(default_factory=list)
    deliveries: list[float] = field(default_factory=list)
    fan: list[Row] = field(default_factory=list)


class Recorder:
    def __init__(self, warehouse: Warehouse, cycles: int, traced: bool) -> None:
        self._warehouse, self._traced = warehouse, traced
        self._kept = range(warehouse.settings.warm_up, warehouse.settings.warm_up + cycles)
        self.story = Story()
        self._lines: dict[str, list[PricedLine]] = {}
        for line in warehouse.ledger.lines:
            self._lines.setdefault(line.tally, []).append(line)
        self._running = {
            key: 0.0 for key in warehouse.ledger.totals if key.startswith(("costs.", "revenue."))
        }
        self._summed: dict[tuple[int, str], Row] = {}
        self._cash = 0.0

    def keeps(self, cycle: int) -> bool:
        return cycle in self._kept

    def processes(self, time_passes: bool) -> list[Process]:
        turns = [Stage.OBSERVE_OPENING] if self._warehouse.parts.demand.arrives == "at-once" else []
        turns += [Stage.OBSERVE_BEFORE, Stage.OBSERVE_AFTER] if time_passes else []
        return [self._observe(stage) for stage in turns] if self._traced else []

    def open_cycle(self) -> None:
        warehouse = self._warehouse
        row: Row = {
            "cycle": len(self.story.cycles) + 1,
            "start": first_lane(warehouse.calendar),
            "length": 0.0,
        }
        for name in (*warehouse.parts.decisions, *warehouse.parts.learning):
            row[f"parameters.{name}"] = first_lane(warehouse.values[name])
        if screening := warehouse.parts.screening:
            row["defect_share"] = first_lane(
                mean_of(screening.defect_share, "screening.defect_share", warehouse.terms)
            )
        self.story.cycles.append(row | dict.fromkeys(self._running, 0.0))

    def close_cycle(self) -> None:
        warehouse, row = self._warehouse, self.story.cycles[-1]
        tally = {name: first_lane(units) for name, units in warehouse.ledger.tally.items()}
        row |= {name: float(units) for name, units in quantities_from(tally, 1).items()}
        row["length"] = tally["time"]
        row["fill_rate"] = float(ratio(tally["served"], row["demanded"], 1.0))
        row["closing_stock"] = first_lane(warehouse.shelf.level)
        row["closing_backlog"] = first_lane(warehouse.backlog.level)
        if self._traced:
            self._note_levels(row["start"] + row["length"], flowing=False)
            if warehouse.parts.demand.arrives == "at-once" and tally["short"] > 0:
                self.story.trace[-1]["short"] = True
            self._note_fan(row)

    def drop_open_cycle(self) -> int:
        """After an interruption, forget a cycle that did not close. Returns how many are left."""
        self.story.cycles = [row for row in self.story.cycles if "closing_backlog" in row]
        return len(self.story.cycles)

    def posted(self, tally: str, units: Lanes) -> None:
        warehouse = self._warehouse
        for line in self._lines.get(tally, ()):
            count = first_lane(units)
            money = first_lane(line.price(warehouse.terms)) * count
            deferred = warehouse.parts.credit and tally == warehouse.purchase
            cash = 0.0 if deferred or line.forgone else -money if line.key.startswith("costs.") else money
            event = tally in _EVENTS
            date = warehouse.calendar + (warehouse.now if event else warehouse.tick_end)
            row = self._enter(line.key, warehouse.cycle, money, date, event)
            if row:
                row["units"] += np.nan if line.timed else count
                row["cash"] += cash
                self._cash += cash

    def delivered(self, units: Lanes) -> None:
        if first_lane(units) > 0:
            self.story.deliveries.append(first_lane(self._warehouse.calendar + self._warehouse.now))

    def posted_money(self, key: str, money: Lanes, date: Lanes, folio: Folio) -> None:
        if self.keeps(folio.cycle) and (row := self._enter(key, folio.cycle, first_lane(money), date, False)):
            row["units"] = np.nan

    def cash_moved(self, kind: str, cash: Lanes, units: Lanes, date: Lanes, folio: Folio) -> None:
        if self.keeps(folio.cycle) and first_lane(units) > 0:
            row = self._posting(kind, "supplier" if kind == "payment" else "interest", folio.cycle)
            row |= {"time": first_lane(date), "units": first_lane(units), "cash": first_lane(cash)}
            self._cash += row["cash"]

    def _enter(self, key: str, cycle: int, money: float, date: Lanes, event: bool) -> Row | None:
        """Add money to a line, and return its posting."""
        if money == 0:
            return None
        table, _, line = key.partition(".")
        row = None if event else self._summed.get((cycle, key))
        if row is None:
            row = self._summed[cycle, key] = self._posting("cost" if table == "costs" else table, line, cycle)
        row["time"] = first_lane(date)
        row["amount"] += money
        self.story.cycles[cycle - self._kept.start][key] += money
        self._running[key] += money
        return row

    def _posting(self, kind: str, line: str, cycle: int) -> Row:
        row = {"time": 0.0, "cycle": cycle - self._kept.start + 1, "kind": kind, "line": line}
        self.story.postings.append(row | {"units": 0.0, "amount": 0.0, "cash": 0.0})
        return self.story.postings[-1]

    def _observe(self, stage: Stage) -> Process:
        warehouse = self._warehouse
        while True:
            yield warehouse.clock.turn(stage)
            if not self.keeps(warehouse.cycle):
                continue
            if stage == Stage.OBSERVE_OPENING:
                self._note_levels(first_lane(warehouse.calendar + warehouse.now), flowing=False)
                continue
            span = warehouse.step.span
            # The ticks that crowd in after a singular time are too short to see.
            if not self.story.trace or first_lane(span.width) > 1e-6 * first_lane(warehouse.length):
                time = span.start if stage == Stage.OBSERVE_BEFORE else span.end
                self._note_levels(first_lane(warehouse.calendar + time), flowing=True)

    def _note_levels(self, time: float, flowing: bool) -> None:
        warehouse = self._warehouse
        stores = {"stock": warehouse.shelf, "backlog": warehouse.backlog}
        for table, name in (("screening", "defective"), ("raw_material", "raw"), ("shipment", "plant")):
            if getattr(warehouse.parts, table):
                stores[name] = getattr(warehouse, name)
        row: Row = {"time": time, "cycle": len(self.story.cycles)}
        row |= {name: first_lane(store.level) for name, store in stores.items()}
        row |= {"on_order": first_lane(warehouse.on_order), "cash": self._cash}
        row |= self._phases() if flowing else {"short": False}
        self.story.trace.append(row | self._running)

    def _phases(self) -> Row:
        warehouse, step = self._warehouse, self._warehouse.step
        unserved = 0.0 if step.unserved is None else step.span.integral(step.unserved)
        phases = {"producing": step.running, "screening": step.screening, "short": unserved > warehouse.dust}
        if "deterioration.fresh" in warehouse.terms:
            spoiling = step.shelf.losses["spoiled"] > 0
            phases["fresh"] = ~spoiling & (step.shelf.highest() > warehouse.dust)
        return {name: bool(first_lane(active)) for name, active in phases.items()}

    def _note_fan(self, cycle: Row) -> None:
        warehouse = self._warehouse
        if warehouse.lanes == 1:
            return
        ledger = warehouse.ledger
        spent = sum(total for key, total in ledger.totals.items() if key.startswith("costs."))
        for line in ledger.lines:
            if line.key.startswith("costs."):
                spent = spent + line.price(warehouse.terms) * ledger.tally.get(line.tally, 0.0)
        row: Row = {"time": cycle["start"] + cycle["length"]}
        for name, sample in (("net_stock", warehouse.shelf.level - warehouse.backlog.level), ("cost", spent)):
            row |= {
                f"{name}.{share:g}": value
                for share, value in zip(QUANTILES, np.quantile(sample, QUANTILES), strict=True)
            }
        self.story.fan.append(row)
