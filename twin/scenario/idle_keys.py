"""Notes on keys that can have no effect, or not the one that they seem to. Such a file still runs."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from twin.language.formula import Formula
from twin.language.tables import formulas_in
from twin.numerics.lanes import Values

from .checks import sites_in
from .schema import Document, SiteTables

Idle = Iterator[tuple[str, str]]


def idle_keys(parts: Document, values: Values, required: frozenset[str], random: bool) -> Iterator[str]:
    """`required` are the names that requirements use."""
    found = [
        (key + name, why)
        for key, site in sites_in(parts).items()
        for name, why in _of_site(site, parts, values)
    ]
    formulas = formulas_in({name: table for name, table in parts if name not in ("claim", "decisions")})
    used = required.union(*(formula.names for _, formula in formulas))
    for table, names in (("learning", parts.learning), ("decisions", parts.decisions)):
        found += [
            (f"{table}.{name}", f"has no effect: no formula uses '{name}'")
            for name in names
            if name not in used
        ]
    if not random:
        unused = parts.run.model_fields_set & {"replications", "seed"}
        found += [(f"run.{name}", "has no effect: nothing is random") for name in sorted(unused)]
    return (f"{key} {why}." for key, why in found)


def _of_site(site: SiteTables, parts: Document, values: Values) -> Idle:
    cycle, demand, stock, supply = site.cycle, site.demand, site.stock, site.supply
    name = next((name for name, each in parts.sites.items() if each is site), None)
    buyers = [each for each in parts.sites.values() if each.supply and each.supply.from_ == name]
    if (
        cycle
        and (cycle.lot or (cycle.run_time and not parts.shipment))
        and cycle.lasts_until
        and not parts.claim
    ):
        yield "cycle.lasts_until", "has no effect on a fixed lot or run"
    if demand:
        given = demand.model_fields_set
        if not demand.weekdays and not site.review:
            yield from (
                (f"demand.{key}", "has no effect without demand.weekdays")
                for key in sorted(given & {"first_weekday", "day"})
            )
        if demand.clock and "t" not in demand.rate.variables:
            yield "demand.clock", "has no effect: the rate does not use t"
    aged = False
    for table, part in (("deterioration", site.deterioration), ("amelioration", site.amelioration)):
        timed = bool(part and ("t" in part.rate.variables or getattr(part, "fresh", None)))
        aged |= timed
        if part and part.clock and not timed:
            yield f"{table}.clock", "has no effect: the rate does not use t"
    if "issue" in stock.model_fields_set and not (
        aged or stock.shelf_life or site.credit or site.screening or stock.overflow
    ):
        yield "stock.issue", "has no effect: nothing here depends on a lot's age"
    if "sharing" in stock.model_fields_set and not buyers:
        yield "stock.sharing", "has no effect: this site supplies no other"
    if "overflow_sold" in stock.model_fields_set and not stock.overflow:
        yield "stock.overflow_sold", "has no effect without stock.overflow"
    from_site = supply and supply.from_ in parts.sites
    in_transit = any(line.per == "in_transit" for line in site.costs.values())
    matters = from_site or in_transit or (supply and (supply.lead_time.is_random or supply.spoilage))
    if cycle and supply and "lead_time" in supply.model_fields_set and not matters:
        yield "supply.lead_time", "has no effect: a cycle orders that much earlier"
    if site.production:
        if "per_unit" in site.production.model_fields_set and not (from_site or parts.raw_material):
            yield "production.per_unit", "has no effect: no site supplies the material"
        if not _in_order([phase.until for phase in site.production.phases[:-1]], values):
            yield "production.phases", "are out of order, so one of them never runs"
    if credit := site.credit:
        if not _in_order([tier.after for tier in credit.tiers], values):
            yield (
                "credit.tiers",
                "are out of order; the last one reached applies, so an earlier one never does",
            )
        if (earns := _value(credit.backlog_earns, values)) > 1:
            yield "credit.backlog_earns", f"is a share, so {earns:g} makes a sale earn more than its takings"
        elif earns > 0 and not site.backlog:
            yield "credit.backlog_earns", "has no effect without [backlog]"


def _value(formula: Formula | None, values: Values) -> float:
    with np.errstate(all="ignore"):
        return float(formula(values)) if formula and formula.names <= values.keys() else np.nan


def _in_order(formulas: list[Formula | None] | list[Formula], values: Values) -> bool:
    return not any(first > second for first, second in pairwise(_value(each, values) for each in formulas))
