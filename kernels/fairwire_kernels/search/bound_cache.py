"""Keep a true bound on every legal move from round to round, by invalidating what a move touches.

A source's moves are covered in two ways. Its *candidates*, the moves near the best gain, are listed
with their τ and evaluated in every round. All its other moves lie under one *cached bound*, which
holds while σ and η stay in their `ValueRanges`. Both may rest on an estimate of the source's column
of Π. That holds until an edge into its support changes, so the source *depends* on those nodes.

The caller reports every change through the three `note_` functions. A source whose bounds may no
longer hold turns *stale*, and falls back to its initial bound.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from fairwire_kernels.jit import Array, as_int64, helper, inline, no_alloc_kernel, prefetch
from fairwire_kernels.search.bounds import ValueRanges, initial_bound
from fairwire_kernels.search.moves import ANYWHERE, DELETE, LISTED, TWO_HOPS, Problem
from fairwire_kernels.search.scope import raise_limits
from fairwire_kernels.structures.adjacency import find, row
from fairwire_kernels.structures.max_tree import assign, build, prefetch_value, refill, value_of

# How far σ may rise, as a factor, before it leaves its range. More would loosen every bound, and
# less would invalidate more of them.
HEADROOM = 1.002
_FLOAT32_MARGIN = 1e-6  # keeps a limit on η from being rounded up
NOT_OPENED = -1
_PREFETCH_AHEAD = 12  # nodes; chosen by benchmark
# Capacities. A full list costs time, never a wrong bound.
_NODES_PER_CANDIDATE = 16
_LEAST_CANDIDATES = 250_000  # on a flat graph, such as a grid, many moves are near the best
_DEPENDENCIES_PER_NODE = 6
_LEAST_DEPENDENCIES = 1_000_000

Candidate = Any  # one record of CANDIDATE_MOVE
CANDIDATE_MOVE = np.dtype(
    [
        ("source", np.int32),
        ("old", np.int32),
        ("new", np.int32),  # may be ANY_TARGET
        ("version", np.int32),  # void unless it equals the source's
        ("evaluations_left", np.int64),  # until a deeper level would have been cheaper
        ("probability", np.float64),  # p
        ("pi_old_low", np.float64),  # at most Π_old,i
        ("pi_new_low", np.float64),  # at most Π_new,i
        ("pi_error", np.float64),  # how far those two may be below the truth
        ("hit_high", np.float64),  # at least h_new
        ("return_high", np.float64),  # H
        ("old_reach_low", np.float64),  # this and the next three hold over the ranges
        ("source_reach_high", np.float64),
        ("pagerank_high", np.float64),
        ("cached_gain_high", np.float64),
        ("gain_high", np.float64),  # holds in this round
    ]
)
_DEPENDENCY = np.dtype(
    [("source", np.int32), ("version", np.int32), ("next", np.int32), ("reach_limit", np.float32)]
)
# The used length of each list, and the lengths that call for compacting.
_COUNTS = np.dtype(
    [
        (name, np.int64)
        for name in (
            "candidates", "dependencies", "stale", "opened",
            "candidate_gc_limit", "dependency_gc_limit",
        )
    ]
)  # fmt: skip


class CurrentVectors(NamedTuple):
    """The current σ and η, with their error bounds."""

    pagerank_per_weight: Array  # float64[n]: σ / out-weight, within pagerank_error · error_scale
    error_scale: Array  # float64[n]
    pagerank_error: float
    reach: Array  # float64[n]: η, within `reach_error`
    reach_residuals: Array  # float64[n, 2]
    reach_error: float


class BoundCache(NamedTuple):
    """What the search keeps between rounds. Arrays are per node unless they say otherwise."""

    bound_tree: Array  # max-tree; between rounds, of the cached bounds
    cached_bound: Array  # float64
    targets: Array  # max-tree of η over the nodes that can take a link
    cached_level: Array  # uint8: the level of the column behind the cached bound
    next_level: Array  # int8: the level to try next in this round, or NOT_OPENED
    opened: Array  # uint32: a list of the sources whose next level is set
    version: Array  # int32; raising it voids a source's candidates and dependencies
    is_stale: Array  # bool
    stale: Array  # uint32: a list
    candidates: Array  # CANDIDATE_MOVE[capacity]
    contenders: Array  # int32[capacity]: a list of the candidates that may win this round
    first_dependency: Array  # int32: the head of a linked list in `dependencies`, or -1
    dependencies: Array  # _DEPENDENCY[capacity]
    row_memo: Array  # int32[n, 2], or no rows: see `best_in_two_hops`
    counts: Array  # _COUNTS[1]


def new_bound_cache(cached_bound: Array, targets: Array, *, two_hops: bool) -> BoundCache:
    """Return a cache of each source's initial bound, given the tree of targets."""
    nodes = len(cached_bound)
    dependencies = min(_DEPENDENCIES_PER_NODE * nodes + _LEAST_DEPENDENCIES, 2**31 - 1)
    candidates = nodes // _NODES_PER_CANDIDATE + _LEAST_CANDIDATES
    return BoundCache(
        bound_tree=build(cached_bound),
        cached_bound=cached_bound,
        targets=targets,
        cached_level=np.zeros(nodes, np.uint8),
        next_level=np.full(nodes, NOT_OPENED, np.int8),
        opened=np.empty(nodes, np.uint32),
        version=np.zeros(nodes, np.int32),
        is_stale=np.zeros(nodes, bool),
        stale=np.empty(nodes, np.uint32),
        candidates=np.empty(candidates, CANDIDATE_MOVE),
        contenders=np.empty(candidates, np.int32),
        first_dependency=np.full(nodes, -1, np.int32),
        dependencies=np.empty(dependencies, _DEPENDENCY),
        row_memo=np.zeros((nodes if two_hops else 0, 2), np.int32),
        counts=np.zeros(1, _COUNTS),
    )


@inline
def pagerank_interval(problem: Problem, vectors: CurrentVectors, node: int) -> tuple[float, float]:
    """Return the least and the most that σ of a node can be."""
    value = vectors.pagerank_per_weight[node]
    error = vectors.pagerank_error * abs(vectors.error_scale[node])
    out_weight = problem.out_weight[node]
    return max(value - error, 0.0) * out_weight, (value + error) * out_weight


@inline
def _mark_stale(cache: BoundCache, source: int) -> None:
    if not cache.is_stale[source]:
        cache.is_stale[source] = True
        cache.stale[cache.counts[0].stale] = source
        cache.counts[0].stale += 1


@helper
def reset_stale(
    problem: Problem,
    vectors: CurrentVectors,
    ranges: ValueRanges,
    cache: BoundCache,
    harmless: float,
) -> None:
    """Give every stale source its initial bound."""
    for index in range(cache.counts[0].stale):
        source = as_int64(cache.stale[index])
        cache.is_stale[source] = False
        cache.version[source] += 1
        cache.cached_level[source] = 0
        _, pagerank_high = pagerank_interval(problem, vectors, source)
        ranges.pagerank[source] = HEADROOM * pagerank_high
        cache.cached_bound[source] = initial_bound(problem, ranges, source, harmless)
        assign(cache.bound_tree, source, cache.cached_bound[source])
    cache.counts[0].stale = 0


@inline
def add_dependency(cache: BoundCache, source: int, node: int, reach_limit: float) -> None:
    """Make `source` stale if an edge into `node` changes, or if η there may pass the limit."""
    index = cache.counts[0].dependencies
    dependency = cache.dependencies[index]
    dependency.source = source
    dependency.version = cache.version[source]
    dependency.reach_limit = reach_limit - _FLOAT32_MARGIN
    dependency.next = cache.first_dependency[node]
    cache.first_dependency[node] = index
    cache.counts[0].dependencies += 1


@inline
def _invalidate_dependants(cache: BoundCache, node: int, reach: float) -> None:
    index = cache.first_dependency[node]
    while index >= 0:
        entry = cache.dependencies[index]
        if reach > entry.reach_limit and entry.version == cache.version[entry.source]:
            _mark_stale(cache, entry.source)
        index = entry.next


@inline
def compact_candidates(cache: BoundCache) -> None:
    """Drop the void candidates."""
    counts = cache.counts[0]
    kept = 0
    for index in range(counts.candidates):
        if cache.candidates[index].version == cache.version[cache.candidates[index].source]:
            cache.candidates[kept] = cache.candidates[index]
            kept += 1
    counts.candidates = kept
    # Every round reads the whole list, so it may grow by little more than an eighth.
    counts.candidate_gc_limit = min(kept + kept // 8 + 64, len(cache.candidates) - 1)


@helper
def compact_dependencies(cache: BoundCache) -> None:
    """Drop the void dependencies. If the rest fill over half the list, the oldest go stale."""
    entries, counts = cache.dependencies, cache.counts[0]
    # Turn each link into its node, so that the entries can move.
    for node in range(len(cache.first_dependency)):
        index = cache.first_dependency[node]
        cache.first_dependency[node] = -1
        while index >= 0:
            following = entries[index].next
            entries[index].next = node
            index = following
    live = 0
    for index in range(counts.dependencies - 1, -1, -1):
        if entries[index].version == cache.version[entries[index].source]:
            live += 1
            if 2 * live > len(entries):
                _mark_stale(cache, entries[index].source)
    kept = 0
    for index in range(counts.dependencies):
        source, node = entries[index].source, entries[index].next
        if entries[index].version == cache.version[source] and not cache.is_stale[source]:
            entries[kept] = entries[index]
            entries[kept].next = cache.first_dependency[node]
            cache.first_dependency[node] = kept
            kept += 1
    counts.dependencies = kept
    # Only the pages in use take memory, so the list grows no further than the live ones need.
    counts.dependency_gc_limit = min(kept + kept // 2 + _LEAST_DEPENDENCIES, 7 * len(entries) // 8)


@no_alloc_kernel
def note_edit(problem: Problem, cache: BoundCache, source: int, neighbours: Array) -> None:
    """Take in that the probability of a step from `source` to each of `neighbours` has changed."""
    _mark_stale(cache, source)
    for neighbour in neighbours:
        _mark_stale(cache, neighbour)
        _invalidate_dependants(cache, neighbour, np.inf)
        if problem.rules.target_quota[neighbour] <= 0:
            assign(cache.targets, neighbour, -np.inf)


@no_alloc_kernel
def note_pagerank(
    problem: Problem,
    vectors: CurrentVectors,
    ranges: ValueRanges,
    cache: BoundCache,
    nodes: Array,
    all_nodes: bool,
) -> None:
    """Take in that σ, or its error bound, has changed at some nodes or at all of them."""
    for index in range(len(cache.version) if all_nodes else len(nodes)):
        node = index
        if not all_nodes:
            node = nodes[index]
            ahead = nodes[min(index + _PREFETCH_AHEAD, len(nodes) - 1)]
            prefetch(vectors.pagerank_per_weight, ahead)
            prefetch(vectors.error_scale, ahead)
            prefetch(problem.out_weight, ahead)
            prefetch(ranges.pagerank, ahead)
        _, high = pagerank_interval(problem, vectors, node)
        # After a steep fall the bounds still hold, but would draw the search in vain.
        if high > ranges.pagerank[node] or 2 * high < ranges.pagerank[node]:
            _mark_stale(cache, node)


@no_alloc_kernel
def note_reach(
    problem: Problem,
    vectors: CurrentVectors,
    ranges: ValueRanges,
    cache: BoundCache,
    nodes: Array,
    all_nodes: bool,
) -> None:
    """Take in that η, or its error bound, has changed at some nodes or at all of them."""
    uses_target_tree = problem.rules.scope == ANYWHERE
    if all_nodes and uses_target_tree:
        refill(cache.targets, vectors.reach)
    least_change = vectors.reach_error - ranges.max_fall
    most_change = ranges.max_rise - vectors.reach_error
    for index in range(len(cache.version) if all_nodes else len(nodes)):
        node = index
        if not all_nodes:
            node = nodes[index]
            ahead = nodes[min(index + _PREFETCH_AHEAD, len(nodes) - 1)]
            prefetch(vectors.reach, ahead)
            prefetch(ranges.reach, ahead)
            prefetch_value(cache.targets, ahead)
            if uses_target_tree and value_of(cache.targets, node) > -np.inf:
                assign(cache.targets, node, vectors.reach[node])
        if not least_change <= vectors.reach[node] - ranges.reach[node] <= most_change:
            _move_range(problem, ranges, cache, node, vectors.reach[node])


@inline
def _move_range(
    problem: Problem, ranges: ValueRanges, cache: BoundCache, node: int, reach: float
) -> None:
    """Move a node's range to its new η, and invalidate the bounds that used the old range."""
    rose = reach > ranges.reach[node]
    ranges.reach[node] = reach
    _mark_stale(cache, node)
    if not rose or problem.operation == DELETE:
        for slot in row(problem.inward, node):
            _mark_stale(cache, problem.inward.neighbours[slot])
    if rose:
        _invalidate_dependants(cache, node, reach + ranges.max_rise)
        _note_better_target(problem, ranges, cache, node)


@inline
def _note_better_target(
    problem: Problem, ranges: ValueRanges, cache: BoundCache, node: int
) -> None:
    scope, inward = problem.rules.scope, problem.rules.pairs_inward
    if scope == LISTED:
        for slot in row(inward, node):
            _mark_stale(cache, inward.neighbours[slot])
    elif scope == TWO_HOPS:
        reach = min(ranges.reach[node] + ranges.max_rise, 1.0)
        for slot in row(inward, node):
            middle = as_int64(inward.neighbours[slot])
            is_best = reach > ranges.scope_reach.rows[middle]
            raise_limits(ranges.scope_reach, middle, find(problem.rules.pairs, middle, node), reach)
            if is_best:
                for hop in row(inward, middle):
                    _mark_stale(cache, inward.neighbours[hop])
