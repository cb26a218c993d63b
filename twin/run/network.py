"""Builds the sites of one run from a scenario, and puts them in their opening state."""

import sys
from collections import Counter
from collections.abc import Iterator

import numpy as np

from twin import limits
from twin.ledger.books import Ledger
from twin.mechanisms.demand import Customers
from twin.mechanisms.dispatch import Dispatch
from twin.mechanisms.holding import Holding
from twin.mechanisms.production import Maker
from twin.mechanisms.supply import Supply
from twin.numerics.faults import Faults
from twin.numerics.lanes import Array, Lanes, Values, choose, first_lane, total
from twin.policies.ordering import Orderer
from twin.scenario.layout import Place
from twin.scenario.scenario import Scenario
from twin.stock.site import Site
from twin.stock.world import World
from twin.timing.clock import Clock
from twin.timing.cycles import Course, Cycles

from .settings import Settings, time_passes

# A level below this share of a site's usual demand in a cycle is rounding error, and counts as empty.
DUST = 1e-8
_AT_ONCE = Supply.model_construct()


class Network:
    """`sites` has suppliers before their buyers. Each of the `groups` has sites that flow into each other."""

    def __init__(
        self,
        scenario: Scenario,
        settings: Settings,
        varied: dict[str, Array],
        replications: range,
        traced: bool,
    ) -> None:
        self.scenario, self.settings = scenario, settings
        policies = max((len(column) for column in varied.values()), default=1)
        self.lanes = policies * len(replications)
        given, schedules = _values(scenario, settings, varied, len(replications))
        copies = list(_copies(scenario, given))
        faults = Faults(self.lanes)
        lengths = [_owner(scenario, place).length for _, place, _ in copies]
        formulas = [formula for key, formula in scenario.formulas.items() if not key.startswith("decisions.")]
        parts = scenario.parts
        course = Course(
            given,
            schedules,
            parts.learning,
            lengths,
            parts.horizon,
            formulas,
            scenario.varies_by_cycle,
            settings.adapt,
        )
        cycles = Cycles(course, faults, np.float64(settings.first_date))
        clock = Clock(cycles.current)
        plans = [place.tables.cycle for place in scenario.sites.values() if place.tables.cycle]
        self.world = World(
            clock=clock,
            cycles=cycles,
            ledger=Ledger(clock, parts.run.discount_rate, parts.run.inflation),
            faults=faults,
            grid=settings.grid,
            seed=settings.seed,
            policies=policies,
            replications=replications,
            day=scenario.day,
            cyclic=scenario.cyclic,
            random=scenario.is_random,
            time_passes=time_passes(scenario),
            lasting=settings.lasting,
            detailed=traced or bool(parts.sites),
            staggered=len(plans) > 1 or any(plan.arrives_at for plan in plans),
            output="produced"
            if any(place.tables.production for place in scenario.sites.values())
            else "bought",
            recorded=settings.recorded,
        )
        self.open_ended = bool(plans) and not plans[0].length and not parts.horizon
        self.places: dict[Site, Place] = {}
        self.sites = self._link(copies)
        self._equip()
        self.groups = [self.sites] if traced else self._groups()

    def start(self) -> None:
        clock = self.world.clock
        clock.calm = True
        if self.world.cyclic:
            # A supplier's plan rehearses its buyers' plans, all the way down a chain.
            sys.setrecursionlimit(max(sys.getrecursionlimit(), 500 + 20 * len(self.scenario.sites)))
        for site in reversed(self.sites):
            self._size(site)
        # Until a cycle has shown its output, plans take it to be the usual demand.
        self.world.cycles.learn(total(site.usual for site in self.sites if not site.supplier and site.policy))
        for site in reversed(self.sites):
            if site.policy:
                site.policy.start()
        clock.calm = False

    def _link(self, copies: list[tuple[str, Place, int | None]]) -> list[Site]:
        sites: list[Site] = []
        accounts = self.scenario.parts.accounts
        allowances = [line for name, account in accounts.items() for line in account.allowance(name)]
        for number, (name, place, above) in enumerate(copies):
            site = Site(name, number, self.world, place.lines + allowances * (number == 0))
            if above is not None and place.overflow_of:
                owner = site.overflow_of = sites[above].overflow_of or sites[above]
                first = self.places[sites[above]].tables.stock.overflow_sold == "first"
                owner.stores.append(site)
                owner.sold_from.insert(owner.sold_from.index(sites[above]) + (not first), site)
            elif above is not None:
                site.supplier = sites[above]
                sites[above].buyers.append(site)
            sites.append(site)
            self.places[site] = place
        return sites

    def _equip(self) -> None:
        for site, place in self.places.items():
            tables = place.tables
            if not tables.supply and not site.overflow_of:
                tables = tables.model_copy(update={"supply": _AT_ONCE})
            site.mechanisms.append(Holding(site))
            for part in tables.parts():
                site.mechanisms.append(part.mechanism(site))
            if site.buyers:
                site.mechanisms.append(Dispatch(site, tables.stock.sharing))
            used = [*tables.all_formulas(), *(line.price for line in site.books.lines)]
            (site.overflow_of or site).needs_size |= any("lot" in formula.variables for formula in used)
        for site in self.sites:
            for mechanism in list(site.mechanisms):
                mechanism.connect()

    def _groups(self) -> list[list[Site]]:
        groups: dict[Site, list[Site]] = {}
        for site in self.sites:
            joined = site.overflow_of or (site.supplier if site.find(Maker) else None)
            groups[site] = groups[joined] if joined else []
            groups[site].append(site)
        return [group for site, group in groups.items() if group[0] is site]

    def _size(self, site: Site) -> None:
        """A rough demand for each of the site's cycles, which must not depend on the other lanes."""
        if site.overflow_of:
            return
        lengths, customers = self.world.clock.cycle.lengths, site.find(Customers)
        length = lengths[site.number]
        own = customers.usual(length) if customers else 0.0
        usual = own + total(
            buyer.usual * buyer.get(Orderer).per_unit() * length / lengths[buyer.number]
            for buyer in site.buyers
        )
        for store in site.stores:
            store.usual = choose((usual > 0) & (usual < np.inf), usual, np.float64(1))
            store.dust = DUST * store.usual


def _values(
    scenario: Scenario, settings: Settings, varied: dict[str, Array], replications: int
) -> tuple[dict[str, Lanes], dict[str, list[Lanes]]]:
    def by_lane(column: Array) -> Lanes:
        return column[0] if np.all(column == column[0]) else np.repeat(column, replications)

    given: dict[str, Lanes] = {**scenario.numbers, "j": np.float64(settings.first_cycle)}
    schedules: dict[str, list[Lanes]] = {
        name: list(np.array(each, float)) for name, each in scenario.schedules.items()
    }
    for name, column in varied.items():
        if name in schedules:
            schedules[name] = [by_lane(each) for each in column.reshape(len(column), -1).T]
        else:
            given[name] = by_lane(column)
    return given, schedules


def counts_of(scenario: Scenario, values: Values) -> dict[str, Lanes]:
    """How many there are of each site that has a count, and 1 where the run will find it impossible."""
    with np.errstate(all="ignore"):
        counts = {name: place.count(values) for name, place in scenario.sites.items() if place.count}
    return {name: np.where((n >= 1) & (n <= limits.SITES), np.floor(n), 1.0) for name, n in counts.items()}


def _copies(scenario: Scenario, values: Values) -> Iterator[tuple[str, Place, int | None]]:
    """Each site's name and place, and the number of the one above it. Equal sites get their own buyers."""
    counts = {name: int(first_lane(count)) for name, count in counts_of(scenario, values).items()}
    numbers: dict[str | None, list[int | None]] = {None: [None]}
    numbered = set(counts)
    made: Counter[str] = Counter()
    for name, place in scenario.sites.items():
        above, numbers[name] = place.supplier or place.overflow_of, []
        numbered |= {name} if above in numbered else set()
        for number in [each for each in numbers[above] for _ in range(counts.get(name, 1))]:
            if made.total() == limits.SITES:
                raise scenario.error("sites", f"there are more than {limits.SITES:,}, which is the limit")
            numbers[name].append(made.total())
            made[name] += 1
            yield f"{name}-{made[name]}" if name in numbered else name, place, number


def _owner(scenario: Scenario, place: Place) -> Place:
    return _owner(scenario, scenario.sites[place.overflow_of]) if place.overflow_of else place
