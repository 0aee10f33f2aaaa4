"""The editable copy of a graph, and its two solves: PageRank (σ) and group reach (η)."""

from __future__ import annotations

import copy
import math
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fairwire._graph import Graph, distinct_keys
from fairwire._pagerank.linear_system import System
from fairwire._pagerank.renumbering import by_falling_degree
from fairwire._pagerank.restart import check_restart
from fairwire._pagerank.threads import side_by_side
from fairwire_kernels.jit import Array
from fairwire_kernels.linear.sweeps import SystemTerms, cut_blocks, new_residuals
from fairwire_kernels.structures import adjacency
from fairwire_kernels.structures.adjacency import Adjacency
from fairwire_kernels.structures.splice import find_one_way, spliced, sum_rows

# No solved share is further than this from the truth, so a smaller difference may be none.
SHARE_ERROR = 1e-9


class Solution(NamedTuple):
    """A value for each node of the graph, and the solver's bound on the error."""

    values: NDArray[np.float64]
    error: float


class WorkingGraph:
    """A working copy of a graph, in both directions, that moves can edit.

    Its nodes are renumbered by falling degree: the hubs then share a few cache lines, and runs of
    equal degree make the inner loops predictable. `pagerank` and `group_reach` take and give the
    graph's numbers. All else is in working numbers.

    Attributes:
        to_graph_number: The graph's number for each working number.
        to_working_number: Its inverse.
        nodes_plus_edges: The size of the graph before any move.
        weight_scale: What each row's weights were divided by; empty when unweighted.
    """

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
    def weighted(self) -> bool:
        """Whether the edges have weights."""
        return len(self.weight_scale) > 0

    def with_changes(self, sources: Array, targets: Array, weights: Array) -> WorkingGraph:
        """Return a copy that has these edges too, or lacks those whose weight is negative.

        The weights are scaled like their source's row. The copy keeps the numbering.
        """
        changed = copy.copy(self)
        outward = partial(spliced, self.outward, sources, targets, weights)
        inward = partial(spliced, self.inward, targets, sources, weights)
        changed.outward, changed.inward = side_by_side([outward, inward], self.nodes_plus_edges)
        changed.out_weight = self.out_weight.copy()
        sum_rows(changed.outward, distinct_keys(sources).copy(), changed.out_weight)
        changed._set_terms()
        return changed

    def one_way_edge(self) -> tuple[int, int] | None:
        """Return the graph's numbers of an edge with no reverse of the same weight, if any."""
        source, target = find_one_way(self.outward, self.weight_scale)
        if source < 0:
            return None
        return int(self.to_graph_number[source]), int(self.to_graph_number[target])

    def _set_terms(self) -> None:
        self.sinks = self.outward.count == 0
        all_nodes = np.ones(self.nodes, np.bool_)
        terms = partial(
            SystemTerms, self.out_weight, jumps=bool(self.sinks.any()), damping=1 - self.restart
        )
        self._pagerank_terms = terms(
            receives_jump=all_nodes,
            feeds_jump=self.sinks,
            block_bounds=self._blocks[0],
            backward=self._edges_fall,  # σ flows along the edges, and η against them
        )
        self._reach_terms = terms(
            receives_jump=self.sinks,
            feeds_jump=all_nodes,
            block_bounds=self._blocks[1],
        )

    @property
    def pagerank_system(self) -> System:
        """The system whose solution for `restart · v` is σ / out-weight."""
        return System(self.inward, self.outward, self._pagerank_terms)

    @property
    def reach_system(self) -> System:
        """The system whose solution for `restart · out_weight · 1_S` is η."""
        return System(self.outward, self.inward, self._reach_terms)

    def reach_rhs(self, members: Array) -> Array:
        """Return the right-hand side of η, for members in working numbers."""
        rhs = self.out_weight * members
        rhs *= self.restart
        return rhs

    def pagerank(self, error: float = SHARE_ERROR, *, guess: Array | None = None) -> Solution:
        """Solve for σ, to within `error` in the L1 norm."""
        rhs = np.full(self.nodes, self.restart / self.nodes)
        if guess is None:
            x = np.full(self.nodes, 1 / self.out_weight.sum())
        else:
            x = guess[self.to_graph_number] / self.out_weight
        reached = self.pagerank_system.solve(
            rhs, x, new_residuals(self.out_weight), summed=error * self.restart, largest=math.inf
        )
        x *= self.out_weight
        return Solution(x[self.to_working_number], reached.summed / self.restart)

    def group_reach(self, members: NDArray[np.bool_], error: float = SHARE_ERROR) -> Solution:
        """Solve for η, each node's personalised PageRank on the group, each within `error`."""
        rhs = self.reach_rhs(members[self.to_graph_number])
        reach = np.full(self.nodes, members.mean())
        reached = self.reach_system.solve(
            rhs, reach, new_residuals(self.out_weight), largest=error * self.restart
        )
        np.clip(reach, 0, 1, out=reach)
        return Solution(reach[self.to_working_number], reached.largest / self.restart)
