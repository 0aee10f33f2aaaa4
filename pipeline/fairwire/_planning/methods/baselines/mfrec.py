"""The MFREC baseline (MPREC for a source node): the best deletion, then the best addition there.

The added edge takes the deleted one's weight. The best addition after the deletion is then the one
that ends with the highest share, which is the best rewiring of that edge. So the graph between the
two halves is never needed.
"""

from __future__ import annotations

import numpy as np

from fairwire._planning.loop import plan_in_rounds
from fairwire._planning.methods.baselines.legal_moves import (
    gain_per_pagerank,
    legal_target_counts,
    reverse_column,
)
from fairwire._planning.methods.exact import exact_strategy
from fairwire._planning.problem import PlanningProblem, PlanResult
from fairwire._planning.strategy import MethodContext, Strategy
from fairwire._rank.incremental import Move, RowChange


def plan(problem: PlanningProblem) -> PlanResult:
    """Make the plan."""
    return plan_in_rounds(problem, Mfrec)


class Mfrec(Strategy):
    """Stops when no deletion gains. It makes the addition even where the pair then loses."""

    def __init__(self, context: MethodContext, problem: PlanningProblem) -> None:
        self._editor = context.editor
        self._reach = context.reach
        self._tolerance = problem.settings.tolerance
        self._lock_full_sources(0, problem.working.nodes)
        self._deletions = exact_strategy(context, "delete", self._tolerance)

    def choose(self) -> Move | None:
        """Return the deletion and the addition as one rewiring."""
        if (deletion := self._deletions.choose()) is None:
            return None
        return deletion._replace(new=self._best_target(deletion.source, deletion.old))

    def after_edit(self, change: RowChange) -> None:
        """See `Strategy`."""
        self._lock_full_sources(change.move.source, 1)

    def _best_target(self, source: int, old: int) -> int:
        working = self._editor.working
        reach = self._reach.x
        neighbours, weights = self._editor.row(source)
        probability = float(weights[neighbours == old][0] / working.out_weight[source])
        near, column = reverse_column(self._editor, source, probability, self._tolerance)
        pi_old = column[near == old].sum()

        open_reach = reach.copy()
        open_reach[neighbours] = open_reach[source] = -np.inf
        legal = open_reach[near] > -np.inf
        targets = near[legal]
        column = column[legal]
        # Where the column is zero τ is the same, so only the highest η is in the running.
        open_reach[near] = -np.inf
        if open_reach[far := open_reach.argmax()] > -np.inf:
            targets = np.append(targets, far)
            column = np.append(column, 0.0)
        rise = reach[targets] - reach[old]
        gains = gain_per_pagerank(working.restart, probability, rise, pi_old - column)
        return int(targets[gains.argmax()])

    def _lock_full_sources(self, first: int, count: int) -> None:
        """Keep the search for deletions away from nodes that could add nothing afterwards."""
        full = first + np.flatnonzero(legal_target_counts(self._editor.working, first, count) == 0)
        self._editor.rules.source_quota[full] = 0
