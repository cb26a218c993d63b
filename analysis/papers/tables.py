"""Solve the papers' printed tables again, and compare them figure by figure.

A figure is reproduced when it is within five units of its last printed digit, or within 2 parts in
100,000. The second allowance is the noise of the papers' own optimisers: the two-echelon paper prints
23520.5 and 23520.1 for two costs that differ by 0.002. A figure printed as a whole number has lost its
zeros, and is read to the decimals that are usual in its column. A row is reproduced when all its figures are.
"""

import csv
import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from importlib.resources import files
from statistics import mode
from typing import TYPE_CHECKING

from analysis.papers import PAPERS
from analysis.papers.table_rows import KEYS, TABLES, Row, Table
from twin.errors import InputError, suggestion
from twin.numerics.lanes import Values

if TYPE_CHECKING:
    import pandas as pd

LAST_DIGIT_UNITS = 5
RELATIVE_NOISE = 2e-5


@dataclass(frozen=True)
class TablesResult:
    """`table` has a line for each printed row: paper, table, row, reproduced, printed, computed.

    The last two hold only the figures that differ, as in "t1=0.7065 cost=478.949".
    """

    rows: int
    reproduced: int
    table: "pd.DataFrame"


def printed_rows(table: Table) -> list[Row]:
    """A table's rows as text, which keeps the printed digits."""
    source = files(str(__package__)) / "printed" / f"{table.paper}-{table.name}.csv"
    return list(csv.DictReader(source.read_text(encoding="utf-8").splitlines()))


def _decimals(printed: str) -> int:
    return len(printed.partition(".")[2])


def agrees(printed: str, computed: float, column: Collection[str]) -> bool:
    """Whether a computed figure gives a printed one again, by this module's rule."""
    decimals = _decimals(printed) or mode([_decimals(cell) for cell in column if "." in cell] or [0])
    tolerance = max(LAST_DIGIT_UNITS * 10.0**-decimals, RELATIVE_NOISE * abs(float(printed)))
    return abs(computed - float(printed)) <= tolerance


def _label(keys: Row) -> str:
    parts = [f"{name} {keys[name]}" for name in ("example", "cycle") if name in keys]
    parts += [f"{name}={keys[name]}" for name in ("M", "n") if name in keys]
    if keys.get("change"):
        parts.append(keys["change"])
    if "parameter" in keys:
        parts.append(f"{keys['parameter']} {int(keys['change_percent']):+d}%")
    return ", ".join(parts)


def _compare(table: Table, data: Values, row: Row, rows: list[Row]) -> dict[str, object]:
    keys = {name: cell for name, cell in row.items() if name in KEYS}
    figures = table.solve(table.paper, data, keys)
    computed = {name: figures.get(name, math.nan) for name in row if name not in KEYS}
    differing = [
        name for name in computed if not agrees(row[name], computed[name], [other[name] for other in rows])
    ]
    return {
        "paper": table.paper,
        "table": table.name,
        "row": _label(keys),
        "reproduced": not differing,
        "printed": " ".join(f"{name}={row[name]}" for name in differing),
        "computed": " ".join(f"{name}={computed[name]:.6g}" for name in differing),
    }


def reproduce_tables(
    data: Mapping[str, Values],
    progress: Callable[[int, int], None] | None = None,
    only: Collection[str] | str | None = None,
) -> TablesResult:
    """Solve every printed row from `data`, which holds each paper's own parameter values by its name.

    `progress(done, total)` is called after each row. `only` names the papers to cover; by default, all.
    """
    import pandas as pd

    papers = [only] if isinstance(only, str) else list(only or PAPERS)
    for paper in papers:
        if paper not in PAPERS:
            raise InputError(f"there are no printed tables for '{paper}'{suggestion(paper, PAPERS)}")
        if paper not in data:
            raise InputError(f"the tables of '{paper}' need that paper's parameter values")
    printed = {table: printed_rows(table) for table in TABLES if table.paper in papers}
    total = sum(len(rows) for rows in printed.values())
    lines = []
    for table, rows in printed.items():
        for row in rows:
            lines.append(_compare(table, data[table.paper], row, rows))
            if progress is not None:
                progress(len(lines), total)
    frame = pd.DataFrame(lines)
    return TablesResult(total, int(frame["reproduced"].sum()), frame)
