"""Where a plan's edges are held: whole in this process if they fit, and else in partitions."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack
from typing import NamedTuple

from fairwire._formats.store import StoredGraph, write_store
from fairwire._graph import Graph
from fairwire._planning.footprint import fits_whole, load_whole, partitioned_bytes, whole_bytes
from fairwire._planning.settings import Settings
from fairwire._rank import Links, WorkingGraph, open_links
from fairwire._runtime.errors import option
from fairwire._runtime.memory import require_memory
from fairwire._runtime.scratch import scratch_folder
from fairwire._verbs.rewire.constraints import Constraints

_STORED_BYTES = 12  # at most, for a node or an edge


class Linking(NamedTuple):
    """The graph to plan on, and what makes its links from it and the restart probability."""

    graph: Graph
    link: Callable[[Graph, float], Links]


def choose_linking(
    graph: Graph,
    settings: Settings,
    constraints: Constraints,
    stack: ExitStack,
    *,
    workers: int | None,
    address: str | None,
) -> Linking:
    """Refuse a plan that cannot fit. Workers and scratch files last as long as `stack`."""
    needed = whole_bytes(graph, settings)
    what = f"Planning with {option('method', settings.method)}"
    if not settings.described.takes_partitions or fits_whole(graph, needed):
        return Linking(load_whole(graph, needed, what), WorkingGraph)
    if constraints.within_hops:
        advice = f"List the allowed pairs with {option('candidates')} instead"
        return Linking(load_whole(graph, needed, option("within_hops"), advice), WorkingGraph)
    on_driver = partitioned_bytes(graph, settings)
    require_memory(on_driver, f"{what}, even in partitions,")
    if not isinstance(graph, StoredGraph):  # it fits, but not beside the working copies
        size = _STORED_BYTES * (graph.nodes + graph.edges)
        graph = write_store(graph, stack.enter_context(scratch_folder(size, what)) / "graph")

    def link(stored: Graph, restart: float) -> Links:
        opening = open_links(
            stored,
            restart,
            bytes_whole=needed,
            bytes_partitioned=on_driver,
            workers=workers,
            address=address,
            what=what,
        )
        return stack.enter_context(opening)

    return Linking(graph, link)
