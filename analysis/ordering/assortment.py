"""The products of a file on one calendar, with what only all of them together can show."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from analysis.fitting import KnownDays
from analysis.fitting.demand.history import ends_in_part_day, part_day_note
from analysis.reading import Assortment, ReadOptions, Sales, read_all_sales, read_sales
from twin import InputError

# A shop that usually sells this many units does not sell none by chance.
_BUSY = 15


def assortment_from(
    source: str | Path | Sales | Assortment, column: str | None, item: str | None, options: ReadOptions | None
) -> Assortment:
    if isinstance(source, str | Path):
        source = (
            read_sales(source, column, item, options)
            if item
            else read_all_sales(source, options, column=column)
        )
    return Assortment({source.name: source}, {}, ()) if isinstance(source, Sales) else source


def aligned(assortment: Assortment, known: KnownDays) -> Assortment:
    """Every product over the same days. A last part-day is cut off, and a day when nothing sold is closed."""
    products, notes = assortment.products, list(assortment.notes)
    if len({sales.period for sales in products.values()}) != 1:
        raise InputError("a plan needs one or more products, with their sales all by the same period")
    first, sold = (
        next(iter(products.values())),
        pd.concat({name: each.daily for name, each in products.items()}, axis=1, sort=True),
    )
    if first.period == "day":
        sold = sold.asfreq("D")
    share = min(sales.last_share for sales in products.values())
    total = Sales("all", sold.sum(axis=1, min_count=1), period=first.period, last_share=share)
    if len(sold) > 1 and (known.last_day == "part" or (known.last_day is None and ends_in_part_day(total))):
        notes.append(part_day_note(total))
        sold = sold.iloc[:-1]
    values, totals = sold.to_numpy(float, copy=True), total.daily.to_numpy()[: len(sold)]
    if (
        len(products) > 1
        and known.guesses_closures
        and (totals > 0).any()
        and np.median(totals[totals > 0]) >= _BUSY
    ):
        values[totals == 0] = np.nan
    columns = zip(products.items(), values.T, strict=True)
    return Assortment(
        {name: replace(sales, daily=pd.Series(column, sold.index)) for (name, sales), column in columns},
        assortment.skipped,
        tuple(notes),
    )
