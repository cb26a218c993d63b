"""Which places a run's diagram has, what each shows, and what moves between them."""

from dataclasses import dataclass, field, replace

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

    def below(self, nodes: list[Node]) -> list[Node]:
        """The nodes and all that they feed, in the order of the diagram's rows."""
        return [each for node in nodes for each in (node, *self.below(self.feeds[node]))]


def graph_of(board: Storyboard) -> Graph:
    cash = f"{{}} {board.units['money'].replace('{}', '')[:8]}", board.cash
    graph = Graph(Node("bank", "bank", GOLD, cash, [("owes {}", board.payable)]))
    places, none = {place.name: place for place in board.places}, 0 * board.times
    sent = sum((place["received"] + place["in_transit"] for place in board.places if place.buys), none)
    supplier = Node("supplier", "supplier", SLATE, ("{} sent", sent))
    stores: dict[str | None, Node] = {}
    sources: dict[str | None, Node | None] = {}
    for place in board.places:
        if place.buys and supplier not in graph.feeds:
            graph.add(supplier, None, none)
        source = sources.get(place.overflow_of) or (supplier if place.buys else stores.get(place.supplier))
        arrived = place["received"]
        if place.produces:
            line = Node("line", "production", SLATE, ("{} made", place["produced"]), count=place.count)
            alone = place.supplier and sum(other.supplier == place.supplier for other in board.places) == 1
            arrived = place["produced"]
            source = graph.add(line, source, places[place.supplier or ""]["dispatched"] if alone else arrived)
        sources[place.name] = source
        stores[place.name] = store = graph.add(_store(place, board.colours[place.name]), source, arrived)
        for aside in store.asides:
            ends = (aside, store) if aside.kind == "growth" else (store, aside)
            moved = place["rejected"] if aside.kind == "defectives" else aside.reading[1]
            graph.flows.append(Flow(*ends, moved, aside.colour))
        if place.sells:
            graph.add(_customers(place), store, place["sold"])
    for place in board.places:
        if place.overflow_of in stores and place.overflow_of:
            _share_outflow(graph, stores[place.overflow_of], stores[place.name], place)
    _add_money(graph, board)
    return graph


def _share_outflow(graph: Graph, store: Node, overflow: Node, place: Place) -> None:
    """What leaves an overflow is counted at its store, so it is found from the overflow's own balance."""
    left = place["received"] + place["grown"] - place["wasted"] - place["stock"]
    left = np.maximum.accumulate(left - min(left[0], 0.0))
    for at, flow in enumerate(graph.flows):
        if flow.source is store and flow.target in graph.feeds:
            graph.flows[at] = replace(flow, moved=np.maximum.accumulate(flow.moved - left))
            graph.flows.append(Flow(overflow, flow.target, left))
            return


def _store(place: Place, colour: str) -> Node:
    notes = [("{} on the way", place["in_transit"]), ("owes {}", place["owed"])]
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
    customers = [node for node in graph.below(graph.roots) if node.kind == "customers"]
    if board.takings.any() and customers:
        graph.flows.append(Flow(customers[-1], graph.bank, board.takings, GOLD, "takings"))
    paid = np.maximum.accumulate(np.maximum(board.takings - board.cash, 0.0))
    graph.flows.append(Flow(graph.bank, graph.roots[-1], paid, GOLD, "payments"))
