"""A run drawn as time passes, with its accounts filling beside it."""

from collections.abc import Callable

import numpy as np
from matplotlib.animation import FuncAnimation, PillowWriter
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from analysis.presentation.palette import BLUE, GREEN, INK
from analysis.presentation.words import number
from twin.files import PathLike, writing

from .runs import plot_stock
from .storyboard import Storyboard
from .style import plain, styled

_SIZE = (10, 4.4)
_FRAMES_A_SECOND = 8


def stage(board: Storyboard, figure: Figure) -> Callable[[float], list]:
    """Draws the whole run, and returns a function that shows it up to a given time."""
    levels, money = figure.subplots(1, 2, width_ratios=(5, 2))
    figure.suptitle(plain(board.scenario.title, 110), x=0.01, ha="left", fontsize=11)
    plot_stock(board, levels)
    units = board.scenario.parts.units
    styled(money, f"cost so far ({units.money})", "")
    places, totals = (
        np.arange(len(board.accounts)),
        np.array(list(board.accounts.values())).reshape(len(board.accounts), -1 if board.accounts else 0),
    )
    bars = money.barh(
        places, totals[:, -1:].ravel(), color=[GREEN if each[-1] < 0 else BLUE for each in totals], height=0.7
    )
    labels = [
        money.annotate("", (0, place), (3, 0), textcoords="offset points", va="center", fontsize=8)
        for place in places
    ]
    money.set_yticks(places, [plain(name, 24) for name in board.accounts], fontsize=9)
    money.set_xlim(1.1 * totals.min(initial=0), 1.45 * totals.max(initial=0) or 1)
    money.locator_params(axis="x", nbins=3)
    money.grid(axis="y", visible=False)
    money.invert_yaxis()
    curtain = levels.add_patch(
        Rectangle((0, 0), 0, 1, transform=levels.get_xaxis_transform(), color="white", zorder=5, linewidth=0)
    )
    cursor = levels.axvline(0, color=INK, linewidth=0.8, zorder=6)
    figure.draw_without_rendering()
    figure.set_layout_engine("none")

    def show(time: float) -> list:
        curtain.set(x=time, width=board.times[-1] - time)
        cursor.set_xdata([time, time])
        for bar, label, total in zip(
            bars, labels, totals[:, board.index_at(time)] if len(totals) else (), strict=True
        ):
            bar.set_width(total)
            label.xy = max(total, 0), label.xy[1]
            label.set_text(number(total, 3))
        return []

    return show


def _animation(board: Storyboard, figure: Figure, seconds: float) -> FuncAnimation:
    times = np.linspace(board.times[0], board.times[-1], max(2, round(seconds * _FRAMES_A_SECOND)))
    held = np.append(times, np.full(_FRAMES_A_SECOND, times[-1]))
    return FuncAnimation(figure, stage(board, figure), frames=held, interval=1000 / _FRAMES_A_SECOND)


def save_gif(board: Storyboard, path: PathLike, seconds: float, overwrite: bool) -> None:
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    figure = Figure(figsize=_SIZE, layout="constrained")
    FigureCanvasAgg(figure)
    with writing(path, overwrite) as draft:
        _animation(board, figure, seconds).save(draft, writer=PillowWriter(fps=_FRAMES_A_SECOND), dpi=90)


def show_window(board: Storyboard, seconds: float) -> bool:
    """Returns False, having shown nothing, if matplotlib has no way to open a window."""
    from matplotlib import pyplot

    figure = pyplot.figure(figsize=_SIZE, layout="constrained")
    opens = figure.canvas.required_interactive_framework is not None
    if opens:
        animation = _animation(board, figure, seconds)
        pyplot.show()
        del animation
    pyplot.close(figure)
    return opens
