"""A traced run's sites, each with its levels and its running totals of units."""

from dataclasses import dataclass, replace

import numpy as np

from twin import Result
from twin.numerics.lanes import Array

# A picture can hold this many sites side by side, and this many one after another.
MOST_ABREAST, MOST_IN_LINE = 4, 6
_OF_ONE_STORE = {"raw": "raw material", "plant": "maker's stock", "shop": "stock"}
_WASTED = ("spoiled", "expired", "returned")


@dataclass(frozen=True)
class Place:
    """A site, or `count` of them summed. `supplier` is another place; one that `buys` has an outside one."""

    name: str
    series: dict[str, Array]
    supplier: str | None = None
    count: int = 1
    buys: bool = False
    produces: bool = False
    sells: bool = False
    capacity: float | None = None
    overflow_of: str | None = None

    def __getitem__(self, name: str) -> Array:
        """A series, which is zero if the run has none."""
        return self.series[name] if name in self.series else np.zeros_like(self.series["stock"])


def places_of(result: Result) -> list[Place]:
    """Each comes after its supplier, and an overflow after its store."""
    scenario = result.scenario
    places: dict[str, Place] = {}
    names = {name: name for name in scenario.sites} | ({} if scenario.parts.sites else _OF_ONE_STORE)
    for name, site in scenario.sites.items():
        tables, prefix, above = site.tables, f"sites.{name}.", site.supplier or site.overflow_of
        series = {
            column.removeprefix(prefix): result.trace[column].to_numpy(float)
            for column in result.trace
            if column.startswith(prefix)
        }
        series["wasted"] = sum((series[each] for each in _WASTED if each in series), 0 * series["stock"])
        if any(other.supplier == name for other in scenario.sites.values()):
            series["owed"] = series.pop("backlog")
        count = round(float(site.count(scenario.first_values))) if site.count else 1
        count *= places[above].count if above else 1
        room = tables.stock.capacity
        places[name] = Place(
            names[name],
            series,
            names[site.supplier] if site.supplier else None,
            count,
            buys=places[site.overflow_of].buys if site.overflow_of else not (above or tables.production),
            produces=bool(tables.production),
            sells=bool(tables.demand),
            capacity=count * float(room(scenario.first_values)) if room and not room.variables else None,
            overflow_of=site.overflow_of,
        )
    return _folded(list(places.values()))


def _folded(places: list[Place]) -> list[Place]:
    """A network too large to draw has each of its tiers summed, and then the middle of a long chain."""
    depths: dict[str | None, int] = {None: -1}
    for place in places:
        depths[place.name] = depths[place.overflow_of] if place.overflow_of else depths[place.supplier] + 1
    last = max(depths.values())
    ends = sum(place.sells or all(other.supplier != place.name for other in places) for place in places)
    if ends <= MOST_ABREAST and last < MOST_IN_LINE:
        return places
    tiers: dict[int, list[Place]] = {}
    for place in places:
        depth = depths[place.name]
        middle = last >= MOST_IN_LINE and 2 <= depth <= last - 2
        tiers.setdefault(2 if middle else depth, []).append(place)
    summed: list[Place] = []
    for _, members in sorted(tiers.items()):
        summed.append(
            replace(_summed(members), overflow_of=None, supplier=summed[-1].name if summed else None)
        )
    return summed


def _summed(members: list[Place]) -> Place:
    if len(members) == 1:
        return members[0]
    names = {place.name for place in members}
    series = {name: sum(place[name] for place in members) for place in members for name in place.series}
    series["received"] = sum(place["received"] for place in members if place.supplier not in names)
    return Place(
        f"{members[0].name}…{members[-1].name}",
        series,  # type: ignore[arg-type]
        count=sum(place.count for place in members),
        **{role: any(getattr(place, role) for place in members) for role in ("buys", "produces", "sells")},  # type: ignore[arg-type]
    )
