"""The one style of every plot, and how a plot is saved."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from analysis.presentation.words import measure_label, number
from twin import InputError, Scenario
from twin.files import PathLike, writing

FORMATS = (".png", ".svg", ".pdf")
SIZE = (6.0, 3.8)


def plain(text: str, most: int = 60) -> str:
    """Users' text, cut to fit and kept from being read as mathematics."""
    return (text if len(text) <= most else text[: most - 1] + "…").replace("$", r"\$")


def new_figure(size: tuple[float, float] = SIZE) -> Figure:
    return Figure(figsize=size, layout="constrained")


def styled(ax: Axes | None, x_label: str, y_label: str) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=SIZE, layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="#e6e6e6", linewidth=0.6)
    ax.set_axisbelow(True)
    ax.set_xlabel(plain(x_label))
    ax.set_ylabel(plain(y_label))
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(tick_numbers())
    return ax


def tick_numbers() -> FuncFormatter:
    return FuncFormatter(lambda value, _: number(round(value, 12), 7).replace("-", "−"))


def log_scale(ax: Axes, side: str) -> None:
    getattr(ax, f"set_{side}scale")("log")
    axis = getattr(ax, f"{side}axis")
    low, high = axis.get_data_interval()
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
    axis.set_major_formatter(tick_numbers())
    axis.set_minor_formatter(NullFormatter())


def legend(ax: Axes, columns: int = 4, **more: Any) -> None:
    """Above the axes, where it hides no data."""
    ax.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=columns,
        frameon=False,
        fontsize=9,
        borderaxespad=0.2,
        columnspacing=1.2,
        handlelength=1.6,
        **more,
    )


def time_label(scenario: Scenario) -> str:
    return f"time ({scenario.parts.units.time})"


def rate_label(scenario: Scenario, measure: str = "cost_rate") -> str:
    return measure_label(measure, scenario.parts.units)


def drawn(
    plot: Callable[..., Axes], *arguments: Any, size: tuple[float, float] = SIZE, **options: Any
) -> Figure:
    """A plot on a figure of its own, which needs no display."""
    figure = new_figure(size)
    plot(*arguments, ax=figure.subplots(), **options)
    return figure


def check_format(path: PathLike) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in FORMATS:
        raise InputError(f"cannot save a plot as {path}; end its name with .png, .svg or .pdf")
    return suffix[1:]


@contextmanager
def quietly() -> Iterator[None]:
    """A letter that the font lacks is drawn as a box, which says enough."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def laid_out(figure: Figure) -> Figure:
    """The figure with its layout fixed. Saving it would otherwise draw it twice, first to find the layout."""
    if engine := figure.get_layout_engine():
        with quietly():
            engine.execute(figure)
        figure.set_layout_engine(None)
    return figure


def rendered(figure: Figure, kind: str) -> bytes:
    buffer = BytesIO()
    with quietly():
        figure.savefig(buffer, format=kind, dpi=160)
    return buffer.getvalue()


def save_plot(plot: Axes | Figure, path: PathLike, overwrite: bool = False) -> None:
    """Save `plot` as PNG, SVG or PDF, by the ending of `path`. `overwrite` lets it replace a file.

    >>> from inventory_twin import load, plots, simulate
    >>> plots.save_plot(plots.plot_costs(simulate(load("eoq"))), "costs.svg")
    """
    figure: Any = plot.figure
    image = rendered(figure, check_format(path))
    with writing(path, overwrite) as draft:
        draft.write_bytes(image)
