"""From sales to what they show of demand: not on days that were shut, cut short or sold out."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis.fitting.demand.known import KnownDays
from analysis.fitting.demand.weekdays import closed_weekdays
from analysis.reading import Sales
from twin.errors import InputError


@dataclass(frozen=True, eq=False)
class History:
    """`sold` is NaN where shut or unrecorded. Where `sold_out`, demand was at least what was sold."""

    sold: pd.Series
    sold_out: np.ndarray
    period: str
    notes: tuple[str, ...]

    @property
    def closed_weekdays(self) -> list[int]:
        return closed_weekdays(self.sold) if self.period == "day" else []


def history_of(sales: Sales, known: KnownDays | None = None) -> History:
    known, sold, notes = known or KnownDays(), sales.daily, []
    if known.last_day == "part" or (known.last_day is None and ends_in_part_day(sales)):
        if len(sold) < 2:
            raise InputError(f"'{sales.name}' has no whole {sales.period} of sales")
        notes.append(part_day_note(sales))
        sold = sold.iloc[:-1]
    if known.missing_days is None and _lists_only_sales(sold, sales.period):
        notes.append(
            f"Only {sales.period}s with a sale seem to be listed, so the {sold.isna().sum():,} others "
            "count as zero after all (--missing-days unrecorded)."
        )
        sold = sold.fillna(0.0)
    if known.closed:
        sold = sold.mask(known.named("closed", sold.index))
    sold_out = _sold_out(sales, sold, notes)
    if known.out_of_stock:
        named = known.named("out_of_stock", sold.index)
        sold, sold_out = sold.mask(named & sold.isna(), 0.0), sold_out | named
    return History(sold, sold_out, sales.period, tuple(notes))


def ends_in_part_day(sales: Sales) -> bool:
    """By the time stamps, or else because the last day, alone, is far below any like it."""
    if sales.last_share < 0.9:
        return True
    recent = sales.daily.to_numpy()[-57:]
    week = 7 if sales.period == "day" else 1
    alike = recent[::-1][week::week]
    alike, last = alike[alike >= 0], recent[-1]
    if len(alike) < 3 or not 0 < last < (0.5 if week == 7 else 0.7) * np.median(alike):
        return False
    # Square roots give counts about the same scatter at any level, which is 0.5 or more.
    roots = np.sqrt(recent[:-1])
    steps = roots[week:] - roots[:-week]
    scatter = max(1.05 * np.nanmedian(abs(steps)), 0.5) if np.isfinite(steps).any() else np.inf
    fell = np.sqrt(np.median(alike)) - np.sqrt(last)
    return bool(fell > 3.5 * scatter and not steps[-1] < -3 * scatter)


def part_day_note(sales: Sales) -> str:
    return (
        f"The last {sales.period}, {sales.last_day}, seems to be only part of a {sales.period}, "
        "and is left out (--last-day whole)."
    )


def ran_out(sold: np.ndarray, without: np.ndarray) -> np.ndarray:
    """The days that sold unusually little, just before one `without` any stock."""
    return np.append(without[1:], False) & (sold > 0) & (sold < 0.5 * np.median(sold[sold > 0]))


def _lists_only_sales(sold: pd.Series, period: str) -> bool:
    """No zero is ever written, and gaps are too common, for sales of this size, to be closures."""
    if not sold.hasnans or (sold == 0).any() or sold.count() < 3:
        return False
    closed = closed_weekdays(sold) if period == "day" else []
    listed = sold.notna().to_numpy()[~sold.index.day_of_week.isin(closed)]
    gaps = (listed[:-1] & ~listed[1:]).sum() / listed.sum()
    return bool(gaps >= (0.1 if sold.median() <= 4 else 0.5))


def _sold_out(sales: Sales, sold: pd.Series, notes: list[str]) -> np.ndarray:
    if sales.stock is None:
        return np.zeros(len(sold), dtype=bool)
    values, column = sold.to_numpy(), f"'{sales.stock.name}'"
    empty = (sales.stock.reindex(sold.index) <= 0).to_numpy() & (values >= 0)
    if sales.period == "day":
        empty &= ~sold.index.day_of_week.isin(closed_weekdays(sold))
    if not empty.any() or not (values > 0).any():
        return empty
    if empty[values > 0].mean() > 0.95:
        notes.append(
            f"By {column}, nothing was ever left. Demand may be well above sales: stock more to find out."
        )
        return empty & (values == 0)
    # A column may show the morning's stock, and then the day on which it ran out is not marked.
    empty |= ran_out(values, empty & (values == 0))
    notes.append(
        f"By {column}, {empty.sum():,} of {sold.count():,} {sales.period}s were sold out or out of stock: "
        "their demand is taken as at least what was sold (--stock-column none)."
    )
    return empty
