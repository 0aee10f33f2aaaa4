"""The true share of each group after every move, whatever method chose the move.

With σ̂ and η̂ as the vectors have them, and r the residual of η̂,

    share = v · η̂ + σ̂ · r / α + (σ − σ̂) · r / α.

The last term is at most the product of the two vectors' errors, so it is left out: errors of 1e-4
give a share good to 1e-8. That sum takes a pass over the nodes. Between two passes, a share
advances by each move's gain, which is σ′_i (q / α) ((P′ − P) η)_i with σ′ from after the move.
"""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from fairwire._rank import SHARE_ERROR
from fairwire._rank.incremental.accuracy import AccuracyPolicy, ErrorLimits
from fairwire._rank.incremental.columns import HubColumns
from fairwire._rank.incremental.editor import Editor, RowChange
from fairwire._rank.incremental.vectors import (
    BoundedVector,
    IncrementalVector,
    PageRankVector,
    ReachVector,
    Search,
)
from fairwire_kernels.jit import Array
from fairwire_kernels.linear import local_estimates

FULL_SHARE = 1 - SHARE_ERROR  # there is nothing left to gain
_PRECISE = 1e-5  # for both vectors: the product is under SHARE_ERROR
_SOURCE_PRECISE = 1e-8  # for η alone, since a source's σ may be very loose
# A dangling residual has one sign everywhere and does not cancel, so a source's share caps it.
_SOURCE_PAGERANK_DANGLING = 1e-3
_SOURCE_REACH_DANGLING = 3e-9
# The error scale only bounds an error, so it can be rough. Chosen by benchmark.
_SCALE_ERROR = 0.05
_SOURCE_SCALE_ERROR = 0.5
# A gain errs by at most three times a vector's error, 2e-4, for each unit of σ q p / α. This much
# of that keeps the sum of such errors under 5e-9.
_SHIFT_BETWEEN_PASSES = 8e-6
_WORK_WINDOW = 8  # moves, in the running mean that decides on a second thread


class Group(NamedTuple):
    """A group to raise: a mask in working numbers, and the share at which a plan may stop."""

    label: str
    members: Array
    target: float


@dataclass
class TrackedGroup:
    """A group's η and its share."""

    reach: ReachVector
    target: float
    raw_share: float = 0.0  # v · η


class ShareTracker:
    """Follows σ, and η and the share of each group, through the editor's moves.

    `source` is the node whose personalised PageRank counts, or None for the global one. `guess`
    is close to the global PageRank, in the graph's numbering. `steps` counts the moves so far.

    Attributes:
        searches: Told of every move and of every change in a vector. None may refer back to the
            tracker: a reference cycle would keep all the vectors in memory.
        restarts: Makes the restart vector v.
    """

    def __init__(
        self,
        editor: Editor,
        policy: AccuracyPolicy,
        groups: Sequence[Group],
        source: int | None,
        guess: Array,
        steps: int = 0,
    ) -> None:
        working = editor.working
        self.editor = editor
        self.policy = policy
        self.hubs = HubColumns(working, policy)
        self.source = source
        self.steps = steps
        self.searches: list[Search] = []
        self.restarts = partial(_restart_vector, working.nodes, source)
        self._is_large = policy.is_large(working)
        self._parallel_work = 0.0  # the passes per move that a second thread could take over
        self._shift = 0.0  # Σ σ q p / α over the moves since the shares were last computed
        self._thread = ThreadPoolExecutor(1)

        limits = policy.starting_limits(working, steps, for_source=source is not None)
        self.pagerank = self._new_pagerank(guess, limits.pagerank)
        self._pageranks = [self.pagerank]
        self.groups = [self._new_group(group, limits.reach) for group in groups]

    @property
    def solves_are_cheap(self) -> bool:
        """Whether the plan is still so small that accuracy comes for free."""
        return self.policy.solves_are_cheap(self.editor.working, self.steps)

    def error_limits(self) -> ErrorLimits:
        """Return the most that the errors of σ and of η may be now."""
        current = ErrorLimits(self.pagerank.error, max(group.reach.error for group in self.groups))
        return self.policy.error_limits(
            self.editor.working, self.steps, current, for_source=self.source is not None
        )

    @cached_property
    def error_scale(self) -> PageRankVector:
        """The PageRank that, times `pagerank.error`, bounds the error of σ at each node."""
        working = self.editor.working
        scale = self.pagerank.residuals[:, 1]
        error = _SOURCE_SCALE_ERROR if self.source is not None and self._is_large else _SCALE_ERROR
        # Raised by its own error, so that its `x` is never below the truth.
        restarts = partial(np.multiply, scale, 1 / (1 - error))
        x = restarts() / working.out_weight
        error_scale = PageRankVector(working, self.policy, restarts, x, error)
        error_scale.residuals[:, 1] = scale
        error_scale.solve(error)
        if self.source is None:
            error_scale.dangling.borrowed = self.pagerank
        self._pageranks.append(error_scale)
        return error_scale

    def share(self, group: TrackedGroup) -> float:
        """Return a group's share; for a source node, its organic share."""
        share = group.raw_share
        if self.source is not None:
            restart = self.editor.working.restart
            share = (share - restart * group.reach.members[self.source]) / (1 - restart)
        return float(min(max(share, 0.0), 1.0))

    def has_full_share(self, group: TrackedGroup) -> bool:
        """Tell whether a group has the whole share, so that no search is needed to stop."""
        if self.share(group) > 1 - 100 * (1 - FULL_SHARE):  # too close to tell without a solve
            self.solve_precisely()
        return self.share(group) >= FULL_SHARE

    def solve_precisely(self) -> None:
        """Solve far enough that every share is good to SHARE_ERROR."""
        if self.source is None:
            self.pagerank.solve(_PRECISE, self.note_change)
        for group in self.groups:
            if self.source is None:
                group.reach.solve(_PRECISE, self.note_change)
            elif self._is_large and self._refine_share(group, self.source):
                continue
            else:
                group.reach.solve(_SOURCE_PRECISE, self.note_change)
            self._compute_share(group)

    def after_move(self, change: RowChange) -> None:
        """Take in a move: first the searches, then the vectors and the shares."""
        for search in self.searches:
            search.note_move(change)
        were_cheap = self.solves_are_cheap
        self.steps += 1
        rises = [group.reach.mean_reach_change(change) for group in self.groups]
        for group in self.groups:
            group.reach.apply_edit(change)
        self.hubs.apply_edit(change, [group.reach for group in self.groups])
        for vector in self._pageranks:
            vector.apply_edit(change)
        self._restore_error_bounds()
        self._advance_shares(change, rises)
        if were_cheap and not self.solves_are_cheap:
            for_source = self.source is not None
            limits = self.policy.starting_limits(
                self.editor.working, self.steps, for_source=for_source
            )
            self.pagerank.set_error(limits.pagerank, self.note_change)
            for group in self.groups:
                group.reach.set_error(limits.reach, self.note_change)

    def note_change(self, vector: BoundedVector, nodes: Array | None) -> None:
        """Tell the searches of a change in any vector."""
        for search in self.searches:
            search.note_change(vector, nodes)

    def close(self) -> None:
        """End the second thread, and stop telling the searches."""
        self._thread.shutdown()
        self.searches.clear()

    def _new_pagerank(self, guess: Array, error: float) -> PageRankVector:
        working = self.editor.working
        restarts = None if self.source is None else self.restarts
        vector = PageRankVector(working, self.policy, restarts, np.zeros(working.nodes), error)
        if self.source is None:
            np.divide(guess[working.to_graph_number], working.out_weight, out=vector.x)
            vector.solve(error)
        else:
            vector.dangling.cap = _SOURCE_PAGERANK_DANGLING * working.restart / working.nodes
            vector.start_from(self.source)
        return vector

    def _new_group(self, group: Group, error: float) -> TrackedGroup:
        working = self.editor.working
        x = np.full(working.nodes, group.members.mean())
        reach = ReachVector(working, self.policy, group.members, x, error)
        if self.source is not None and self._is_large:
            reach.dangling.cap = _SOURCE_REACH_DANGLING
        reach.solve(_PRECISE if self.source is None else _SOURCE_PRECISE)
        tracked = TrackedGroup(reach, group.target)
        self._compute_share(tracked)
        return tracked

    def _refine_share(self, group: TrackedGroup, source: int) -> bool:
        """Try pushes in place of a solve. They suffice if the source's walks stay close to it."""
        working = self.editor.working
        reach = group.reach
        correction, unpushed = local_estimates.refine_reach(
            working.outward, working.out_weight, 1 - working.restart, reach.residuals,
            self.editor.refine_buffer, source,
        )  # fmt: skip
        sufficed = bool(unpushed * reach.error <= _SOURCE_PRECISE / 2)
        if sufficed:
            group.raw_share = reach.x[source] + correction
        return sufficed

    def _restore_error_bounds(self) -> None:
        reaches = [group.reach for group in self.groups]
        threshold = self.policy.thread_edges / self.editor.working.nodes_plus_edges
        if not self.solves_are_cheap and self._parallel_work >= threshold:
            pending = self._thread.submit(self._restore_each, self._pageranks)
            reach_work = self._restore_each(reaches)
            pagerank_work = pending.result()
        else:
            pagerank_work = self._restore_each(self._pageranks)
            reach_work = self._restore_each(reaches)
        work = min(pagerank_work, reach_work, 5 * threshold)  # one solve must not decide alone
        self._parallel_work += (work - self._parallel_work) / _WORK_WINDOW

    def _restore_each(self, vectors: Sequence[IncrementalVector]) -> float:
        """Restore the vectors' error bounds, and return the work that it took."""
        before = sum(vector.work for vector in vectors)
        for vector in vectors:
            vector.restore_error_bound(self.note_change)
        return sum(vector.work for vector in vectors) - before

    def _advance_shares(self, change: RowChange, rises: Sequence[float]) -> None:
        working, source = self.editor.working, change.move.source
        pagerank = self.pagerank.x[source] * working.out_weight[source]
        gain_per_rise = pagerank * (1 - working.restart) / working.restart
        self._shift += gain_per_rise * change.deltas.clip(min=0).sum()
        # The error of one source's σ is no small part of each value.
        needs_pass = self.source is not None or self.solves_are_cheap
        if needs_pass or self._shift > _SHIFT_BETWEEN_PASSES:
            self._shift = 0.0
            for group in self.groups:
                self._compute_share(group)
        else:
            for group, rise in zip(self.groups, rises, strict=True):
                group.raw_share += gain_per_rise * rise

    def _compute_share(self, group: TrackedGroup) -> None:
        working = self.editor.working
        reach = group.reach
        summed, pending = reach.system.residual_dot(
            reach.x, reach.residuals, reach.dangling.residual, self.pagerank.x
        )
        estimate = summed / working.nodes if self.source is None else reach.x[self.source]
        group.raw_share = estimate + pending / working.restart


def _restart_vector(nodes: int, source: int | None) -> Array:
    if source is None:
        return np.full(nodes, 1 / nodes)
    restarts = np.zeros(nodes)
    restarts[source] = 1
    return restarts
