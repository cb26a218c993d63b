"""Tables as Markdown and LaTeX, with text kept as text."""

import re
from typing import Any

import pandas as pd

from .words import number, value_text

_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
}


def cell_text(cell: Any) -> str:
    if isinstance(cell, str):
        return " ".join(cell.split())
    return value_text(cell) if isinstance(cell, list) else "" if pd.isna(cell) else number(float(cell))


def _rows(table: pd.DataFrame) -> list[list[str]]:
    return [list(map(cell_text, row)) for row in (table.columns, *table.itertuples(index=False))]


def _numeric(table: pd.DataFrame) -> list[bool]:
    return [kind.kind in "iuf" for kind in table.dtypes]


def markdown_table(table: pd.DataFrame) -> str:
    header, *body = (
        [re.sub(r"([\\`*\[\]<>|&$]|\b_|_\b)", r"\\\1", cell) for cell in row] for row in _rows(table)
    )
    rule = ["--:" if numeric else "---" for numeric in _numeric(table)]
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, rule, *body))


def latex_table(table: pd.DataFrame) -> str:
    """A plain `tabular`, which needs no package."""

    def escaped(cell: str) -> str:
        return re.sub(r"[\\~^<>|&%$#_{}]", lambda found: _LATEX.get(found[0], "\\" + found[0]), cell)

    header, *body = (" & ".join(map(escaped, row)) + r" \\" for row in _rows(table))
    columns = "".join("r" if numeric else "l" for numeric in _numeric(table))
    return "\n".join(
        [
            rf"\begin{{tabular}}{{{columns}}}",
            r"\hline",
            header,
            r"\hline",
            *body,
            r"\hline",
            r"\end{tabular}",
            "",
        ]
    )
