"""The RePBubLik baseline: link the most central of the nodes far from the group to a member.

Only the choice of the edge to drop looks at PageRank. σ of the node scales the gains of all its
edges alike, so that choice is the same for the global share and for any source's.
"""

from __future__ import annotations

import numpy as np

from fairwire._planning.loop import plan_in_rounds
from fairwire._planning.methods.baselines.bubble_radius import bubble_radii, scaled_closeness
from fairwire._planning.methods.baselines.legal_moves import (
    gain_per_pagerank,
    generator,
    nth_free,
    reverse_column,
)
from fairwire._planning.problem import PlanningProblem, PlanResult
from fairwire._planning.strategy import MethodContext, Strategy
from fairwire._rank.incremental import Move, RowChange
from fairwire_kernels.sampling.absorbing_walks import AbsorbingChain

_ROUNDING = 1e-12  # so that equal radii are all at least their mean
# A ranking takes 28 passes over the graph, and one move changes little of a large one. So a
# ranking serves one more move for each so many nodes and edges.
_SIZE_PER_MOVE = 4_000_000


def plan(problem: PlanningProblem) -> PlanResult:
    """Make the plan."""
    return plan_in_rounds(problem, Repbublik)


class Repbublik(Strategy):
    """Ranks the parochial nodes between rounds. Stops when none of them can link to the group."""

    def __init__(self, context: MethodContext, problem: PlanningProblem) -> None:
        self._context = context
        self._editor = context.editor
        self._tolerance = problem.settings.tolerance
        self._random = generator(self._editor, problem.settings.seed)
        self._group = np.flatnonzero(context.reach.members)
        self._edits = np.zeros(self._editor.working.nodes, np.int32)
        np.add.at(self._edits, np.array([move.source for move in self._editor.made], int), 1)
        size = self._editor.working.nodes + int(self._editor.working.outward.count.sum())
        self._period = 1 + size // (_SIZE_PER_MOVE * context.moves_per_round)
        self._expiry = 0

    def choose(self) -> Move | None:
        """Return the next rewiring, whether or not it gains."""
        if self._context.round >= self._expiry:
            self._rank()
        while len(self._nodes) and self._scores[best := self._scores.argmax()] >= 0:
            source = int(self._nodes[best])
            if (new := self._draw_member(source)) is not None:
                self._scores[best] *= (1 + self._edits[source]) / (2 + self._edits[source])
                return Move(source, self._best_old_target(source, new), new)
            self._scores[best] = -1
        return None

    def after_edit(self, change: RowChange) -> None:
        """See `Strategy`."""
        self._edits[change.move.source] += 1

    def _rank(self) -> None:
        working = self._editor.working
        members = self._context.reach.members
        chain = AbsorbingChain(working.outward, working.inward, working.out_weight, members)
        radii = bubble_radii(chain)
        parochial = radii >= radii[~members].mean() * (1 - _ROUNDING)
        self._expiry = self._context.round + self._period
        self._nodes = nodes = np.flatnonzero(parochial & ~working.sinks)
        scale = 1 / (working.outward.count[nodes] * (1.0 + self._edits[nodes]))
        wanted = self._context.moves_per_round * self._period
        self._scores = scaled_closeness(chain, parochial, nodes, scale, wanted, self._random)

    def _draw_member(self, source: int) -> int | None:
        """Return a random member that the node has no edge to: the method tells none apart."""
        neighbours, _ = self._editor.row(source)
        taken = np.searchsorted(self._group, neighbours[self._context.reach.members[neighbours]])
        if not (free := len(self._group) - len(taken)):
            return None
        return int(self._group[nth_free(int(self._random.integers(free)), taken)])

    def _best_old_target(self, source: int, new: int) -> int:
        working = self._editor.working
        reach = self._context.reach.x
        neighbours, weights = self._editor.row(source)
        if len(neighbours) == 1:
            return int(neighbours[0])
        probabilities = weights / working.out_weight[source]
        near, column = reverse_column(
            self._editor, source, float(probabilities.max()), self._tolerance
        )
        slots = np.minimum(np.searchsorted(neighbours, near), len(neighbours) - 1)
        linked = neighbours[slots] == near
        pi_old = np.bincount(slots[linked], column[linked], len(neighbours))
        pi_new = column[near == new].sum()
        rise = reach[new] - reach[neighbours]
        gains = gain_per_pagerank(working.restart, probabilities, rise, pi_old - pi_new)
        return int(neighbours[gains.argmax()])
