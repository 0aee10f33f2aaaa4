"""`Links` for a graph of which the driver holds only vectors, and the changes made to it."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Self

import numpy as np

from fairwire._pagerank.linear_system import walk_terms
from fairwire._pagerank.links import Links, T
from fairwire._pagerank.partitioned.changes import Changes, Edges
from fairwire._pagerank.partitioned.holding import row_weights
from fairwire._pagerank.partitioned.ranges import Ranges
from fairwire._pagerank.partitioned.symmetry import find_one_way
from fairwire._pagerank.partitioned.system import PartitionedSystem, SplitEdges
from fairwire_kernels.jit import Array
from fairwire_kernels.structures.adjacency import Adjacency

# Subtracting edges from a row's sum cancels digits: here at most four bits. A row that keeps less
# of its weight is rebuilt by its worker in every pass.
_LEAST_WEIGHT_KEPT = 1 / 16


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
        self.out_weight, self._rebuilt = self._weights_after(edges)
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
        if (edge := find_one_way(self)) is None:
            return None
        return int(self.to_graph_number[edge[0]]), int(self.to_graph_number[edge[1]])

    def scan(
        self, function: Callable[..., T], *arguments: object, only: Array | None = None
    ) -> list[T]:
        return self._ranges.scan(self._shared_changes, function, arguments, only)

    @cached_property
    def _shared_changes(self) -> Changes:
        return self._ranges.pool.broadcast(self._changes)

    @cached_property
    def _split_edges(self) -> SplitEdges:
        is_rebuilt = np.zeros(self.nodes, np.bool_)
        is_rebuilt[self.to_graph_number[self._rebuilt]] = True
        on_workers = self._changes.of_sources(is_rebuilt)
        out_weight = self._ranges.out_weight
        if len(self._rebuilt):
            out_weight = out_weight.copy()
            out_weight[self._rebuilt] = self.out_weight[self._rebuilt]
        return SplitEdges(
            self._ranges,
            self._ranges.pool.broadcast(on_workers),
            *self._degrees_after(on_workers.edges(self.to_working_number)),
            out_weight,
            self._changes.of_sources(~is_rebuilt).edges(self.to_working_number),
        )

    def _degrees_after(self, edges: Edges) -> tuple[Array, Array]:
        out_degree, in_degree = self._ranges.out_degree, self._ranges.in_degree
        if len(edges.weights):
            out_degree, in_degree = out_degree.copy(), in_degree.copy()
            signs = np.copysign(1, edges.weights).astype(np.int32)
            np.add.at(out_degree, edges.sources, signs)
            np.add.at(in_degree, edges.targets, signs)
        return out_degree, in_degree

    def _weights_after(self, edges: Edges) -> tuple[Array, Array]:
        """Return the out-weights, and the nodes whose rows must be rebuilt."""
        stored = self._ranges.out_weight
        sources, positions = np.unique(edges.sources, return_inverse=True)
        if not len(sources):
            return stored, sources
        before = np.where(self._ranges.out_degree[sources] > 0, stored[sources], 0)
        after = np.where(self.sinks[sources], 1, before + np.bincount(positions, edges.weights))
        out_weight = stored.copy()
        out_weight[sources] = after
        rebuilt = sources[after < _LEAST_WEIGHT_KEPT * stored[sources]]
        if self.weighted and len(rebuilt):
            for nodes, weights in self.scan(_weights_of, rebuilt, only=rebuilt):
                out_weight[nodes] = weights
        return out_weight, rebuilt


def _weights_of(rows: Adjacency, sources: Array, wanted: Array) -> tuple[Array, Array]:
    is_wanted = np.isin(sources, wanted)
    return sources[is_wanted], row_weights(rows)[is_wanted]
