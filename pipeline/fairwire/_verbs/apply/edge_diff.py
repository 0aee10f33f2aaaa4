"""A graph's edges after a sequence of moves, kept as the difference from the graph."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fairwire._formats.store import EdgeRange, edge_ranges
from fairwire._graph import Graph, split_keys
from fairwire_kernels.jit import Array
from fairwire_kernels.structures.replay import ABSENT, Pairs, locate


class EdgeDiff(NamedTuple):
    """The pairs of nodes that moves name, as they stand. The graph itself is never touched."""

    graph: Graph
    pairs: Pairs

    @classmethod
    def of_keys(cls, graph: Graph, keys: Array) -> EdgeDiff:
        """Return the pairs with these keys, which ascend. Their state is yet to be looked up."""
        count = len(keys)
        pairs = Pairs(
            *split_keys(keys),
            position=np.empty(count, np.int32),
            was_edge=np.empty(count, bool),
            origin=np.full(count, ABSENT),
            weight=np.zeros(count),
        )
        return cls(graph, pairs)

    def look_up(self, rows: EdgeRange) -> None:
        """Give the pairs whose source is in this range the state that they have in the graph."""
        part = within(rows, self.pairs.source)
        pairs = Pairs(*(array[part] for array in self.pairs))
        locate(rows.first, read_only(rows.offsets), read_only(rows.targets), pairs)
        edges = np.flatnonzero(pairs.was_edge)
        pairs.origin[edges] = part.start + edges
        places = _places(rows, pairs, edges)
        pairs.weight[edges] = 1 if rows.weights is None else rows.weights[places]

    def taken(self) -> Array:
        """Return the pairs whose edge has left its place."""
        return np.flatnonzero(self.pairs.was_edge & self._has_changed())

    def placed(self) -> Array:
        """Return the pairs that have an edge from elsewhere, or a new one."""
        return np.flatnonzero((self.pairs.origin != ABSENT) & self._has_changed())

    def result(self) -> Graph:
        """Return the graph as it stands, if its edges are in memory."""
        graph = self.graph
        rows = EdgeRange(0, graph.offsets, graph.targets, graph.weights)
        rows = _spliced(rows, self.pairs, self.taken(), self.placed())
        return Graph(graph.ids, graph.labels, rows.offsets, rows.targets, rows.weights)

    def result_ranges(self) -> Iterator[EdgeRange]:
        """Yield the edges as they stand, one range of sources at a time."""
        changed = self.taken(), self.placed()
        sources = [self.pairs.source[pairs] for pairs in changed]
        for rows in edge_ranges(self.graph):
            taken, placed = (
                pairs[within(rows, nodes)] for pairs, nodes in zip(changed, sources, strict=True)
            )
            yield _spliced(rows, self.pairs, taken, placed)

    def _has_changed(self) -> Array:
        return self.pairs.origin != np.arange(len(self.pairs.origin))


def within(rows: EdgeRange, sources: Array) -> slice:
    """Return the part of these sources, which ascend, that lies in the range."""
    ends = np.array([rows.first, rows.first + rows.nodes], sources.dtype)
    return slice(*np.searchsorted(sources, ends).tolist())


def _places(rows: EdgeRange, pairs: Pairs, chosen: Array) -> Array:
    """Return where the chosen pairs are among the range's edges, or where they would go."""
    return rows.offsets[pairs.source[chosen] - rows.first] + pairs.position[chosen]


def _spliced(rows: EdgeRange, pairs: Pairs, taken: Array, placed: Array) -> EdgeRange:
    """Return the range without the taken pairs and with the placed ones. That needs no sort."""
    gone = _places(rows, pairs, taken)
    places = _places(rows, pairs, placed)
    places -= np.searchsorted(gone, places)
    rise = np.bincount(pairs.source[placed] - rows.first, minlength=rows.nodes)
    rise -= np.bincount(pairs.source[taken] - rows.first, minlength=rows.nodes)
    offsets = rows.offsets.copy()
    offsets[1:] += rise.cumsum()
    targets = np.insert(np.delete(rows.targets, gone), places, pairs.target[placed])
    weights = rows.weights
    if weights is not None:
        weights = np.insert(np.delete(weights, gone), places, pairs.weight[placed])
    return EdgeRange(rows.first, offsets, targets, weights)


def read_only(array: Array) -> Array:
    """Return a view that is read-only, as a store's arrays may be, so a kernel compiles once."""
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view
