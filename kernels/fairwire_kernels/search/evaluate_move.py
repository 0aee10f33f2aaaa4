"""Enclose one candidate move's gain in an interval, and keep the best move of the round.

The method is interval arithmetic on the gain formula of `moves`. σ and η come from the current
vectors, and τ from the entries of Π that the candidate holds. The lower end competes for the best
move. The upper end is what the search must bring under the prune threshold.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from fairwire_kernels.jit import Array, as_int64, helper, inline
from fairwire_kernels.linear.local_estimates import Column, RefineBuffer, refine_reach
from fairwire_kernels.linear.sweeps import SystemTerms
from fairwire_kernels.search.bound_cache import (
    BoundCache,
    Candidate,
    CurrentVectors,
    pagerank_interval,
)
from fairwire_kernels.search.bounds import TINY, ValueRanges, gain_per_pagerank_bound
from fairwire_kernels.search.moves import (
    ANY_TARGET,
    ANYWHERE,
    LISTED,
    NO_NODE,
    ROW_MEAN,
    Problem,
    best_anywhere,
    may_link,
    mean_of_rest,
    old_reach,
    row_sum,
    tau,
)
from fairwire_kernels.search.scope import best_in_scope, best_in_two_hops, last_in_scope
from fairwire_kernels.structures.adjacency import find
from fairwire_kernels.structures.max_tree import next_above

# A gain this small is no longer told apart from none.
LEAST_GAIN = 1e-10
# The part of the tolerance left to the error in τ. σ and η take the rest, as they cost more.
COLUMN_TOLERANCE_PART = 0.2
_LEAST_COLUMN_ERROR = 1e-15  # about what doubles can resolve in a probability
_ROUNDING_ALLOWANCE = 1.001  # a column computed to just the needed error must count as final
# Refining η at a node pays where walks stay near it, which they do where η is high, and where the
# error takes a fair part of the tolerance. All three limits were chosen by benchmark.
_REFINE_OLD_ABOVE = 0.5
_REFINE_NEW_ABOVE = 0.98
_REFINE_TOLERANCE_PART = 0.25
_TARGET_TIE_PART = 0.1  # of the tie width; small, so that an equal target stays inside it

SearchState = Any  # one record of SEARCH_STATE
SEARCH_STATE = np.dtype(
    [
        ("tolerance", np.float64),
        ("tie_width", np.float64),  # gains this close, relatively, go by their ids; 0 for off
        ("round", np.int64),
        ("top_target", np.int64),  # the target of highest η
        ("top_reach_low", np.float64),
        ("cached_source", np.int64),  # the last source whose best target was looked up
        ("cached_target", np.int64),
        ("refined_target", np.int64),  # the last target, besides the top one, with a refined η
        ("refined_reach", np.float64),
        ("refined_error", np.float64),
        ("source", np.int64),  # the best move so far
        ("old", np.int64),
        ("new", np.int64),
        ("best_gain_low", np.float64),  # at most its gain
        ("gain_low", np.float64),  # the highest lower bound: the same, but for a tie
        ("gap", np.float64),  # its η_new − η_old
        ("pagerank_relative_error", np.float64),  # what σ's error adds to its gain's interval
        ("reach_relative_error", np.float64),  # likewise for η
        ("runner_up_bound", np.float64),  # the highest bound that no deeper level would lower
        ("runner_up_pagerank_relative_error", np.float64),
        ("runner_up_reach_relative_error", np.float64),
        ("gain_high", np.float64),  # at least the gain of every move
        ("wanted_source", np.int64),  # whose solved column the round waits for, or NO_NODE
        ("wanted_error", np.float64),
        ("work", np.int64),  # in sources refined, since the caller last reset it
    ]
)


class SolvedColumns(NamedTuple):
    """The columns of Π that are too wide to push. The caller solves them, and hands over one."""

    push_budget: int  # in edges
    sources: Array  # int64: those whose column the caller keeps
    source: int  # whose column this is, or NO_NODE
    values: Array  # float64[n]
    error: float


class SearchContext(NamedTuple):
    """Everything that a round of the search reads and writes."""

    problem: Problem
    vectors: CurrentVectors
    ranges: ValueRanges
    cache: BoundCache
    reach_terms: SystemTerms
    column: Column
    solved: SolvedColumns
    refine_buffer: RefineBuffer
    slot_buffer: Array  # int64[n]
    id_order: Array  # uint32[n]: each node's place in the order of ids
    state: Array  # SEARCH_STATE[1]


class _EndReach(NamedTuple):
    """η at the two ends of a move."""

    old: float
    old_error: float
    new: float
    new_low: float
    new_high: float  # for ANY_TARGET, this holds for every target


@helper
def evaluate_move(context: SearchContext, move: Candidate, refine: bool) -> None:
    """Set `move.gain_high`, and make it the round's best move if its least gain is the highest.

    `refine` allows refining η at both ends, for a move that only η's error keeps from being pruned.
    """
    problem, vectors, state = context.problem, context.vectors, context.state[0]
    target = _resolve_target(context, move)
    if target == NO_NODE:
        move.gain_high = 0.0
        return
    pagerank_low, pagerank_high = pagerank_interval(problem, vectors, move.source)
    reach = _reach_at_ends(context, move, target, refine)
    source_reach_high = vectors.reach[move.source] + vectors.reach_error
    gap_low = reach.new_low - reach.old - reach.old_error
    gap_high = min(reach.new_high, 1.0) - reach.old + reach.old_error

    gain_low = _gain_low(problem.restart, move, pagerank_low, gap_low)
    move.gain_high = pagerank_high * candidate_bound(
        problem.restart, move, reach.old - reach.old_error, reach.new_high, source_reach_high
    )
    state.gain_low = max(state.gain_low, gain_low)

    if state.tie_width and move.new == ANY_TARGET and refine and may_win(state, gain_low):
        equal_above = reach.new - _TARGET_TIE_PART * state.tie_width * gap_low
        target = _last_target_above(context, move.source, target, equal_above)
        target_gap_low = vectors.reach[target] - vectors.reach_error - reach.old - reach.old_error
        gain_low *= min(target_gap_low, gap_low) / gap_low

    errors = (pagerank_high - pagerank_low) / pagerank_high, (gap_high - gap_low) / gap_high
    if _beats_best(state, context.id_order, move, target, gain_low):
        state.source, state.old, state.new = move.source, move.old, target
        state.best_gain_low = gain_low
        state.gap = reach.new - reach.old
        state.pagerank_relative_error, state.reach_relative_error = errors
    if refine and move.gain_high > state.runner_up_bound and is_final(problem.restart, move, state):
        state.runner_up_bound = move.gain_high
        state.runner_up_pagerank_relative_error, state.runner_up_reach_relative_error = errors


@inline
def _gain_low(restart: float, move: Candidate, pagerank_low: float, gap_low: float) -> float:
    """gain = σ · q p · (η_new − η_old) / τ, with every factor at its least favourable end."""
    moved = (1 - restart) * move.probability
    tau_high = tau(restart, move.probability, move.pi_old_low + move.pi_error - move.pi_new_low)
    return pagerank_low * moved * gap_low / tau_high


@inline
def candidate_bound(
    restart: float, move: Candidate, old_low: float, new_high: float, source_high: float
) -> float:
    """Bound gain / σ = q p · (η_new − η_old) / τ from above, given limits on η at three nodes."""
    bound = gain_per_pagerank_bound(
        restart, move.probability, move.pi_old_low, move.return_high, move.hit_high,
        old_low, new_high, source_high,
    )  # fmt: skip
    moved = (1 - restart) * move.probability
    gap_high = max(min(new_high, 1.0) - old_low, 0.0)
    tau_low = tau(restart, move.probability, move.pi_old_low - move.pi_new_low - move.pi_error)
    if tau_low > 0:
        bound = min(bound, moved * gap_high / tau_low)
    return bound


@inline
def quick_bound(context: SearchContext, move: Candidate) -> float:
    """Bound a candidate's gain from η at its two ends alone, which rules out nearly all."""
    is_scoped = move.new == ANY_TARGET and context.problem.rules.scope != ANYWHERE
    if move.new == ROW_MEAN or is_scoped:
        return move.cached_gain_high
    reach, error = context.vectors.reach, context.vectors.reach_error
    old_low = move.old_reach_low if move.old == ROW_MEAN else reach[move.old] - error
    new_high = error + (context.cache.targets[0] if move.new == ANY_TARGET else reach[move.new])
    bound = candidate_bound(
        context.problem.restart, move, old_low, new_high, move.source_reach_high
    )
    return move.pagerank_high * bound


@inline
def prune_threshold(state: SearchState) -> float:
    """Return the gain that every other move must be shown to stay under."""
    factor = 1 - state.tie_width if state.tie_width else 1 + state.tolerance
    return max(state.gain_low * factor, LEAST_GAIN)


@inline
def may_win(state: SearchState, gain: float) -> bool:
    """Tell whether a move with this gain would beat the best so far, or tie with it."""
    return gain > state.gain_low * (1 - state.tie_width)


@inline
def column_error_needed(restart: float, probability: float, tau: float, tolerance: float) -> float:
    """Return the error in a column of Π that keeps τ within its part of the tolerance."""
    error = COLUMN_TOLERANCE_PART * tolerance * tau / (2 * (1 - restart) * probability)
    return max(error, _LEAST_COLUMN_ERROR)


@inline
def is_final(restart: float, move: Candidate, state: SearchState) -> bool:
    """Tell whether a candidate's τ is known so well that no deeper level would help."""
    estimate = max(tau(restart, move.probability, move.pi_old_low - move.pi_new_low), TINY)
    needed = column_error_needed(restart, move.probability, estimate, state.tolerance)
    return move.pi_error <= _ROUNDING_ALLOWANCE * needed


@inline
def refined_reach(context: SearchContext, node: int) -> tuple[float, float]:
    """Return a closer value of a node's η, and its error."""
    problem, vectors = context.problem, context.vectors
    correction, error_part = refine_reach(
        problem.outward, problem.out_weight, 1 - problem.restart,
        vectors.reach_residuals, context.refine_buffer, node,
    )  # fmt: skip
    return vectors.reach[node] + correction, error_part * vectors.reach_error


@inline
def _resolve_target(context: SearchContext, move: Candidate) -> int:
    """Return the move's target as things stand, or NO_NODE if it has no legal one."""
    problem, state = context.problem, context.state[0]
    if move.new == ANY_TARGET:
        # A hub asks once for each of its edges, and may already link to thousands of the best.
        if state.cached_source != move.source:
            state.cached_source = move.source
            state.cached_target = _best_target(context, move.source)
        return state.cached_target
    if move.new == ROW_MEAN or may_link(problem, move.source, move.new):
        return as_int64(move.new)
    return NO_NODE


@inline
def _best_target(context: SearchContext, source: int) -> int:
    problem, cache, state = context.problem, context.cache, context.state[0]
    reach, limits = context.vectors.reach, context.ranges.scope_reach
    if problem.rules.scope == ANYWHERE:
        return best_anywhere(problem, cache.targets, state.top_target, source)
    if problem.rules.scope == LISTED:
        return best_in_scope(problem, reach, limits, source)
    return best_in_two_hops(problem, reach, limits, source, cache.row_memo, state.round)


@inline
def _reach_at_ends(context: SearchContext, move: Candidate, target: int, refine: bool) -> _EndReach:
    problem, reach, state = context.problem, context.vectors.reach, context.state[0]
    old, error_factor = old_reach(problem, reach, move.source, move.old)
    old_error = error_factor * context.vectors.reach_error
    if target == ROW_MEAN:
        slot = find(problem.outward, move.source, move.old)
        summed = row_sum(problem, reach, move.source)
        out_weight = problem.out_weight[move.source]
        new = mean_of_rest(problem.outward, reach, move.source, slot, summed, out_weight)
    else:
        new = reach[target]
    new_error = context.vectors.reach_error
    new_high = new + new_error

    old_error_matters = old_error > _REFINE_TOLERANCE_PART * state.tolerance * (new - old)
    if refine and old > _REFINE_OLD_ABOVE and old_error_matters:
        node = move.source if move.old == ROW_MEAN else move.old
        refined, refined_error = refined_reach(context, node)
        old += error_factor * (refined - reach[node])
        old_error = error_factor * refined_error
        if target != ROW_MEAN:
            new, new_error = refined_reach(context, target)
            if move.new != ANY_TARGET:
                new_high = new + new_error
    elif refine and target != ROW_MEAN and target != state.top_target and new > _REFINE_NEW_ABOVE:
        if state.refined_target != target:
            state.refined_target = target
            state.refined_reach, state.refined_error = refined_reach(context, target)
        new, new_error = state.refined_reach, state.refined_error
    new_low = max(new - new_error, state.top_reach_low if target == state.top_target else 0.0)
    return _EndReach(old, old_error, new, new_low, new_high)


@inline
def _last_target_above(context: SearchContext, source: int, target: int, floor: float) -> int:
    """Return the last by id among `target` and the legal targets whose η exceeds `floor`."""
    targets, id_order = context.cache.targets, context.id_order
    if context.problem.rules.scope != ANYWHERE:
        reach = context.vectors.reach
        return last_in_scope(context.problem, reach, id_order, source, target, floor)
    node = next_above(targets, -1, floor)
    while node >= 0:
        if id_order[node] > id_order[target] and may_link(context.problem, source, node):
            target = node
        node = next_above(targets, node, floor)
    return target


@inline
def _beats_best(
    state: SearchState, id_order: Array, move: Candidate, target: int, gain_low: float
) -> bool:
    """Tell whether a move gains more than the best so far, or ties and sorts no earlier by ids."""
    if gain_low > state.best_gain_low * (1 + state.tie_width):
        return True
    if not (state.tie_width and may_win(state, gain_low)) or state.source == NO_NODE:
        return False
    if move.source != state.source:
        return id_order[move.source] > id_order[state.source]
    if move.old != state.old:
        return id_order[move.old] > id_order[state.old]
    return target == state.new or id_order[target] > id_order[state.new]
