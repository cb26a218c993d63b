"""Runs a site ahead, on mean demand and posting nothing, and then puts it back as it was.

A plan is found by trying it in this way. So the planner sees all that the run will do, and a new mechanism
needs no word in it.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

from twin.numerics.lanes import Lanes, most
from twin.stock.site import Site
from twin.stock.stepping import ARRIVING, Stepper, turns_of
from twin.timing.clock import Stage, Turn

State = list[tuple[object, dict[str, Any]]]


class Rehearsal:
    """Use it in a `with` block. `prepare` is told how far each run will go."""

    def __init__(self, site: Site, prepare: Callable[[Lanes, bool], None]) -> None:
        self._site, self._clock, self._prepare = site, site.clock, prepare
        self._saved: list[State] = []

    def __enter__(self) -> None:
        clock = self._clock
        self._saved.append(self.save())
        for mechanism in self._site.mechanisms:
            mechanism.expect()
        self._site.pool()
        clock.rehearsing, clock.calm, clock.closing = True, True, False
        clock.set(clock.now)

    def __exit__(self, *_: object) -> None:
        self.restore(self._saved.pop())

    def save(self) -> State:
        objects: list[object] = [self._clock]
        for store in self._site.stores:
            objects += (store, *store.lots)
            for mechanism in store.mechanisms:
                objects += mechanism.state()
        return [(each, each.__dict__.copy()) for each in objects]

    def restore(self, state: State) -> None:
        for each, attributes in state:
            each.__dict__.update(attributes)

    def run(self, until: Lanes, inclusive: bool = False) -> None:
        """`inclusive` also ships what buyers call for at the last instant."""
        clock, cycles = self._clock, self._site.world.cycles
        until = most(until, clock.now)
        self._prepare(until, inclusive)
        for _ in self._stepper.steps(until):
            if cycles.moves_goods:
                clock.cycle = cycles.at(clock.now)
            if cycles.frozen:
                clock.epoch = cycles.epoch_at(clock.now + clock.moment)
            for turn in self._turns:
                turn()
        clock.set(until)
        for turn in self._shipping if inclusive else ():
            turn()

    def expire(self) -> None:
        """A run leaves what is due at its last instant for later, but goods expire before an order."""
        for turn in self._expiring:
            turn()

    @cached_property
    def _expiring(self) -> list[Turn]:
        return turns_of(self._site.stores, [Stage.EXPIRE])

    @cached_property
    def _stepper(self) -> Stepper:
        return Stepper(self._site.stores, rehearsal=True)

    @cached_property
    def _turns(self) -> list[Turn]:
        stages = sorted({*ARRIVING, Stage.COUNT, Stage.EXPECTED})
        return turns_of(self._site.stores, stages) + self._stepper.moving

    @cached_property
    def _shipping(self) -> list[Turn]:
        return turns_of([self._site], [Stage.EXPECTED])
