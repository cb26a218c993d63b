"""Small pictures, as polygons in a square of side 24."""

from math import cos, sin, tau

from .marks import Point


def arc(
    x: float, y: float, radius: float, start: float = 0.0, end: float = 1.0, steps: int = 14
) -> list[Point]:
    """`start` and `end` are in turns, clockwise from the right."""
    turns = (start + (end - start) * step / steps for step in range(steps + 1))
    return [(x + radius * cos(tau * turn), y + radius * sin(tau * turn)) for turn in turns]


def _box(left: float, top: float, right: float, bottom: float) -> list[Point]:
    return [(left, top), (right, top), (right, bottom), (left, bottom)]


ICONS: dict[str, list[list[Point]]] = {
    "supplier": [
        _box(0, 4, 14.5, 16),
        [(15.5, 8), (20.5, 8), (24, 12.5), (24, 16), (15.5, 16)],
        arc(5, 19, 2.4),
        arc(19, 19, 2.4),
    ],
    "line": [
        [
            (1, 22),
            (1, 9),
            (6.5, 12.5),
            (6.5, 9),
            (12, 12.5),
            (12, 9),
            (17.5, 12.5),
            (18.5, 2),
            (22, 2),
            (23, 22),
        ]
    ],
    "customers": [
        arc(8, 7.5, 4),
        arc(8, 21, 8, 0.5),
        arc(18, 9.5, 3),
        [*arc(18, 21, 6, 0.72, 1, 6), (17.2, 21)],
    ],
    "bank": [
        [(1, 8), (12, 1.5), (23, 8)],
        *(_box(x, 9.5, x + 3, 18.5) for x in (3.5, 10.5, 17.5)),
        _box(1, 20, 23, 22.5),
    ],
    "waste": [_box(9, 2, 15, 4.5), _box(3.5, 4, 20.5, 6.5), [(5, 8), (19, 8), (17.5, 22), (6.5, 22)]],
    "growth": [
        _box(11, 12, 13, 22),
        [*arc(12, 4, 11, 0.25, 0, 6), *arc(23, 15, 11, 0.75, 0.5, 6)],
        [*arc(12, 7, 9, 0.25, 0.5, 6), *arc(3, 16, 9, 0.75, 1, 6)],
    ],
    "defectives": [[(3, 6), (6, 3), (21, 18), (18, 21)], [(18, 3), (21, 6), (6, 21), (3, 18)]],
}
