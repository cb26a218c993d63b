"""A traced run's sites, each with its levels and its running totals of units."""

from dataclasses import dataclass, replace

import numpy as np

from twin import Result
from twin.numerics.lanes import Array

# A picture can hold this many sites side by side, and this many one after another.
MOST_ABREAST, MOST_IN_LINE = 4, 6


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

    def __getitem__(self, name: str) -> Array:
        """A series, which is zero if the run has none."""
        return self.series[name] if name in self.series else np.zeros_like(self.series["stock"])


def places_of(result: Result) -> list[Place]:
    """Each comes after its supplier."""
    trace, parts = result.trace, result.scenario.parts

    def series(**columns: str) -> dict[str, Array]:
        return {name: trace[column].to_numpy() for name, column in columns.items() if column in trace}

    places = []
    if "raw" in trace:
        places.append(Place("raw material", series(stock="raw", received="units.raw_bought"), buys=True))
    if "plant" in trace:
        made = series(stock="plant", received="units.raw_used", produced="units.produced")
        places.append(Place("maker's stock", made, places[-1].name if places else None, produces=True))
    shelf = series(
        stock="stock",
        backlog="backlog",
        defective="defective",
        on_order="on_order",
        rejected="units.defective",
        wasted="units.spoiled",
    )
    shelf |= series(
        received="units.shipped" if "plant" in trace else "units.bought",
        produced="units.produced",
        sold="units.sold",
        lost="units.lost",
        grown="units.grown",
    )
    makes = bool(parts.production) and "plant" not in trace
    supplier = places[-1].name if places else None
    places.append(Place("stock", shelf, supplier, buys=not (makes or places), produces=makes, sells=True))
    return folded(places)


def folded(places: list[Place]) -> list[Place]:
    """A network too large to draw has each of its tiers summed, and then the middle of a long chain."""
    depths: dict[str | None, int] = {None: -1}
    for place in places:
        depths[place.name] = depths[place.supplier] + 1
    last = max(depths.values())
    ends = sum(place.sells for place in places)
    if ends <= MOST_ABREAST and last < MOST_IN_LINE:
        return places
    tiers: dict[int, list[Place]] = {}
    for place in places:
        depth = depths[place.name]
        middle = last >= MOST_IN_LINE and 2 <= depth <= last - 2
        tiers.setdefault(2 if middle else depth, []).append(place)
    summed: list[Place] = []
    for _, members in sorted(tiers.items()):
        summed.append(replace(_summed(members), supplier=summed[-1].name if summed else None))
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
