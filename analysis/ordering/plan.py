"""The next order for every product of a sales file."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from analysis.fitting import KnownDays
from analysis.fitting.demand.history import history_of
from analysis.ordering.assortment import aligned, assortment_from
from analysis.ordering.products_table import ProductsTable, read_products
from analysis.ordering.shop_scenario import smallest_order
from analysis.ordering.terms import NEEDED, checked, flag_of, terms_from
from analysis.ordering.tuning import TUNED_ON, Group, Product, Tuned, tune
from analysis.presentation.tabled import Progress, Tabled, records
from analysis.presentation.words import number
from analysis.reading import Assortment, ReadOptions, Sales
from analysis.studies.workers import Workers
from twin import InputError
from twin.files import csv_text

_GROUP = 200
_COLUMNS = (
    *("product", "order", "order_on", "arrives", "forecast", "on_hand"),
    *("profit_rate", "fill_rate", "waste_rate", "scored_from", "z", "note"),
)


@dataclass(frozen=True, eq=False)
class Planned:
    """A product with its tuned rule, and all that was assumed in reading its sales."""

    product: Product
    tuned: Tuned
    notes: tuple[str, ...]


@dataclass(repr=False)
class Plan(Tabled):
    """`table` has a row for each product. One that could not be planned has only its name and a `note`.

    The `forecast` is for the days that the order covers. The rates are per `period`, from `scored_from` on.
    """

    table: pd.DataFrame
    notes: list[str]
    period: str
    planned: dict[str, Planned] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        return {"period": self.period, "rows": records(self.table), "notes": self.notes}

    def to_csv(self) -> str:
        return csv_text(self.table.round(4))


def plan(
    sales: str | Path | Sales | Assortment,
    *,
    column: str | None = None,
    item: str | None = None,
    options: ReadOptions | None = None,
    known: KnownDays | None = None,
    products: str | Path | pd.DataFrame | None = None,
    min_fill_rate: float | None = None,
    workers: Workers | None = None,
    progress: Progress | None = None,
    **given: Any,
) -> Plan:
    """Tune a rule for each product on the first 70% of its `sales`, score it on the rest, and order by it.

    `sales` is a file, read with `column`, `item` and `options` as by `read_sales`, or what was read from one.
    The other keywords are `on_hand` and those of `scenario_from`, such as `price` and `shelf_life`. They hold
    wherever the table of `products` gives no value. `known` names closures, days out of stock and holidays.
    `min_fill_rate` is the share of demand to serve. `workers` share the work, and `progress` is told of it.

    >>> days = pd.date_range("2025-03-03", periods=28)
    >>> rolls = Sales("Rolls", pd.Series(50.0, days))
    >>> row = plan(rolls, unit_cost=0.4, price=1.1, shelf_life=1, lead_time=1).table.iloc[0]
    >>> print(row["order"], row["arrives"], round(row["profit_rate"], 2))
    50.0 2025-04-01 35.0
    """
    if min_fill_rate is not None and not 0 <= min_fill_rate <= 1:
        raise InputError(f"--min-fill-rate is a share from 0 to 1, not {min_fill_rate:g}")
    flags = checked(given)
    known = known or KnownDays(missing_days=options.missing_days if options else None)
    assortment = aligned(assortment_from(sales, column, item, options), known)
    names = [*assortment.products, *assortment.skipped]
    table = (
        ProductsTable()
        if products is None
        else read_products(products, names, options.decimal if options else None)
    )
    terms = {name: flags | table.terms.get(name, {}) for name in names}
    faults, ready = assortment.skipped | table.faults, []
    for name, own in assortment.products.items():
        try:
            ready += [] if name in faults else [_product(own, terms[name], known)]
        except InputError as error:
            faults[name] = str(error)

    planned = {}
    for product, tuned in _tuned(ready, known, min_fill_rate, workers or Workers(), progress):
        if isinstance(tuned, str):
            faults[product.name] = tuned
        else:
            read = assortment.products[product.name].notes
            planned[product.name] = Planned(product, tuned, (*read, *product.history.notes))
    if not planned:
        raise InputError(next(iter(faults.values())))
    planned = {name: planned[name] for name in names if name in planned}
    rows = [
        _row(planned[name]) if name in planned else {"product": name, "note": faults[name]} for name in names
    ]
    period = ready[0].history.period
    notes = [*_assumptions([(each.product, terms[name]) for name, each in planned.items()], period)]
    notes += [*table.notes, *assortment.notes]
    notes += next(iter(planned.values())).notes if len(names) == 1 else _shared_notes(planned)
    return Plan(pd.DataFrame(rows, columns=_COLUMNS), notes, period, planned)


def _product(sales: Sales, given: dict[str, Any], known: KnownDays) -> Product:
    history = history_of(sales, replace(known, last_day="whole"))
    sold = history.sold.to_numpy()
    if not (sold > 0).any():
        raise InputError(f"'{sales.name}' has no sales to go by")
    if given.get("delivery_days") and sales.period != "day":
        raise InputError(f"delivery days need sales by the day, and these are by the {sales.period}")
    # A late launch is tuned on its own days. Their number is rounded up, so that such products share runs.
    days = len(sold)
    while len(sold) - np.argmax(sold > 0) <= int(0.75 * days):
        days = int(0.75 * days)
    history = replace(history, sold=history.sold.iloc[-days:], sold_out=history.sold_out[-days:])
    terms = terms_from(given)
    return Product(sales.name, history, replace(terms, pack=terms.pack or smallest_order(sold[sold >= 0])))


def _tuned(
    products: list[Product],
    known: KnownDays,
    floor: float | None,
    workers: Workers,
    progress: Progress | None,
) -> Iterator[tuple[Product, Tuned | str]]:
    alike = defaultdict(list)
    for product in sorted(products, key=lambda each: (each.terms.shelf_life, each.terms.lead_time)):
        terms = product.terms
        alike[
            len(product.history.sold),
            terms.delivery_days,
            terms.shelf_life < math.inf,
            product.hardly_expires,
        ].append(product)
    groups = []
    for members in alike.values():
        history = members[0].history
        calendar = known.calendar(history.sold.index, history.period)
        size = math.ceil(len(members) / math.ceil(len(members) / _GROUP))
        groups += [Group(members[at : at + size], calendar, floor) for at in range(0, len(members), size)]
    done, report = 0, progress or (lambda done, total: None)
    if products:
        report(0, len(products))
    for at, found in workers.as_finished(_tune_or_explain, range(len(groups)), groups.__getitem__):
        yield from zip(groups[at].products, found, strict=True)
        done += len(found)
        report(done, len(products))


def _tune_or_explain(group: Group) -> Sequence[Tuned | str]:
    """If the twin refuses a group, its halves are tried, down to the product at fault."""
    try:
        return tune(group)
    except InputError as error:
        if len(group.products) == 1:
            return [str(error)]
    middle = len(group.products) // 2
    halves = (group.products[:middle], group.products[middle:])
    return [found for half in halves for found in _tune_or_explain(replace(group, products=half))]


def date_at(days: pd.DatetimeIndex, at: int, period: str) -> str:
    return str((days[0] + pd.DateOffset(**{f"{period}s": at})).date())


def _row(planned: Planned) -> dict[str, Any]:
    product, tuned = planned.product, planned.tuned
    days, period = product.history.sold.index, product.history.period
    placed = len(days) + tuned.wait
    return {
        "product": product.name,
        "order": round(tuned.order, 9),
        "order_on": date_at(days, placed, period),
        "arrives": date_at(days, placed + math.ceil(product.terms.lead_time), period),
        "forecast": tuned.forecast,
        "on_hand": product.terms.on_hand,
        **tuned.figures,
        "scored_from": date_at(days, tuned.scored_from, period),
        "z": tuned.rule["z"],
        "note": " ".join(_cautions(product, tuned)),
    }


def _cautions(product: Product, tuned: Tuned) -> Iterator[str]:
    history, terms = product.history, product.terms
    selling, period = history.sold.index[history.sold > 0], history.period
    if tuned.spell >= 2:
        yield (
            f"No sales since {selling[-1].date()}, so little or nothing is forecast; "
            "if that will end, name the days with --closed or --out-of-stock."
        )
    elif tuned.forecast == 0:
        yield f"No demand is expected on the {period} of arrival."
    if np.isnan(tuned.figures["profit_rate"]):
        yield "The history is too short to score the rule."
    elif (days := int((history.sold.index >= selling[0]).sum())) < (28 if period == "day" else 12):
        yield f"Only {days} {period}s of sales: the figures are rough."
    if not tuned.meets_fill_rate:
        yield "No rule reached --min-fill-rate on the earlier days; this one came nearest."
    if terms.price + terms.shortage_cost <= terms.unit_cost:
        yield "It sells for no more than it costs, so only --min-fill-rate would have it ordered."
    elif tuned.figures["profit_rate"] < 0:
        yield "The rule lost money."


def _shared_notes(planned: dict[str, Planned]) -> list[str]:
    if guessed := sum(bool(each.product.history.notes) for each in planned.values()):
        return [f"{guessed:,} product(s) have sold-out or unlisted days; the page of --out says which."]
    return []


def _assumptions(products: list[tuple[Product, dict[str, Any]]], period: str) -> Iterator[str]:
    assumed = []
    for name in (*NEEDED, "pack", "on_hand"):
        values = [getattr(product.terms, name) for product, given in products if name not in given]
        if values:
            span = " to ".join(map(number, sorted({min(values), max(values)})))
            some = f" for {len(values):,} product(s)" if len(values) < len(products) else ""
            assumed.append(f"{flag_of(name)} {span}{some}")
    if assumed:
        yield f"Assumed, since not given: {', '.join(assumed)}."
    if period != "day":
        yield f"Shelf life, lead time and holding cost are in {period}s, as the sales are."
    yield (
        f"Each rule was tuned on the first {TUNED_ON:.0%} of its {period}s. Profit a {period}, demand served "
        "and waste are from the rest. Stock on hand is taken as fresh, and should include what is on its way."
    )
