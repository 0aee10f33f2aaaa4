"""Tighten the bound on all the moves of one source: the branching step of the search.

The source's column of Π gives τ, to the error that a *level* allows (see `estimate_column`).
Moves that may exceed a threshold become candidates and are evaluated one by one. The threshold
itself bounds all the others. Both are cached for later rounds, if the push stayed local.

A `threshold` or `bound` here is a gain per unit of the source's σ. A `cutoff` is a value of η.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fairwire_kernels.jit import as_int64, helper, inline
from fairwire_kernels.linear.local_estimates import clear_column, column_low
from fairwire_kernels.search.bound_cache import (
    BoundCache,
    Candidate,
    add_dependency,
)
from fairwire_kernels.search.bounds import beta, end_reach_limits, may_exceed, pi_old_bound
from fairwire_kernels.search.estimate_column import DEEPEST_LEVEL, Estimate, estimate_column
from fairwire_kernels.search.evaluate_move import (
    SearchContext,
    candidate_bound,
    evaluate_move,
    is_final,
    may_win,
    prune_threshold,
    quick_bound,
)
from fairwire_kernels.search.moves import (
    ANY_TARGET,
    DELETE,
    NO_NODE,
    ROW_MEAN,
    may_link,
    mean_of_rest,
    movable_slots,
    old_target_and_probability,
)
from fairwire_kernels.search.scope import is_in_scope

# These trade the cost of a push against that of evaluating candidates. They were chosen by
# benchmark, and the bounds hold for any values.
_CANDIDATE_BAND = 0.96  # moves above this part of the best gain become candidates
_LEAST_THRESHOLD_PART = 0.5  # of the best gain, or of the source's own bound if that is lower
_MOST_CANDIDATES = 256  # per source
_LEVEL_0_COST = 4  # in evaluations of a candidate
_COST_GROWTH = 8  # per level
_MOST_CACHED_PART = 8  # a column is cached if it covers at most one node in this many

_UNREACHABLE = 2.0  # no η is this high


class SourceBound(NamedTuple):
    """What refining a source has shown."""

    gain_high: float  # at least the gain of each of its moves, in this round
    is_final: bool  # no deeper level would help
    covered_graph: bool  # a deeper level would cost little more


class _Cutoffs(NamedTuple):
    """The η that a target needs to exceed a threshold. It is less for one that leads back."""

    threshold: float
    far: float  # at h = 0
    near: float  # at the highest h


class _Found(NamedTuple):
    """The candidates listed so far."""

    listed: int
    bound: float  # holds while σ and η stay in their ranges
    gain_high: float  # holds in this round
    all_final: bool


@helper
def refine_source_bound(context: SearchContext, source: int, level: int) -> SourceBound:
    """Bound the gain of a source's moves, with its column of Π at `level`."""
    estimate = estimate_column(context, source, min(level, DEEPEST_LEVEL))
    if estimate.error == np.inf:
        return SourceBound(np.inf, False, False)
    found, cutoffs = _list_candidates(context, estimate, _candidate_threshold(context, estimate))
    if _fits_in_cache(context.cache, estimate):
        _cache_bounds(context, estimate, cutoffs, found)
    clear_column(context.problem.inward, context.column, estimate.size, not estimate.is_local)
    return SourceBound(
        gain_high=max(found.gain_high, cutoffs.threshold * context.ranges.pagerank[source]),
        is_final=found.all_final or level >= DEEPEST_LEVEL,
        covered_graph=not estimate.is_local or 2 * estimate.size > len(context.column.values),
    )


@inline
def _band(context: SearchContext, estimate: Estimate) -> float:
    """Return how near the best a move must be to be listed. Later rounds and ties need more."""
    state = context.state[0]
    if state.tie_width or _fits_in_cache(context.cache, estimate):
        return _CANDIDATE_BAND
    return max(1 - state.tolerance, _CANDIDATE_BAND)


@inline
def _candidate_threshold(context: SearchContext, estimate: Estimate) -> float:
    """Return a threshold a little under the gain of the source's most promising move."""
    problem, ranges, source = context.problem, context.ranges, estimate.source
    move = _free_record(context.cache, 0)
    target = ROW_MEAN if problem.operation == DELETE else ANY_TARGET
    best_bound, best_slot = 0.0, -1
    for slot in movable_slots(problem, source):
        if _may_exceed(context, estimate, slot, best_bound):
            bound = _fill_candidate(context, estimate, slot, target, move)
            if bound > best_bound:
                best_bound, best_slot = bound, slot

    state, pagerank = context.state[0], ranges.pagerank[source]
    threshold = 0.0
    if best_slot >= 0:
        best_bound = _fill_candidate(context, estimate, best_slot, target, move)
        _evaluate_and_refine(context, move)
        useful = min(best_bound, prune_threshold(state) / pagerank)
        threshold = _band(context, estimate) * max(move.gain_high / pagerank, useful)
    least = _LEAST_THRESHOLD_PART * min(prune_threshold(state) / pagerank, best_bound)
    return max(threshold, least)


@helper
def _reach_cutoffs(
    context: SearchContext, estimate: Estimate, threshold: float, listed: int
) -> _Cutoffs:
    """Solve q p (η_new − η_old) / (τ₀ (1 − β h)) = threshold for η_new, at the lowest edge."""
    problem, restart, source = context.problem, context.problem.restart, estimate.source
    move = _free_record(context.cache, listed)
    far = near = np.inf
    if problem.operation == DELETE:
        return _Cutoffs(threshold, far, near)
    for slot in movable_slots(problem, source):
        old, probability = old_target_and_probability(problem, source, slot)
        if old == NO_NODE:
            continue
        old_low, _ = end_reach_limits(problem, context.ranges, source, slot, old, 0.0, 0.0)
        near_factor = 1 - beta(restart, probability, estimate.return_high) * estimate.hit_high
        # τ₀ ≥ α rules out most edges before Π_old,i is looked up.
        gap = threshold * restart / ((1 - restart) * probability)
        if old_low + gap < far or old_low + gap * near_factor < near:
            _fill_candidate(context, estimate, slot, ANY_TARGET, move)
            gap += threshold * move.pi_old_low
            far = min(far, old_low + gap)
            near = min(near, old_low + gap * near_factor)
    return _Cutoffs(threshold, far, near)


@inline
def _cutoff_at(estimate: Estimate, cutoffs: _Cutoffs, pi_low: float) -> float:
    """Return the η that a target needs, given its value in the column: τ = τ₀ − q p Π_new,i."""
    if cutoffs.far == np.inf:
        return _UNREACHABLE
    return max(cutoffs.far - cutoffs.threshold * (pi_low + estimate.error), cutoffs.near)


@inline
def _list_candidates(
    context: SearchContext, estimate: Estimate, threshold: float
) -> tuple[_Found, _Cutoffs]:
    """Write the moves that may exceed the threshold to the cache's free records.

    The threshold follows the best move that turns up, so that few are listed.
    """
    problem, ranges, column = context.problem, context.ranges, context.column
    source = estimate.source
    cutoffs = _reach_cutoffs(context, estimate, threshold, 0)
    slots = _list_slots(context, estimate, threshold)
    found = _Found(0, 0.0, 0.0, True)
    if problem.operation == DELETE:
        return _list_moves_to(context, estimate, slots, ROW_MEAN, threshold, found), cutoffs
    # One candidate per edge stands for all the targets that the push did not reach.
    found = _list_moves_to(context, estimate, slots, ANY_TARGET, threshold, found)

    band = _band(context, estimate)
    for index in range(estimate.size):
        target = as_int64(column.support[index])
        cutoff = _cutoff_at(estimate, cutoffs, column.values[target])
        if ranges.reach[target] + ranges.max_rise <= cutoff:
            continue
        if may_link(problem, source, target) and is_in_scope(problem.rules, source, target):
            found = _list_moves_to(context, estimate, slots, target, cutoffs.threshold, found)
            threshold = band * found.gain_high / ranges.pagerank[source]
            if threshold > cutoffs.threshold:
                cutoffs = _reach_cutoffs(context, estimate, threshold, found.listed)
    return found, cutoffs


@inline
def _list_slots(context: SearchContext, estimate: Estimate, threshold: float) -> int:
    """Write the slots whose moves may exceed the threshold to the buffer, and count them."""
    count = 0
    for slot in movable_slots(context.problem, estimate.source):
        if _may_exceed(context, estimate, slot, threshold):
            context.slot_buffer[count] = slot
            count += 1
    return count


@helper
def _list_moves_to(
    context: SearchContext,
    estimate: Estimate,
    slots: int,
    target: int,
    threshold: float,
    found: _Found,
) -> _Found:
    """Evaluate the moves to one target that may exceed the threshold, and add them to `found`."""
    restart, state = context.problem.restart, context.state[0]
    for index in range(slots):
        move = _free_record(context.cache, found.listed)
        bound = _fill_candidate(context, estimate, context.slot_buffer[index], target, move)
        if bound > threshold:
            move.gain_high = quick_bound(context, move)
            if may_win(state, move.gain_high):
                _evaluate_and_refine(context, move)
            settled = move.gain_high <= prune_threshold(state) or is_final(restart, move, state)
            found = _Found(
                listed=found.listed + 1,
                bound=max(found.bound, bound),
                gain_high=max(found.gain_high, move.gain_high),
                all_final=found.all_final and settled,
            )
    return found


@inline
def _fits_in_cache(cache: BoundCache, estimate: Estimate) -> bool:
    free = len(cache.dependencies) - cache.counts[0].dependencies
    most = min(len(cache.version) // _MOST_CACHED_PART, free)
    return estimate.size <= most and estimate.is_local


@inline
def _cache_bounds(
    context: SearchContext, estimate: Estimate, cutoffs: _Cutoffs, found: _Found
) -> None:
    """Replace the source's cached bound and candidates, and record what they depend on."""
    cache, column, source = context.cache, context.column, estimate.source
    pagerank = context.ranges.pagerank[source]
    cache.version[source] += 1
    cache.cached_level[source] = estimate.level
    cache.cached_bound[source] = max(found.bound, cutoffs.threshold) * pagerank

    prune_below = prune_threshold(context.state[0])
    is_near_best = cache.cached_bound[source] > _CANDIDATE_BAND * prune_below
    is_tight = found.all_final or found.gain_high < prune_below / _CANDIDATE_BAND
    if is_near_best and is_tight and found.listed <= _candidate_room(cache):
        counts = cache.counts[0]
        for index in range(counts.candidates, counts.candidates + found.listed):
            cache.candidates[index].version = cache.version[source]
        counts.candidates += found.listed
        cache.cached_bound[source] = cutoffs.threshold * pagerank

    for index in range(estimate.size):
        node = as_int64(column.support[index])
        add_dependency(cache, source, node, _cutoff_at(estimate, cutoffs, column.values[node]))


@inline
def _candidate_room(cache: BoundCache) -> int:
    """Return how many candidates a source may keep. One record always stays free, as scratch."""
    return min(_MOST_CANDIDATES, len(cache.candidates) - 1 - cache.counts[0].candidates)


@inline
def _free_record(cache: BoundCache, offset: int) -> Candidate:
    """Return an unused candidate record. All offsets beyond the room share the last one."""
    return cache.candidates[cache.counts[0].candidates + min(offset, _candidate_room(cache))]


@inline
def _may_exceed(context: SearchContext, estimate: Estimate, slot: int, threshold: float) -> bool:
    problem, source = context.problem, estimate.source
    old, probability = old_target_and_probability(problem, source, slot)
    if old == NO_NODE:
        return False
    old_low, new_high = end_reach_limits(
        problem, context.ranges, source, slot, old, estimate.target_reach_high, estimate.reach_sum
    )
    return may_exceed(problem.restart, probability, new_high - old_low, threshold)


@helper
def _fill_candidate(
    context: SearchContext, estimate: Estimate, slot: int, new: int, move: Candidate
) -> float:
    """Describe the move from an unlocked slot in `move`, and return its bound over the ranges."""
    problem, ranges, column = context.problem, context.ranges, context.column
    source, damping = estimate.source, 1 - problem.restart
    old, probability = old_target_and_probability(problem, source, slot)
    old_low, new_high = end_reach_limits(
        problem, ranges, source, slot, old, estimate.target_reach_high, estimate.reach_sum
    )
    move.source, move.old, move.new = source, old, new
    move.probability = probability
    move.evaluations_left = _LEVEL_0_COST * _COST_GROWTH**estimate.level

    move.pi_error = estimate.error / damping if old == ROW_MEAN else estimate.error
    if estimate.level == 0 or old == ROW_MEAN:
        move.pi_old_low = pi_old_bound(problem, source, old, estimate.pi_self_low)
    else:
        move.pi_old_low = column_low(column, old)
    if new == ANY_TARGET:
        move.pi_new_low = 0.0
    elif new == ROW_MEAN:
        out_weight = problem.out_weight[source]
        move.pi_new_low = mean_of_rest(
            problem.outward, column.values, source, slot, estimate.column_sum, out_weight
        )
    else:
        move.pi_new_low = column.values[new]
        new_high = ranges.reach[new] + ranges.max_rise
    hit_limit = estimate.return_high if new == ROW_MEAN else estimate.hit_high
    move.hit_high = min((move.pi_new_low + estimate.error) / estimate.pi_self_low, hit_limit)
    move.return_high = estimate.return_high

    move.old_reach_low = old_low
    move.source_reach_high = ranges.reach[source] + ranges.max_rise
    move.pagerank_high = ranges.pagerank[source]
    bound = candidate_bound(problem.restart, move, old_low, new_high, move.source_reach_high)
    move.cached_gain_high = move.pagerank_high * bound
    return bound


@inline
def _evaluate_and_refine(context: SearchContext, move: Candidate) -> None:
    evaluate_move(context, move, False)
    if move.gain_high > prune_threshold(context.state[0]):
        evaluate_move(context, move, True)
