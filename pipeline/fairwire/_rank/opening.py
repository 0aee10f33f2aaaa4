"""A graph's links: whole in this process, or in partitions on the workers."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager

from fairwire._cluster import open_pool
from fairwire._formats.store import StoredGraph, place
from fairwire._graph import Graph
from fairwire._rank.links import Links
from fairwire._rank.partitioned.graph import PartitionedGraph
from fairwire._rank.partitioned.ranges import Ranges, cut_spans
from fairwire._rank.working_graph import WorkingGraph
from fairwire._runtime.costs import Need
from fairwire._runtime.progress import progress


@contextmanager
def open_links(
    graph: Graph,
    restart: float,
    need: Need,
    *,
    workers: int | None = None,
    address: str | None = None,
) -> Iterator[Links]:
    """Yield the graph's links, wherever the work fits. `workers` and `address` are a pool's."""
    with ExitStack() as stack:
        yield link(
            place(graph, need, stack), restart, need, stack, workers=workers, address=address
        )


def link(
    graph: Graph,
    restart: float,
    need: Need,
    stack: ExitStack,
    *,
    workers: int | None = None,
    address: str | None = None,
) -> Links:
    """Return the links of a graph that `place` returned. Any workers last as long as `stack`."""
    if not isinstance(graph, StoredGraph):
        with progress("Preparing the edges"):
            return WorkingGraph(graph, restart)
    spans = cut_spans(graph)
    pool = stack.enter_context(open_pool(workers, address, most=len(spans)))
    ranges = stack.enter_context(closing(Ranges(graph, spans, pool, int(need.partitioned or 0))))
    ranges.load()
    return PartitionedGraph(ranges, restart)
