"""Which of a store's shards form each range. That depends on the store alone."""

from __future__ import annotations

from typing import NamedTuple

from fairwire._formats.store import ShardRef, StoredGraph, shard_refs
from fairwire_kernels.jit import Array

# A product passes over a whole node vector for each range. Unless that vector stays in cache, a
# range should thus have many edges for each of its cache lines. All three were chosen by benchmark.
_CACHED_NODES = 250_000
_EDGES_PER_FURTHER_NODE = 2.5
_MOST_SOURCES = 1 << 20  # their values must stay in cache too


class Span(NamedTuple):
    """Consecutive shards."""

    shards: list[ShardRef]

    @property
    def first(self) -> int:
        """The first source."""
        return self.shards[0].first

    @property
    def nodes(self) -> int:
        """The number of sources."""
        return self.shards[-1].first + self.shards[-1].nodes - self.first

    @property
    def edges(self) -> int:
        """The number of edges."""
        return sum(shard.edges for shard in self.shards)

    @property
    def size(self) -> int:
        """Nodes plus edges."""
        return self.nodes + self.edges

    def of(self, vector: Array) -> Array:
        """Return the sources' part of a vector in the graph's numbers."""
        return vector[self.first : self.first + self.nodes]


def cut_spans(graph: StoredGraph) -> list[Span]:
    """Return the graph's spans, in node order."""
    most_edges = _EDGES_PER_FURTHER_NODE * (graph.nodes - _CACHED_NODES)
    first, *rest = shard_refs(graph)
    spans = [Span([first])]
    for shard in rest:
        longer = Span([*spans[-1].shards, shard])
        if longer.nodes <= _MOST_SOURCES and longer.edges <= most_edges:
            spans[-1] = longer
        else:
            spans.append(Span([shard]))
    return spans
