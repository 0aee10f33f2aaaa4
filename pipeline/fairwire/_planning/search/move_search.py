"""The search for the best move by its gain with τ, kept in step with the graph and the vectors."""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fairwire._planning.search.source_scan import (
    initial_bounds,
    open_targets,
    scope_reach,
)
from fairwire._rank.incremental import (
    BoundedVector,
    Move,
    ReachVector,
    RowChange,
    ShareTracker,
    SourceTracker,
)
from fairwire_kernels.jit import Array
from fairwire_kernels.search import bound_cache, branch_and_bound, evaluate_move, moves
from fairwire_kernels.search.bounds import ValueRanges

# Wide ranges of η last long, and narrow ones give tight bounds. These were chosen by benchmark.
_RISE_PART = 0.005  # how far η may rise, as a part of the best move's difference in η
_FALL_PART = 1 / 8  # how far it may fall, as a part of that
_LEAST_RANGE_ERRORS = 3  # a range is this many times η's error, and is dropped at half of that
_TARGET_RISES = 10  # the best target's η may rise this many times as far as the others
_GAP_DECAY = 0.8  # per move, so that one small difference in η does not narrow the ranges
_LEAST_COLUMN_RESIDUAL = 2e-14  # about what doubles can reach
_TIE_TOLERANCES = 3.0  # gains within this many times the tolerance are a tie


class SearchVectors(NamedTuple):
    """σ, its error scale (see `IncrementalVector`) and η."""

    pagerank: BoundedVector
    error_scale: BoundedVector
    reach: ReachVector


class SearchResult(NamedTuple):
    """The outcome of a search.

    Attributes:
        move: The best move found, or None.
        gain_low: At most its gain.
        gain_high: At least the gain of every allowed move.
        relative_errors: How much of the distance between the two is owed to σ, and to η.
    """

    move: Move | None
    gain_low: float
    gain_high: float
    relative_errors: tuple[float, float]


class _Bounds(NamedTuple):
    ranges: ValueRanges
    cache: bound_cache.BoundCache


class MoveSearch:
    """Finds the best move of one operation, for one group, round after round.

    It joins the tracker's `searches`.
    """

    def __init__(
        self,
        tracker: ShareTracker | SourceTracker,
        vectors: SearchVectors,
        operation: str,
    ) -> None:
        self._editor = tracker.editor
        self._vectors = vectors
        self._operation = operation
        self._problem = self._editor.problem(vectors.reach.members, operation)
        self._bounds: _Bounds | None = None
        self._slot_buffer = np.empty(self._editor.working.nodes, np.int64)
        self._hubs = tracker.hubs
        self._state = np.zeros(1, evaluate_move.SEARCH_STATE)
        self._reach_gap = 1.0
        self._lock = threading.Lock()  # σ and η may report from two threads, in either order
        tracker.searches.append(self)

    def forget(self) -> None:
        """Drop all that is known of the sources; the next search starts from a new scan."""
        self._bounds = None

    def best(self, tolerance: float, *, break_ties: bool = False) -> SearchResult:
        """Search until no move can gain over 1 + `tolerance` times more, errors permitting.

        With `break_ties`, every move as good as the best is found, and the last by its ids wins.
        """
        if self._bounds is None or self._is_outdated(*self._bounds):
            self.forget()  # to free its memory first
            self._bounds = self._scan()
        self._search(self._bounds, tolerance, _TIE_TOLERANCES * tolerance if break_ties else 0.0)
        state = dict(zip(self._state.dtype.names or (), self._state[0].item(), strict=True))
        move = None
        if state["source"] != moves.NO_NODE:
            move = Move(state["source"], state["old"], state["new"])
            self._reach_gap = max(state["gap"], _GAP_DECAY * self._reach_gap)
        if state["runner_up_bound"] > state["gain_low"] * (1 + tolerance):
            errors = (
                state["runner_up_pagerank_relative_error"],
                state["runner_up_reach_relative_error"],
            )
        else:
            errors = state["pagerank_relative_error"], state["reach_relative_error"]
        return SearchResult(move, state["best_gain_low"], state["gain_high"], errors)

    def note_move(self, change: RowChange) -> None:
        """Take in a move, before any vector does."""
        self._problem = self._editor.problem(self._problem.members, self._operation)
        if self._bounds is not None:
            source = change.move.source
            bound_cache.note_edit(self._problem, self._bounds.cache, source, change.neighbours)

    def note_change(self, vector: BoundedVector, nodes: Array | None) -> None:
        """Take in a change of a vector, if it is one of this search's."""
        pagerank, error_scale, reach = self._vectors
        with self._lock:
            if self._bounds is None:
                return
            if vector is pagerank or vector is error_scale:
                self._run(bound_cache.note_pagerank, self._bounds, nodes)
            elif vector is reach:
                if _LEAST_RANGE_ERRORS / 2 * reach.error > self._bounds.ranges.max_fall:
                    self.forget()
                else:
                    self._run(bound_cache.note_reach, self._bounds, nodes)

    def _search(self, bounds: _Bounds, tolerance: float, tie_width: float) -> None:
        """Run a round, and solve for each column of Π that it stops to ask for."""
        editor, working = self._editor, self._editor.working
        source, values, error = moves.NO_NODE, np.empty(0), 0.0
        while True:
            solved = evaluate_move.SolvedColumns(
                self._hubs.push_budget, self._hubs.sources, source, values, error
            )
            context = evaluate_move.SearchContext(
                self._problem, self._current(), *bounds, working.reach_system.terms,
                editor.column, solved, editor.refine_buffer, self._slot_buffer,
                working.to_graph_number, self._state,
            )  # fmt: skip
            branch_and_bound.search(context, tolerance, tie_width)
            source = int(self._state["wanted_source"][0])
            if source == moves.NO_NODE:
                return
            wanted = float(self._state["wanted_error"][0]) / 2  # a solve errs on either side
            error = max(wanted, _LEAST_COLUMN_RESIDUAL / working.restart)
            values = self._hubs.column(source, error)

    def _run(self, kernel: Callable[..., None], bounds: _Bounds, nodes: Array | None) -> None:
        listed = np.empty(0, np.uint32) if nodes is None else nodes
        kernel(self._problem, self._current(), *bounds, listed, nodes is None)

    def _current(self) -> bound_cache.CurrentVectors:
        pagerank, error_scale, reach = self._vectors
        return bound_cache.CurrentVectors(
            pagerank.x, error_scale.x, pagerank.error, reach.x, reach.residuals, reach.error
        )

    def _max_rise(self) -> float:
        return max(_RISE_PART * self._reach_gap, _LEAST_RANGE_ERRORS * self._vectors.reach.error)

    def _is_outdated(self, ranges: ValueRanges, cache: bound_cache.BoundCache) -> bool:
        top = cache.targets[0]
        anywhere = self._problem.rules.scope == moves.ANYWHERE
        if anywhere and min(top + self._vectors.reach.error, 1.0) > ranges.target_reach_high:
            return True
        # Ranges several times wider than new ones are still true: replace them once that has
        # cost as much as a scan.
        too_wide = ranges.max_rise > 4 * self._max_rise()
        too_high = anywhere and ranges.target_reach_high > top + 3 * _TARGET_RISES * ranges.max_rise
        return (too_wide or too_high) and self._state["work"][0] > self._editor.working.nodes

    def _scan(self) -> _Bounds:
        problem = self._problem
        reach = self._vectors.reach
        pagerank_high = self._pagerank_high()
        max_rise = self._max_rise()
        max_fall = max(_FALL_PART * max_rise, _LEAST_RANGE_ERRORS * reach.error)
        targets = open_targets(problem, reach.x)
        target_reach_high = min(float(targets[0]) + _TARGET_RISES * max_rise, 1.0)
        in_scope = scope_reach(problem, reach.x, max_rise)
        ranges = ValueRanges(
            pagerank_high, reach.x.copy(), max_rise, max_fall, target_reach_high, in_scope
        )
        bounds = initial_bounds(problem, ranges)
        self._state["work"] = 0
        two_hops = len(in_scope.rows) > 0
        return _Bounds(ranges, bound_cache.new_bound_cache(bounds, targets, two_hops=two_hops))

    def _pagerank_high(self) -> Array:
        pagerank, error_scale, _ = self._vectors
        high = np.abs(error_scale.x)
        high *= pagerank.error
        high += pagerank.x
        high *= bound_cache.HEADROOM
        high *= self._problem.out_weight
        return high.astype(np.float32)  # its rounding is far inside the headroom
