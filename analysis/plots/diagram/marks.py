"""What a diagram is made of. Lengths are in pixels, from the top left."""

from dataclasses import dataclass, field

import numpy as np

from twin.numerics.lanes import Array

Point = tuple[float, float]
# A flow is drawn as one parcel for each such part of the run, which takes two parts to cross its track.
PARTS = 40
TRAVEL = 2 / PARTS


@dataclass(frozen=True)
class Shape:
    """A polygon, or with no `fill` a line. One that is `under` is drawn before the gauges."""

    points: list[Point]
    fill: str = "none"
    stroke: str = "none"
    width: float = 1.0
    under: bool = False


@dataclass(frozen=True)
class Label:
    """With a `series`, its value stands at the {} of the text; an `optional` one is hidden at zero."""

    at: Point
    text: str
    size: float
    colour: str
    anchor: str = "middle"
    bold: bool = False
    series: Array | None = None
    optional: bool = False
    whole: bool = field(init=False)

    def __post_init__(self) -> None:
        """What is counted in whole units stays whole between the moments that were traced."""
        counted = self.series is not None and np.abs(self.series - self.series.round()).max() < 1e-9
        object.__setattr__(self, "whole", bool(counted))


@dataclass(frozen=True)
class Gauge:
    """A box (left, top, width, height) that is filled from below, and is full when `series` is `full`."""

    box: tuple[float, float, float, float]
    colour: str
    series: Array
    full: float


@dataclass(frozen=True)
class Track:
    """Each parcel has the time at which it sets out, and a radius. `head` is the arrow's."""

    points: list[Point]
    head: list[Point]
    colour: str
    parcels: list[tuple[float, float]]


@dataclass
class Diagram:
    size: Point = (0, 0)
    tracks: list[Track] = field(default_factory=list)
    shapes: list[Shape] = field(default_factory=list)
    gauges: list[Gauge] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)


def parcels(times: Array, moved: Array, arrives: bool) -> list[tuple[float, float]]:
    """When each parcel sets out and what it carries, from the running total `moved`.

    One that `arrives` reaches the end of its track as the store's level rises. Others leave as it falls.
    """
    length = times[-1] - times[0] or 1.0
    amounts = np.maximum(np.diff(moved, prepend=0.0), 0.0)
    dates = (times + np.append(times[0], times[:-1])) / 2
    part = np.minimum((dates - times[0]) / length * PARTS + 1e-6, PARTS - 1).astype(int)
    loads, moments = (np.bincount(part, weights, PARTS) for weights in (amounts, amounts * dates))
    kept = loads > 1e-9 * loads.max()
    early = TRAVEL * length * (1.0 if arrives else 0.5)
    return list(zip((moments[kept] / loads[kept] - early).tolist(), loads[kept].tolist(), strict=True))


def along(points: list[Point], share: float) -> Point:
    """The point at a share of the way along a line."""
    xs, ys = np.transpose(points)
    reached = np.append(0, np.cumsum(np.hypot(np.diff(xs), np.diff(ys))))
    return float(np.interp(share * reached[-1], reached, xs)), float(
        np.interp(share * reached[-1], reached, ys)
    )
