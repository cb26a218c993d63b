"""What the results of analyses have in common."""

from collections.abc import Callable
from html import escape
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

# Called with how much is done and how much there is in all.
Progress = Callable[[int, int], None]


class Tabled:
    """A result with a main table and notes, which a notebook shows."""

    table: "pd.DataFrame"
    notes: list[str]

    def _repr_html_(self) -> str:
        table = self.table.to_html(index=False, max_rows=80, na_rep="", float_format="{:,.6g}".format)
        return str(table) + "".join(f"<p>{escape(note)}</p>" for note in self.notes)


def records(table: "pd.DataFrame") -> list[dict[str, Any]]:
    """The rows, with None for NaN, as JSON needs."""
    return list(table.astype(object).where(table.notna(), None).to_dict("records"))
