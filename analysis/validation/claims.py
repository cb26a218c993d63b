"""A paper's formulas as a user wrote them in a scenario's `[claim]` table."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from analysis.papers.interface import Balance, Evaluation, Published, Series, StockPiece
from twin import InputError, Scenario, evaluate
from twin.errors import suggestion
from twin.language.formula import Formula
from twin.numerics.lanes import Array, Lanes, Values, first_lane
from twin.scenario.claim import Case, Claim

from .figures import Basis, Figures, span_of
from .notation import MOST_DEFINITIONS, Expression, Notation

# Operations done at once, over all lanes, which bounds the memory that nested integrals take.
_LANE_WORK = 20_000_000


class _Case(NamedTuple):
    label: str
    when: Expression | None
    value: Expression


class Claimed(Published):
    """`stated` holds the cases of each formula, by the key of its figure."""

    def __init__(self, scenario: Scenario, claim: Claim) -> None:
        self._scenario, self._claim = scenario, claim
        self.basis = Basis.of(scenario)
        self._lists = set(scenario.schedules)
        names = {*scenario.numbers, *scenario.parts.learning, *claim.optimum, "j"} - self._lists
        self._notation = Notation(scenario.vocabulary, names, self._lists)
        self._define()
        tables = {"lines": claim.lines, "accounts": claim.accounts, "quantities": claim.quantities}
        written = {"total": claim.total, "profit": claim.profit}
        written |= {f"{table}.{name}": cases for table in tables for name, cases in tables[table].items()}
        self.stated = {key: self._cases(key, cases) for key, cases in written.items() if cases}
        self._when = self._read("when", claim.when) if claim.when else None
        self._check()
        self._branching = [cases for cases in self.stated.values() if cases[0].when]
        self.cases = tuple(case.label for case in self._branching[0]) if self._branching else ()
        costs = [*scenario.cost_lines, *scenario.booked_lines]
        self._costs = costs if claim.lines and set(costs) <= set(claim.lines) else None
        # Takings that never came are a cost, but are not taken from profit again.
        forgone = [name for name, lines in scenario.cost_lines.items() if lines[0].forgone]
        gains = [*scenario.revenue_lines, *forgone]
        self._gains = gains if scenario.revenue_lines and set(gains) <= set(claim.lines) else None

    @property
    def complete(self) -> bool:
        """Whether it gives the total cost."""
        return bool(self._claim.total or self._costs)

    def gives(self, objective: str) -> bool:
        return (
            self.complete
            if objective == "cost"
            else bool(self._claim.profit or (self.complete and self._gains))
        )

    @property
    def of_one_cycle(self) -> bool:
        """Whether its formulas are for cycle j, and so are read for the first."""
        needs = {name for cases in self.stated.values() for case in cases for name in case.value.needs}
        return self.basis.per in ("time", "cycle") and bool(needs & {"j", *self._scenario.parts.learning})

    @property
    def tied(self) -> list[str]:
        """The paper's own variables that its formulas use, which are known at the printed policy alone."""
        parts = [part for cases in self.stated.values() for case in cases for part in (case.when, case.value)]
        parts += [*(part for piece in self._stock for part in piece[:3]), *self._units]
        needs = {name for part in parts if part for name in part.needs}
        parameters = self._scenario.original.parameters
        return [name for name in self._claim.optimum if name in needs and name not in parameters]

    @property
    def work(self) -> int:
        return self._notation.work

    def figures(self, values: Values) -> Figures:
        """What its formulas give, as they are written. NaN where no case applies."""
        cases = [case for each in self.stated.values() for case in each]
        wanted = [part for case in cases for part in (case.when, case.value) if part]
        rows = self._by_lane(values, wanted, lambda known: [_chosen(c, known) for c in self.stated.values()])
        found = dict(zip(self.stated, np.where(self.applies(values), rows, np.nan), strict=True))
        if self._costs and "total" not in found:
            found["total"] = sum(found[f"lines.{name}"] for name in self._costs)
        if self._gains and "total" in found and "profit" not in found:
            found["profit"] = sum(found[f"lines.{name}"] for name in self._gains) - found["total"]
        return found

    def named(self, name: str, values: Values) -> Array | None:
        """The value of a parameter or a definition, if there is one of this name."""
        try:
            expression = self._notation.read(Formula(name, self._scenario.vocabulary))
        except InputError:
            return None
        return np.asarray(self._by_lane(values, [expression], lambda known: [expression.formula(known)])[0])

    def evaluate(self, values: Values) -> Evaluation:
        found, span = self.figures(values), self._span(values)
        totals = {"cost": "total", "profit": "profit"}
        measures = {
            self.basis.measure(name): found[key] / span for name, key in totals.items() if key in found
        }
        # Present values are not rates, and must not be shown as such.
        lines = self._claim.lines if self.basis.measure("cost") == "cost_rate" else {}
        rates = {name: found[f"lines.{name}"] / span for name in lines if "." not in name}
        revenue = {name: rates.pop(name) for name in self._scenario.revenue_lines if name in rates}
        return Evaluation(
            measures.get("cost_rate", np.full(self._lanes(values), np.nan)),
            rates,
            {name: found[f"quantities.{name}"] for name in self._claim.quantities},
            measures=measures,
            revenue=revenue,
        )

    def applies(self, values: Values) -> Array:
        """The lanes that lie in the range for which the claim is made."""
        if not (when := self._when):
            return np.ones(self._lanes(values), dtype=bool)
        return np.asarray(self._by_lane(values, [when], lambda known: [when.formula(known)])[0] != 0)

    def case(self, values: Values, key: str | None = None) -> Array:
        """The case of one formula, or of the first that has any; -1 where none applies."""
        cases = [self.stated[key]] if key else self._branching[:1]
        return self._branches(values, cases)[0] if cases else np.zeros(self._lanes(values), dtype=int)

    def branches(self, values: Values) -> Array:
        """The same for every formula that has cases."""
        return self._branches(values, self._branching)

    def stock(self, values: Values) -> list[StockPiece]:
        return [
            StockPiece(
                self._number(start, values),
                self._number(end, values),
                partial(self._level, level, values),
                site,
            )
            for start, end, level, site in self._stock
        ]

    def balances(self, values: Values) -> list[Balance]:
        units = [self._number(each, values) for each in self._units]
        return [Balance("the store", *units)] if units else []

    def series(self, values: Values) -> list[Series]:
        return [Series(what, *(self._number(each, values) for each in pair)) for what, pair in self._series]

    def _branches(self, values: Values, formulas: list[list[_Case]]) -> Array:
        def chosen(known: Values) -> list[Lanes]:
            return [np.select(_conditions(cases, known), range(len(cases)), -1) for cases in formulas]

        wanted = [case.when for cases in formulas for case in cases if case.when]
        return self._by_lane(values, wanted, chosen).astype(int)

    def _span(self, values: Values) -> Lanes:
        """The time over which the claim counts its money, where that must be divided out to rank policies."""
        scenario, per = self._scenario, self.basis.per
        if per == "time" or self.basis.measure("cost") != "cost_rate":
            return 1.0
        horizon = scenario.formulas.get("horizon.length")
        length = horizon if per == "horizon" else None if horizon else scenario.formulas.get("cycle.length")
        if length and length.names <= scenario.numbers.keys():
            return length(values)
        lanes = {name: np.atleast_1d(values[name]) for name in scenario.parts.decisions}
        lanes |= {name: np.atleast_2d(lanes[name]) for name in self._lists & lanes.keys()}
        return span_of(evaluate(scenario, lanes), per)

    def _lanes(self, values: Values) -> int:
        sizes = (len(np.atleast_2d(v)) if name in self._lists else np.size(v) for name, v in values.items())
        return int(max(sizes, default=1))

    @np.errstate(all="ignore")
    def _by_lane(
        self, values: Values, wanted: list[Expression], rows: Callable[[Values], list[Lanes]]
    ) -> Array:
        lanes = self._lanes(values)
        needed = [self._notation.constants.get(name) for each in wanted for name in each.needs]
        width = max(1, _LANE_WORK // max((each.work for each in (*wanted, *needed) if each), default=1))
        blocks = []
        for first in range(0, lanes, width):
            part = {
                name: value[first : first + width] if self._lanes({name: value}) > 1 else value
                for name, value in values.items()
            }
            size = min(width, lanes - first)
            found = rows(self._notation.known(part, wanted))
            blocks.append(np.reshape([np.broadcast_to(row, size) for row in found], (-1, size)))
        return np.hstack(blocks).astype(float)

    def _number(self, expression: Expression, values: Values) -> float:
        return first_lane(self._by_lane(values, [expression], lambda known: [expression.formula(known)])[0])

    def _level(self, level: Expression, values: Values, times: Array) -> Array:
        return np.asarray(
            self._by_lane({**values, "t": times}, [level], lambda known: [level.formula(known)])[0]
        )

    def _define(self) -> None:
        if len(self._claim.define) > MOST_DEFINITIONS:
            raise self._scenario.error("claim.define", f"may hold {MOST_DEFINITIONS} definitions")
        for head, formula in self._claim.define.items():
            self._placed(f"define.{head}", self._notation.define, head, formula)

    def _read(self, key: str, formula: Formula, *variables: str) -> Expression:
        expression: Expression = self._placed(key, self._notation.read, formula, variables)
        return expression

    def _placed(self, key: str, step: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return step(*arguments)
        except InputError as error:
            raise self._scenario.error(f"claim.{key}", str(error)) from None

    def _cases(self, key: str, cases: list[Case]) -> list[_Case]:
        return [
            _Case(
                case.name or (case.when.text if case.when else "otherwise"),
                self._read(f"{key}.{at}.when", case.when) if case.when else None,
                self._read(f"{key}.{at}.value" if len(cases) > 1 else key, case.value),
            )
            for at, case in enumerate(cases)
        ]

    def _check(self) -> None:
        scenario, claim = self._scenario, self._claim
        self._stock = [
            (
                self._read(f"stock.{at}.start", piece.start),
                self._read(f"stock.{at}.end", piece.end),
                self._read(f"stock.{at}.level", piece.level, "t"),
                piece.site,
            )
            for at, piece in enumerate(claim.stock)
        ]
        self._series = [
            (
                f"{each.truncated.text} for {each.full.text}",
                [self._read(f"series.{at}.{key}", formula) for key, formula in each],
            )
            for at, each in enumerate(claim.series)
        ]
        units = {"units_in": claim.units_in, "units_out": claim.units_out}
        self._units = [self._read(key, formula) for key, formula in units.items() if formula]
        if len(self._units) == 1:
            raise scenario.error("claim", "give both units_in and units_out, or neither")
        lines = [*scenario.cost_lines, *scenario.booked_lines, *scenario.revenue_lines]
        self._among("lines", [name for name in claim.lines if "." not in name], lines)
        self._among("accounts", claim.accounts, list(scenario.parts.accounts))
        for name in claim.optimum.keys() & scenario.named.keys():
            raise scenario.error(f"claim.optimum.{name}", "follows from the policy; give it in claim.printed")
        if claim.profit and not scenario.revenue_lines:
            raise scenario.error("claim.profit", "the warehouse earns nothing; add a [revenue] table")
        if not (self.stated or claim.stock or claim.optimum or claim.printed):
            raise scenario.error("claim", "needs a formula, such as total, or the printed optimum or figures")

    def _among(self, table: str, names: Iterable[str], known: list[str]) -> None:
        for name in names:
            if name not in known:
                cause = f"the warehouse has no such {table[:-1]}{suggestion(name, known)}"
                raise self._scenario.error(f"claim.{table}.{name}", cause)


def _conditions(cases: list[_Case], known: Values) -> list[Array]:
    return [np.asarray(case.when.formula(known) != 0 if case.when else True) for case in cases]


def _chosen(cases: list[_Case], known: Values) -> Lanes:
    return np.select(_conditions(cases, known), [case.value.formula(known) for case in cases], np.nan)
