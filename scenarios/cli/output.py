"""What the commands print. Results go to standard output; progress and warnings to standard error."""

import json
import math
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from analysis.presentation.words import number, printable

from .streams import tell_afterwards

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS = 80


def _console(errors: bool = False) -> Console:
    console = Console(stderr=errors, markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 120
    return console


def say(text: str = "", style: str = "") -> None:
    console = _console()
    console.print(printable(text), style=style or None, soft_wrap=not console.is_terminal)


def say_all(sentences: Iterable[str]) -> None:
    for sentence in sentences:
        say(sentence)


def warn(sentences: Iterable[str]) -> None:
    for sentence in sentences:
        _console(errors=True).print(printable(sentence), soft_wrap=True)


def complain(message: str) -> None:
    print(f"error: {printable(message)}", file=sys.stderr)


def wrote(*paths: Path) -> None:
    tell_afterwards(printable(f"Wrote {', '.join(map(str, paths))}"))


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _finite(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(each) for each in value]
    value = value.item() if hasattr(value, "item") else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def json_text(found: dict[str, Any]) -> str:
    return json.dumps(_finite(found), indent=2, allow_nan=False, default=str)


def print_json(found: dict[str, Any]) -> None:
    """The notes are in the object, and go to standard error too, for whoever is watching."""
    print(json_text(found))
    warn(found.get("notes", ()))


def _cell(value: Any, digits: int) -> Text:
    if isinstance(value, str):
        return Text(printable(value))
    if isinstance(value, bool):
        return Text("yes" if value else "no")
    if value is None or value != value:
        return Text("")
    # Large sums of money keep their cents.
    return Text(f"{value:,.2f}" if 1e4 <= abs(value) < 1e9 and value % 1 else number(float(value), digits))


def print_rows(
    header: Sequence[str],
    rows: Iterable[Sequence[Any]],
    digits: int = 6,
    left: Sequence[int] = (0,),
    total: bool = False,
) -> None:
    """`left` lists the columns of words. With `total`, a rule stands above the last row."""
    table = Table(
        box=box.SIMPLE_HEAD if not total else box.HORIZONTALS,
        show_edge=False,
        pad_edge=False,
        collapse_padding=True,
    )
    for at, title in enumerate(header):
        table.add_column(Text(printable(title)), justify="left" if at in left else "right", overflow="fold")
    cells = [[_cell(value, digits) for value in row] for row in rows]
    for at, row in enumerate(cells):
        table.add_row(*row, end_section=total and at == len(cells) - 2)
    console = _console()
    console.print()
    console.print(table)
    console.print()


def print_frame(frame: "pd.DataFrame", digits: int = 6, total: bool = False, most: int = _MOST_ROWS) -> None:
    """A long table is shown by its two ends."""
    rows: list[Sequence[Any]] = list(frame.head(most if len(frame) <= most else 15).itertuples(index=False))
    if len(frame) > most:
        rows += [["..."] * frame.shape[1], *frame.tail(5).itertuples(index=False)]
    words = [
        at for at in range(frame.shape[1]) if any(isinstance(cell, str) for cell in frame.iloc[:most, at])
    ]
    header = [
        name.replace("_percent", " %").replace("_", " ") if name.islower() and len(name) > 8 else name
        for name in frame.columns
    ]
    print_rows(header, rows, digits, words, total)


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal. Elsewhere, a line at each tenth of any work that takes over a second."""
    from rich.progress import MofNCompleteColumn, Progress

    console = _console(errors=True)
    if console.is_terminal:
        with Progress(
            *Progress.get_default_columns(),
            MofNCompleteColumn(),
            console=console,
            transient=True,
            redirect_stdout=False,
        ) as bar:
            task = bar.add_task(title, total=None)
            yield lambda done, total: bar.update(task, completed=done, total=total)
        return
    began, shown = time.monotonic(), 0

    def report(done: int, total: int) -> None:
        nonlocal shown
        if 10 * done // total > shown and time.monotonic() > began + 1:
            shown = 10 * done // total
            warn([f"{title}: {done:,} of {total:,}"])

    yield report
