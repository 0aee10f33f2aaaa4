"""What differs between two snapshots, found in one pass over the edges of both."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from scipy.sparse import csr_array

from fairwire._formats.store import EdgeRange, edge_ranges
from fairwire._graph import Graph
from fairwire._graph.ids import positions
from fairwire._runtime.progress import progress
from fairwire._verbs.nightly.shelf import Shelf
from fairwire_kernels.jit import Array

Rows = Any  # a CSR array of weights, with a column for each node of either snapshot

_IDS_AT_ONCE = 1 << 18  # keeps a join's table to a few tens of megabytes


class ChangedRows(NamedTuple):
    """Some kept nodes whose edges differ, with their rows on both nights."""

    sources: Array
    before: Rows
    after: Rows


class GraphDiff:
    """Two snapshots on one numbering: the new one's nodes, and then the removed ones.

    It holds only node vectors. The rows are on the shelf, in blocks of at most a shard.

    Attributes:
        nodes: The number of the new snapshot's nodes.
        size: That with the removed ones.
        from_old: The number of each of the old snapshot's nodes.
        added, removed, kept: Whether a node is only in the new one, only in the old, or in both.
        lasting_sinks: Whether a node is a sink in both.
        links_added, links_removed: How many of a node's edges rose in weight, and how many fell.
        changed_rows: The blocks of the kept nodes' rows that differ.
        removed_rows: The blocks of all removed nodes' rows, in order.
    """

    def __init__(self, old: Graph, new: Graph, shelf: Shelf) -> None:
        self.nodes = new.nodes
        self.from_old = _new_numbers(old.ids, new.ids)
        gone = self.from_old < 0
        self.size = size = new.nodes + int(gone.sum())
        self.from_old[gone] = np.arange(new.nodes, size)
        self._ids = pl.concat([new.ids, old.ids.filter(gone)], rechunk=False)
        self.added = ~self.renumbered(np.ones(old.nodes, bool))
        self.removed = self.renumbered(gone)
        self.kept = ~(self.removed | self.added)
        self.lasting_sinks = np.zeros(size, bool)
        self.links_added = np.zeros(size, np.int32)
        self.links_removed = np.zeros(size, np.int32)
        self.changed_rows: list[Callable[[], ChangedRows]] = []
        self.removed_rows: list[Callable[[], Rows]] = []
        self._shelf = shelf
        with progress("Comparing with the previous night", int(self.kept.sum())) as advance:
            for sources, before, after in _paired(self._old_rows(old), self._new_rows(new)):
                self._compare(sources, before, after)
                advance(len(sources))

    def renumbered(self, old_values: Array) -> Array:
        """Return the values of the old snapshot's nodes on this numbering; 0 for added nodes."""
        values = np.zeros(self.size, old_values.dtype)
        values[self.from_old] = old_values
        return values

    def describe(self, node: int) -> dict[str, str]:
        """Return a node's id, and whether it was kept, added or removed."""
        state = "added" if self.added[node] else "removed"
        return {"id": self._ids[node], "state": "kept" if self.kept[node] else state}

    def _old_rows(self, old: Graph) -> Iterator[tuple[Array, Rows]]:
        """Yield the kept nodes' rows, and account for the removed nodes'."""
        for part in edge_ranges(old):
            sources = self.from_old[part.first : part.first + part.nodes]
            rows = self._matrix(part, self.from_old[part.targets])
            if (gone := self.removed[sources]).any():
                self.links_removed[sources[gone]] = np.diff(part.offsets)[gone]
                self.removed_rows.append(self._shelf.put(rows[gone]))
                sources, rows = sources[~gone], rows[~gone]
            yield sources, rows.sorted_indices()  # removed targets have moved to the end

    def _new_rows(self, new: Graph) -> Iterator[tuple[Array, Rows]]:
        """Yield the kept nodes' rows, and account for the added nodes'."""
        for part in edge_ranges(new):
            sources = np.arange(part.first, part.first + part.nodes)
            rows = self._matrix(part, part.targets)
            if (fresh := self.added[sources]).any():
                self.links_added[sources[fresh]] = np.diff(part.offsets)[fresh]
                sources, rows = sources[~fresh], rows[~fresh]
            yield sources, rows

    def _matrix(self, part: EdgeRange, targets: Array) -> Rows:
        weights = np.ones(part.edges, np.int8) if part.weights is None else part.weights
        return csr_array((weights, targets, part.offsets.astype(np.int32)), (part.nodes, self.size))

    def _compare(self, sources: Array, before: Rows, after: Rows) -> None:
        self.lasting_sinks[sources] = (np.diff(before.indptr) == 0) & (np.diff(after.indptr) == 0)
        changes = after - before
        self.links_added[sources] = np.diff((changes > 0).indptr)
        self.links_removed[sources] = np.diff((changes < 0).indptr)
        if (changed := np.diff(changes.indptr) > 0).any():
            block = ChangedRows(sources[changed], before[changed], after[changed])
            self.changed_rows.append(self._shelf.put(block))


def _paired(
    old: Iterator[tuple[Array, Rows]], new: Iterator[tuple[Array, Rows]]
) -> Iterator[tuple[Array, Rows, Rows]]:
    """Cut two streams of the same nodes' rows at the same places, and read both to their ends.

    Ids keep their relative order from night to night, so the rows come in the same order.
    """
    waiting = csr_array((0, 0))
    for sources, rows in old:
        while len(sources):
            while not waiting.shape[0]:
                _, waiting = next(new)
            count = min(len(sources), waiting.shape[0])
            yield sources[:count], rows[:count], waiting[:count]
            sources, rows, waiting = sources[count:], rows[count:], waiting[count:]
    for _ in new:  # only added nodes are left
        pass


def _new_numbers(old: pl.Series, new: pl.Series) -> Array:
    """Return where each old id is among the new, or -1. Both are in node order."""
    numbers = np.empty(len(old), np.int32)
    first = 0
    for start in range(0, len(old), _IDS_AT_ONCE):
        wanted = old.slice(start, _IDS_AT_ONCE)
        stop = bisect_right(new, _in_node_order(wanted[-1]), first, key=_in_node_order)
        found = positions(new.slice(first, stop - first), wanted)
        numbers[start : start + len(wanted)] = np.where(found < 0, -1, found + first)
        first = stop
    return numbers


def _in_node_order(node_id: str) -> tuple[int, bytes]:
    encoded = node_id.encode()
    return len(encoded), encoded
