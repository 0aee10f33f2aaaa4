"""The paper's Fast: choose by estimates of σ and η from spanning forests.

The workers draw the forests. Refined, the estimates are smoothed, and searched with τ in this
process, which spares a broadcast for each scan. Unrefined, the workers take the best move by the
raw estimates, without τ. Either way local pushes carry the estimates from one batch of forests to
the next. Where their choice would not truly gain, the exact search steps in.
"""

from __future__ import annotations

import math
from functools import cached_property, partial
from typing import Any

import numpy as np

from fairwire._planning.loop import plan_in_rounds
from fairwire._planning.methods.exact import ExactForSources, exact_strategy
from fairwire._planning.methods.forest_sampling import Sample, forest_seeds, sample
from fairwire._planning.problem import PlanningProblem, PlanResult
from fairwire._planning.search.error_control import ErrorController
from fairwire._planning.search.move_search import MoveSearch, SearchVectors
from fairwire._planning.search.source_scan import (
    best_without_tau,
    open_targets,
    scope_reach,
)
from fairwire._planning.strategy import GroupContext, MethodContext, Strategy
from fairwire._rank import System
from fairwire._rank.incremental import (
    TIGHT,
    ErrorLimits,
    Move,
    PageRankVector,
    ReachVector,
    RowChange,
    ShareTracker,
    SourceTracker,
)
from fairwire_kernels.jit import Array
from fairwire_kernels.search import scan
from fairwire_kernels.search.evaluate_move import LEAST_GAIN

# These were chosen by benchmark, for a gain close to that of `exact`.
_SHORTLIST_TOLERANCE = 5e-3  # no source on the shortlist beats the choice by more than this
_CHEAP_TOLERANCE = 2e-5  # the same, while solves are cheap
_CHEAP_ERROR = _CHEAP_TOLERANCE / 50
_CARRY_FACTOR = 4  # estimates are carried this many times more loosely than the tracker's vectors
_LEAST_CARRY_ERROR = 1e-4
# A checkpoint costs a few solves, so it waits until this many nodes are sampled.
_INTERVAL_SAMPLES = 100  # for each node and edge
_LEAST_INTERVAL_SAMPLES = 4_000_000


def plan(problem: PlanningProblem) -> PlanResult:
    """A checkpoint falls between two batches of forests."""
    working = problem.working
    samples = max(_INTERVAL_SAMPLES * working.nodes_plus_edges, _LEAST_INTERVAL_SAMPLES)
    batches = math.ceil(samples / (working.nodes * problem.effort.worth))
    return plan_in_rounds(problem, _strategy, batches * problem.effort.period)


def _strategy(context: MethodContext, problem: PlanningProblem) -> Strategy:
    if isinstance(context, SourceTracker):
        return FastForSources(context, problem)
    return Fast(context, problem)


class _FromForests(Strategy):
    """What both strategies do alike."""

    def __init__(self, context: MethodContext, problem: PlanningProblem) -> None:
        self._context = context
        self._working = problem.working
        self._settings = problem.settings
        self._effort = problem.effort
        self._pool = problem.pool
        self._members = context.reach.members

    @cached_property
    def _exact(self) -> Strategy:
        return exact_strategy(self._context, self._settings.operation, self._settings.tolerance)

    def _sample(self, nodes: Array) -> Sample:
        seeds = forest_seeds(self._settings.seed, self._context.round, self._effort.forests)
        return sample(self._pool, self._working, self._members, seeds, nodes)

    def _smoothed(self, system: System, rhs: Array, x: Array) -> Array:
        """Return an estimate with its noise damped by a few sweeps, if the plan is refined."""
        return system.smooth(rhs, x, self._effort.sweeps) if self._settings.refine else x

    def _estimate_reach(self, drawn: Sample) -> Array:
        rhs = self._working.reach_rhs(self._members)
        return np.clip(self._smoothed(self._working.reach_system, rhs, drawn.reach), 0, 1)

    def _surely_gains(self, move: Move, pagerank: float) -> bool:
        """Tell whether the true η, and σ of the move's source, show a gain beyond doubt."""
        change = self._context.editor.preview(move)
        reach = self._context.reach
        lost_jump = 1.0 if change.was_sink else 0.0
        moved = np.abs(change.deltas).sum() + lost_jump
        least_rise = reach.mean_reach_change(change) - reach.error * moved
        return bool(pagerank * (1 - self._working.restart) * least_rise > LEAST_GAIN)


class Fast(_FromForests):
    """Chooses for one group, from a batch of forests that serves several moves."""

    def __init__(self, context: GroupContext, problem: PlanningProblem) -> None:
        super().__init__(context, problem)
        working = problem.working
        self._tracker = tracker = context.tracker
        self._batches = 0
        self._corrected_steps = 0
        self._expiry = 0
        restarts = None if tracker.source is None else tracker.restarts
        limits = _carry_limits(tracker)
        self._pagerank = PageRankVector(
            working, problem.accuracy, restarts, np.zeros(working.nodes), limits.pagerank
        )
        self._reach = ReachVector(
            working, problem.accuracy, self._members, np.zeros(working.nodes), limits.reach
        )
        if self._settings.refine:
            vectors = SearchVectors(self._pagerank, tracker.error_scale, self._reach)
            self._search = MoveSearch(tracker, vectors, self._settings.operation)
            self._controller = ErrorController(
                self._search,
                tracker,
                (self._pagerank, self._reach),
                partial(_carry_limits, tracker),
                _SHORTLIST_TOLERANCE,
            )

    def choose(self) -> Move | None:
        """Return the next move, or None if no allowed move gains."""
        if self._tracker.steps >= self._expiry:
            self._resample()
        if move := self._best_by_estimates():
            pagerank = self._tracker.pagerank.x[move.source] * self._working.out_weight[move.source]
            if self._surely_gains(move, pagerank):
                return move
        if move := self._exact.choose():
            self._corrected_steps += 1
        return move

    def after_vectors(self, change: RowChange) -> None:
        """Carry the estimates over the move, unless a new batch is due."""
        if self._tracker.steps < self._expiry:
            for vector in (self._pagerank, self._reach):
                vector.apply_edit(change)
                vector.restore_error_bound(self._tracker.note_change)
        elif self._settings.refine:
            self._search.forget()

    def add_figures(self, figures: dict[str, Any]) -> dict[str, Any]:
        """Count the batches of forests, and the moves that the exact search chose."""
        return {
            "forest_batches": figures.get("forest_batches", 0) + self._batches,
            "corrected_steps": figures.get("corrected_steps", 0) + self._corrected_steps,
        }

    def _best_by_estimates(self) -> Move | None:
        if self._settings.refine:
            is_cheap = self._tracker.solves_are_cheap
            found = self._controller.best(_CHEAP_TOLERANCE if is_cheap else None)
            return found.move if found else None
        problem = self._tracker.editor.problem(self._members, self._settings.operation)
        pagerank = self._pagerank.x * self._working.out_weight
        return best_without_tau(problem, pagerank, self._reach.x, self._pool)

    def _resample(self) -> None:
        tracker = self._tracker
        working = self._working
        drawn = self._sample(np.array([] if tracker.source is None else [tracker.source], np.int64))
        self._batches += 1
        period = self._effort.period
        self._expiry = (tracker.steps // period + 1) * period

        pagerank = drawn.pagerank
        if tracker.source is not None:
            counts = np.bincount(drawn.roots[:, 0], minlength=working.nodes)
            pagerank = counts / self._effort.forests
        rhs = working.restart * tracker.restarts()
        estimate = self._smoothed(working.pagerank_system, rhs, pagerank / working.out_weight)
        self._pagerank.reset_to_estimate(estimate)
        self._reach.residuals[:, 1] = working.out_weight
        self._reach.reset_to_estimate(self._estimate_reach(drawn))


def _carry_limits(tracker: ShareTracker) -> ErrorLimits:
    if tracker.solves_are_cheap:
        return ErrorLimits(pagerank=_CHEAP_ERROR, reach=_CHEAP_ERROR)
    limits = tracker.error_limits()
    return ErrorLimits(
        pagerank=_CARRY_FACTOR * limits.pagerank,
        reach=max(_CARRY_FACTOR * limits.reach, _LEAST_CARRY_ERROR),
    )


class FastForSources(_FromForests):
    """Chooses by one batch of forests per round. Unrefined, a source's σ too comes from them."""

    def __init__(self, tracker: SourceTracker, problem: PlanningProblem) -> None:
        super().__init__(tracker, problem)
        self._tracker = tracker
        x = np.zeros(problem.working.nodes)
        self._reach = ReachVector(problem.working, problem.accuracy, self._members, x, TIGHT)
        self._sampled_round: int | None = None
        if self._settings.refine:
            operation = self._settings.operation
            self._refined = ExactForSources(tracker, self._reach, operation, _SHORTLIST_TOLERANCE)

    def choose(self) -> Move | None:
        """Return the next move for the source whose turn it is, or None if no move gains."""
        if self._sampled_round != self._tracker.round:
            self._resample()
        move, pagerank = self._best_refined() if self._settings.refine else self._best_by_roots()
        if move and self._surely_gains(move, pagerank):
            return move
        return self._exact.choose()

    def _resample(self) -> None:
        tracker = self._tracker
        self._sampled_round = tracker.round
        drawn = self._sample(tracker.sources[:0] if self._settings.refine else tracker.sources)
        self._roots = drawn.roots
        self._reach.x[:] = self._estimate_reach(drawn)
        tracker.note_change(self._reach, None)
        problem = tracker.editor.problem(self._members, self._settings.operation)
        self._targets = open_targets(problem, self._reach.x)
        self._neighbour_reach = scope_reach(problem, self._reach.x, 0.0)

    def _best_refined(self) -> tuple[Move | None, float]:
        if (move := self._refined.choose()) is None:
            return None, 0.0
        return move, self._tracker.pagerank.x[move.source] * self._working.out_weight[move.source]

    def _best_by_roots(self) -> tuple[Move | None, float]:
        problem = self._tracker.editor.problem(self._members, self._settings.operation)
        roots, counts = np.unique(self._roots[:, self._tracker.turn], return_counts=True)
        pagerank = counts / self._effort.forests
        score, *found = scan.scan_without_tau(
            problem, pagerank, self._reach.x, self._targets, self._neighbour_reach,
            roots.astype(np.uint32),
        )  # fmt: skip
        if score <= 0:
            return None, 0.0
        move = Move(*found)
        return move, float(pagerank[np.searchsorted(roots, move.source)])
