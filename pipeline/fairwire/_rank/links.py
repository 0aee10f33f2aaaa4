"""What auditing and batch planning ask of a graph's edges, wherever those are held."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple, Protocol, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from fairwire_kernels.jit import Array
from fairwire_kernels.linear.bicgstab import Residual
from fairwire_kernels.linear.sweeps import new_residuals

T = TypeVar("T")

# No solved share is further than this from the truth, so a smaller difference may be none.
SHARE_ERROR = 1e-9


class Solution(NamedTuple):
    """A value for each node of the graph, and the solver's bound on the error."""

    values: NDArray[np.float64]
    error: float


class LinearSystem(Protocol):
    """One direction of the walk (see `fairwire_kernels.linear.sweeps`)."""

    def solve(
        self, rhs: Array, x: Array, residuals: Array, *, summed: float = math.inf, largest: float
    ) -> Residual:
        """Improve `x` in place until its residual is within both norms, or raise."""

    def multiply(self, x: Array) -> Array:
        """Return Σ weight · x[u] for each node: over its in-links for σ, its out-links for η.

        Sinks do not jump here, and nothing is divided by the out-weight.
        """


class Links(ABC):
    """A graph's edges, with its two solves: PageRank (σ) and group reach (η).

    The nodes are renumbered by falling degree: the hubs then share a few cache lines, and runs of
    equal degree make the inner loops predictable. `pagerank` and `group_reach` take and give the
    graph's numbers. All else is in working numbers, which are the same in every implementation.

    Attributes:
        to_graph_number: The graph's number for each working number.
        to_working_number: Its inverse.
        nodes_plus_edges: The size of the graph before any move.
        out_weight: The sum of each row's scaled weights; 1 for a sink.
        weight_scale: What each row's weights were divided by; empty when unweighted.
        sinks: Whether each node links to nothing.
    """

    nodes: int
    nodes_plus_edges: int
    restart: float
    to_graph_number: Array
    to_working_number: Array
    out_weight: Array
    weight_scale: Array
    sinks: Array

    @property
    @abstractmethod
    def out_degree(self) -> Array:
        """How many edges leave each node, as int32."""

    @property
    @abstractmethod
    def in_degree(self) -> Array:
        """How many edges reach each node, as int32."""

    @property
    @abstractmethod
    def pagerank_system(self) -> LinearSystem:
        """The system whose solution for `restart · v` is σ / out-weight."""

    @property
    @abstractmethod
    def reach_system(self) -> LinearSystem:
        """The system whose solution for `restart · out_weight · 1_S` is η."""

    @abstractmethod
    def with_changes(self, sources: Array, targets: Array, weights: Array) -> Self:
        """Return a copy that has these edges too, or lacks those whose weight is negative.

        The weights are scaled like their source's row, and a removal has minus its edge's weight.
        No pair may be listed twice. The copy keeps the numbering.
        """

    @abstractmethod
    def one_way_edge(self) -> tuple[int, int] | None:
        """Return the graph's numbers of an edge with no reverse of the same weight, if any."""

    @abstractmethod
    def scan(
        self, function: Callable[..., T], *arguments: object, only: Array | None = None
    ) -> list[T]:
        """Return `function(rows, sources, *arguments)` for each range of sources, in a fixed order.

        Row r of the Adjacency `rows` holds the out-links of the node `sources[r]` (uint32). A range
        is not consecutive in working numbers, but each node is in exactly one. The rows ascend,
        have scaled weights, and include what `with_changes` did: to see the edges as they were
        given, scan the original.

        `function` runs where the edges are, perhaps twice or on several threads, so it must be
        importable and change nothing. Arrays among the arguments may reach it read-only. With
        `only`, the ranges that hold none of those nodes may be skipped.
        """

    @property
    def weighted(self) -> bool:
        """Whether the edges have weights."""
        return len(self.weight_scale) > 0

    def reach_rhs(self, reward: Array) -> Array:
        """Return the right-hand side of η."""
        rhs = self.out_weight * reward
        rhs *= self.restart
        return rhs

    def solve_pagerank(
        self,
        pagerank: Array,
        error: float = SHARE_ERROR,
        *,
        start: Array | None = None,
        node_error: float = math.inf,
        node_scale: Array | None = None,
    ) -> float:
        """Turn a guess of σ = startᵀΠ into σ, in place, and return the bound on its L1 error.

        Args:
            pagerank: The guess.
            error: The most for that bound.
            start: Where the walk restarts, by default evenly.
            node_error: The most for any node's residual, over α times its `node_scale`.
            node_scale: By default, its out-weight.
        """
        rhs = (
            np.full(self.nodes, self.restart / self.nodes)
            if start is None
            else self.restart * start
        )
        residuals = new_residuals(self.out_weight if node_scale is None else node_scale)
        pagerank /= self.out_weight
        reached = self.pagerank_system.solve(
            rhs, pagerank, residuals, summed=error * self.restart, largest=node_error * self.restart
        )
        pagerank *= self.out_weight
        return reached.summed / self.restart

    def solve_reach(self, reach: Array, reward: Array, error: float = SHARE_ERROR) -> float:
        """Turn a guess of η = Π · reward into η, in place, and return the bound on any error."""
        residuals = new_residuals(self.out_weight)
        reached = self.reach_system.solve(
            self.reach_rhs(reward), reach, residuals, largest=error * self.restart
        )
        return reached.largest / self.restart

    def pagerank(self, error: float = SHARE_ERROR, *, guess: Array | None = None) -> Solution:
        """Solve for σ, to within `error` in the L1 norm."""
        if guess is None:
            pagerank = self.out_weight * (1 / self.out_weight.sum())
        else:
            pagerank = guess[self.to_graph_number]
        bound = self.solve_pagerank(pagerank, error)
        return Solution(pagerank[self.to_working_number], bound)

    def group_reach(self, members: NDArray[np.bool_], error: float = SHARE_ERROR) -> Solution:
        """Solve for η, each node's personalised PageRank on the group, each within `error`."""
        reach = np.full(self.nodes, members.mean())
        bound = self.solve_reach(reach, members[self.to_graph_number], error)
        np.clip(reach, 0, 1, out=reach)
        return Solution(reach[self.to_working_number], bound)
