"""A run drawn as time passes: the warehouse, over its stock and its accounts."""

from collections.abc import Callable, Iterator

import numpy as np
from matplotlib.animation import FuncAnimation
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from analysis.presentation.palette import BLUE, GREEN, INK, MUTED, WASH
from analysis.presentation.tabled import Progress
from analysis.presentation.words import reading
from twin.files import PathLike, writing

from .diagram import diagram
from .diagram.painting import paint
from .gif import Pixels, write_gif
from .runs import plot_stock
from .storyboard import Storyboard
from .style import plain, quietly, styled

Show = Callable[[float], None]
_WIDTH, _DPI = 9.6, 92
_FRAME = 80
_MOST_ACCOUNTS = 7


def stage(board: Storyboard, figure: Figure) -> tuple[list[Artist], Show]:
    """Draws the whole run. Returns what moves, and a function that shows the run up to a given time."""
    picture = diagram(board)
    upper, lower, head = (
        min(_WIDTH * picture.size[1] / picture.size[0], 3.1 if picture.size[1] < 400 else 5),
        2.15,
        0.38,
    )
    height = head + upper + lower
    figure.set_size_inches(_WIDTH, height)
    figure.add_artist(Rectangle((0, lower / height), 1, 1, color=WASH, linewidth=0, zorder=-1))
    top = 1 - 0.27 / height
    figure.text(0.018, top, plain(board.scenario.title, 72), size=11, weight="bold", color=INK)
    clock = figure.text(0.982, top, "", size=10, color=MUTED, ha="right")
    moving, show_diagram = paint(board, picture, figure.add_axes((0, lower / height, 1, upper / height)))
    levels = plot_stock(board, figure.add_axes((0.08, 0.45 / height, 0.6, 1.35 / height)))
    levels.get_legend().remove()  # type: ignore[union-attr]
    levels.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=7,
        frameon=False,
        fontsize=8,
        borderaxespad=0.1,
        columnspacing=0.9,
        labelspacing=0.1,
        handlelength=1.3,
    )
    levels.tick_params(labelsize=8)
    for label in (levels.xaxis.label, levels.yaxis.label):
        label.set_fontsize(9)
    curtain = levels.add_patch(
        Rectangle(
            (0, 0.01), 0, 1.02, transform=levels.get_xaxis_transform(), color="white", alpha=0.75, linewidth=0
        )
    )
    cursor = levels.axvline(0, color=INK, linewidth=0.8)
    bars, show_accounts = _accounts(board, figure.add_axes((0.83, 0.2 / height, 0.16, 1.55 / height)))
    curtain.set_zorder(5)
    cursor.set_zorder(6)

    def show(time: float) -> None:
        clock.set_text(f"{board.cycle_word} {board.cycle[board.index_at(time)]}")
        curtain.set(x=time, width=board.times[-1] - time)
        cursor.set_xdata([time, time])
        show_diagram(time)
        show_accounts(time)

    return [*moving, clock, curtain, cursor, *bars], show


def _accounts(board: Storyboard, ax: Axes) -> tuple[list[Artist], Show]:
    accounts = sorted(board.accounts.items(), key=lambda line: -np.abs(line[1]).max())
    if len(accounts) > _MOST_ACCOUNTS:
        accounts[_MOST_ACCOUNTS - 1 :] = [
            ("the rest", np.sum([each for _, each in accounts[_MOST_ACCOUNTS - 1 :]], axis=0))
        ]
    styled(ax, "", "").grid(False)
    ax.set_title(plain(f"cost so far ({board.units['money']})", 22), size=8, loc="left", pad=2)
    widest = max((np.abs(totals).max() for _, totals in accounts), default=0.0) or 1.0
    places = range(len(accounts))
    bars = ax.barh(
        places, 0, color=[GREEN if totals[-1] < 0 else BLUE for _, totals in accounts], height=0.65
    )
    labels = [ax.text(0, place, "", va="center", size=8) for place in places]
    ax.set_yticks(places, [plain(name.replace("_", " "), 18) for name, _ in accounts], size=8)
    ax.set(xlim=(0, 1.9 * widest), ylim=(_MOST_ACCOUNTS - 0.5, -0.5), xticks=[])
    ax.spines[:].set_visible(False)
    ax.tick_params(length=0)

    def show(time: float) -> None:
        for bar, label, (_, totals) in zip(bars, labels, accounts, strict=True):
            total = board.value_at(totals, time)
            bar.set_width(abs(total))
            label.set(x=abs(total) + 0.04 * widest, text=reading(total))

    return [*bars, *labels], show


def _times(board: Storyboard, seconds: float) -> list[float]:
    return list(np.linspace(board.times[0], board.times[-1], max(4, round(seconds * 1000 / _FRAME))))


def save_gif(
    board: Storyboard, path: PathLike, seconds: float, overwrite: bool, progress: Progress | None
) -> None:
    figure = Figure(dpi=_DPI)
    canvas, times = FigureCanvasAgg(figure), _times(board, seconds)

    def frame(time: float) -> Pixels:
        show(time)
        canvas.restore_region(still)
        for artist in moving:
            figure.draw_artist(artist)
        return np.array(canvas.buffer_rgba())[..., :3]

    def frames() -> Iterator[tuple[Pixels, int]]:
        for done, time in enumerate(times, start=1):
            yield frame(time), _FRAME if done < len(times) else 1000
            if progress:
                progress(done, len(times))

    with quietly(), writing(path, overwrite) as draft, draft.open("wb") as file:
        moving, show = stage(board, figure)
        for artist in moving:
            artist.set_animated(True)
        canvas.draw()
        still = canvas.copy_from_bbox(figure.bbox)
        write_gif(file, frames(), [frame(time) for time in np.quantile(times, (0.13, 0.58, 0.97))])


def show_window(board: Storyboard, seconds: float) -> bool:
    """Returns False, having shown nothing, if matplotlib has no way to open a window."""
    from matplotlib import pyplot

    figure = pyplot.figure()
    opens = figure.canvas.required_interactive_framework is not None
    if opens:
        moving, show = stage(board, figure)

        def frame(time: float) -> list[Artist]:
            show(time)
            return moving

        animation = FuncAnimation(figure, frame, _times(board, seconds), interval=_FRAME, repeat_delay=1000)
        pyplot.show()
        del animation
    pyplot.close(figure)
    return opens
