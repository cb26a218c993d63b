"""Old lots that lie unsold, kept as the layers of one lot so that a long run stays quick."""

from typing import Protocol

import numpy as np

from twin.numerics.chebyshev import series
from twin.numerics.lanes import (
    Array,
    Lanes,
    Mask,
    anywhere,
    choose,
    everywhere,
    plain,
    ratio,
    single,
    total,
    unless,
)
from twin.timing.clock import Stage, Turn

from .lots import Lot
from .site import Mechanism, Site

# Lots are buried only while there are more than this many that could be.
_LOOSE = 4
# The most layers that a leap lays.
_DEEPEST = 2000
# A layer under this share of the dust is shared out among the others.
_THIN = 0.01
# What a layer keeps of its lot.
_KEPT = ("born", "size", "flawed")


class Ageing(Protocol):
    """A hazard that follows a lot's age."""

    activity: str

    def is_old(self, lot: Lot) -> Mask: ...
    def is_smooth(self, lot: Lot) -> Mask: ...
    def at_ages(self, ages: Array, active: Mask | None = None) -> Array: ...


class Pile(Mechanism):
    """Nothing is taken from the `heap`. The lot that is sold just before it, its `top`, is refilled from it.

    `layers` has a table for each of `_KEPT`, and last the layers' shares of the heap. A table has a row for
    each layer, newest last, and a column for each lane. The heap's hazard is its layers' mean by weight.
    """

    def __init__(self, site: Site, ageing: list[Ageing]) -> None:
        super().__init__(site)
        self._owner, self._ageing = site.overflow_of or site, ageing
        self._heap = self._top = Lot(0.0)
        # Since the last leap: the exposure to hazards that take no heed of age, and the sales from the top.
        self._shared: Lanes = 0.0
        self._sold: Lanes = 0.0
        self._owner.on_issue.append(self._note_sale)
        self._lanes = np.zeros(site.world.policies * len(site.world.replications))
        self._layers = np.empty((len(_KEPT) + 1, 0, len(self._lanes)))

    def turns(self) -> dict[Stage, Turn]:
        turns: dict[Stage, Turn] = {Stage.ARRIVED: self._bury, Stage.FEED: self._uncover}
        return turns | ({Stage.RATES: self._survey, Stage.FLOW: self._age} if self._ageing else {})

    @property
    def _is_open(self) -> bool:
        return self._heap in self.site.lots[:2]

    def _bury(self) -> None:
        site = self.site
        while len(site.lots) > _LOOSE and all(map(self._is_dormant, site.lots[_LOOSE::-1])):
            if not self._is_open:
                self._heap, self._layers = Lot(self.clock.now), self._layers[:, :0]
            heap = self._heap
            first, second, *rest = (lot for lot in site.lots if lot is not heap)
            buried, self._top = (first, second) if self._owner.newest_first else (second, first)
            site.lots = [heap, second, *rest] if self._owner.newest_first else [first, heap, *rest]
            self._top.refill, self._top.beneath = self._refill, heap
            layer = [getattr(buried, name) + self._lanes for name in (*_KEPT, "units")]
            layers = np.concatenate([self._layers, np.array(layer)[:, None]], axis=1)
            layers[-1, :-1] *= heap.units
            heap.units, heap.dues = heap.units + buried.units, buried.dues
            self._stack(layers)

    def _is_dormant(self, lot: Lot) -> bool:
        """Whether no date lies ahead of it, and it costs what the others do to hold."""
        site, owner = self.site, self._owner
        tests = {*owner.tests_in(site)} - {each.is_old for each in self._ageing}
        tests |= {each.is_smooth for each in self._ageing}
        differs = owner.held_by_size and lot.size != site.lots[0].size
        return lot is self._heap or (
            not anywhere(lot.filling | differs) and all(everywhere(test(lot)) for test in tests)
        )

    def _stack(self, layers: Array) -> None:
        """Keep layers whose last table is in units. Each lane's are moved up over its empty ones."""
        heap, units = self._heap, layers[-1]
        largest = np.arange(len(units))[:, None] == units.argmax(axis=0)
        kept = (units > _THIN * self.site.dust) | largest
        layers[-1] = np.where(units > 0, units, 1.0) * kept
        order = np.argsort(kept, axis=0, kind="stable")[-kept.sum(axis=0).max() :]
        self._weigh(np.take_along_axis(layers, order[None], axis=1))
        heap.size = single(self._layers[_KEPT.index("size"), -1])

    def _weigh(self, layers: Array) -> None:
        layers[-1] /= layers[-1].sum(axis=0)
        self._layers = layers
        for name in ("born", "flawed"):
            setattr(self._heap, name, single((layers[_KEPT.index(name)] * layers[-1]).sum(axis=0)))

    def _uncover(self) -> None:
        while self._refill():
            pass

    def _refill(self) -> bool:
        """Where the top lot is empty, make the next layer that lot. Returns whether it did so anywhere."""
        heap, top, dust = self._heap, self._top, self.site.dust
        lanes = self._is_open and plain((top.sellable <= dust) & (heap.units > dust))
        if lanes is False:
            return False
        layers = self._layers.copy()
        layers[-1] *= heap.units
        row = -1 if self._owner.newest_first else (layers[-1] > 0).argmax(axis=0)
        columns = np.arange(len(self._lanes))
        *kept, units = map(single, layers[:, row, columns])
        for name, value in zip(_KEPT, kept, strict=True):
            setattr(top, name, choose(lanes, value, getattr(top, name)))
        taken: Lanes = choose(lanes, units)
        top.units, heap.units = top.units + taken, heap.units - taken
        layers[-1, row, columns] -= taken
        self._stack(layers)
        return True

    def _survey(self) -> None:
        """Old layers' rates are smooth, so a few points do for a span whose own nodes may be many."""
        if not self._is_open:
            return
        span, born, shares = self.site.step.span, self._layers[0, :, None], self._layers[-1, :, None]
        rule = series(2 * self.site.world.grid.ticks + 4)
        active = (shares > 0) & self.site.in_use(self._heap) & span.moving
        rates = [each.at_ages(span.start - born + rule.points * span.width, active) for each in self._ageing]
        self._left = shares * np.exp(rule.running @ total(rates) * -span.width)
        weights = self._left[:, :-1]
        for each, rate in zip(self._ageing, rates, strict=True):
            mean = ratio((weights * rate).sum(axis=0), weights.sum(axis=0))
            self._heap.flow.hazards[each.activity], error = rule.at(ratio(span.offsets, span.width), mean)
            if not self.clock.rehearsing:
                self.site.world.note_error(error)

    def _note_sale(self, lot: Lot, units: Lanes, _: bool) -> None:
        if lot is self._top:
            self._sold = self._sold + units

    def _age(self) -> None:
        if self._is_open:
            self._sold = self._sold + self._top.flow.issued
            self._shared = (
                self._shared + self._heap.flow.path.exposure + np.log(self._left[:, -1].sum(axis=0))
            )
            self._weigh(np.concatenate([self._layers[:-1], self._left[None, :, -1]]))

    def leap(self, lanes: Mask, cycles: int) -> Mask:
        """Where none is sold, give the layers the shares that they tend to if cycles stay as the last few.

        Returns the lanes in which that would take too many layers.
        """
        site, clock, layers = self.site, self.clock, self._layers
        length, rule = clock.cycle.lengths[site.number], series(2 * site.world.grid.ticks + 4)
        shared, self._shared = self._shared / cycles * length / clock.cycle.length, 0.0
        lanes, self._sold = lanes & (self._sold <= site.dust), 0.0
        if not (self._is_open and self._ageing and anywhere(lanes)):
            return False
        if not self._owner.newest_first:
            oldest = choose(lanes, self._top.units)
            self._top.units, self._heap.units = self._top.units - oldest, self._heap.units + oldest
        stack = np.repeat(layers[:, -1:], max(_DEEPEST, layers.shape[1]), axis=1)
        stack[0] -= length * np.arange(stack.shape[1])[:, None]
        ages = clock.now - stack[0, :-1, None] + rule.points * length
        exposure = rule.running[-1] @ total(each.at_ages(ages) for each in self._ageing) * length
        stack[-1, 1:] *= np.exp(-np.cumsum(exposure + shared, axis=0))
        stack[-1] *= self._heap.units / stack[-1].sum(axis=0)
        earlier = np.zeros(stack.shape)
        earlier[:, : layers.shape[1]] = layers[:, ::-1]
        earlier[-1] *= self._heap.units
        deep = lanes & (stack[-1, -1] > site.dust)
        self._stack(np.where(lanes & (stack[-1, -1] <= site.dust), stack, earlier)[:, ::-1])
        return plain(
            deep & (total(unless(each.is_old(Lot(stack[0, -1]))) * 1.0 for each in self._ageing) > 0)
        )
