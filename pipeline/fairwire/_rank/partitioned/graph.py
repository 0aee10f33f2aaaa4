"""`Links` for a graph of which the driver holds only vectors, and the changes made to it."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Self

import numpy as np
import polars as pl

from fairwire._rank.linear_system import walk_terms
from fairwire._rank.links import Links, T
from fairwire._rank.partitioned.changes import Changes, Edges
from fairwire._rank.partitioned.ranges import Ranges
from fairwire._rank.partitioned.system import PartitionedSystem, SplitEdges
from fairwire_kernels.jit import Array
from fairwire_kernels.structures.adjacency import Adjacency
from fairwire_kernels.structures.ranges import add_pair_hashes, slots_of

# Subtracting edges from a row's sum cancels digits: here at most four bits. A row that keeps less
# of its weight is fetched, and the driver multiplies by what is left of it.
_LEAST_WEIGHT_KEPT = 1 / 16
# In the search for a one-way edge, a range then sends about as many sums as edges.
_BUCKETS = 1024


class PartitionedGraph(Links):
    """The workers keep the stored rows, and the driver adds what the changes do to a product."""

    def __init__(self, ranges: Ranges, restart: float, changes: Changes | None = None) -> None:
        self._ranges, self._changes = ranges, changes or Changes()
        self.restart = float(restart)
        self.nodes, self.nodes_plus_edges = ranges.nodes, ranges.nodes + ranges.edges
        self.to_graph_number = ranges.to_graph_number
        self.to_working_number = ranges.to_working_number
        self.weight_scale = ranges.weight_scale
        edges = self._changes.edges(self.to_working_number)
        self._out_degree, self._in_degree = self._degrees_after(edges)
        self.sinks = self._out_degree == 0
        self.out_weight, self._split_edges = self._split(edges)
        one_block = np.array([0, self.nodes])
        self._terms = walk_terms(self.out_weight, self.sinks, self.restart, (one_block, one_block))

    @property
    def out_degree(self) -> Array:
        return self._out_degree

    @property
    def in_degree(self) -> Array:
        return self._in_degree

    @property
    def pagerank_system(self) -> PartitionedSystem:
        return PartitionedSystem(self._split_edges, self._terms[0], along=True)

    @property
    def reach_system(self) -> PartitionedSystem:
        return PartitionedSystem(self._split_edges, self._terms[1], along=False)

    def with_changes(self, sources: Array, targets: Array, weights: Array) -> Self:
        if not self.weighted:
            weights = np.copysign(1.0, weights)
        changes = self._changes.followed_by(self.to_graph_number[sources], targets, weights)
        return type(self)(self._ranges, self.restart, changes)

    def one_way_edge(self) -> tuple[int, int] | None:
        if (edge := _find_one_way(self)) is None:
            return None
        return int(self.to_graph_number[edge[0]]), int(self.to_graph_number[edge[1]])

    def scan(
        self, function: Callable[..., T], *arguments: object, only: Array | None = None
    ) -> list[T]:
        return self._ranges.scan(self._shared_changes, function, arguments, only)

    @cached_property
    def _shared_changes(self) -> Changes:
        return self._ranges.pool.broadcast(self._changes)

    def _degrees_after(self, edges: Edges) -> tuple[Array, Array]:
        out_degree, in_degree = self._ranges.out_degree, self._ranges.in_degree
        if len(edges.weights):
            out_degree, in_degree = out_degree.copy(), in_degree.copy()
            signs = np.copysign(1, edges.weights).astype(np.int32)
            np.add.at(out_degree, edges.sources, signs)
            np.add.at(in_degree, edges.targets, signs)
        return out_degree, in_degree

    def _split(self, edges: Edges) -> tuple[Array, SplitEdges]:
        """Return the out-weights, and what the driver does to the workers' products."""
        stored = self._ranges.out_weight
        sources, positions = np.unique(edges.sources, return_inverse=True)
        if not len(sources):
            return stored, SplitEdges(self._ranges, sources, edges)
        before = np.where(self._ranges.out_degree[sources] > 0, stored[sources], 0)
        after = np.where(self.sinks[sources], 0, before + np.bincount(positions, edges.weights))
        out_weight = stored.copy()
        out_weight[sources] = after
        is_replaced = after < _LEAST_WEIGHT_KEPT * before
        if len(replaced := sources[is_replaced]):
            left = _joined(self.scan(_edges_of, replaced, only=replaced))
            out_weight[replaced] = 0
            np.add.at(out_weight, left.sources, left.weights)
            edges = _joined([left, Edges(*(column[~is_replaced[positions]] for column in edges))])
        out_weight[self.sinks] = 1
        return out_weight, SplitEdges(self._ranges, replaced, edges)


def _joined(parts: list[Edges]) -> Edges:
    return Edges(*map(np.concatenate, zip(*parts, strict=True)))


def _edges_of(rows: Adjacency, sources: Array, wanted: Array) -> Edges:
    is_wanted = np.isin(sources, wanted)
    count = rows.count[is_wanted]
    slots = slots_of(rows.start[:-1][is_wanted], count)
    weights = rows.weights[slots] if len(rows.weights) else np.ones(len(slots))
    return Edges(np.repeat(sources[is_wanted], count), rows.neighbours[slots], weights)


def _find_one_way(links: Links) -> tuple[int, int] | None:
    """Return the working numbers of an edge with no reverse of the same weight, if any.

    No process sees both of a pair's rows. So pairs of nodes fall into buckets, in which the hashes
    of an edge and its reverse cancel. Only the edges of one bucket that does not come to zero are
    then compared.
    """
    uneven = np.flatnonzero(sum(links.scan(_hash_sums, links.weight_scale)))
    if not len(uneven):
        return None
    parts = zip(*links.scan(_bucket, links.weight_scale, int(uneven[0])), strict=True)
    edges = pl.DataFrame(list(map(np.concatenate, parts)), ["source", "target", "weight"])
    reverses = edges.rename({"source": "target", "target": "source"})
    source, target, _ = edges.join(reverses, edges.columns, "anti").sort(edges.columns).row(0)
    return source, target


def _hash_sums(rows: Adjacency, sources: Array, weight_scale: Array) -> Array:
    sums = np.zeros(_BUCKETS, np.uint64)
    add_pair_hashes(rows, sources, _unscaled(rows, sources, weight_scale).view(np.uint64), sums)
    return sums


def _bucket(
    rows: Adjacency, sources: Array, weight_scale: Array, bucket: int
) -> tuple[Array, Array, Array]:
    starts = np.repeat(sources, rows.count)
    chosen = np.flatnonzero((starts + rows.neighbours[: len(starts)]) % _BUCKETS == bucket)
    weights = _unscaled(rows, sources, weight_scale)
    return (
        starts[chosen],
        rows.neighbours[chosen],
        weights[chosen] if len(weights) else np.ones(len(chosen)),
    )


def _unscaled(rows: Adjacency, sources: Array, weight_scale: Array) -> Array:
    if not len(weight_scale):
        return np.empty(0)
    weights: Array = np.repeat(weight_scale[sources], rows.count)
    weights *= rows.weights[: len(weights)]
    return weights
