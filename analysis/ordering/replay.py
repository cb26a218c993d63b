"""Drives a policy with recorded demand, and chooses a policy on days that it is not scored on."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from analysis.optimization.best_policy import best_policy
from analysis.optimization.goal import Bounds, Goal, Objective
from analysis.presentation.tabled import Tabled
from analysis.presentation.words import policy_text
from analysis.reading import Sales
from analysis.validation.views import first_cycle_values
from twin import InputError, Result, Scenario
from twin.limits import PERIODS, check_count
from twin.numerics.lanes import first_lane
from twin.run.settings import Settings, settings_for
from twin.run.simulation import run


@dataclass(repr=False)
class Replay(Tabled):
    """`present` is the scenario's own policy, and `chosen` the one found on the days before `first_day`."""

    first_day: date
    last_day: date
    present: Result
    chosen: Result | None
    notes: list[str]

    def __post_init__(self) -> None:
        results = {"present": self.present} | ({"chosen": self.chosen} if self.chosen else {})
        self.table = pd.DataFrame(
            {"policy": f"{name}: {policy_text(result.scenario.policy)}".removesuffix(": "), **result.measures}
            for name, result in results.items()
        )

    def to_dict(self) -> dict[str, Any]:
        found = self.present.to_dict() | {"first_day": str(self.first_day), "last_day": str(self.last_day)}
        return found | ({"chosen": self.chosen.to_dict()} if self.chosen else {}) | {"notes": self.notes}


def replay(
    scenario: Scenario,
    sales: Sales,
    *,
    choose_on: float | date | None = None,
    unrecorded: str = "zero",
    objective: Objective = "cost",
    bounds: Bounds | None = None,
    min_fill_rate: float | None = None,
    max_stock: float | None = None,
    replications: int | None = None,
    steps: int | None = None,
    seed: int | None = None,
    trace: bool = False,
) -> Replay:
    """`choose_on` is the share of the history to choose a policy on, or the first day to score it on.

    An unrecorded day has no demand, or with `unrecorded="typical"` the mean of its weekday.
    """
    if choose_on is None and (bounds or min_fill_rate is not None or max_stock is not None):
        raise InputError("bounds and constraints apply to a search; add --choose-on")
    demand, notes = _demand(sales, unrecorded)
    weekday = sales.daily.index[0].day_name().lower()
    scenario = scenario.set({"demand.noise": None, "demand.first_weekday": weekday, "run.discount": None})
    days_a_cycle = _days_a_cycle(scenario)
    total = int(len(demand) / days_a_cycle + 1e-9)
    if total < 1:
        raise InputError(
            f"the history has {len(demand)} days, and one cycle of {scenario.origin} takes {days_a_cycle:.4g}"
        )
    check_count("the number of periods in the history", total, PERIODS)
    usual = settings_for(scenario, cycles=total, warm_up=0, replications=replications, steps=steps, seed=seed)
    settings = replace(usual, recorded=demand, refines=False)
    earlier, chosen = 0, None
    if choose_on is not None:
        earlier = _earlier_cycles(choose_on, sales, days_a_cycle, total)
        goal = Goal("twin", objective, bounds or {}, min_fill_rate, max_stock)
        chosen = _chosen(scenario, goal, replace(settings, cycles=earlier))
    # The earlier days are a warm-up, so each policy meets the scored ones with its own stock.
    settings = replace(settings, warm_up=earlier, cycles=total - earlier)
    days = sales.daily.index[int(earlier * days_a_cycle + 1e-9) : int(np.ceil(total * days_a_cycle - 1e-9))]
    if left := len(demand) - int(np.ceil(total * days_a_cycle - 1e-9)):
        notes.append(f"The last {left} days do not fill a cycle, and are left out.")
    present = run(scenario, settings, trace)
    if chosen:
        notes.append(
            f"The policy was chosen on the days before {days[0].date()}, and both are scored from then on."
        )
    return Replay(
        days[0].date(),
        days[-1].date(),
        present,
        run(chosen, settings, trace) if chosen else None,
        notes + present.notes,
    )


def _demand(sales: Sales, unrecorded: str) -> tuple[np.ndarray, list[str]]:
    if unrecorded not in ("zero", "typical"):
        raise InputError(f"--unrecorded is zero or typical, not '{unrecorded}'")
    daily, gaps = sales.daily, int(sales.daily.isna().sum())
    if unrecorded == "typical":
        daily = daily.fillna(daily.groupby(daily.index.day_of_week).transform("mean"))
    taken = "no demand" if unrecorded == "zero" else "their weekday's mean demand"
    notes = [f"{gaps:,} unrecorded or closed days are replayed with {taken} (--unrecorded)."] if gaps else []
    return daily.fillna(0.0).to_numpy(dtype=float), notes


def _length_key(scenario: Scenario) -> str:
    return "cycle.length" if scenario.parts.cycle else "review.period"


def _days_a_cycle(scenario: Scenario) -> float:
    key = _length_key(scenario)
    with np.errstate(all="ignore"):
        length = first_lane(scenario.formulas[key](first_cycle_values(scenario)))
    if not 0 < length < np.inf or scenario.formulas[key].names & {"j", *scenario.parts.learning}:
        raise scenario.error(key, "a replay needs a length that is above zero and stays the same")
    return length / scenario.day


def _earlier_cycles(choose_on: float | date, sales: Sales, days_a_cycle: float, total: int) -> int:
    days = (choose_on - sales.first_day).days if isinstance(choose_on, date) else choose_on * len(sales.daily)
    if not 1 <= days / days_a_cycle < total:
        raise InputError(
            f"--choose-on {choose_on} leaves nothing to choose on or to score on; give a share "
            "between 0 and 1, "
            f"or a day between {sales.first_day} and {sales.last_day}"
        )
    return int(days / days_a_cycle)


def _chosen(scenario: Scenario, goal: Goal, settings: Settings) -> Scenario:
    key = _length_key(scenario)
    if varies := scenario.formulas[key].names & goal.with_bounds(scenario).parts.decisions.keys():
        cause = f"depends on the decision '{min(varies)}', so policies would be scored on different days"
        raise scenario.error(key, f"{cause}; choose on history with a [review] policy")
    return scenario.set(best_policy(scenario, goal, settings).policy)
