"""How large the errors of σ and η may be, by the size of the graph and of the plan."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

from fairwire._rank import WorkingGraph

TIGHT = 1e-10  # well under the error that a share may have
_SMALL_GRAPH_ERROR = 5e-5  # squared, it keeps a share within 1e-8
# On a large graph a share's error is a mean over many residuals of either sign, which cancel.
_LOOSE = 2e-4
# For one source on a large graph. σ's limit is this much for each node and edge.
_SOURCE_ERROR = 1e-6
# Rough fixed costs: of a round, in nodes and edges, and of starting a plan, in rounds.
_ROUND_OVERHEAD = 2_000
_START_ROUNDS = 50


class ErrorLimits(NamedTuple):
    """Error bounds of σ and η. A share's error is at most their product."""

    pagerank: float
    reach: float


@dataclass(frozen=True, kw_only=True)
class AccuracyPolicy:
    """The thresholds between the ways of keeping σ and η accurate, chosen by benchmark.

    Work is counted in passes over the graph, never in seconds, so that plans are reproducible.

    Attributes:
        large_graph: From this many nodes plus edges, a graph is large.
        cheap_work: Up to this many rounds × (nodes plus edges), a solve in each round is cheap.
        push_passes: The cost of a solve. Pushes that cost more in one round give way to it.
        thread_edges: σ and η are pushed on two threads once each visits this many per round.
        solve_overhead: What a solve costs on the smallest graph, in edges pushed.
    """

    large_graph: int = 2_000_000
    cheap_work: int = 16_000_000
    push_passes: float = 2.0
    thread_edges: int = 12_000
    solve_overhead: int = 50_000

    def is_large(self, working: WorkingGraph) -> bool:
        """Tell whether a pass over the graph is worth avoiding."""
        return working.nodes_plus_edges >= self.large_graph

    def column_budget(self, working: WorkingGraph, kept: int) -> int:
        """Return how many edges the push for a column of Π may visit before a solve is cheaper.

        The more columns can be `kept`, the more rounds one solve is likely to serve.
        """
        edges = math.ceil(self.push_passes * working.nodes_plus_edges / (2 * kept))
        return max(edges, self.solve_overhead)

    def solves_are_cheap(self, working: WorkingGraph, steps: int) -> bool:
        """Tell whether a plan of this many steps can afford full accuracy."""
        round_work = working.nodes_plus_edges + _ROUND_OVERHEAD
        return (steps + _START_ROUNDS) * round_work <= self.cheap_work

    def starting_limits(
        self, working: WorkingGraph, steps: int, *, for_source: bool
    ) -> ErrorLimits:
        """Return limits on the two errors that hold together."""
        current = ErrorLimits(pagerank=math.inf, reach=0.0)
        if not self.is_large(working):
            damping = 1 - working.restart if for_source else 1.0
            current = ErrorLimits(_SMALL_GRAPH_ERROR, _SMALL_GRAPH_ERROR * damping)
        return self.error_limits(working, steps, current, for_source=for_source)

    def error_limits(
        self, working: WorkingGraph, steps: int, current: ErrorLimits, *, for_source: bool
    ) -> ErrorLimits:
        """Return the most that each error may be, while the other stays at its `current` value."""
        if self.solves_are_cheap(working, steps):
            return ErrorLimits(pagerank=TIGHT, reach=TIGHT)
        if not self.is_large(working):
            damping = 1 - working.restart if for_source else 1.0  # an organic share divides by it
            product = _SMALL_GRAPH_ERROR**2 * damping
            return ErrorLimits(  # σ may use what the search has taken from η
                pagerank=min(product / max(current.reach, TIGHT), _LOOSE),
                reach=product / max(current.pagerank, _SMALL_GRAPH_ERROR),
            )
        if not for_source:
            return ErrorLimits(pagerank=_LOOSE, reach=_LOOSE)

        # One source on a large graph: either vector may be loose while the other is tight.
        reach_is_tight = current.reach <= _SOURCE_ERROR
        pagerank_is_tight = current.pagerank <= _LOOSE
        return ErrorLimits(
            pagerank=working.nodes_plus_edges * _SOURCE_ERROR if reach_is_tight else _LOOSE,
            reach=_LOOSE if pagerank_is_tight else _SOURCE_ERROR,
        )
