"""σ and η for many sources in turn: η is solved once a round, and σ is a push from the source."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fairwire._rank.incremental.accuracy import TIGHT, AccuracyPolicy
from fairwire._rank.incremental.columns import HubColumns
from fairwire._rank.incremental.editor import Editor, RowChange
from fairwire._rank.incremental.vectors import BoundedVector, ReachVector, Search
from fairwire_kernels.jit import Array
from fairwire_kernels.linear import local_estimates

# A push goes to the first of these errors, and on to the next while that could change the choice.
_ERRORS = (1e-4, 3e-6, 1e-8, 1e-12)
_SMALL_GRAPH = 2_000  # edges; on these, the last error costs no more than the call


@dataclass(eq=False)
class _LocalVector:
    x: Array
    error: float = 0.0


class SourceTracker:
    """Follows one group's η, and σ of the source whose turn it is.

    Attributes:
        pagerank: σ / out-weight, which is zero far from the source.
        turn: The position of that source in `sources`.
        round: The number of rounds before this one.
        searches: As in `ShareTracker`.
    """

    def __init__(
        self, editor: Editor, policy: AccuracyPolicy, members: Array, sources: Array
    ) -> None:
        working = editor.working
        self.editor = editor
        self.sources = sources
        self.moves_per_round = len(sources)
        x = np.full(working.nodes, members.mean())
        self.hubs = HubColumns(working, policy)
        self.reach = ReachVector(working, policy, members, x, TIGHT)
        self.pagerank = _LocalVector(np.zeros(working.nodes))
        self.turn = 0
        self.round = 0
        self.searches: list[Search] = []
        self._support = np.empty(0, np.uint32)
        receives_jump = np.full(working.nodes, working.sinks.any())
        self._row = local_estimates.new_column(working.out_weight, receives_jump)

    def solve_reach(self) -> None:
        """Bring η up to date with the graph."""
        self.reach.residuals[:, 1] = self.editor.working.out_weight
        self.reach.solve(TIGHT, self.note_change)

    def refine_pagerank(self) -> Iterator[float]:
        """Fill `pagerank` ever more accurately, and yield the error each time."""
        working = self.editor.working
        row = self._row
        source = int(self.sources[self.turn])
        out_weight = working.out_weight[source]
        edges = working.nodes_plus_edges - working.nodes
        for error in _ERRORS[-1:] if edges < _SMALL_GRAPH else _ERRORS:
            # On the outward edges this gives a row of Π, per unit of weight at both ends.
            size, _, jumped = local_estimates.reverse_push_column(
                working.outward, working.pagerank_system.terms, row, source, error * out_weight,
                sys.maxsize,
            )  # fmt: skip
            previous = self._support
            self._support = row.support[:size].copy()
            self.pagerank.x[previous] = 0
            self.pagerank.x[self._support] = row.values[self._support] / out_weight
            local_estimates.clear_column(working.outward, row, size, jumped)
            self.note_change(self.pagerank, previous)
            self.note_change(self.pagerank, self._support)
            yield error

    def after_move(self, change: RowChange) -> None:
        """Take in a move. η stays as it is until the round ends."""
        for search in self.searches:
            search.note_move(change)
        self.hubs.apply_edit(change, [])
        source = change.move.source
        self._row.residuals[source, 1] = self.editor.working.out_weight[source]

    def note_change(self, vector: BoundedVector, nodes: Array | None) -> None:
        """Tell the searches of a change in any vector."""
        for search in self.searches:
            search.note_change(vector, nodes)
