"""Keeps the first lane's story: its cycles, its postings and, on request, its levels at every step."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from twin.ledger.journal import Journal, Row
from twin.mechanisms.hazards import Hazard
from twin.mechanisms.screening import Line
from twin.mechanisms.supply import Link
from twin.numerics.lanes import Lanes, Values, first_lane, total
from twin.scenario.activities import ACTIVITIES
from twin.stock.site import Site

from .network import Network
from .timetable import Observer

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
_FLOWS = [
    name
    for name, activity in ACTIVITIES.items()
    if activity.units or name in ("received", "lost", "defective")
]


@dataclass
class Story:
    cycles: list[Row] = field(default_factory=list)
    postings: list[Row] = field(default_factory=list)
    trace: list[Row] = field(default_factory=list)
    deliveries: list[float] = field(default_factory=list)
    fan: list[Row] = field(default_factory=list)


class Recorder(Observer):
    """It keeps the first `cycles` that count."""

    def __init__(self, network: Network, cycles: int, traced: bool) -> None:
        self._network, self._world, self._clock = network, network.world, network.world.clock
        self._cycles, self.traced, self._on = cycles, traced, False
        self.story = Story()
        self._journal: Journal | None = None
        self._before: dict[str, float] = {}
        self._shops = [site for site in network.sites if not network.places[site].auxiliary]
        lines = (key for site in network.sites for key in site.books.totals)
        self._lines = [key for key in dict.fromkeys(lines) if not key.startswith("accounts.")]
        self._at_once = any(
            place.tables.demand and place.tables.demand.arrives == "at-once"
            for place in network.places.values()
        )
        for site in self._shops:
            if (link := site.find(Link)) and network.places[site].tables.demand:
                link.on_delivery = self._delivered

    def open_cycle(self, number: int) -> bool:
        """Returns whether this one, counted from 0, is kept."""
        if number == 0:
            self._journal = Journal(first_lane(self._clock.epoch))
            self.story.postings = self._journal.rows
        if number in (0, self._cycles):
            self._switch(number == 0)
        if not self._on or not self._journal:
            return False
        self._journal.cycle = number + 1
        parts, values = self._network.scenario.parts, self._clock.cycle.values
        row: Row = {"cycle": number + 1, "start": self._date(self._clock.now), "length": 0.0}
        row |= {
            f"parameters.{name}": first_lane(values[name]) for name in (*parts.decisions, *parts.learning)
        }
        for site in self._network.sites:
            if line := site.find(Line):
                row["defect_share"] = first_lane(line.table.defect_share.expected(site.value))
        self.story.cycles.append(row)
        self._before = dict(self._journal.running)
        return True

    def close_cycle(self, quantities: Values) -> None:
        row = self.story.cycles[-1]
        self._note_money()
        row |= {name: first_lane(units) for name, units in quantities.items()}
        row["length"] = first_lane(self._clock.cycle.length)
        row["closing_stock"] = first_lane(total(site.level for site in self._shops))
        row["closing_backlog"] = first_lane(total(site.backlog for site in self._shops))
        if self.traced:
            self._note_levels(self._clock.now, {"short": self._at_once and row["fill_rate"] < 1})
            self._note_fan()

    def finish(self) -> Story:
        """After an interruption, a cycle that did not close is forgotten."""
        if self.story.cycles and "closing_backlog" not in self.story.cycles[-1]:
            self.story.cycles.pop()
        elif self.story.cycles:
            self._note_money()
        return self.story

    def uncovered(self, profit: Lanes) -> float:
        """The share by which all the cash differs from the profit, if the whole run was kept."""
        cash = [row["cash"] for row in self.story.postings]
        return (
            abs(sum(cash) - first_lane(profit)) / (sum(map(abs, cash)) + 1e-300) if self._on and cash else 0.0
        )

    def opened(self) -> None:
        if self._on and self._at_once:
            self._note_levels(self._clock.now, {"short": False})

    def before(self) -> None:
        self._note_step(self._network.sites[0].step.span.start)

    def after(self) -> None:
        self._note_step(self._network.sites[0].step.span.end)

    def _switch(self, on: bool) -> None:
        self._on, self._world.ledger.journal = on, self._journal.enter if on and self._journal else None
        for site in self._network.sites:
            site.books.sort_lines()

    def _date(self, time: Lanes) -> float:
        return first_lane(time) - first_lane(self._clock.epoch)

    def _delivered(self, units: Lanes) -> None:
        if self._on and not self._clock.rehearsing and first_lane(units) > 0:
            date = self._date(self._clock.now)
            self.story.deliveries += [date] * (date not in self.story.deliveries[-1:])

    def _note_money(self) -> None:
        running = self._journal.running if self._journal else {}
        self.story.cycles[-1] |= {
            key: running.get(key, 0.0) - self._before.get(key, 0.0) for key in self._lines
        }

    def _note_step(self, time: Lanes) -> None:
        span = self._network.sites[0].step.span
        if not self._on or (
            self.story.trace and first_lane(span.width) <= 1e-9 * first_lane(self._clock.cycle.length)
        ):
            return
        phases: Counter[str] = Counter({"producing": 0, "screening": 0, "short": 0})
        for site in self._network.sites:
            phases["producing"] += bool(first_lane(site.step.running))
            phases["short"] += bool(first_lane(span.integral(site.step.unserved) > site.dust))
            for mechanism in site.mechanisms:
                if isinstance(mechanism, Line):
                    phases["screening"] += bool(first_lane(mechanism.busy))
                elif isinstance(mechanism, Hazard) and mechanism.fresh:
                    phases["fresh"] += bool(first_lane(mechanism.is_fresh()))
        self._note_levels(time, {name: count > 0 for name, count in phases.items()})

    def _note_levels(self, time: Lanes, phases: Row) -> None:
        assert self._journal is not None
        levels: dict[str, float] = dict.fromkeys(("stock", "backlog"), 0.0)

        def add(name: str, units: Lanes) -> None:
            levels[name] = levels.get(name, 0.0) + first_lane(units)

        for site, place in self._network.places.items():
            add(place.name if place.auxiliary else "stock", site.level)
            add("backlog", site.backlog)
            for name, units in self._of_site(site).items():
                add(f"sites.{place.name}.{name}", units)
                if name in ("defective", "in_transit"):
                    add("on_order" if name == "in_transit" else name, units)
        cash, payable = self._journal.cash_at(first_lane(time))
        row: Row = {"time": self._date(time), "cycle": len(self.story.cycles)}
        row |= {name: levels[name] for name in sorted(levels, key=lambda name: "." in name)}
        money = {key: self._journal.running.get(key, 0.0) for key in self._lines}
        self.story.trace.append(row | {"cash": cash, "payable": payable} | phases | money)

    def _of_site(self, site: Site) -> dict[str, Lanes]:
        books, link, line = site.books, site.find(Link), site.find(Line)
        found = {
            name: books.totals.get(f"tally.{name}", 0.0) + books.tally.get(name, 0.0)
            for name in _FLOWS
            if name in books.activities or name == "received"
        }
        found |= {
            "stock": site.level,
            "backlog": site.backlog + site.owed,
            "in_transit": link.on_way if link else 0.0,
        }
        return found | ({"rejected": found["defective"], "defective": line.rejects} if line else {})

    def _note_fan(self) -> None:
        if self._network.lanes == 1:
            return
        net = total(site.level - site.backlog for site in self._shops)
        spent = total(site.books.spent() for site in self._network.sites)
        row: Row = {"time": self._date(self._clock.now)}
        for name, sample in (("net_stock", net), ("cost", spent)):
            values = np.quantile(sample, QUANTILES)
            row |= {f"{name}.{share:g}": value for share, value in zip(QUANTILES, values, strict=True)}
        self.story.fan.append(row)
