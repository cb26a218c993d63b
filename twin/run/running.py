"""One SimPy run of some lanes, from its opening state to its totals."""

from collections.abc import Callable

import numpy as np
import simpy

from twin.ledger.books import mean_decay
from twin.numerics.lanes import Lanes, Values, anywhere, choose, everywhere, total
from twin.policies.cycle import Planned
from twin.scenario.activities import quantities_from

from .accounting import Accounts, Totals, combined
from .network import Network
from .recorder import Recorder
from .repeating import Settling, needs_settling
from .timetable import Process, Timetable

# The counted run is read off in this many blocks, which give a lone run its confidence interval, and show
# whether a long run has settled.
BLOCKS = 20


class Run:
    """It stops early where `give_up` says that no lane's figures will be used."""

    accounts: Accounts | None = None
    finished = False

    def __init__(
        self,
        network: Network,
        recorder: Recorder | None,
        settles: bool,
        give_up: Callable[["Run"], bool],
        progress: Callable[[int], None] | None = None,
    ) -> None:
        self.network, self.world = network, network.world
        self._recorder, self._settles, self._give_up, self._progress = recorder, settles, give_up, progress
        self._environment = simpy.Environment()
        self._timetable = Timetable(
            network, self._environment, recorder if recorder and recorder.traced else None
        )
        self.settling = Settling(network, self._timetable)
        self.blocks: list[Totals] = []
        self.open_lots = 0
        self._weight: Lanes | None = None
        self._uncounted = 0

    def go(self) -> None:
        self.network.start()
        self._environment.run(self._environment.process(self._process()))

    def _process(self) -> Process:
        network, world, settings = self.network, self.world, self.network.settings
        scenario, clock, timetable = network.scenario, world.clock, self._timetable
        # Every process has reached its first wait by the time this one wakes again.
        yield self._environment.timeout(0)
        if self._settles and needs_settling(network):
            yield from self.settling.run()
        last = settings.warm_up + settings.cycles
        block_ends = {settings.warm_up + -(-settings.cycles * (k + 1) // BLOCKS) for k in range(BLOCKS)}
        # While prices and weights stay the same, postings can gather over many periods.
        run = scenario.parts.run
        discounts = run.discount or run.discount_rate or run.inflation
        each_cycle = bool(world.cyclic or world.cycles.varies or discounts or scenario.requirements)
        keeps_blocks = world.policies == 1 and (settings.warm_up > 0 or (network.lanes == 1 and world.random))
        for number in range(last):
            if number:
                clock.open(world.cycles.advance())
            if number == 0 or world.cycles.varies:
                self._check_requirements({})
            if number < 3 and self._give_up(self):
                return
            if number == settings.warm_up:
                self.accounts, world.ledger.opened = Accounts(network), clock.now
            recording = self._recorder is not None and self._recorder.open_cycle(number - settings.warm_up)
            yield from timetable.cycle()
            if scenario.parts.learning:
                world.cycles.learn(total(site.books.tally.get(world.output, 0.0) for site in network.sites))
            yield from timetable.close()
            if world.cycles.ends_horizon():
                for site in network.sites:
                    if isinstance(site.policy, Planned):
                        site.policy.wind_up()
            self._uncounted += 1
            if each_cycle or recording or number + 1 in block_ends or number + 1 == settings.warm_up:
                self._close(recording)
            if number + 1 in block_ends and self.accounts and keeps_blocks:
                self.blocks.append(self.accounts.totals()[0])
            if self._progress:
                self._progress(number + 1)
        self._finish()

    def _close(self, recording: bool) -> None:
        network, world, accounts = self.network, self.world, self.accounts
        cycle, run = world.clock.cycle, network.scenario.parts.run
        if recording or (network.scenario.requirements and not world.left_by_luck):
            quantities = self.quantities()
            if not world.left_by_luck:
                self._check_requirements(quantities)
            if self._recorder and recording:
                self._recorder.close_cycle(quantities)
        if accounts:
            accounts.time, accounts.cycles = (
                accounts.time + cycle.length * self._uncounted,
                accounts.cycles + self._uncounted,
            )
            if run.discount or run.discount_rate or run.inflation:
                self._weigh(accounts)
        self._uncounted = 0
        self.open_lots = max(self.open_lots, *(len(site.lots) for site in network.sites))
        for site in network.sites:
            site.books.close(accounts is not None, self._weight)

    def _weigh(self, accounts: Accounts) -> None:
        """Add what a steady rate of money, rising with inflation, is worth over this cycle."""
        world, run = self.world, self.network.scenario.parts.run
        cycle, elapsed = world.clock.cycle, world.clock.cycle.start - world.ledger.opened
        rate = cycle.value(run.discount_rate) if run.discount_rate else 0.0
        if run.discount:
            rate = -np.log(cycle.value(run.discount))
            self._weight = np.exp(-rate * elapsed)
        rate = rate - (cycle.value(run.inflation) if run.inflation else 0.0)
        accounts.worth = accounts.worth + np.exp(-rate * elapsed) * cycle.length * mean_decay(
            rate * cycle.length
        )

    def quantities(self) -> dict[str, Lanes]:
        """Those of the cycle that is closing, and the share that it served at once."""
        tallies = {
            site: {
                f"tally.{name}": site.books.tally.get(name, 0.0)
                for name in (*site.books.activities, *site.books.tally)
            }
            for site in self.network.sites
        }
        whole = {key[6:]: units for key, units in combined(self.network, tallies).items()}
        found = quantities_from(whole, 1.0)
        found["fill_rate"] = choose(found["demanded"] > 0, np.divide(whole["served"], found["demanded"]), 1.0)
        return found

    def _check_requirements(self, quantities: Values) -> None:
        """With no quantities, check those that need none; otherwise those that need some."""
        given = self.world.clock.cycle.values
        for requirement in self.network.scenario.requirements:
            if bool(requirement.names - given.keys()) == bool(quantities):
                known = {name: {**quantities, **given}.get(name, 0.0) for name in sorted(requirement.names)}
                text, margin = requirement.text, requirement.margin(known)
                self.world.faults.require(text, margin, f"requires.{text}", requirement.otherwise, **known)

    def _finish(self) -> None:
        assert self.accounts is not None
        undiscounted = None if self._weight is None else 1.0
        for book, weight in (
            (self.accounts.settle_up, self._weight),
            (self.accounts.value_stock, undiscounted),
        ):
            book()
            for site in self.network.sites:
                site.books.close(True, weight)
        self.accounts.check()
        self.finished = True

    def totals(self) -> tuple[Totals, dict[str, Totals]]:
        return (self.accounts or Accounts(self.network)).totals()

    def is_futile(self, tolerance: float | None, needs_feasible: bool) -> bool:
        world = self.world
        if not anywhere(self.settling.repeats):
            return True
        if tolerance is not None and everywhere(world.error > tolerance):
            return True
        return needs_feasible and world.faults.first is not None and not anywhere(world.faults.sound)
