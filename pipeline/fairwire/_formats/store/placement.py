"""Whether a graph's edges are held whole in this process, or stay in a store for partitions."""

from __future__ import annotations

from contextlib import ExitStack

from fairwire._formats.store.graphs import write_store
from fairwire._formats.store.reader import in_memory, loading_bytes
from fairwire._formats.store.stored_graph import StoredGraph
from fairwire._graph import Graph
from fairwire._runtime import costs, memory
from fairwire._runtime.costs import Need
from fairwire._runtime.scratch import scratch_folder


def fits_whole(graph: Graph, need: Need) -> bool:
    """Tell whether the work can have all edges here. Refuse it if partitions do not help."""
    if not isinstance(graph, StoredGraph) and memory.has_room(need.whole):
        return True
    return memory.choose_whole(need._replace(whole=loading_bytes(graph) + need.whole))


def place(graph: Graph, need: Need, stack: ExitStack) -> Graph:
    """Return the graph with its edges if the work fits so, and otherwise as a StoredGraph.

    A graph in memory that leaves no room for the work gets a store, as long as `stack` lasts.
    """
    if fits_whole(graph, need):
        return in_memory(graph)
    if isinstance(graph, StoredGraph):
        return graph
    folder = stack.enter_context(scratch_folder(costs.STORE_ON_DISK.of(graph), need.what))
    return write_store(graph, folder / "graph")


def load_whole(graph: Graph, need: Need) -> Graph:
    """Like `place`, for work that cannot be done in partitions."""
    return place(graph, need._replace(partitioned=None), ExitStack())
