"""Draws a diagram with matplotlib, as templates/player/diagram.js does in a page."""

from collections.abc import Callable

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Circle, PathPatch, Rectangle
from matplotlib.path import Path

from analysis.plots.storyboard import Storyboard
from analysis.plots.style import plain
from analysis.presentation.palette import WHITE, tint
from analysis.presentation.words import reading

from .marks import TRAVEL, Diagram, Shape, along

_ANCHORS = {"middle": "center", "start": "left"}


def paint(board: Storyboard, picture: Diagram, ax: Axes) -> tuple[list[Artist], Callable[[float], None]]:
    """Returns what must be drawn again for each frame, and a function that sets it to a time."""
    width, height = picture.size
    ax.set(xlim=(0, width), ylim=(height, 0), aspect="equal")
    ax.set_axis_off()
    ax.apply_aspect()
    points = ax.bbox.width / width * 72 / ax.figure.dpi

    def polygon(shape: Shape) -> Artist:
        style = {"facecolor": shape.fill, "edgecolor": shape.stroke, "linewidth": shape.width * points}
        return ax.add_artist(PathPatch(Path(shape.points), joinstyle="round", capstyle="round", **style))

    for track in picture.tracks:
        polygon(Shape(track.points, stroke=tint(track.colour, 0.35), width=2.5))
        polygon(Shape(track.head, tint(track.colour, 0.6)))
    parcels = [
        (track, start, ax.add_patch(Circle((0, 0), radius, fc=track.colour, ec=WHITE, lw=points)))
        for track in picture.tracks
        for start, radius in track.parcels
    ]
    under = [polygon(shape) for shape in picture.shapes if shape.under]
    boxes = [ax.add_patch(Rectangle((0, 0), 0, 0, color=gauge.colour, lw=0)) for gauge in picture.gauges]
    over = [polygon(shape) for shape in picture.shapes if not shape.under]
    texts = [
        ax.text(
            *label.at,
            plain(label.text),
            size=label.size * points,
            color=label.colour,
            ha=_ANCHORS[label.anchor],
            weight="bold" if label.bold else "normal",
        )
        for label in picture.labels
    ]

    def show(time: float) -> None:
        for track, start, dot in parcels:
            share = (time - start) / (TRAVEL * (board.times[-1] - board.times[0]))
            dot.set_visible(0 < share < 1)
            if 0 < share < 1:
                dot.set(center=along(track.points, share))
        for gauge, box in zip(picture.gauges, boxes, strict=True):
            left, top, across, up = gauge.box
            filled = up * board.value_at(gauge.series, time) / gauge.full
            box.set(bounds=(left, top + up - filled, across, filled))
        for label, text in zip(picture.labels, texts, strict=True):
            if label.series is not None:
                level = board.value_at(label.series, time)
                value = reading(round(level) if label.whole else level)
                text.set_text(
                    "" if label.optional and value == "0" else plain(label.text.replace("{}", value))
                )

    return [*(dot for *_, dot in parcels), *under, *boxes, *over, *texts], show
