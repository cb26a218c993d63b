"""The state that the processes share, one lane for each policy, parameter set or replication."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .clock import Clock
from .ledger import Folio, Ledger
from .numerics.draws import quantile_of
from .numerics.faults import Faults
from .numerics.lanes import Array, Lanes, Values
from .numerics.streams import Stream
from .planner import Planner
from .rates import HAZARDS, Rates, depends_on_age
from .run.settings import Settings
from .scenario.scenario import Scenario
from .scenario.schema import Draw
from .stores import Lot, Shelf, Store
from .terms import evaluate_terms

if TYPE_CHECKING:
    from .run.recorder import Recorder
    from .survey import Step

# A level below this share of the warehouse's usual size is rounding error, and counts as empty.
DUST = 1e-11


@dataclass(eq=False)
class Order:
    """Units on their way, `due` by the calendar."""

    due: Lanes
    units: Array
    defect_share: Lanes


@dataclass(eq=False)
class Account:
    """A lot bought on credit. Its takings earn interest until it is `due`, by the calendar."""

    lot: Lot
    folio: Folio
    due: Lanes
    unit_price: Lanes
    units_banked: Lanes = 0.0
    units_banking: Lanes = 0.0
    units_paid: Lanes = 0.0
    net_interest: Lanes = 0.0


class Warehouse:
    """`now` is the time since the delivery interval or period began, which was at `calendar`."""

    step: "Step"
    rates: Rates

    def __init__(self, scenario: Scenario, settings: Settings, varied: Values, replications: range) -> None:
        parts = scenario.parts
        self.scenario, self.parts, self.settings = scenario, parts, settings
        self._replications = replications
        self._policies = max((len(column) for column in varied.values()), default=1)
        lanes = self.lanes = self._policies * len(replications)
        self.clock, self.ledger, self.faults = Clock(), Ledger(scenario), Faults(lanes)
        self.recorder: Recorder | None = None
        self._streams: dict[str, Stream] = {}

        self.values: dict[str, Lanes] = {**scenario.numbers, "j": np.float64(settings.first_cycle)}
        for name, column in varied.items():
            alike = np.all(column == column[0])
            self.values[name] = column[0] if alike else np.repeat(column, len(replications))

        self.given = dict(self.values)

        self.cycle = self.interval = self.tick = 0
        self.calendar: Lanes = settings.first_date
        self.now: Lanes = 0.0
        self.length: Lanes = 1.0
        self.tick_end: Lanes = 0.0
        self.moment: Lanes = 0.0
        self.switches: list[Lanes] = []
        self.deadlines: list[Callable[[], Iterable[Lanes]]] = []

        by_age = any(depends_on_age(scenario, table) for table in HAZARDS)
        issue = parts.parameters.get(parts.stock.issue, parts.stock.issue)
        self.shelf = Shelf(lanes, bool(parts.credit or parts.stock.shelf_life or by_age), issue == "lifo")
        self.raw, self.plant, self.defective, self.backlog = (Store(lanes) for _ in range(4))
        self.orders: list[Order] = []
        self.on_order: Lanes = 0.0
        self.accounts: dict[Lot, Account] = {}
        self.dust: Lanes = 0.0
        self.peak_stock: Lanes = 0.0
        self.steepest: Lanes = 0.0

        self.unscreened, self.passed = Store(lanes), Store(lanes)
        self.defect_share: Lanes = 0.0
        self.unmade = Store(lanes)
        self.run_start: Lanes = 0.0
        self.run_end: Lanes = 0.0
        self.drifts_after: Lanes = np.inf
        self.next_drift: Lanes = np.inf
        self.shop_planners: list[Planner] = []
        self.demand_factor: Lanes = None
        self.ran_short: Lanes = False

    def adopt_values(self) -> None:
        """Work out everything that follows from `values` for the coming cycle."""
        self.terms = evaluate_terms(self.scenario, self.values, self.faults)
        self.check_requirements({})

    def check_requirements(self, quantities: Values) -> None:
        """With no quantities, check those that need none; otherwise those that need some."""
        values = {**quantities, **self.values}
        for requirement in self.scenario.requirements:
            if bool(requirement.names - self.values.keys()) == bool(quantities):
                known = {name: values.get(name, 0.0) for name in sorted(requirement.names)}
                text, margin = requirement.text, requirement.margin(known)
                self.faults.require(text, margin, f"requires.{text}", requirement.otherwise, **known)

    @property
    def left_by_luck(self) -> bool:
        """Whether chance set this cycle's opening stock, so that a plan's miss is no mistake."""
        by_chance = self.scenario.is_random or self.settings.recorded is not None
        return bool(self.parts.cycle and by_chance and self.cycle > 0)

    def planner(self, rates: Rates | None = None) -> Planner:
        return Planner(rates or self.rates, self.settings.grid)

    def stream(self, source: str) -> Stream:
        if source not in self._streams:
            self._streams[source] = Stream(self.settings.seed, source, self._replications, self._policies)
        return self._streams[source]

    def uniform(self, source: str) -> Array:
        stream = self.stream(source)
        return stream.to_lanes(stream.next())

    def draw(self, draw: Draw, key: str) -> Lanes:
        if draw.distribution == "fixed":
            return self.terms[f"{key}.mean"]
        value = quantile_of(draw, key, self.terms, self.uniform(key.rpartition(".")[2]))
        self.faults.check(value, key, draw.distribution, 1.0 if key.endswith("share") else np.inf)
        return value

    def draw_defect_share(self) -> Lanes:
        screening = self.parts.screening
        return self.draw(screening.defect_share, "screening.defect_share") if screening else 0.0

    def open_lot(self, present: Lanes = True) -> None:
        """Start a lot, and its account if goods come on credit. `present` marks the lanes that get one."""
        if not self.shelf.by_lot:
            return
        born = self.calendar + self.now
        lot = self.shelf.open_lot(born, self.dust)
        if self.parts.credit:
            due = np.where(present, born + self.terms["credit.due"], -np.inf)
            self.accounts[lot] = Account(lot, self.ledger.folio, due, self._price_on_credit())

    @property
    def purchase(self) -> str:
        """The activity by which goods reach the shelf, and whose price credit defers."""
        return "shipped" if self.parts.shipment else "produced" if self.parts.production else "bought"

    def _price_on_credit(self) -> Lanes:
        lines = (line for line in self.ledger.lines if line.activity == self.purchase)
        return sum(line.price(self.terms) * (1 if line.key.startswith("costs.") else -1) for line in lines)

    def hand_over(self, units: Lanes, earns: Lanes = 1.0, gradually: bool = False) -> Array:
        """Sell up to `units` from the shelf. The share `earns` of the takings goes to the lots' accounts."""
        sold = self.shelf.take(units)
        self.ledger.post("sold", sold)
        if self.scenario.screens_lots:
            self.passed.take(sold)
        for lot in self.shelf.lots if self.accounts else ():
            account = self.accounts.get(lot)
            if account and gradually:
                account.units_banking = account.units_banking + lot.last_taken * earns
            elif account:
                account.units_banked = account.units_banked + lot.last_taken * earns
        return sold

    def sellable(self) -> Array:
        """While the line runs, only what has passed it can be sold."""
        level = self.shelf.level
        if not self.scenario.screens_lots:
            return level
        return np.where(self.unscreened.level > self.dust, np.minimum(level, self.passed.level), level)

    def position(self) -> Array:
        """Stock and open orders, less the backlog."""
        position = self.shelf.level - self.backlog.level
        if self.orders:
            position = position + self.on_order
        return np.asarray(position + self.unmade.level if self.parts.production else position)

    def producing(self, time: Lanes) -> Lanes:
        if not self.parts.production:
            return False
        if self.parts.review:
            return self.unmade.level > self.dust
        running = time + self.rates.into_run < self.run_end
        return running & (self.raw.level > self.dust) if self.parts.raw_material else running

    def units_inside(self) -> Array:
        """Every unit in a store or on its way to one."""
        stored = self.raw.level + self.plant.level + self.shelf.level + self.defective.level
        return np.asarray(stored if self.scenario.makes_for_shelf else stored + self.on_order)

    def has_come(self, date: Lanes) -> Lanes:
        """Whether a date by the calendar is now or past, allowing for rounding."""
        return date <= self.calendar + self.now + self.moment

    def still_making(self, lot: Lot) -> Lanes:
        return (
            self.scenario.makes_for_shelf
            and lot is self.shelf.lots[-1]
            and self.producing(self.now + self.moment)
        )

    def in_use(self, lot: Lot) -> Lanes:
        return (lot.units > self.dust) | self.still_making(lot)

    def edges(self) -> Sequence[Lanes]:
        """The tick boundaries of this delivery interval or period."""
        grid, rates = self.settings.grid, self.rates
        switches = [self.terms["until"], *rates.switches, *self.switches] if self.parts.cycle else []
        edges = grid.edges(self.length, switches, rates.origins)
        return list(edges[:, 0] if edges.shape[1] == 1 else edges)
