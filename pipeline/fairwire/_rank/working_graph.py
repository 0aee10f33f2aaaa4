"""The editable copy of a graph that one process holds whole."""

from __future__ import annotations

import copy
from collections.abc import Callable
from functools import partial
from typing import Self

import numpy as np

from fairwire._graph import Graph, distinct_keys
from fairwire._rank.linear_system import System, walk_terms
from fairwire._rank.links import Links, T
from fairwire._rank.renumbering import by_falling_degree
from fairwire._rank.restart import check_restart
from fairwire._rank.threads import side_by_side
from fairwire_kernels.jit import Array
from fairwire_kernels.linear.sweeps import cut_blocks
from fairwire_kernels.structures import adjacency
from fairwire_kernels.structures.adjacency import Adjacency
from fairwire_kernels.structures.splice import find_one_way, spliced, sum_rows


class WorkingGraph(Links):
    """A whole graph in this process, in both directions, that moves can edit."""

    def __init__(self, graph: Graph, restart: float) -> None:
        check_restart(restart)
        self.restart = float(restart)
        self.nodes = graph.nodes
        self.nodes_plus_edges = graph.nodes + graph.edges
        stored = Adjacency(
            np.require(graph.offsets, np.int64, ["C", "W"]),
            np.diff(graph.offsets).astype(np.int32),
            np.require(graph.targets, np.int32, ["C", "W"]).view(np.uint32),
            np.empty(0) if graph.weights is None else graph.weights.copy(),
        )
        out_weight = np.maximum(stored.count, 1).astype(np.float64)
        weighted = len(stored.weights) > 0
        weight_scale = np.empty(self.nodes if weighted else 0)
        if weighted:
            adjacency.rescale_rows(stored, weight_scale, out_weight)

        renumbered = by_falling_degree(stored)
        del stored
        self.to_graph_number, self.to_working_number, self.outward, self.inward = renumbered
        self.out_weight = out_weight[self.to_graph_number]
        self.weight_scale = weight_scale[self.to_graph_number] if weighted else weight_scale
        self._blocks = cut_blocks(self.inward.count), cut_blocks(self.outward.count)
        # Positive if edges tend to point to lower numbers, as citations do; 0 if all are mutual.
        drop = np.einsum("i,i", np.arange(self.nodes), self.outward.count - self.inward.count)
        self._edges_fall = bool(drop > 0)
        self._set_terms()

    @property
    def out_degree(self) -> Array:
        return self.outward.count

    @property
    def in_degree(self) -> Array:
        return self.inward.count

    def with_changes(self, sources: Array, targets: Array, weights: Array) -> Self:
        changed = copy.copy(self)
        outward = partial(spliced, self.outward, sources, targets, weights)
        inward = partial(spliced, self.inward, targets, sources, weights)
        changed.outward, changed.inward = side_by_side([outward, inward], self.nodes_plus_edges)
        changed.out_weight = self.out_weight.copy()
        sum_rows(changed.outward, distinct_keys(sources).copy(), changed.out_weight)
        changed._set_terms()
        return changed

    def one_way_edge(self) -> tuple[int, int] | None:
        source, target = find_one_way(self.outward, self.weight_scale)
        if source < 0:
            return None
        return int(self.to_graph_number[source]), int(self.to_graph_number[target])

    def _set_terms(self) -> None:
        self.sinks = self.outward.count == 0
        self._pagerank_terms, self._reach_terms = walk_terms(
            self.out_weight, self.sinks, self.restart, self._blocks, edges_fall=self._edges_fall
        )

    @property
    def pagerank_system(self) -> System:
        return System(self.inward, self.outward, self._pagerank_terms)

    @property
    def reach_system(self) -> System:
        return System(self.outward, self.inward, self._reach_terms)

    def scan(
        self, function: Callable[..., T], *arguments: object, only: Array | None = None
    ) -> list[T]:
        return [function(self.outward, np.arange(self.nodes, dtype=np.uint32), *arguments)]
