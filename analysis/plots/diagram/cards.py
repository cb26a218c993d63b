"""How each node of the diagram looks."""

from dataclasses import dataclass

from analysis.presentation.palette import EDGE, INK, MUTED, RED, WHITE, tint

from .graph import Node
from .icons import ICONS, arc
from .marks import Diagram, Gauge, Label, Point, Shape

ROOF = 24
_CRATE = 14


@dataclass(frozen=True)
class Card:
    """Where a node stands: its middle, and its size."""

    x: float
    y: float
    width: float
    height: float

    @property
    def edges(self) -> tuple[float, float, float, float]:
        return (
            self.x - self.width / 2,
            self.y - self.height / 2,
            self.x + self.width / 2,
            self.y + self.height / 2,
        )


def draw(picture: Diagram, node: Node, card: Card) -> None:
    outline = _house(card) if node.kind == "store" else _rounded(card)
    for shift in (8, 4) if node.count > 1 else ():
        picture.shapes.append(
            Shape([(x + shift, y - shift) for x, y in outline], WHITE, tint(node.colour, 0.5), under=True)
        )
    picture.shapes.append(Shape(outline, WHITE, under=True))
    if node.level is not None and node.level.any():
        _fill(picture, node, card)
    if node.kind == "store":
        _store(picture, node, card, outline)
        return
    picture.shapes.append(Shape([*outline, outline[0]], stroke=EDGE, width=1.2))
    (_upright if card.height > 80 else _lying)(picture, node, card)


def _rounded(card: Card, radius: float = 8) -> list[Point]:
    left, top, right, bottom = card.edges
    corners = (
        (right - radius, bottom - radius),
        (left + radius, bottom - radius),
        (left + radius, top + radius),
        (right - radius, top + radius),
    )
    return [
        point for at, (x, y) in enumerate(corners) for point in arc(x, y, radius, at / 4, (at + 1) / 4, 4)
    ]


def _house(card: Card) -> list[Point]:
    left, top, right, bottom = card.edges
    eaves = top + ROOF
    return [
        (left, bottom),
        (left, eaves),
        (left, top + 8),
        (card.x, top - 8),
        (right, top + 8),
        (right, eaves),
        (right, bottom),
    ]


def _fill(picture: Diagram, node: Node, card: Card) -> None:
    assert node.level is not None
    left, top, right, bottom = card.edges
    full = max(node.full or 0.0, float(node.level.max()))
    if node.kind != "store":
        box = left + 3, top + 3, card.width - 6, card.height - 6
        picture.gauges.append(Gauge(box, tint(RED, 0.2), node.level, full))
        return
    top += ROOF
    picture.gauges.append(
        Gauge((left, top, card.width, bottom - top), tint(node.colour, 0.42), node.level, full)
    )
    # White lines over the filling turn it into crates, and cannot be seen where it is empty.
    across, up = round(card.width / _CRATE / 1.3), round((bottom - top) / _CRATE)
    for x in (left + card.width * at / across for at in range(1, across)):
        picture.shapes.append(Shape([(x, top), (x, bottom)], stroke=WHITE))
    for y in (top + (bottom - top) * at / up for at in range(1, up)):
        picture.shapes.append(Shape([(left, y), (right, y)], stroke=WHITE))


def _store(picture: Diagram, node: Node, card: Card, outline: list[Point]) -> None:
    picture.shapes.append(Shape(outline[1:-1], node.colour))
    picture.shapes.append(Shape([*outline, outline[0]], stroke=node.colour, width=2))
    top, bottom = card.edges[1] + ROOF, card.edges[3]
    picture.labels.append(Label((card.x, top - 7), _title(node, card.width - 8), 12, WHITE, bold=True))
    notes = _shown(node)
    y = (top + bottom) / 2 + 7 - 6 * len(notes)
    picture.labels.append(Label((card.x, y), node.reading[0], 20, INK, bold=True, series=node.reading[1]))
    for at, (text, series) in enumerate(notes):
        picture.labels.append(Label((card.x, y + 15 + 12 * at), text, 11, INK, series=series, optional=True))


def _upright(picture: Diagram, node: Node, card: Card) -> None:
    notes = _shown(node)
    y = card.y - 6.5 * len(notes)
    _icon(picture, node, (card.x, y - 19), 32 - 2 * len(notes))
    picture.labels.append(Label((card.x, y + 11), _title(node, card.width), 12, MUTED))
    picture.labels.append(
        Label((card.x, y + 28), node.reading[0], 13, INK, bold=True, series=node.reading[1])
    )
    for at, (text, series) in enumerate(notes):
        picture.labels.append(
            Label((card.x, y + 42 + 13 * at), text, 11, _alarm(node), series=series, optional=True)
        )


def _lying(picture: Diagram, node: Node, card: Card) -> None:
    side, notes = min(card.height / 2, 28), _shown(node)
    left = card.edges[0] + side / 2.5
    _icon(picture, node, (left + side / 2, card.y), side)
    x, y = left + side * 1.35, card.y - 3 - 6 * len(notes)
    picture.labels.append(Label((x, y), _title(node, card.edges[2] - x + 12), 11, MUTED, "start"))
    picture.labels.append(Label((x, y + 15), node.reading[0], 13, INK, "start", True, node.reading[1]))
    for at, (text, series) in enumerate(notes):
        picture.labels.append(
            Label((x, y + 28 + 12 * at), text, 11, _alarm(node), "start", series=series, optional=True)
        )


def _icon(picture: Diagram, node: Node, middle: Point, side: float) -> None:
    for polygon in ICONS[node.kind]:
        points = [(middle[0] + (x - 12) * side / 24, middle[1] + (y - 12) * side / 24) for x, y in polygon]
        picture.shapes.append(Shape(points, node.colour))


def _shown(node: Node) -> list:
    return [note for note in node.notes if note[1].any()]


def _alarm(node: Node) -> str:
    return tint(RED, 1, 0.8) if node.kind == "customers" else MUTED


def _title(node: Node, width: float) -> str:
    count = f" × {node.count}" if node.count > 1 else ""
    room = int(width / 7.4) - len(count)
    return (node.title if len(node.title) <= room else node.title[: room - 1] + "…") + count
