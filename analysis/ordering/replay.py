"""Drives a policy with recorded demand, and chooses a policy on days that it is not scored on."""

import math
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from analysis.fitting import KnownDays
from analysis.fitting.demand.history import History, history_of
from analysis.optimization.best_policy import best_policy
from analysis.optimization.goal import Bounds, Goal, Objective
from analysis.ordering.recording import recorded_from
from analysis.presentation.tabled import Tabled
from analysis.presentation.words import policy_text
from analysis.reading import Sales
from twin import InputError, Result, Scenario, simulate
from twin.forecast import DAYS_IN
from twin.language.formula import Formula
from twin.language.tables import ONE
from twin.limits import PERIODS, check_count
from twin.numerics.lanes import first_lane
from twin.results.simulation import run
from twin.run.settings import Settings, settings_for, warm_up_for
from twin.scenario.layout import Place
from twin.timing.cycles import common_length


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
    known: KnownDays | None = None,
    objective: Objective | None = None,
    bounds: Bounds | None = None,
    min_fill_rate: float | None = None,
    max_stock: float | None = None,
    replications: int | None = None,
    steps: int | None = None,
    seed: int | None = None,
    trace: bool = False,
) -> Replay:
    """Run the policy of a `scenario` on the days of `sales`.

    `choose_on` is the share of the history to choose a policy on, or the first day to score it on. That
    search takes `objective`, `bounds`, `min_fill_rate` and `max_stock`, as `optimize` does. An unrecorded day
    has no demand, or with `unrecorded="typical"` the mean of its weekday. `known` names closures, days out of
    stock and holidays. `replications`, `steps`, `seed` and `trace` are those of `simulate`.

    >>> buns = Sales("Buns", pd.Series([4.0, 12.0], pd.date_range("2025-03-03", periods=2)))
    >>> replay(load("reorder-point"), buns).present.cycles["demanded"].tolist()
    [4.0, 12.0]
    """
    if choose_on is None and (bounds or min_fill_rate is not None or max_stock is not None):
        raise InputError("bounds and constraints apply to a search; add --choose-on")
    known = known or KnownDays()
    history, notes = _history(sales, known, unrecorded)
    dates, period = history.sold.index, history.period
    recorded = recorded_from([history], known.calendar(dates, period))
    seller = _seller(scenario)
    run_in = _run_in(scenario, seller)
    weekday = dates[0].day_name().lower()
    scenario = scenario.set(
        {
            f"{seller.key}demand.noise": None,
            f"{seller.key}demand.first_weekday": weekday,
            "run.discount": None,
        }
    )
    days_a_cycle = _days_a_cycle(scenario) / DAYS_IN[period]
    total = int(len(dates) / days_a_cycle + 1e-9)
    if total < 1:
        raise InputError(
            f"the history has {len(dates)} {period}s, "
            f"and one cycle of {scenario.origin} takes {days_a_cycle:.4g}"
        )
    check_count("the number of periods in the history", total, PERIODS)
    if run_in := run_in * (abs(days_a_cycle - 1) < 1e-9):
        before = simulate(scenario, periods=run_in, warm_up=0, replications=1).cycles[["demanded"]]
        recorded = replace(
            recorded, demand=np.vstack([before, recorded.demand]), first=-run_in, long_run=True
        )
        notes.append(
            f"The replay opens with the stock and orders that {run_in} {period}s of mean demand leave."
        )
    usual = settings_for(scenario, cycles=total, warm_up=0, replications=replications, steps=steps, seed=seed)
    settings = replace(usual, warm_up=run_in, recorded=recorded, refines=False)
    earlier, chosen = 0, None
    if choose_on is not None:
        earlier = _earlier_cycles(choose_on, dates, days_a_cycle, total)
        goal = Goal("twin", objective, bounds or {}, min_fill_rate, max_stock)
        chosen = _chosen(scenario, goal, replace(settings, cycles=earlier))
    # The earlier days are a warm-up, so each policy meets the scored ones with its own stock.
    settings = replace(settings, warm_up=run_in + earlier, cycles=total - earlier)
    days = dates[int(earlier * days_a_cycle + 1e-9) : int(np.ceil(total * days_a_cycle - 1e-9))]
    if left := len(dates) - int(np.ceil(total * days_a_cycle - 1e-9)):
        notes.append(f"The last {left} {period}s do not fill a cycle, and are left out.")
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


def _history(sales: Sales, known: KnownDays, unrecorded: str) -> tuple[History, list[str]]:
    if unrecorded not in ("zero", "typical"):
        raise InputError(f"--unrecorded is zero or typical, not '{unrecorded}'")
    history = history_of(sales, known)
    sold, notes = history.sold, list(history.notes)
    if gaps := int(sold.isna().sum()):
        taken = "no demand" if unrecorded == "zero" else "their weekday's mean demand"
        notes.append(
            f"{gaps:,} unrecorded or closed {sales.period}s are replayed with {taken} (--unrecorded)."
        )
    if unrecorded == "typical":
        alike = sold.index.day_of_week * (sales.period == "day")
        history = replace(history, sold=sold.fillna(sold.groupby(alike).transform("mean")))
    return history, notes


def _seller(scenario: Scenario) -> Place:
    sellers = [place for place in scenario.sites.values() if place.tables.demand]
    counted = any(place.count and place.count(scenario.first_values) > 1 for place in scenario.sites.values())
    if len(sellers) > 1 or counted:
        raise InputError(
            f"{scenario.origin} has demand at several sites, and one history cannot stand for all"
        )
    return sellers[0]


def _run_in(scenario: Scenario, seller: Place) -> int:
    """The warm-up, in whole weeks, of a long run that would otherwise meet the first days with nothing."""
    opening, run = seller.tables.stock.opening, scenario.parts.run
    if (
        scenario.cyclic
        or run.discount
        or run.discount_rate
        or not (run.warm_up and opening and opening.text == "0")
    ):
        return 0
    return 7 * math.ceil(first_lane(warm_up_for(scenario, scenario.first_values, run.warm_up)) / 7)


def _lengths(scenario: Scenario) -> list[Formula]:
    return [place.length for place in scenario.sites.values() if place.tables.cycle or place.tables.review]


def _days_a_cycle(scenario: Scenario) -> float:
    lengths, changing = _lengths(scenario), {"j", *scenario.parts.learning, *scenario.schedules}
    with np.errstate(all="ignore"):
        values = [each(scenario.first_values) for each in lengths]
    for formula, value in zip(lengths, values, strict=True):
        unset = scenario.parts.horizon or (scenario.cyclic and formula is ONE)
        if unset or not 0 < value < np.inf or formula.names & changing:
            key = formula.key or "cycle.length"
            raise scenario.error(key, "a replay needs a length that is above zero and stays the same")
    return first_lane(common_length(values)[0]) / scenario.day


def _earlier_cycles(choose_on: float | date, dates: pd.DatetimeIndex, days_a_cycle: float, total: int) -> int:
    days = (dates.date < choose_on).sum() if isinstance(choose_on, date) else choose_on * len(dates)
    if not 1 <= days / days_a_cycle < total:
        raise InputError(
            f"--choose-on {choose_on} leaves nothing to choose on or to score on; give a share "
            "between 0 and 1, "
            f"or a day between {dates[0].date()} and {dates[-1].date()}"
        )
    return int(days / days_a_cycle)


def _chosen(scenario: Scenario, goal: Goal, settings: Settings) -> Scenario:
    for length in _lengths(scenario):
        if varies := length.names & goal.with_bounds(scenario).parts.decisions.keys():
            cause = f"depends on the decision '{min(varies)}', so policies would be scored on different days"
            raise scenario.error(length.key, f"{cause}; choose on history with a [review] policy")
    return scenario.set(best_policy(scenario, goal, settings).policy)
