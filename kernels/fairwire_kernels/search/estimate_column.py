"""A source's column of Π at one level of accuracy, at a cost that has a limit.

Level 0 is a bound from the source's own edges. Deeper levels come from a reverse push. A hub's push
would cross the graph many times over, so past a budget the caller is asked to solve for the column.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fairwire_kernels.jit import helper, inline
from fairwire_kernels.linear.local_estimates import (
    clear_column,
    column_low,
    load_column,
    reverse_push_column,
)
from fairwire_kernels.search.bounds import (
    hit_bound,
    pi_self_bound,
    return_bound,
    target_reach_bound,
)
from fairwire_kernels.search.evaluate_move import SearchContext, column_error_needed
from fairwire_kernels.search.moves import (
    ROW_MEAN,
    movable_slots,
    old_target_and_probability,
    row_sum,
)

# These trade the cost of a push against that of evaluating candidates. They were chosen by
# benchmark, and the bounds hold for any values.
_LEVEL_ERRORS = (np.inf, 0.4, 0.04, 4e-3, 7e-4, 1.7e-4, 4e-5, 2e-6, 1e-9, 1e-13)  # in units of α
_LEAST_TIGHTENING = 2.5  # per level, once the error should have been enough

DEEPEST_LEVEL = len(_LEVEL_ERRORS) - 1
_COARSEST_ERROR = 0.9  # under 1, so that at least the source is pushed


class Estimate(NamedTuple):
    """One source's column of Π, whose values are in `context.column`, and what its moves share."""

    source: int
    level: int
    size: int  # of the support
    error: float  # infinite if the round has to wait for a solve
    is_local: bool  # pushed, and not through the sinks' jump
    pi_self_low: float  # at most Π_ii
    hit_high: float  # at least h of every other node
    return_high: float  # H
    target_reach_high: float  # at least η of every target
    reach_sum: float  # the `row_sum` of `ranges.reach`
    column_sum: float  # and of the column


@inline
def estimate_column(context: SearchContext, source: int, level: int) -> Estimate:
    """Fill `context.column`, which the caller must clear."""
    problem, column, restart = context.problem, context.column, context.problem.restart
    hit_high = hit_bound(problem, source)
    return_high = return_bound(problem, source, hit_high)
    if level == 0:  # the column stays zero, and its error is the largest possible entry
        size, is_local = 0, True
        error = return_high * restart / (1 - (1 - restart) * return_high)
        pi_self_low = pi_self_bound(problem, source)
    else:
        size, error, is_local = _fill_column(context, source, _level_error(context, source, level))
        pi_self_low = max(column_low(column, source), restart)
    return Estimate(
        source, level, size, error, is_local, pi_self_low, hit_high, return_high,
        target_reach_high=target_reach_bound(problem, context.ranges, source),
        reach_sum=row_sum(problem, context.ranges.reach, source),
        column_sum=row_sum(problem, column.values, source),
    )  # fmt: skip


@inline
def _fill_column(context: SearchContext, source: int, allowed: float) -> tuple[int, float, bool]:
    """Return the size of the support, the error, and whether the column is local."""
    inward, column, solved = context.problem.inward, context.column, context.solved
    state = context.state[0]
    if solved.source == source and allowed >= state.wanted_error:
        return load_column(column, solved.values, solved.error), 2 * solved.error, False
    if not _is_kept(context, source):
        size, error, jumped = reverse_push_column(
            inward, context.reach_terms, column, source, allowed, solved.push_budget
        )
        if error < np.inf:
            return size, error, not jumped
        clear_column(inward, column, size, jumped)
    state.wanted_source = source
    # A solve is little dearer for being closer, and each level would take one.
    state.wanted_error = min(allowed, _enough_error(context, source))
    return 0, np.inf, True


@inline
def _is_kept(context: SearchContext, source: int) -> bool:
    for kept in context.solved.sources:  # noqa: SIM110 (numba has no generator expressions)
        if kept == source:
            return True
    return False


@helper
def _enough_error(context: SearchContext, source: int) -> float:
    """Return the error that is likely to make all of a source's moves final."""
    problem, restart = context.problem, context.problem.restart
    largest = 0.0
    for slot in movable_slots(problem, source):
        old, probability = old_target_and_probability(problem, source, slot)
        largest = max(largest, probability / (1 - restart) if old == ROW_MEAN else probability)
    # The error usually counts on one side of τ only, so twice the safe one comes first.
    return 2 * column_error_needed(restart, largest, restart, context.state[0].tolerance)


@inline
def _level_error(context: SearchContext, source: int, level: int) -> float:
    """Return a level's error, or the larger one that is likely to be enough."""
    restart = context.problem.restart
    enough = _enough_error(context, source)
    for earlier in range(1, level):
        if restart * _LEVEL_ERRORS[earlier] <= enough:
            enough /= _LEAST_TIGHTENING
    return min(max(restart * _LEVEL_ERRORS[level], enough), _COARSEST_ERROR)
