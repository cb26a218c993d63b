"""A lot owns all that is true of its units."""

from collections.abc import Callable
from dataclasses import dataclass, field

from twin.numerics.lanes import Lanes, Mask, choose, is_zero, least
from twin.numerics.span import Path


class Flow:
    """What happens to one lot in a step. Mechanisms set the first four, and the shelf the rest.

    Rates are at the step's nodes. `feed` is the rate at which units become fit to sell, in the lanes `fed`.
    """

    inflow: Lanes = 0.0
    feed: Lanes = 0.0
    fed: Mask = False
    hazards: dict[str, Lanes]

    served: Lanes = 0.0
    cleared: Lanes = 0.0
    outflow: Lanes = 0.0
    draining: Mask = False
    path: Path
    issued: Lanes = 0.0

    def __init__(self) -> None:
        self.hazards = {}


@dataclass(eq=False)
class Lot:
    """The `units` that are left of a delivery or a run of some `size`. A run adds to it while `filling`.

    Of its units, `unscreened` await the line and `passed` have passed it. The line rejects the share
    `rejects` of what it sees, and `false_alarms` wrongly; the share `flawed` of what it passes is defective.
    `dues` are the dates of its payments. A lot with a pile `beneath` it can `refill` from that.
    """

    born: Lanes
    units: Lanes = 0.0
    size: Lanes = 0.0
    filling: Mask = False
    unscreened: Lanes = 0.0
    passed: Lanes = 0.0
    rejects: Lanes = 0.0
    false_alarms: Lanes = 0.0
    flawed: Lanes = 0.0
    dues: tuple[Lanes, ...] = ()
    beneath: "Lot | None" = None
    refill: Callable[[], bool] | None = None
    flow: Flow = field(default_factory=Flow)

    @property
    def sellable(self) -> Lanes:
        """The sound units that customers can have now."""
        units = self.units
        if not is_zero(self.unscreened):
            units = choose(self.unscreened > 0, least(units, self.passed), units)
        return self.sound(units)

    def sound(self, units: Lanes) -> Lanes:
        return units if is_zero(self.flawed) else units * (1 - self.flawed)

    def with_returns(self, sound: Lanes) -> Lanes:
        """The units that leave the shelf for this many sound ones to be sold."""
        return sound if is_zero(self.flawed) else sound / (1 - self.flawed)
