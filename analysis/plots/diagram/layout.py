"""Puts the nodes in rows and columns, and lays the tracks between them."""

import math
from itertools import pairwise

from analysis.plots.storyboard import Storyboard
from analysis.presentation.palette import MUTED

from .cards import Card, draw
from .graph import Flow, Graph, Node, graph_of
from .marks import Diagram, Label, Point, Track, parcels

_MARGIN = 18
_WIDE, _TALL, _ASIDE = (116, 104), (150, 68), (104, 40)
_GAP = 58
_LEAST_WIDTH = 720


def diagram(board: Storyboard, tall: bool = False) -> Diagram:
    """Goods flow from left to right; if `tall`, downward, which suits a phone unless the flow forks."""
    graph = graph_of(board)
    tall = tall and len(graph.roots) == 1 and all(len(fed) < 2 for fed in graph.feeds.values())
    cards = _downward(graph) if tall else _across(graph)
    picture = Diagram(
        (
            max(card.edges[2] for card in cards.values()) + _MARGIN,
            max(card.edges[3] for card in cards.values()) + _MARGIN / 2,
        )
    )
    loads = [parcels(board.times, flow.moved, arrives=flow.target.kind == "store") for flow in graph.flows]
    largest = {False: 0.0, True: 0.0}
    for flow, sent in zip(graph.flows, loads, strict=True):
        # A steady flow stays a stream of small parcels, even where there is no large lot to set it against.
        sizes = [load for _, load in sent]
        largest[bool(flow.money)] = max(largest[bool(flow.money)], sum(sizes) / 8, *sizes)
    for flow, sent in zip(graph.flows, loads, strict=True):
        most = largest[bool(flow.money)]
        route = (_route_down if tall else _route_across)(flow, cards[flow.source], cards[flow.target])
        sized = [(start, 2 + 7.5 * math.sqrt(load / most)) for start, load in sent]
        picture.tracks.append(Track(route, _arrowhead(route), flow.colour, sized))
        if flow.money and not tall:
            middle = (route[0][0] + route[-1][0]) / 2 + math.copysign(
                cards[graph.bank].width / 8, route[1][0] - cards[graph.bank].x
            )
            picture.labels.append(Label((middle, cards[graph.bank].y + 21), flow.money, 11, MUTED))
    for node, card in cards.items():
        draw(picture, node, card)
    return picture


def _across(graph: Graph) -> dict[Node, Card]:
    """Each leaf of the tree has a row, and a node stands level with the middle of what it feeds."""
    spots: dict[Node, tuple[int, float]] = {}
    rows = 0

    def put(node: Node, column: int) -> float:
        nonlocal rows
        fed = [put(each, column + 1) for each in graph.feeds[node]]
        rows += not fed
        spots[node] = column, (fed[0] + fed[-1]) / 2 if fed else rows - 1
        return spots[node][1]

    for root in graph.roots:
        put(root, 0)
    last = max(column for column, _ in spots.values())
    spread = [
        max(len(node.asides) for node, spot in spots.items() if spot[0] == at) for at in range(last + 1)
    ]
    beside = max((a + b) / 2 if a and b else (a + b) / 2 + 0.1 for a, b in pairwise(spread))
    pitch = max(_WIDE[0] + _GAP, beside * (_ASIDE[0] + 8), (_LEAST_WIDTH - _WIDE[0]) / last)
    drop = _WIDE[1] / 2 + 36 + _ASIDE[1] / 2
    below = drop + _ASIDE[1] / 2 if any(spread) else _WIDE[1] / 2
    cards = {}
    for node, (column, row) in spots.items():
        x = _MARGIN + _WIDE[0] / 2 + pitch * (last if node.kind == "customers" else column)
        y = _MARGIN + _WIDE[1] / 2 + row * (_WIDE[1] / 2 + below + 28)
        cards[node] = Card(x, y, *_WIDE)
        for at, aside in enumerate(node.asides):
            cards[aside] = Card(x + (at - (len(node.asides) - 1) / 2) * (_ASIDE[0] + 8), y + drop, *_ASIDE)
    bottom = max(card.edges[3] for card in cards.values())
    cards[graph.bank] = Card(_MARGIN + _WIDE[0] / 2 + pitch * last / 2, bottom + 42, 170, 54)
    return cards


def _downward(graph: Graph) -> dict[Node, Card]:
    cards, x, y = {}, 2 * _MARGIN + _TALL[0] / 2, -_MARGIN - 2.0
    for node in [*graph.feeds, graph.bank]:
        height = _TALL[1] + 20 if node.kind == "store" else _TALL[1] if node.kind == "customers" else 50
        room = max(height, len(node.asides) * (_ASIDE[1] + 6) - 20)
        y += (38 if node.kind == "store" else 30) + room / 2
        cards[node] = Card(x, y, _TALL[0], height)
        for at, aside in enumerate(node.asides):
            shift = (at - (len(node.asides) - 1) / 2) * (_ASIDE[1] + 6)
            cards[aside] = Card(x + (_TALL[0] + _ASIDE[0]) / 2 + 36, y + 10 + shift, *_ASIDE)
        y += room / 2
    return cards


def _route_across(flow: Flow, start: Card, end: Card) -> list[Point]:
    if flow.target.kind == "bank":
        return [(start.x, start.edges[3]), (start.x, end.y), (end.edges[2], end.y)]
    if flow.source.kind == "bank":
        return [(start.edges[0], start.y), (end.x, start.y), (end.x, end.edges[3])]
    if _is_aside(start) or _is_aside(end):
        aside, store = (start, end) if _is_aside(start) else (end, start)
        x, y = store.x + (aside.x - store.x) * 0.4, store.edges[3]
        route = [(x, y), (x, aside.edges[1])]
        if abs(aside.x - x) > aside.width / 2 - 10:
            route = [(x, y), (x, y + 14), (aside.x, y + 14), (aside.x, aside.edges[1])]
        return route[::-1] if aside is start else route
    left, right = start.edges[2], end.edges[0]
    bend = left + _GAP / 2 if flow.target.kind != "customers" else right - _GAP / 2
    return [(left, start.y), (bend, start.y), (bend, end.y), (right, end.y)]


def _route_down(flow: Flow, start: Card, end: Card) -> list[Point]:
    if flow.source.kind == "bank":
        rail = start.edges[0] - 22
        return [(start.edges[0], start.y), (rail, start.y), (rail, end.y), (end.edges[0], end.y)]
    if _is_aside(start) or _is_aside(end):
        aside, store = (start, end) if _is_aside(start) else (end, start)
        y = min(max(aside.y, store.edges[1] + 14), store.edges[3] - 6)
        route = [(store.edges[2], y), (aside.edges[0], y)]
        return route[::-1] if aside is start else route
    return [(start.x, start.edges[3]), (end.x, end.edges[1] - 8 * (flow.target.kind == "store"))]


def _is_aside(card: Card) -> bool:
    return (card.width, card.height) == _ASIDE


def _arrowhead(route: list[Point]) -> list[Point]:
    tip, before = complex(*route[-1]), complex(*route[-2])
    way = (tip - before) / abs(tip - before)
    return [(corner.real, corner.imag) for corner in (tip, tip - way * (9 + 5.5j), tip - way * (9 - 5.5j))]
