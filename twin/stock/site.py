"""A site holds lots and a backlog. Mechanisms act on it, and a policy orders for it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import ClassVar, NamedTuple, TypeVar

import numpy as np

from twin.language.formula import Formula
from twin.language.tables import Table
from twin.ledger.books import Books, Line
from twin.numerics.lanes import (
    Lanes,
    Mask,
    anywhere,
    choose,
    everywhere,
    is_zero,
    least,
    magnitude,
    most,
    plain,
    total,
)
from twin.timing.clock import Stage, Turn

from .lots import Lot
from .reader import Dates, Reader
from .world import World


class Activity(NamedTuple):
    """Something that a process posts. It brings units in (1), takes them out (-1), or neither.

    It is reported under the name `quantity`, if it has one, and `measures` goods, time or a plain count.
    """

    units: int = 0
    quantity: str = ""
    measures: str = "goods"
    priced: bool = True


class Mechanism:
    """One thing that happens at a site.

    Its state is its attributes. It gives them new values and never changes one in place, so that a
    rehearsal can put them back.
    """

    def __init__(self, site: "Site") -> None:
        self.site, self.clock, self.books = site, site.clock, site.books

    def connect(self) -> None:
        """Called once every site has its mechanisms."""

    def turns(self) -> dict[Stage, Turn]:
        """What it does at each stage. Each turn runs as a SimPy process."""
        return {}

    def units(self) -> Lanes:
        """Units that it holds outside the site's lots."""
        return 0.0

    def expect(self) -> None:
        """Called as a rehearsal begins, to put what a planner expects in place of what chance has set."""

    def state(self) -> Iterable[object]:
        """The objects whose attributes a rehearsal must put back."""
        return (self,)


class Part(Table):
    """A table that adds a mechanism to its site. It `flows` if it acts between instants."""

    activities: ClassVar[dict[str, Activity]] = {}
    flows: ClassVar[bool] = False

    def mechanism(self, site: "Site") -> Mechanism:
        raise NotImplementedError


class Policy(Mechanism):
    """Decides when to order and how much. Nothing else asks which kind it is."""

    carries_over = False

    def start(self) -> None:
        """Put the site in its opening state. Buyers have started already."""
        raise NotImplementedError

    def ends(self) -> Lanes:
        """When the site's present cycle or period ends."""
        raise NotImplementedError

    def next_delivery(self) -> Lanes:
        raise NotImplementedError


class Aim(NamedTuple):
    """In a rehearsal: from `due` on the last lot may go below zero, to show how far it is from `target`."""

    due: Lanes
    until: Lanes
    target: Lanes


Kind = TypeVar("Kind", bound=Mechanism)


class Site(Reader):
    """`stores` are the site and those that it overflows into.

    `backlog` is owed to customers, and `owed` to other sites. `usual` is a rough demand for one cycle,
    and a level below `dust` is rounding error. It is `stirred` in lanes where it has reason to ship. It tells
    lots apart only if some mechanism has a test of when they become alike: `matured` in this store, or
    `settled` in any of its stores. Stock is `held_by_size` if what an old lot costs to hold depends on that.
    """

    policy: Policy | None = None

    def __init__(self, name: str, number: int, world: World, lines: Sequence[Line]) -> None:
        super().__init__(number, world)
        self.name, self.day = name, world.day
        self.books = Books(name, world.ledger, self, lines)
        self.mechanisms: list[Mechanism] = []
        self.supplier: Site | None = None
        self.buyers: list[Site] = []
        self.overflow_of: Site | None = None
        self.stores, self.sold_from = [self], [self]
        self.capacity: Formula | None = None
        self.newest_first = self.needs_size = self.held_by_size = self.eased = self.screens = False

        self.lots: list[Lot] = []
        self.backlog: Lanes = 0.0
        self.owed: Lanes = 0.0
        self.lot_size: Lanes = 0.0
        self.usual: Lanes = 1.0
        self.dust: Lanes = 0.0
        self.stirred: Mask = False
        self.ran_short: Mask = False
        self.aim: Aim | None = None

        # What mechanisms ask to be told of. All sites meet at `meetings`.
        self.on_lot: list[Callable[[Lot, Mask, bool], None]] = []
        self.on_issue: list[Callable[[Lot, Lanes, bool], None]] = []
        self.matured: list[Callable[[Lot], Mask]] = []
        self.settled: list[Callable[[Lot], Mask]] = []
        self.demand_factors: list[Callable[[], Lanes]] = []
        self.meetings: list[Dates] = []

    def find(self, kind: type[Kind]) -> Kind | None:
        return next((each for each in self.mechanisms if isinstance(each, kind)), None)

    def get(self, kind: type[Kind]) -> Kind:
        return next(each for each in self.mechanisms if isinstance(each, kind))

    def next_delivery(self) -> Lanes:
        return self.policy.next_delivery() if self.policy else np.inf

    def latest_lot(self) -> Lanes:
        return (self.overflow_of or self).lot_size

    @property
    def level(self) -> Lanes:
        """The units in this store alone."""
        lots = self.lots
        return lots[0].units if len(lots) == 1 else total([lot.units for lot in lots])

    @property
    def stock(self) -> Lanes:
        return self.level if len(self.stores) == 1 else total([store.level for store in self.stores])

    def all_lots(self) -> list[Lot]:
        """In the order in which they are sold."""
        if len(self.stores) == 1:
            return self.lots[::-1] if self.newest_first else self.lots
        return [lot for store in self.sold_from for lot in store.lots[:: -1 if self.newest_first else 1]]

    def sellable(self) -> Lanes:
        return total([lot.sellable for lot in self.all_lots()])

    def tests_in(self, store: "Site") -> list[Callable[[Lot], Mask]]:
        return self.settled + store.matured

    def in_use(self, lot: Lot) -> Mask:
        return plain((magnitude(lot.units) > self.dust) | lot.filling)

    def overdraws(self) -> Mask:
        aim = self.aim
        return aim is not None and plain((self.clock.now + self.clock.moment >= aim.due) & (aim.target >= 0))

    def put(self, units: Lanes, size: Lanes, delivered: bool = True) -> None:
        """Take units in. What does not fit in one store goes on to the next."""
        for store in self.stores:
            fitting = units
            if store.capacity and store is not self.stores[-1]:
                room = (
                    store.value(store.capacity)
                    - store.level
                    + self.backlog * (store is self.sold_from[0] and not self.screens)
                )
                fitting = least(units, most(room, 0.0))
                units = units - fitting
            if not self.tests_in(store) and store.lots:
                store.lots[0].units = store.lots[0].units + fitting
            elif store.lots and store.lots[-1].born is self.clock.now and not self.on_lot:
                # Lanes with different lead times get different orders at one instant. One lot holds them all.
                store.lots[-1].units = store.lots[-1].units + fitting
            elif anywhere(fitting):
                self.open_lot(store, Lot(self.clock.now, fitting, size), fitting > 0, delivered)
            if delivered and self.world.detailed:
                store.books.post("received", fitting)

    def open_lot(self, store: "Site", lot: Lot, lanes: Mask, delivered: bool = True) -> Lot:
        """Add a lot to one of the stores, in some lanes. A store that needs only one keeps its own."""
        if store.lots and not self.tests_in(store):
            return store.lots[0]
        for listener in self.on_lot:
            listener(lot, lanes, delivered)
        self._tidy(store, lot)
        return lot

    def pool(self) -> None:
        """Where nothing tells a store's lots apart, make one of them."""
        for store in self.stores:
            if len(store.lots) > 1 and not self.tests_in(store):
                filling = plain(total([lot.filling * 1.0 for lot in store.lots]) > 0)
                store.lots = [Lot(self.clock.now, store.level, filling=filling)]

    def _tidy(self, store: "Site", newest: Lot) -> None:
        """Forget lots that are used up, and join the oldest ones once nothing tells them apart."""
        kept: list[Lot] = []
        tests = self.tests_in(store)
        joining = True
        for lot in store.lots:
            if lot.beneath and anywhere(self.in_use(lot.beneath)):
                joining = False
            elif not anywhere(self.in_use(lot)) and not anywhere(lot.unscreened):
                newest.units = newest.units + lot.units if anywhere(lot.units) else newest.units
                continue
            joining = joining and not anywhere(lot.filling) and all(everywhere(test(lot)) for test in tests)
            if joining and kept and self._are_alike(lot, kept[-1]):
                kept[-1].units = kept[-1].units + lot.units
            else:
                kept.append(lot)
        store.lots = [*kept, newest]

    def _are_alike(self, lot: Lot, other: Lot) -> bool:
        return not anywhere((lot.flawed != other.flawed) | (self.needs_size and lot.size != other.size))

    def issue(self, wanted: Lanes, to_backlog: bool = False, overdraw: Mask = False) -> Lanes:
        """Hand over up to `wanted` sound units at once, and return how many there were."""
        lots = self.all_lots()
        given: Lanes = 0.0
        for lot in _refilled(lots) if len(lots) > 1 else lots:
            taken = most(least(wanted, lot.sellable), 0.0) if self.aim else least(wanted, lot.sellable)
            if overdraw is not False and lot is lots[-1]:
                taken = choose(overdraw & (lot.unscreened <= 0), wanted, taken)
            left = lot.units - lot.with_returns(taken)
            lot.units = left if self.aim or is_zero(lot.flawed) else most(left, 0.0)
            for listener in self.on_issue:
                listener(lot, taken, to_backlog)
            given = taken if is_zero(given) else given + taken
            if lot is not lots[-1]:
                wanted = wanted - taken
                if not anywhere(wanted):
                    break
        return given


def _refilled(lots: list[Lot]) -> Iterator[Lot]:
    for lot in lots:
        yield lot
        while lot.refill and lot.refill():
            yield lot
