"""A short run laid out for drawing: levels, phases, dates and accounts against time."""

from dataclasses import dataclass, replace

import numpy as np

from analysis.presentation.meanings import labels
from analysis.presentation.palette import PURPLE, RED, SITE_COLOURS
from twin import InputError, Result, Scenario
from twin.numerics.lanes import Array
from twin.results.result import PHASES
from twin.results.simulation import run
from twin.run.settings import settings_for

from .places import Place, places_of

MOST_SHOWN = 2000


@dataclass(frozen=True)
class Storyboard:
    """`accounts` and `takings` are running totals of money, and `phases` lists each one's stretches of time.

    `cycle` numbers the cycle or period at each time, and `learning` has what changes from one to the next.
    """

    scenario: Scenario
    times: Array
    places: list[Place]
    stores: dict[str, Array]
    colours: dict[str, str]
    accounts: dict[str, Array]
    cash: Array
    takings: Array
    payable: Array
    cycle: Array
    learning: dict[str, Array]
    phases: dict[str, list[tuple[float, float]]]
    deliveries: list[float]
    payments: list[float]

    @classmethod
    def of(cls, result: Result) -> "Storyboard":
        trace, ledger = result.trace, result.ledger
        if trace.empty:
            raise InputError("this result has no trace to draw; simulate with trace=True")
        times, places = trace["time"].to_numpy(), places_of(result)
        stores = {place.name: place["stock"] for place in places[::-1]}
        colours = {name: SITE_COLOURS[at % len(SITE_COLOURS)] for at, name in enumerate(stores)}
        for label, column, colour in (("backlog", "backlog", RED), ("defectives", "defective", PURPLE)):
            if column in trace and trace[column].max() > 1e-9 * trace["stock"].max():
                stores[label], colours[label] = trace[column].to_numpy(), colour
        paid = ledger.loc[(ledger["kind"] == "payment") & (ledger["time"] <= times[-1] * (1 + 1e-9)), "time"]
        phases = {name: _stretches(times, trace[name].to_numpy()) for name in PHASES if name in trace}
        earned = (np.maximum(trace[f"revenue.{name}"].to_numpy(), 0.0) for name in result.revenue)
        cycle = trace["cycle"].to_numpy()
        return cls(
            scenario=result.scenario,
            times=times,
            places=places,
            stores=stores,
            colours=colours,
            accounts={name: trace[f"costs.{name}"].to_numpy() for name in result.costs},
            cash=trace["cash"].to_numpy(),
            takings=sum(earned, 0 * times),
            payable=trace["payable"].to_numpy(),
            cycle=cycle,
            learning=_learning(result, cycle),
            phases={name: stretches for name, stretches in phases.items() if stretches},
            deliveries=result.delivery_times,
            payments=paid.tolist(),
        )

    @property
    def units(self) -> dict[str, str]:
        return dict(self.scenario.parts.units)

    @property
    def cycle_word(self) -> str:
        return "cycle" if self.scenario.cyclic else "period"

    def index_at(self, time: float) -> int:
        return max(int(np.searchsorted(self.times, time, side="right")) - 1, 0)

    def value_at(self, series: Array, time: float) -> float:
        return float(np.interp(time, self.times, series))

    def phases_at(self, time: float) -> list[str]:
        return [name for name, stretches in self.phases.items() if any(a <= time <= b for a, b in stretches)]


def _learning(result: Result, cycle: Array) -> dict[str, Array]:
    learns = result.scenario.parts.learning
    if not learns:
        return {}
    words = labels(result.scenario)
    columns = {words[name]: f"parameters.{name}" for name in learns} | {"cost": "cost_rate"}
    return {label: result.cycles[column].to_numpy()[cycle - 1] for label, column in columns.items()}


def _stretches(times: Array, active: Array) -> list[tuple[float, float]]:
    """A row's flag holds for the time since the row before."""
    found: list[tuple[float, float]] = []
    for at in np.flatnonzero(active[1:] & (np.diff(times) > 1e-9 * times[-1])):
        start, end = float(times[at]), float(times[at + 1])
        if found and start - found[-1][1] <= 1e-5 * times[-1]:
            start = found.pop()[0]
        found.append((start, end))
    return found


def storyboard(
    scenario: Scenario, cycles: int | None = None, steps: int | None = None, seed: int | None = None
) -> Storyboard:
    """The first replication from its very start: 30 periods, 3 cycles, 8 that learn, or a horizon."""
    if cycles is None and scenario.parts.horizon:
        cycles = settings_for(scenario).cycles
    elif cycles is None:
        cycles = 30 if not scenario.cyclic else 8 if scenario.parts.learning else 3
    if cycles > MOST_SHOWN:
        raise InputError(f"at most {MOST_SHOWN:,} cycles or periods can be drawn, not {cycles:,}")
    settings = settings_for(scenario, cycles=cycles, warm_up=0, replications=1, steps=steps, seed=seed)
    return Storyboard.of(run(scenario, replace(settings, refines=False), trace=True))
