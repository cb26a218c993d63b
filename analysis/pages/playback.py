"""Plays a run: in a window, as a GIF, as a web page or in the terminal."""

import os
import sys
from pathlib import Path

from analysis.plots.storyboard import Storyboard, storyboard
from analysis.presentation.tabled import Progress
from twin import InputError, Scenario
from twin.files import PathLike, check_free, write_text


def watch(
    scenario: Scenario,
    out: PathLike | None = None,
    *,
    cycles: int | None = None,
    steps: int | None = None,
    seed: int | None = None,
    seconds: float = 8.0,
    terminal: bool = False,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Storyboard:
    """Play a run of `scenario` from its start, and return what was drawn.

    `out` is a .gif or .html file to write, which `overwrite` lets it replace. With none, the run plays in a
    window, or in the terminal if there is no display or `terminal` is set. It lasts `seconds`. `cycles`,
    `steps` and `seed` are as for `simulate`, and `progress` is told of each frame of a GIF.

    >>> from inventory_twin import load, watch
    >>> watch(load("fresh-backlog"), "run.html", cycles=2).deliveries
    [0.0, 1.0]
    """
    kind = None if out is None else Path(out).suffix.lower()
    if kind not in (None, ".gif", ".html", ".htm"):
        raise InputError(f"cannot write an animation as {out}; end its name with .gif or .html")
    if not 0 < seconds <= 120:
        raise InputError(f"an animation lasts above 0 and up to 120 seconds, not {seconds:g}")
    check_free([] if out is None else [out], overwrite)
    board = storyboard(scenario, cycles, steps, seed)
    if out is not None and kind == ".gif":
        from analysis.plots.animation import save_gif

        save_gif(board, out, seconds, overwrite, progress)
    elif out is not None:
        from analysis.presentation.templating import template

        from .player import player_data

        write_text(
            out,
            template("watch.html").render(scenario=scenario, run=player_data(board), seconds=seconds),
            overwrite,
        )
    elif terminal or not _shown_in_window(board, seconds):
        from .terminal_player import play

        play(board, seconds)
    return board


def _shown_in_window(board: Storyboard, seconds: float) -> bool:
    if sys.platform == "linux" and not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        return False
    from analysis.plots.animation import show_window

    return show_window(board, seconds)
