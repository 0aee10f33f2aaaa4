"""A working graph whose edges' probabilities can be set anew, without building it again."""

from __future__ import annotations

from functools import partial

import numpy as np

from fairwire._graph import Graph
from fairwire._rank import WorkingGraph, side_by_side
from fairwire_kernels.jit import Array


class AdjustableWalk(WorkingGraph):
    """Its weights are probabilities. Values for the edges are in the order of the outward slots.

    Attributes:
        graph_edges: The place of each edge in the graph's arrays.
        given: Each edge's probability in the graph.
    """

    def __init__(self, graph: Graph, restart: float) -> None:
        # Each edge carries its number as its weight through the renumbering, which loses no bit.
        edges = graph.edges
        numbers = np.arange(1.0, edges + 1)
        super().__init__(
            Graph(graph.ids, graph.labels, graph.offsets, graph.targets, numbers), restart
        )
        del numbers
        self._outward, self._inward = self.outward.weights[:edges], self.inward.weights[:edges]
        if edges:
            self._outward *= np.repeat(self.weight_scale, self.out_degree)
            self._inward *= self.weight_scale[self.inward.neighbours[:edges]]
        self.graph_edges = self._outward.astype(np.int64) - 1
        slot_of_edge = np.empty(edges, np.int64)
        slot_of_edge[self.graph_edges] = np.arange(edges)
        self._inward_order = slot_of_edge[self._inward.astype(np.int64) - 1]
        del slot_of_edge

        self.given = np.ones(edges) if graph.weights is None else graph.weights[self.graph_edges]
        counts = self.out_degree[~self.sinks]
        totals = np.add.reduceat(self.given, self.outward.start[:-1][~self.sinks])
        self.given /= np.repeat(totals, counts)
        self.out_weight[:] = 1
        self.set_changes(np.zeros(edges))

    def set_changes(self, changes: Array) -> None:
        """Give the edges their probabilities in the graph plus these, which keep each row's sum."""
        np.add(self.given, changes, out=self._outward)
        halves = zip(
            np.array_split(self._inward_order, 2), np.array_split(self._inward, 2), strict=True
        )
        take = partial(np.take, self._outward, mode="clip")  # any other mode would copy the result
        side_by_side(
            [partial(take, order, out=out) for order, out in halves], self.nodes_plus_edges
        )
