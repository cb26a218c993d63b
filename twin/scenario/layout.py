"""Reads a file into sites and links. A one-store file is a shop, with perhaps a plant and a raw store."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from twin.language.formula import Formula
from twin.language.tables import ONE, ZERO
from twin.ledger.books import Line
from twin.mechanisms.hazards import Deterioration
from twin.mechanisms.shelf import WORDS
from twin.mechanisms.supply import OUTSIDE
from twin.policies.cycle import Plan

from .activities import PLANT, RAW
from .schema import Document, SiteTables

_OF_THE_MAKER = ("run", "produced", "reworked")


@dataclass
class Place:
    """A site as the file has it. `key` begins the keys of its tables.

    In the totals of a run, its activities go by their `names` where they have one. An `auxiliary` site is a
    one-store file's plant or raw store, whose stock is no part of that file's "stock".
    """

    name: str
    tables: SiteTables
    key: str = ""
    supplier: str | None = None
    count: Formula | None = None
    overflow_of: str | None = None
    lines: list[Line] = field(default_factory=list)
    names: dict[str, str] = field(default_factory=dict)
    auxiliary: bool = False

    @property
    def length(self) -> Formula:
        """The length of its own cycle or period; 1 where a horizon or a fixed lot sets it."""
        tables = self.tables
        return tables.review.period if tables.review else (tables.cycle and tables.cycle.length) or ONE


def layout_of(parts: Document) -> dict[str, Place]:
    """Suppliers come before their buyers, and a store before its overflow."""
    places = _named(parts) if parts.sites else _one_store(parts)
    for place in places.values():
        stock = place.tables.stock
        words = {key: parts.parameters.get(getattr(stock, key), getattr(stock, key)) for key in WORDS}
        place.tables = place.tables.model_copy(update={"stock": stock.model_copy(update=words)})
    for name, account in parts.accounts.items():
        for emitter in account.from_:
            for line in account.lines(name, emitter):
                _assign(
                    line, [places[emitter.site]] if emitter.site else list(places.values()), not parts.sites
                )
    return places


def lines_of(tables: SiteTables) -> Iterator[Line]:
    yield from (
        Line(f"costs.{name}", each.per, each.price, each.forgone) for name, each in tables.costs.items()
    )
    yield from (Line(f"revenue.{name}", each.per, each.price) for name, each in tables.revenue.items())


def _named(parts: Document) -> dict[str, Place]:
    places = {
        name: Place(name, site, f"sites.{name}.", count=site.count) for name, site in parts.sites.items()
    }
    for place in places.values():
        tables = place.tables
        if tables.supply and tables.supply.from_ != OUTSIDE:
            place.supplier = tables.supply.from_
        if tables.stock.overflow:
            places[tables.stock.overflow].overflow_of = place.name
        for line in lines_of(tables):
            _assign(line, [place], False)
    for place in places.values():
        buyers = [each for each in places.values() if each.supplier == place.name]
        if buyers and all(buyer.tables.production for buyer in buyers):
            place.names = {"dispatched": "raw_used"}
    ordered = [place for place in places.values() if not place.supplier and not place.overflow_of]
    for place in ordered:
        ordered += (each for each in places.values() if place.name in (each.supplier, each.overflow_of))
    return {place.name: place for place in ordered}


def _one_store(parts: Document) -> dict[str, Place]:
    cycle, production, shipment, raw = parts.cycle, parts.production, parts.shipment, parts.raw_material
    shop = maker = Place(
        "shop", SiteTables.model_construct(**{name: getattr(parts, name) for name in SiteTables.model_fields})
    )
    places = [shop]
    if production and raw and raw.per_unit:
        production = production.model_copy(update={"per_unit": raw.per_unit})
        shop.tables = shop.tables.model_copy(update={"production": production})
    if shipment and cycle:
        interval = (cycle.length or shipment.deliveries).like(
            f"({shop.length.text}) / ({shipment.deliveries.text})"
        )
        plan = cycle.model_copy(update={"length": interval, "run_time": None})
        shop.tables, shop.supplier = (
            shop.tables.model_copy(update={"production": None, "cycle": plan}),
            "plant",
        )
        start = ZERO if shipment.first == "after-interval" else None
        run = Plan.model_construct(length=cycle.length, run_time=cycle.run_time, arrives_at=start)
        maker = _auxiliary("plant", run, shipment.spoilage, PLANT)
        maker.tables = maker.tables.model_copy(update={"production": production})
        places.insert(0, maker)
    if raw and cycle:
        maker.supplier = "raw"
        places.insert(
            0, _auxiliary("raw", Plan.model_construct(length=cycle.length, lot=raw.lot), raw.spoilage, RAW)
        )
    for line in lines_of(parts):
        _assign(line, places, True)
    return {place.name: place for place in places}


def _auxiliary(name: str, plan: Plan, spoilage: Formula | None, names: dict[str, str]) -> Place:
    spoils = Deterioration.model_construct(rate=spoilage) if spoilage else None
    return Place(
        name, SiteTables.model_construct(cycle=plan, deterioration=spoils), names=names, auxiliary=True
    )


def _assign(line: Line, places: list[Place], one_store: bool) -> None:
    """Give a line to those of the places that do what it prices."""
    activity = line.activity
    if one_store and len(places) > 1:
        renamed = [(place, own) for place in places for own, name in place.names.items() if name == activity]
        if renamed:
            places, activity = [renamed[0][0]], renamed[0][1]
        elif activity in _OF_THE_MAKER:
            places = [place for place in places if place.tables.production]
        elif activity != "spoiled":
            places = places[-1:]
    elif len(places) == 1 and places[0].supplier and activity == "bought":
        activity = "shipped"
    for place in places:
        place.lines.append(replace(line, activity=activity))
