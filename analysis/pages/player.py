"""A storyboard as the data that the pages' player draws."""

from typing import Any

import numpy as np

from analysis.plots.diagram import Diagram, diagram
from analysis.plots.diagram.marks import TRAVEL
from analysis.plots.storyboard import Storyboard
from analysis.presentation.palette import GOLD, GREEN, PHASE_COLOURS, PURPLE, RED, SLATE
from twin.numerics.lanes import Array


class _Shelf:
    """Keeps each series once, however many marks show it, and without the rows that repeat."""

    def __init__(self, board: Storyboard) -> None:
        columns = [board.times, board.cash, board.cycle, *board.accounts.values()]
        rows = np.array(columns + [series for place in board.places for series in place.series.values()])
        steps = np.abs(np.diff(rows)) > 1e-12 * np.abs(rows).max(axis=1, keepdims=True)
        self._kept = np.append(True, steps.any(axis=0))
        self._numbers: dict[bytes, int] = {}
        self.series: list[list[float]] = []

    def number(self, series: Array) -> int:
        kept = np.nan_to_num(series[self._kept].astype(float))
        if kept.tobytes() not in self._numbers:
            self._numbers[kept.tobytes()] = len(self.series)
            size = np.abs(kept).max()
            self.series.append(kept.round(min(8 - int(np.log10(size or 1)), 18)).tolist())
        return self._numbers[kept.tobytes()]


def player_data(board: Storyboard) -> dict[str, Any]:
    """Marks and lines give their series by its place in `series`."""
    shelf = _Shelf(board)
    return {
        "units": board.units,
        "times": shelf.number(board.times),
        "cycle": [board.cycle_word, shelf.number(board.cycle)],
        "wide": _marks(diagram(board), shelf),
        "tall": _marks(diagram(board, tall=True), shelf),
        "travel": TRAVEL * float(board.times[-1] - board.times[0]),
        "charts": [
            {
                "title": title,
                "unit": unit,
                "lines": [[name, colour, shelf.number(series)] for name, colour, series in lines],
            }
            for title, unit, lines in _charts(board)
            if lines
        ],
        "accounts": [
            [name.replace("_", " "), shelf.number(totals)] for name, totals in board.accounts.items()
        ],
        "phases": [[name, PHASE_COLOURS[name], stretches] for name, stretches in board.phases.items()],
        "dates": [["delivery", "▼", board.deliveries], ["payment", "◇", board.payments]],
        "series": shelf.series,
    }


def _charts(board: Storyboard) -> list[tuple[str, str, list[tuple[str, str, Array]]]]:
    goods, money, time = (board.units[name] for name in ("goods", "money", "time"))
    levels = [(name, board.colours[name], series) for name, series in board.stores.items()]
    interest = [
        (side, colour, sign * board.accounts[f"interest_{side}"])
        for side, colour, sign in (("charged", RED, 1), ("earned", GREEN, -1))
        if f"interest_{side}" in board.accounts
    ]
    learned = dict(board.learning)
    cost = [("cost", SLATE, learned.pop("cost"))] if learned else []
    return [
        ("Stock", goods, [line for line in levels if line[0] != "backlog"]),
        ("Backlog", goods, [line for line in levels if line[0] == "backlog"]),
        ("Cash", money, [("cash", GOLD, board.cash)]),
        ("Interest so far", money, interest),
        *((f"Learning: {name}", "", [(name, PURPLE, series)]) for name, series in learned.items()),
        (f"Cost in each {board.cycle_word}", f"{money} per {time}", cost),
    ]


def _marks(picture: Diagram, shelf: _Shelf) -> dict[str, Any]:
    def plain(name: str, value: Any) -> Any:
        if isinstance(value, np.ndarray):
            return shelf.number(value)
        return [[round(x, 1), round(y, 1)] for x, y in value] if name in ("points", "head") else value

    kinds = {kind: getattr(picture, kind) for kind in ("tracks", "shapes", "gauges", "labels")}
    return {"size": picture.size} | {
        kind: [{name: plain(name, value) for name, value in vars(mark).items()} for mark in marks]
        for kind, marks in kinds.items()
    }
