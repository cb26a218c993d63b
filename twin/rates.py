"""A scenario's rates at given times. The planner and the run both read them from here."""

from dataclasses import dataclass
from functools import cached_property
from typing import get_args

import numpy as np

from .numerics.faults import Faults
from .numerics.lanes import Array, Lanes, Values, anywhere, ratio
from .numerics.quadrature import integrate
from .numerics.span import Span
from .scenario.scenario import Scenario
from .scenario.schema import Weekday
from .terms import Terms

HAZARDS = {"deterioration": "spoiled", "amelioration": "grown"}
# A demand that is linear in stock gives up its slope at any second level.
PROBE = 1.0


def clock_of(scenario: Scenario, table: str) -> str:
    """What `t` counts in a table's rate: the "cycle", the "calendar" or a lot's "age"."""
    default = "cycle" if scenario.parts.cycle else "calendar" if table == "demand" else "age"
    return str(getattr(scenario.parts, table).clock or default)


def depends_on_age(scenario: Scenario, table: str) -> bool:
    part = getattr(scenario.parts, table)
    varies = part and ("t" in part.rate.names or getattr(part, "fresh", None))
    return bool(varies) and clock_of(scenario, table) == "age"


@dataclass
class Rates:
    """The rates of one delivery interval or period, whose own time starts at 0.

    That start is at `calendar` by the calendar, and `into_run` after production began.
    With `faults`, each rate that is read is checked.
    """

    scenario: Scenario
    values: Values
    terms: Terms
    calendar: Lanes = 0.0
    into_run: Lanes = 0.0
    faults: Faults | None = None

    def read(self, key: str, span: Span, active: Lanes = True, shift: Lanes = None, **more: Lanes) -> Lanes:
        """The formula at the span's nodes, and zero in lanes that are not `active` or do not move."""
        if key in self.terms:
            return self.terms[key] if active is True else self.terms[key] * active
        formula = self.scenario.formulas[key]
        times = span.times + (self._shift(key) if shift is None else shift)
        rate = formula(self.values, t=times, **more)
        if active is not True or span.moving is not True:
            rate = np.where(active & span.moving, rate, 0.0)
        if self.faults:
            self.faults.check(rate, key, formula.text, 1.0 if key.endswith("share") else np.inf, t=times)
        return rate

    def demand(self, span: Span, level: Lanes = 0.0, running: Lanes = False) -> Lanes:
        rate = self.read("demand.rate", span, I=np.maximum(level, 0.0))
        if self.scenario.parts.demand.weekdays:
            rate = rate * self.weekday_factor(span.start, span.end)
        for key, active in self._phases(span, running):
            if f"{key}.demand_factor" in self.terms:
                rate = np.where(active, rate * self.terms[f"{key}.demand_factor"], rate)
        return rate

    def weekday_factor(self, start: Lanes, end: Lanes) -> Lanes:
        """The weekday pattern's mean from `start` to `end`."""
        demand = self.scenario.parts.demand
        factors = np.array(demand.weekdays)
        running = np.concatenate([[0.0], np.cumsum(np.tile(factors, 2))])
        first = (
            (self.calendar + start) / self.scenario.day + get_args(Weekday).index(demand.first_weekday)
        ) % 7
        first, days = np.nan_to_num(first), (end - start) / self.scenario.day
        weeks, rest = np.divmod(days, 7)
        total = weeks * running[7] + np.interp(first + rest, range(15), running)
        mean = ratio(total - np.interp(first, range(15), running), days)
        # Within one day, the difference above would be rounding noise.
        same_day = np.floor(first + 1e-9) >= np.floor(first + days - 1e-9)
        return np.where(same_day, factors[(first + days / 2).astype(int) % 7], mean)

    def production(self, span: Span, running: Lanes) -> Lanes:
        rate = sum(self.read(f"{key}.rate", span, active) for key, active in self._phases(span, running))
        if self.scenario.makes_for_shelf and self.scenario.parts.screening:
            return np.minimum(rate, self.read("screening.rate", span, running))
        return rate

    def hazard(self, table: str, span: Span, age: Lanes = None) -> Lanes:
        """Spoilage or growth per unit held. `age` is a lot's age at time 0, if the rate goes by age."""
        key, fresh = f"{table}.rate", self.terms.get(f"{table}.fresh")
        shift = self._shift(key) if age is None else age
        rate = self.read(key, span, True if fresh is None else span.middle + shift > fresh, shift)
        formula = self.scenario.formulas[key]
        if age is None or not formula.rough:
            return rate
        # No ticks crowd in after each lot's own birth, so the nodes are scaled to the true integral.
        origin, near = (0.0 if fresh is None else fresh), 1e-9 * self.terms["interval"]
        ends = [np.where(time + age > origin + near, time + age, origin) for time in (span.start, span.end)]
        rate = np.nan_to_num(rate, posinf=0.0)
        true = integrate(lambda ages: formula(self.values, t=ages), ends[0], ends[1])
        return rate * ratio(true, span.integral(rate))

    @cached_property
    def switches(self) -> list[Lanes]:
        """The times, known in advance, at which a rate jumps or bends."""
        found: list[Lanes] = []
        for key, formula in self.scenario.formulas.items():
            if "t" in formula.names:
                found += [each(self.values) - self._shift(key) for each in formula.breaks]
            elif key == "deterioration.fresh":
                found.append(self.terms[key] - self._shift(key))
            elif key.endswith(".until"):
                found.append(self.terms[key] - self.into_run)
            elif self.scenario.parts.cycle and (key == "credit.due" or key.endswith(".after")):
                found.append(self.terms[key])
        return found

    @cached_property
    def origins(self) -> list[Lanes]:
        """The times just after which a rate may be singular."""
        rough = [key for key, formula in self.scenario.formulas.items() if formula.rough]
        if not self.scenario.parts.cycle:
            rough = [key for key in rough if self._starts_here(key)]
        if "deterioration.rate" in rough and "deterioration.fresh" in self.terms:
            return [0.0, self.terms["deterioration.fresh"] - self._shift("deterioration.fresh")]
        return [0.0] if rough else []

    def _starts_here(self, key: str) -> bool:
        table = key.partition(".")[0]
        by_age = table in HAZARDS and depends_on_age(self.scenario, table)
        return table != "production" and not by_age and not anywhere(self._shift(key))

    def _shift(self, key: str) -> Lanes:
        table = key.partition(".")[0]
        if table in ("production", "raw_material", "shipment"):
            return self.into_run
        on_calendar = table in ("demand", *HAZARDS) and clock_of(self.scenario, table) == "calendar"
        return self.calendar if on_calendar else 0.0

    def _phases(self, span: Span, running: Lanes) -> list[tuple[str, Array]]:
        production = self.scenario.parts.production
        if not production or running is False:
            return []
        if not production.phases:
            return [("production", running)]
        found = []
        for index in range(len(production.phases)):
            key = f"production.phases.{index}"
            within = span.middle + self.into_run < self.terms.get(f"{key}.until", np.inf)
            found.append((key, running & within))
            running = running & ~within
        return found
