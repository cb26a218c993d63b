"""The first lane's postings, one row each, with the cash that they move and when."""

import heapq
from typing import Any

import numpy as np

from twin.numerics.lanes import first_lane

from .books import Entry, Terms

Row = dict[str, Any]
COLUMNS = ["time", "cycle", "kind", "line", "units", "amount", "cash", "site"]


class Journal:
    """Dates are kept by the calendar, which counts from `epoch`. `running` has each line's total so far."""

    def __init__(self, epoch: float) -> None:
        self.rows: list[Row] = []
        self.cycle, self._epoch = 0, epoch
        self.running: dict[str, float] = {}
        self._summed: dict[tuple[Any, ...], Row] = {}
        self._cash, self._payable = 0.0, 0.0
        self._coming: list[tuple[float, float, bool]] = []

    def enter(self, entry: Entry) -> None:
        money = first_lane(entry.money)
        if not entry.key and entry.terms and first_lane(entry.units) > 0:
            self._defer(entry, entry.terms, 0.0, first_lane(entry.units))
        if money == 0:
            return
        table, _, line = entry.key.partition(".")
        date, units = first_lane(entry.date), first_lane(entry.units)
        same = (self.cycle, entry.site, entry.key) if entry.flow else None
        row = self._row(same, "cost" if table == "costs" else table, line, entry.site, date)
        row["units"] += units
        row["amount"] += money
        self.running[entry.key] = self.running.get(entry.key, 0.0) + money
        cash = -money if table == "costs" else money
        if entry.cash and entry.terms:
            self._defer(entry, entry.terms, cash, units)
        elif entry.cash:
            row["cash"] += cash
            self._cash += cash

    def cash_at(self, date: float) -> tuple[float, float]:
        """The cash in hand, and what is booked but not yet paid to suppliers."""
        while self._coming and self._coming[0][0] <= date * (1 + 1e-12):
            _, cash, payable = heapq.heappop(self._coming)
            self._cash += cash
            self._payable += cash * payable
        return self._cash, self._payable

    def _defer(self, entry: Entry, terms: Terms, cash: float, units: float) -> None:
        for part, payment in enumerate(terms.payments(entry.date)):
            if not (share := first_lane(payment.share)):
                continue
            date = first_lane(payment.date if payment.until is None else payment.until)
            goods = self.cycle if terms.lot is None else first_lane(terms.lot)
            row = self._row((terms.kind, entry.site, goods, part), terms.kind, terms.party, entry.site, date)
            row["cash"] += cash * share
            # Several lines may price the same units.
            if not np.isnan(units) and row.setdefault("counted_by", entry.key) == entry.key:
                row["units"] += units * share
            heapq.heappush(self._coming, (date, cash * share, terms.kind == "payment"))
            self._payable -= cash * share * (terms.kind == "payment")

    def _row(self, same: tuple[Any, ...] | None, kind: str, line: str, site: str, date: float) -> Row:
        row = self._summed.get(same) if same else None
        if row is None:
            row = dict(zip(COLUMNS, (-np.inf, self.cycle, kind, line, 0.0, 0.0, 0.0, site), strict=True))
            self.rows.append(row)
            if same:
                self._summed[same] = row
        row["time"] = max(row["time"], date - self._epoch)
        return row
