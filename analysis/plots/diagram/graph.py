"""Which places a run's diagram has, what each shows, and what moves between them."""

from dataclasses import dataclass, field

import numpy as np

from analysis.plots.places import Place
from analysis.plots.storyboard import Storyboard
from analysis.presentation.palette import BLUE, GOLD, GREEN, PURPLE, RED, SLATE
from twin.numerics.lanes import Array

Reading = tuple[str, Array]


@dataclass(eq=False)
class Node:
    """`notes` show only while they are above zero. `asides` stand beside it: growth, defectives, waste."""

    kind: str
    title: str
    colour: str
    reading: Reading
    notes: list[Reading] = field(default_factory=list)
    level: Array | None = None
    full: float | None = None
    count: int = 1
    asides: list["Node"] = field(default_factory=list)


@dataclass(frozen=True)
class Flow:
    """`moved` is a running total, of goods or else of `money`, whose name it is."""

    source: Node
    target: Node
    moved: Array
    colour: str = BLUE
    money: str = ""


@dataclass
class Graph:
    """`feeds` lists what each node of the main flow feeds. That flow is a tree from each of the `roots`."""

    bank: Node
    roots: list[Node] = field(default_factory=list)
    feeds: dict[Node, list[Node]] = field(default_factory=dict)
    flows: list[Flow] = field(default_factory=list)

    def add(self, node: Node, source: Node | None, moved: Array) -> Node:
        self.feeds[node] = []
        (self.feeds[source] if source else self.roots).append(node)
        if source:
            self.flows.append(Flow(source, node, moved))
        return node


def graph_of(board: Storyboard) -> Graph:
    notes = [("owes {}", board.payable)] if board.payable.any() else []
    graph = Graph(Node("bank", "bank", GOLD, (f"{{}} {_literal(board.units['money'])}", board.cash), notes))
    bought = sum((place["received"] for place in board.places if not place.supplier), 0 * board.times)
    stores: dict[str | None, Node] = {}
    for place in board.places:
        if place.buys and None not in stores:
            stores[None] = graph.add(Node("supplier", "supplier", SLATE, ("{} sent", bought)), None, bought)
        source, arrived = (
            stores.get(place.supplier) if place.buys or place.supplier else None,
            place["received"],
        )
        if place.produces:
            line = Node("line", "production", SLATE, ("{} made", place["produced"]), count=place.count)
            source, arrived = graph.add(line, source, arrived), place["produced"]
        stores[place.name] = store = graph.add(_store(place, board.colours[place.name]), source, arrived)
        for aside in store.asides:
            ends = (aside, store) if aside.kind == "growth" else (store, aside)
            moved = place["rejected"] if aside.kind == "defectives" else aside.reading[1]
            graph.flows.append(Flow(*ends, moved, aside.colour))
        if place.sells:
            graph.add(_customers(place), store, place["sold"])
    _add_money(graph, board)
    return graph


def _store(place: Place, colour: str) -> Node:
    notes = [("{} on the way", place["on_order"]), ("owes {}", place["owed"])]
    store = Node(
        "store",
        place.name,
        colour,
        ("{}", place["stock"]),
        notes,
        place["stock"],
        place.capacity,
        place.count,
    )
    for kind, shade, series in (
        ("growth", GREEN, "grown"),
        ("defectives", PURPLE, "defective"),
        ("waste", RED, "wasted"),
    ):
        if place[series].any():
            store.asides.append(Node(kind, kind, shade, ("{}", place[series])))
    return store


def _customers(place: Place) -> Node:
    notes = [("{} waiting", place["backlog"]), ("{} lost", place["lost"])]
    return Node("customers", "customers", SLATE, ("{} sold", place["sold"]), notes, place["backlog"])


def _add_money(graph: Graph, board: Storyboard) -> None:
    """What has left the bank is what came in, less what is there."""
    last = graph.roots[-1]
    while graph.feeds[last]:
        last = graph.feeds[last][-1]
    if board.takings.any():
        graph.flows.append(Flow(last, graph.bank, board.takings, GOLD, "takings"))
    paid = np.maximum.accumulate(np.maximum(board.takings - board.cash, 0.0))
    graph.flows.append(Flow(graph.bank, graph.roots[-1], paid, GOLD, "payments"))


def _literal(text: str) -> str:
    return text.replace("{}", "")[:8]
