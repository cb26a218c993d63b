"""Stores of units. Their levels change only through these methods, and never go below zero."""

from dataclasses import dataclass

import numpy as np

from .numerics.lanes import Array, Lanes, anywhere, ratio


class Store:
    def __init__(self, lanes: int) -> None:
        self.level: Array = np.zeros(lanes)

    def put(self, units: Lanes) -> None:
        self.level = self.level + units

    def take(self, units: Lanes) -> Array:
        """Take up to `units`, and return what was taken."""
        taken: Array = np.minimum(units, self.level)
        self.level = self.level - taken
        return taken


@dataclass(eq=False)
class Lot:
    """One delivery or run, `born` by the calendar: the `units` left of all it `received`."""

    born: Lanes
    units: Array
    received: Lanes = 0.0
    last_taken: Lanes = 0.0


class Shelf(Store):
    """The store that serves customers. It tells lots apart only if something depends on their age."""

    def __init__(self, lanes: int, by_lot: bool, newest_first: bool) -> None:
        super().__init__(lanes)
        self.by_lot, self._newest_first = by_lot, newest_first
        self.lots: list[Lot] = []

    def open_lot(self, born: Lanes, dust: Lanes) -> Lot:
        """Start the lot that `put` adds to, and forget lots that are used up in every lane."""
        self.lots = [lot for lot in self.lots if anywhere(lot.units > dust)]
        self.lots.append(Lot(born, np.zeros(len(self.level))))
        return self.lots[-1]

    def put(self, units: Lanes) -> None:
        self.level = self.level + units
        if self.lots:
            lot = self.lots[-1]
            lot.units, lot.received = lot.units + units, lot.received + units

    def take(self, units: Lanes, newest_first: bool = False) -> Array:
        wanted = taken = super().take(units)
        for lot in self.lots[::-1] if newest_first or self._newest_first else self.lots:
            lot.last_taken = np.minimum(wanted, lot.units)
            lot.units = lot.units - lot.last_taken
            wanted = wanted - lot.last_taken
        return taken

    def take_lot(self, lot: Lot, where: Lanes) -> Array:
        units = lot.units * where
        lot.units = lot.units - units
        return super().take(units)

    def change(self, units: Lanes, shares: list[Lanes]) -> Array:
        """Add `units`, or take them if negative, spread over the lots by `shares`. Returns the change."""
        change = np.maximum(units, -self.level)
        self.level = self.level + change
        if len(self.lots) == 1:
            self.lots[0].units = self.level
        elif self.lots:
            wanted = [
                np.maximum(lot.units + change * share, 0.0)
                for lot, share in zip(self.lots, shares, strict=True)
            ]
            scale = ratio(self.level, sum(wanted))
            for lot, held in zip(self.lots, wanted, strict=True):
                lot.units = held * scale
        return np.asarray(change)

    def mix(self, added: Lanes, issued: Lanes, survivals: list[Lanes]) -> list[Lanes]:
        """Each lot's share of the stock once units are `added` and `issued` and the rest have aged."""
        if len(self.lots) == 1:
            return [1.0]
        held = [lot.units * survival for lot, survival in zip(self.lots, survivals, strict=True)]
        held[-1] = held[-1] + added
        # Stop short of emptying the shelf, so that the last lot to go keeps the whole share.
        issued = np.minimum(issued, 0.999 * sum(held))
        for index in range(len(held))[:: -1 if self._newest_first else 1]:
            taken = np.minimum(issued, held[index])
            held[index], issued = held[index] - taken, issued - taken
        total = sum(held)
        return [ratio(units, total) for units in held]
