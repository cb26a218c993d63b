"""What each printed table's row means: the parameters it sets, and the figures to solve for."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from analysis.papers import PAPERS, trade_credit, two_echelon
from twin.errors import InputError
from twin.numerics.lanes import Values

from .interface import Paper

Row = Mapping[str, str]
Figures = dict[str, float]

# The columns that say which row it is. All others are printed results.
KEYS = ("example", "change", "M", "cycle", "parameter", "change_percent", "n")

# How each of a paper's numbered examples departs from its first.
EXAMPLES: dict[str, dict[str, Figures]] = {
    "trade-credit": {"1": {}, "2": {"C_A": 350, "R": 2.1, "S": 2.75, "alpha": 0.1, "beta": 0.53}},
    "amelioration": {"1": {}, "2": {"xi_max": 1}, "3": {"rational": 1}, "4": {"rational": 1, "xi_max": 1}},
    "fresh-backlog": {"1": {}, "2": {"M": 0.1223}, "3": {"M": 0.85}},
}


def _example(paper: str, data: Values, row: Row) -> Values:
    return {**data, **EXAMPLES[paper][row["example"]]} if "example" in row else data


def _values(paper: str, data: Values, row: Row) -> Values:
    values = dict(_example(paper, data, row))
    if "parameter" in row:
        if row["parameter"] not in values:
            raise InputError(f"the paper's formulas need a value for '{row['parameter']}'")
        values[row["parameter"]] = values[row["parameter"]] * (1 + float(row["change_percent"]) / 100)
    if row.get("change"):
        name, number = row["change"].split("=")
        values[name] = float(number)
    if "cycle" in row:
        values["j"] = int(row["cycle"])
    return values


def _at_policy(paper: Paper, values: Values, policy: Figures) -> Figures:
    answer = paper.published.evaluate({**values, **policy})
    quantities = {name: amount.item() for name, amount in answer.quantities.items()}
    return {**quantities, **policy, "cost": answer.cost_rate.item()}


def _optimum(paper: str, data: Values, row: Row) -> Figures:
    values = _values(paper, data, row)
    return _at_policy(PAPERS[paper], values, PAPERS[paper].solve(values).policy)


def _each_case(paper: str, data: Values, row: Row) -> Figures:
    figures: Figures = {}
    for case in range(len(trade_credit.published.cases)):
        minimum = trade_credit.solve_case(_values(paper, data, row), case)
        if minimum is not None:
            figures |= {f"T_case{case + 1}": minimum.policy["T"], f"cost_case{case + 1}": minimum.cost_rate}
    return figures


def _given_deliveries(paper: str, data: Values, row: Row) -> Figures:
    values = _values(paper, data, row)
    best = two_echelon.solve_deliveries(values, int(row["n"]))
    return {} if best is None else _at_policy(PAPERS[paper], values, best.policy)


def _percent_changes(paper: str, data: Values, row: Row) -> Figures:
    before, after = _optimum(paper, _example(paper, data, row), {}), _optimum(paper, data, row)
    return {f"{name}_percent": 100 * (after[name] / before[name] - 1) for name in after if before[name]}


@dataclass(frozen=True)
class Table:
    """A printed table. `solve(paper, data, row)` is shown the row's KEYS only, never its results."""

    paper: str
    name: str
    solve: Callable[[str, Values, Row], Figures] = _optimum


TABLES = (
    Table("screening", "learning"),
    Table("screening", "sensitivity"),
    Table("trade-credit", "sensitivity", _each_case),
    Table("two-echelon", "deliveries", _given_deliveries),
    # The paper keeps two deliveries throughout this table, also where another number is cheaper.
    Table("two-echelon", "sensitivity", _given_deliveries),
    Table("amelioration", "examples"),
    Table("amelioration", "sensitivity"),
    Table("fresh-backlog", "examples"),
    Table("fresh-backlog", "sensitivity", _percent_changes),
)
