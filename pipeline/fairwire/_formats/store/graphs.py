"""Streaming and storing a graph, whether its edges are in memory or in a store."""

from __future__ import annotations

from collections.abc import Iterator

from fairwire._formats.store.ranges import EdgeRange
from fairwire._formats.store.shards import read_range, shard_refs
from fairwire._formats.store.stored_graph import StoredGraph
from fairwire._formats.store.threads import in_threads
from fairwire._formats.store.writer import as_shards, write_ranges
from fairwire._graph import Graph, assume_digests, digests
from fairwire._runtime.files import StrPath


def edge_ranges(graph: Graph) -> Iterator[EdgeRange]:
    """All edges in order, a shard's worth at a time."""
    if isinstance(graph, StoredGraph):
        return in_threads(read_range, shard_refs(graph))
    return as_shards([EdgeRange(0, graph.offsets, graph.targets, graph.weights)])


def write_store(graph: Graph, out: StrPath) -> StoredGraph:
    """Write a graph to a folder or URI that is new, empty or a store."""
    ranges = edge_ranges(graph)
    stored = write_ranges(graph.ids, graph.labels, ranges, weighted=graph.weighted, out=out)
    assume_digests(graph, *digests(stored))
    return stored
