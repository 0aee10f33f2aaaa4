"""Choose between holding a graph whole and holding it in partitions."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing, contextmanager

from fairwire._cluster import open_pool
from fairwire._formats.store import StoredGraph, in_memory, loading_bytes
from fairwire._graph import Graph
from fairwire._rank.links import Links
from fairwire._rank.partitioned.graph import PartitionedGraph
from fairwire._rank.partitioned.ranges import Ranges
from fairwire._rank.partitioned.spans import cut_spans
from fairwire._rank.restart import check_restart
from fairwire._rank.working_graph import WorkingGraph
from fairwire._runtime import memory
from fairwire._runtime.progress import progress


@contextmanager
def open_links(
    graph: Graph,
    restart: float,
    *,
    bytes_whole: float,
    bytes_partitioned: float,
    workers: int | None = None,
    address: str | None = None,
    what: str,
) -> Iterator[Links]:
    """Yield the graph's links: whole if they are in memory or fit there, or else on workers.

    Args:
        graph: Only one whose edges are still in its store can be partitioned.
        restart: The restart probability (α).
        bytes_whole: The memory that the work takes on the whole graph, beside the graph itself.
        bytes_partitioned: The memory that it takes in this process otherwise.
        workers: As for `open_pool`.
        address: Likewise.
        what: The work, as in "The audit".
    """
    check_restart(restart)
    needed = loading_bytes(graph) + bytes_whole
    if not isinstance(graph, StoredGraph) or memory.fits(needed):
        memory.require_memory(needed, what)
        with progress("Preparing the edges"):
            working = WorkingGraph(in_memory(graph), restart)
        yield working
        return
    memory.require_memory(bytes_partitioned, f"{what}, even in partitions,")
    memory.say_partitioned(what, needed)
    spans = cut_spans(graph)
    with (
        open_pool(workers, address, most=len(spans)) as pool,
        closing(Ranges(graph, spans, pool, int(bytes_partitioned))) as ranges,
    ):
        ranges.load()
        yield PartitionedGraph(ranges, restart)
