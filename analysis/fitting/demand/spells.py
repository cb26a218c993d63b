"""Runs of days with no sales that chance cannot explain: before a launch, in a closure, or at the end."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis.fitting.demand.history import History

# Minus the logarithm of the chance that an open shop would sell nothing for so long.
_BEYOND_CHANCE = 12
_NEIGHBOURS = 20


@dataclass(frozen=True)
class Spell:
    """`kind` is "launch" if no sale came before it, "end" if none came after, and otherwise "closure"."""

    first: pd.Timestamp
    last: pd.Timestamp
    kind: str

    def __str__(self) -> str:
        return f"{self.first.date()}" + ("" if self.first == self.last else f" to {self.last.date()}")


def find_spells(history: History) -> list[Spell]:
    telling = ~history.sold.index.day_of_week.isin(history.closed_weekdays)
    days = history.sold[telling & ~(history.sold_out & (history.sold == 0))].dropna()
    sold = days.to_numpy()
    sales = np.flatnonzero(sold > 0)
    if len(sales) < 5:
        return []
    # Run k of zeros lies before sale k, and the last run after the last sale.
    starts, stops = np.append(0, sales + 1), np.append(sales, len(sold))
    lengths = stops - starts
    usually = max((np.count_nonzero(lengths) - 2) / len(sales) - 0.04, 1e-9)

    def surprise(near: slice) -> float:
        """Of a day of nothing, going by some sales and the runs of zeros between them."""
        amounts = sold[sales[near]]
        if len(amounts) < 5:
            return np.inf
        # What is sold in packs of 30 scatters 30 times as much as single units.
        pack = min(np.diff(np.unique(amounts)), default=1.0)
        ratio = max(amounts.var() / amounts.mean(), pack, 1.001)
        # One other run nearby may be a holiday; more are the product's way.
        others = np.count_nonzero(lengths[near][1:])
        blanks = (others + 1) / len(amounts) if others > 1 else usually
        return float(min(amounts.mean() * np.log(ratio) / (ratio - 1), -np.log(blanks)))

    spells = []
    for run in np.flatnonzero(lengths):
        sides = (slice(max(run - _NEIGHBOURS, 0), run), slice(run, run + _NEIGHBOURS))
        if _BEYOND_CHANCE < lengths[run] * min(map(surprise, sides)) < np.inf:
            kind = "launch" if run == 0 else "end" if run == len(sales) else "closure"
            spells.append(Spell(days.index[starts[run]], days.index[stops[run] - 1], kind))
    return spells


def spell_notes(spells: list[Spell]) -> Iterator[str]:
    closures = [spell for spell in spells if spell.kind == "closure"]
    for spell in spells:
        if spell.kind == "launch":
            yield f"Nothing was sold up to {spell.last.date()}: taken as not yet on sale (--closed none)."
        elif spell.kind == "end":
            yield (
                f"Nothing has been sold since {spell.first.date()}: taken as closed or out of stock. "
                "If demand has gone, give --closed none."
            )
    if closures:
        longest = sorted(closures, key=lambda spell: spell.first - spell.last)[:3]
        more = f" and {len(closures) - 3} more" if len(closures) > 3 else ""
        yield f"Taken as closed or out of stock: {', '.join(map(str, longest))}{more} (--closed none)."
