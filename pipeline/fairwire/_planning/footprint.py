"""The memory that a plan takes, and loading the edges for one that needs them all."""

from __future__ import annotations

from fairwire._formats.store import StoredGraph, in_memory, loading_bytes
from fairwire._graph import Graph
from fairwire._planning.registry import methods
from fairwire._planning.settings import Settings, option_choices
from fairwire._runtime import memory

# Peak bytes, rounded up from measurements.
_EDGE_BYTES = 13
_WEIGHTED_EDGE_BYTES = 39
_NODE_BYTES = 170
_GROUP_BYTES = 130  # for each node and group
# The same in partitions, where the driver holds no edges.
_DRIVER_NODE_BYTES = 170
_DRIVER_GROUP_BYTES = 10  # for each node and group
_DRIVER_WEIGHT_BYTES = 10  # for each node
_DRIVER_RESCALING_BYTES = 30  # for each node, if moves change the weights of rows
_MOVE_BYTES = 350
_NODES_PER_MOVE = 10  # a guess: on generated graphs, parity took a move for every 16 nodes


def whole_bytes(graph: Graph, settings: Settings) -> float:
    """Return what a plan on the whole graph takes, beside the graph itself."""
    needed = graph.edges * (_WEIGHTED_EDGE_BYTES if graph.weighted else _EDGE_BYTES)
    needed += graph.nodes * (_NODE_BYTES + _GROUP_BYTES * len(settings.groups))
    return needed * settings.described.memory_factor


def partitioned_bytes(graph: Graph, settings: Settings) -> float:
    """Return what the driver of a plan in partitions takes, beside the ids and labels."""
    per_node = _DRIVER_NODE_BYTES + _DRIVER_GROUP_BYTES * len(settings.groups)
    if graph.weighted:
        per_node += _DRIVER_WEIGHT_BYTES
    if settings.both_directions or settings.operation != "rewire":
        per_node += _DRIVER_RESCALING_BYTES
    moves = graph.edges if settings.until is None else graph.nodes // _NODES_PER_MOVE
    if settings.budget is not None:
        moves = min(moves, settings.budget)
    move_bytes = 2 * _MOVE_BYTES if settings.both_directions else _MOVE_BYTES
    return graph.nodes * per_node + moves * move_bytes


def fits_whole(graph: Graph, needed: float) -> bool:
    """Tell whether the graph's edges, and `needed` more bytes, fit in this process."""
    if isinstance(graph, StoredGraph):
        return memory.fits(loading_bytes(graph) + needed)
    return needed <= memory.available_memory()


def load_whole(graph: Graph, needed: float, what: str, advice: str | None = None) -> Graph:
    """Return the graph with its edges, if they and `needed` more bytes fit. Otherwise refuse.

    `what` reads as "Planning with --method exact", and `advice` says how to do without them.
    """
    if fits_whole(graph, needed):
        return in_memory(graph)
    needed += loading_bytes(graph)
    able = [name for name, method in methods().items() if method.takes_partitions]
    advice = advice or f"Plan with {option_choices('method', able)}, which works in partitions"
    refusal = memory.refusal(needed, f"{what} needs the whole graph. That")
    raise memory.NotEnoughMemory(refusal.problem, advice=f"{advice}. Or else: {refusal.advice}")
