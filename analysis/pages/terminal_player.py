"""Plays a run with text characters."""

import time

import numpy as np
from rich.console import Console, Group
from rich.live import Live
from rich.text import Text

from analysis.plots.storyboard import Storyboard
from analysis.presentation.words import number, printable

_BLOCKS = " ▁▂▃▄▅▆▇█"
_PLAIN_BLOCKS = " ...:::##"
_LABEL = 19
_FRAMES_A_SECOND = 12


def play(board: Storyboard, seconds: float, console: Console | None = None) -> None:
    """Where output is not a terminal, only the last frame is printed."""
    console = console or Console(highlight=False)
    blocks = _PLAIN_BLOCKS if console.options.ascii_only else _BLOCKS
    width = max(20, min(console.width, 120) - _LABEL - 12)
    if not console.is_terminal:
        console.print(frame(board, board.times[-1], width, blocks))
        return
    with Live(console=console, auto_refresh=False) as live:
        for now in np.linspace(board.times[0], board.times[-1], max(2, round(seconds * _FRAMES_A_SECOND))):
            live.update(frame(board, now, width, blocks), refresh=True)
            time.sleep(1 / _FRAMES_A_SECOND)


def frame(board: Storyboard, now: float, width: int, blocks: str = _BLOCKS) -> Group:
    edges = np.linspace(board.times[0], board.times[-1], width + 1)
    middles, at = (edges[:-1] + edges[1:]) / 2, board.index_at(now)
    shown, units = middles[middles <= now], board.scenario.parts.units

    def row(label: str, picture: str, value: str = "", style: str = "") -> Text:
        return Text.assemble(
            f"{printable(label)[: _LABEL - 1]:<{_LABEL}}",
            (f"{picture:<{width}}", style),
            f" {value:>10}",
            no_wrap=True,
        )

    rows = [Text(printable(f"{board.scenario.title}: t = {number(now, 4)} ({units.time})"), style="bold")]
    for place, (name, levels) in enumerate(board.stores.items()):
        height = 4 if place == 0 else 2 if len(board.stores) < 3 else 1
        eighths = np.interp(shown, board.times, levels) / (levels.max() or 1) * 8 * height
        for line in range(height - 1, -1, -1):
            picture = "".join(
                blocks[part] for part in np.clip(np.round(eighths - 8 * line), 0, 8).astype(int)
            )
            label, value = ("", "") if line else (name, number(round(levels[at], 6), 4))
            rows.append(row(label, picture, value, "red" if name == "backlog" else "blue"))
    for name in board.phases:
        rows.append(
            row(
                name, "".join("=" if name in board.phases_at(time) else " " for time in shown), style="yellow"
            )
        )
    for name, dates, mark in (("deliveries", board.deliveries, "v"), ("payments", board.payments, "$")):
        if dates:
            counts = np.histogram(np.minimum(dates, edges[-1]), edges)[0][: len(shown)]
            rows.append(row(name, "".join(mark if count else " " for count in counts)))
    largest = max((np.abs(totals).max() for totals in board.accounts.values()), default=0.0) or 1.0
    rows.append(Text(printable(f"cost so far ({units.money})"), style="bold"))
    for name, totals in board.accounts.items():
        bar = blocks[-1] * round(abs(totals[at]) / largest * width)
        rows.append(row(name, bar, number(totals[at], 4), "green" if totals[at] < 0 else "blue"))
    return Group(*rows)
