"""Find the best move by best-first branch and bound, and show that no other gains much more.

Every legal move is either a cached candidate or lies under its source's bound, and the bounds are
in a max-tree. The candidates are evaluated first, which usually yields the winner. Then the source
with the highest bound is refined, at a deeper level each time, until no bound is over the prune
threshold. A round thus touches only the few sources near the top.

docs/reference/bounds.md derives the bounds.
"""

from __future__ import annotations

import numpy as np

from fairwire_kernels.jit import as_int64, by_reference, inline, no_alloc_kernel, prefetch
from fairwire_kernels.search.bound_cache import (
    NOT_OPENED,
    BoundCache,
    Candidate,
    compact_candidates,
    compact_dependencies,
    pagerank_interval,
    reset_stale,
)
from fairwire_kernels.search.bounds import HARMLESS_PART
from fairwire_kernels.search.evaluate_move import (
    SearchContext,
    SearchState,
    evaluate_move,
    is_final,
    may_win,
    prune_threshold,
    quick_bound,
    refined_reach,
)
from fairwire_kernels.search.moves import NO_NODE
from fairwire_kernels.search.refine_bound import refine_source_bound
from fairwire_kernels.structures.max_tree import argmax, assign, value_of

# All chosen by benchmark.
_PREFETCH_AHEAD = 24  # candidates
_CANDIDATES_AT_ONCE = 256
_EVALUATIONS_PER_WORK = 8  # about as costly as refining one source
_LAST_SHALLOW_LEVEL = 2  # a source that survives it is likely to hold the winner
_TIE_BREAKING_LEVEL = 8


@no_alloc_kernel
def search(fields: SearchContext, tolerance: float, tie_width: float) -> None:
    """Write the best move to `fields.state`, with its least gain and the most that any can gain.

    The two are within the relative `tolerance`, unless the errors of σ and η are too large.
    If the state has a `wanted_source`, the round is not over: call again with its solved column.
    """
    context: SearchContext = by_reference(fields)
    cache, state, bounds = context.cache, context.state[0], context.cache.bound_tree
    if context.solved.source == NO_NODE:
        _start_round(context, tolerance, tie_width)
        _evaluate_candidates(context)
    state.wanted_source = NO_NODE
    while bounds[0] > prune_threshold(state):
        if state.gain_high > max(state.gain_low, bounds[0]) * (1 + tolerance):
            break  # no move that is left could close the interval: only a closer σ or η can
        source = argmax(bounds)
        _open(cache, source)
        gain_high = _full_reach_bound(context, source)
        if gain_high > prune_threshold(state):
            bound = refine_source_bound(context, source, cache.next_level[source])
            if state.wanted_source != NO_NODE:
                return
            state.work += 1
            gain_high = bound.gain_high
            if bound.is_final and gain_high > prune_threshold(state):
                state.gain_high = max(state.gain_high, gain_high)
                gain_high = 0.0  # it is in the result now, and leaves the tree
            cache.next_level[source] += _step(state, cache.next_level[source], bound.covered_graph)
        assign(bounds, source, gain_high)
    state.gain_high = max(state.gain_high, bounds[0], state.gain_low)
    _close_all(cache)


@inline
def _start_round(context: SearchContext, tolerance: float, tie_width: float) -> None:
    cache, counts, state = context.cache, context.cache.counts[0], context.state[0]
    if counts.dependencies > counts.dependency_gc_limit:
        compact_dependencies(cache)
    reset_stale(
        context.problem, context.vectors, context.ranges, cache, HARMLESS_PART * state.gain_low
    )
    if counts.candidates >= counts.candidate_gc_limit:
        compact_candidates(cache)

    state.round += 1
    state.tolerance = tolerance
    state.tie_width = tie_width
    state.source = state.cached_source = state.refined_target = NO_NODE
    state.best_gain_low = state.gain_low = state.gain_high = state.runner_up_bound = 0.0
    state.runner_up_pagerank_relative_error = state.runner_up_reach_relative_error = 0.0
    state.top_target = argmax(cache.targets)
    state.top_reach_low = 0.0
    if cache.targets[0] > 0:
        reach, error = refined_reach(context, state.top_target)
        state.top_reach_low = reach - error


@inline
def _evaluate_candidates(context: SearchContext) -> None:
    """Evaluate all cheaply first. That raises the prune threshold, so few need a refined η."""
    cache, state, restart = context.cache, context.state[0], context.problem.restart
    outward = context.problem.outward
    contenders = 0
    for first in range(0, cache.counts[0].candidates, _CANDIDATES_AT_ONCE):
        listed = _list_contenders(context, first, contenders)
        for index in range(contenders, listed):
            source = cache.candidates[cache.contenders[index]].source
            prefetch(outward.neighbours, outward.start[source])
        for index in range(contenders, listed):
            _evaluate_contender(context, cache.candidates[cache.contenders[index]])
        state.work += (listed - contenders) // _EVALUATIONS_PER_WORK
        contenders = listed
    for index in range(contenders):
        move = cache.candidates[cache.contenders[index]]
        if not may_win(state, move.gain_high):
            continue
        if move.gain_high > prune_threshold(state):
            evaluate_move(context, move, True)
        if move.gain_high <= prune_threshold(state) or is_final(restart, move, state):
            state.gain_high = max(state.gain_high, move.gain_high)
        else:
            _deepen(cache, move.source, move.gain_high)


@inline
def _list_contenders(context: SearchContext, first: int, listed: int) -> int:
    """Add those of the next candidates that may win to the list, and return its length.

    Most are ruled out by what the record itself holds, and most of the rest by η at its two ends.
    What the others need of their sources starts loading here.
    """
    problem, vectors = context.problem, context.vectors
    cache, state = context.cache, context.state[0]
    count = cache.counts[0].candidates
    for index in range(first, min(first + _CANDIDATES_AT_ONCE, count)):
        ahead = cache.candidates[min(index + _PREFETCH_AHEAD, count - 1)]
        if may_win(state, ahead.cached_gain_high):
            prefetch(vectors.reach, max(ahead.old, 0))
            prefetch(vectors.reach, max(ahead.new, 0))
        move = cache.candidates[index]
        if may_win(state, move.cached_gain_high) and may_win(state, quick_bound(context, move)):
            cache.contenders[listed] = index
            listed += 1
            prefetch(cache.version, move.source)
            prefetch(vectors.pagerank_per_weight, move.source)
            prefetch(vectors.error_scale, move.source)
            prefetch(vectors.reach, move.source)
            prefetch(problem.out_weight, move.source)
            prefetch(problem.outward.count, move.source)
            prefetch(problem.outward.start, move.source)
    return listed


@inline
def _evaluate_contender(context: SearchContext, move: Candidate) -> None:
    cache, state = context.cache, context.state[0]
    move.gain_high = 0.0
    if move.version != cache.version[move.source]:
        move.cached_gain_high = 0.0
        return
    _, pagerank_high = pagerank_interval(context.problem, context.vectors, move.source)
    if not may_win(state, quick_bound(context, move) * pagerank_high / move.pagerank_high):
        return
    evaluate_move(context, move, False)
    move.evaluations_left -= 1
    if move.evaluations_left == 0 and not is_final(context.problem.restart, move, state):
        _deepen(cache, move.source, np.inf)


@inline
def _full_reach_bound(context: SearchContext, source: int) -> float:
    """Return σ (1 − η) / α: no move of a source can do more than raise its own η to 1."""
    problem, vectors = context.problem, context.vectors
    _, pagerank_high = pagerank_interval(problem, vectors, source)
    scale = pagerank_high / problem.restart
    reach, error = vectors.reach[source], vectors.reach_error
    prune_below = prune_threshold(context.state[0])
    if scale * (1 - reach - error) <= prune_below < scale * (1 - reach + error):
        reach, error = refined_reach(context, source)
    return scale * max(1 - reach + error, 0.0)


@inline
def _step(state: SearchState, level: int, covered_graph: bool) -> int:
    """Return how many levels deeper to go. Once a push covers the graph, depth costs little."""
    if not covered_graph:
        return 1
    if state.tie_width and level > _LAST_SHALLOW_LEVEL:
        return max(_TIE_BREAKING_LEVEL - level, 2)
    return 2


@inline
def _open(cache: BoundCache, source: int) -> None:
    """Note that a source's bound in the tree departs from its cached one for this round."""
    if cache.next_level[source] == NOT_OPENED:
        cache.next_level[source] = cache.cached_level[source]
        cache.opened[cache.counts[0].opened] = source
        cache.counts[0].opened += 1


@inline
def _deepen(cache: BoundCache, source: int, gain_high: float) -> None:
    """Have a source refined one level deeper, unless `gain_high` is pruned before its turn."""
    _open(cache, source)
    cache.next_level[source] = cache.cached_level[source] + 1
    assign(cache.bound_tree, source, max(gain_high, value_of(cache.bound_tree, source)))


@inline
def _close_all(cache: BoundCache) -> None:
    """Put the cached bounds back in the tree, as this round's will not outlast the next move."""
    for index in range(cache.counts[0].opened):
        source = as_int64(cache.opened[index])
        cache.next_level[source] = NOT_OPENED
        assign(cache.bound_tree, source, cache.cached_bound[source])
    cache.counts[0].opened = 0
