"""A short run laid out for drawing: levels, phases, dates and accounts against time."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from twin import InputError, Result, Scenario
from twin.numerics.lanes import Array
from twin.run.result import PHASES
from twin.run.settings import settings_for
from twin.run.simulation import run

STORES = {
    "stock": "stock",
    "backlog": "backlog",
    "defective": "defectives",
    "raw": "raw material",
    "plant": "maker's stock",
}
MOST_SHOWN = 2000


@dataclass(frozen=True)
class Storyboard:
    """`accounts` are running totals of money, and `phases` lists each phase's stretches of time."""

    scenario: Scenario
    times: Array
    stores: dict[str, Array]
    accounts: dict[str, Array]
    cash: Array
    phases: dict[str, list[tuple[float, float]]]
    deliveries: list[float]
    payments: list[float]

    @classmethod
    def of(cls, result: Result) -> "Storyboard":
        trace, ledger = result.trace, result.ledger
        if trace.empty:
            raise InputError("this result has no trace to draw; simulate with trace=True")
        times = trace["time"].to_numpy()
        stores = {label: trace[name].to_numpy() for name, label in STORES.items() if name in trace}
        if not result.scenario.parts.backlog and not stores["backlog"].any():
            del stores["backlog"]
        paid = ledger.loc[(ledger["kind"] == "payment") & (ledger["time"] <= times[-1] * (1 + 1e-9)), "time"]
        phases = {name: _stretches(times, trace[name].to_numpy()) for name in PHASES if name in trace}
        return cls(
            scenario=result.scenario,
            times=times,
            stores=stores,
            accounts={name: trace[f"costs.{name}"].to_numpy() for name in result.costs},
            cash=trace["cash"].to_numpy(),
            phases={name: stretches for name, stretches in phases.items() if stretches},
            deliveries=result.delivery_times,
            payments=paid.tolist(),
        )

    def index_at(self, time: float) -> int:
        return max(int(np.searchsorted(self.times, time, side="right")) - 1, 0)

    def phases_at(self, time: float) -> list[str]:
        return [name for name, stretches in self.phases.items() if any(a <= time <= b for a, b in stretches)]

    def to_dict(self) -> dict[str, Any]:
        """For a page's player. Lists of pairs keep their order in JSON."""

        def short(values: Any) -> list[float]:
            return [float(f"{value:.7g}") for value in values]

        return {
            "units": dict(self.scenario.parts.units),
            "times": short(self.times),
            "stores": [[name, short(levels)] for name, levels in self.stores.items()],
            "accounts": [[name, short(totals)] for name, totals in self.accounts.items()],
            "phases": list(self.phases.items()),
            "deliveries": short(self.deliveries),
            "payments": short(self.payments),
        }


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
    """The first replication from its very start: by default, 3 cycles or 30 periods."""
    cycles = cycles if cycles is not None else 3 if scenario.parts.cycle else 30
    if cycles > MOST_SHOWN:
        raise InputError(f"at most {MOST_SHOWN:,} cycles or periods can be drawn, not {cycles:,}")
    settings = settings_for(scenario, cycles=cycles, warm_up=0, replications=1, steps=steps, seed=seed)
    return Storyboard.of(run(scenario, replace(settings, refines=False), trace=True))
