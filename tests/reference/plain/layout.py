"""Reads TOML tables into sites. A one-store file gives a shop, and perhaps a plant and raw store."""

from .values import Values

SITE_TABLES = [
    *("cycle", "review", "demand", "backlog", "stock", "supply", "production", "screening"),
    *("deterioration", "amelioration", "credit", "costs", "revenue"),
]


class NotCovered(Exception):
    """The scenario is one on which this simulator has no opinion."""


class Place:
    """What the file says of one site: each table as a dict, which is empty if the file leaves it out."""

    def __init__(self, name, tables, kind=None):
        self.name, self.kind = name, kind or name
        for table in SITE_TABLES:
            setattr(self, table, tables.get(table, {}))
        self.waits = "backlog" in tables
        self.supplier = self.overflow = None
        self.buyers = []
        # A one-store file's plant: it ships as each interval ends, unless the first shipment is "ready".
        self.ships_after_interval = False

    def depth(self):
        return 1 + self.supplier.depth() if self.supplier else 0

    def buy_from(self, supplier):
        self.supplier = supplier
        supplier.buyers.append(self)


def read_places(document):
    """Every site with a policy, buyers before their suppliers."""
    places = _network(document) if "sites" in document else _one_store(document)
    return sorted(places, key=lambda place: -place.depth())


def _network(document):
    sites, values, places = document["sites"], Values(document.get("parameters", {})), []

    def add(kind, supplier):
        tables = sites[kind]
        for number in range(1, round(values(tables.get("count", 1))) + 1):
            place = Place(f"{kind}-{number}" if "count" in tables else kind, tables, kind)
            places.append(place)
            if supplier:
                place.buy_from(supplier)
            if overflow := place.stock.get("overflow"):
                place.overflow = Place(place.name.replace(kind, overflow), sites[overflow], overflow)
            add_buyers(kind, place)

    def add_buyers(name, supplier):
        for kind, tables in sites.items():
            if tables.get("supply", {}).get("from") == name:
                add(kind, supplier)

    add_buyers("outside", None)
    return places


def _one_store(document):
    maker = shop = Place("shop", document)
    places = [shop]
    if "shipment" in document:
        shipment = document["shipment"]
        maker = _store("plant", shipment, {"length": shop.cycle["length"]})
        maker.production, shop.production = shop.production, {}
        maker.ships_after_interval = shipment.get("first", "after-interval") == "after-interval"
        if "run_time" in shop.cycle:
            maker.cycle["run_time"] = shop.cycle["run_time"]
        shop.cycle = {key: value for key, value in shop.cycle.items() if key != "run_time"}
        shop.cycle["length"] = f"({shop.cycle['length']}) / ({shipment['deliveries']})"
        shop.buy_from(maker)
        places.append(maker)
    if "raw_material" in document:
        table = document["raw_material"]
        raw = _store("raw", table, {key: maker.cycle[key] for key in ["length"] if key in maker.cycle})
        if "lot" in table:
            raw.cycle["lot"] = table["lot"]
        maker.production = maker.production | {"per_unit": table.get("per_unit", 1)}
        maker.buy_from(raw)
        places.append(raw)
    return places


def _store(name, table, cycle):
    spoilage = {"rate": table["spoilage"], "clock": "cycle"} if "spoilage" in table else {}
    return Place(name, {"cycle": cycle, "deterioration": spoilage})


def one_store_activity(site, activity):
    """What a one-store file calls a site's activity, or None if it has no word for it."""
    if site == "shop" or activity in ("spoiled", "run", "produced", "reworked", "run_time"):
        return activity
    words = {
        "raw": {"order": "raw_order", "bought": "raw_bought", "held": "raw_held", "dispatched": "raw_used"},
        "plant": {"held": "plant_held"},
    }
    return words[site].get(activity)
