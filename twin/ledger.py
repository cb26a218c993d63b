"""The ledger: processes post what they did, and the scenario's price list turns it into money."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .numerics.lanes import Array, Lanes
from .numerics.span import Span
from .rates import Rates
from .scenario.checks import INTEREST_LINES
from .scenario.scenario import Scenario
from .scenario.schema import Line
from .terms import Terms

if TYPE_CHECKING:
    from .run.recorder import Recorder


@dataclass(frozen=True)
class Folio:
    """The cycle that a posting books to, and what discounting leaves of its money."""

    cycle: int
    counted: bool
    weight: Lanes = 1.0


@dataclass(frozen=True)
class PricedLine:
    """`key` is `costs.NAME` or `revenue.NAME`. A price that moves in time has a tally of its own.

    A `forgone` cost stands for takings that never came, so profit and cash must not lose it again.
    """

    key: str
    activity: str
    timed: bool
    forgone: bool

    @property
    def tally(self) -> str:
        return self.key if self.timed else self.activity

    def price(self, terms: Terms) -> Lanes:
        return 1.0 if self.timed else terms[f"{self.key}.price"]


def priced_lines(scenario: Scenario) -> list[PricedLine]:
    tables: dict[str, Mapping[str, Line]] = {"costs": scenario.parts.costs, "revenue": scenario.parts.revenue}
    return [
        PricedLine(f"{table}.{name}", line.per, "t" in line.price.names, getattr(line, "forgone", False))
        for table, lines in tables.items()
        for name, line in lines.items()
    ]


class Ledger:
    """Postings gather in `tally` until `close` prices them and adds them to `totals`."""

    def __init__(self, scenario: Scenario) -> None:
        self.lines = priced_lines(scenario)
        self.tally: dict[str, Lanes] = {}
        self.last_tally = self.tally
        self.totals: dict[str, Lanes] = {line.key: 0.0 for line in self.lines} | {"forgone.all": 0.0}
        if scenario.parts.credit:
            self.totals |= {f"costs.{name}": 0.0 for name in INTEREST_LINES}
        self._discounts = bool(scenario.parts.run.discount)
        if self._discounts:
            self.totals |= {f"discounted.{table}": 0.0 for table in ("costs", "revenue", "forgone")}
        self.folio = Folio(0, counted=False)
        self.recorder: Recorder | None = None

    def post(self, activity: str, units: Lanes) -> None:
        earlier = self.tally.get(activity)
        self.tally[activity] = units if earlier is None else earlier + units
        if self.recorder:
            self.recorder.posted(activity, units)

    def mark(self, name: str, value: Lanes, where: Lanes) -> None:
        """Note a reading of this cycle, which replaces any earlier one."""
        self.tally[name] = np.where(where, value, self.tally.get(name, 0.0))

    def post_money(self, key: str, money: Lanes, date: Lanes, folio: Folio) -> None:
        """Post to a line that has no price list, in a cycle that may have ended already."""
        self._book(key, money, folio)
        if self.recorder:
            self.recorder.posted_money(key, money, date, folio)

    def move_cash(self, kind: str, cash: Lanes, units: Lanes, date: Lanes, folio: Folio) -> None:
        """Cash for what is booked already, so the totals stay as they are."""
        if self.recorder:
            self.recorder.cash_moved(kind, cash, units, date, folio)

    def accrue(self, activity: str, span: Span, levels: Array, rates: Rates) -> Array:
        """Post, and return, the units times the time for which they were held or waited."""
        area = span.integral(np.maximum(levels, 0.0))
        self.post(activity, area)
        for line in self.lines:
            if line.timed and line.activity == activity:
                self.post(line.tally, span.integral(rates.read(f"{line.key}.price", span) * levels))
        return area

    def _book(self, key: str, money: Lanes, folio: Folio) -> None:
        if folio.counted:
            self.totals[key] = self.totals[key] + money
            if self._discounts:
                table = f"discounted.{key.partition('.')[0]}"
                self.totals[table] = self.totals[table] + money * folio.weight

    def close(self, terms: Terms) -> None:
        tally = self.last_tally = self.tally
        self.tally = {}
        if not self.folio.counted:
            return
        for line in self.lines:
            if line.tally in tally:
                money = line.price(terms) * tally[line.tally]
                self._book(line.key, money, self.folio)
                if line.forgone:
                    self._book("forgone.all", money, self.folio)
        for activity, units in tally.items():
            key = f"tally.{activity}"
            self.totals[key] = self.totals.get(key, 0.0) + units
