"""Passes over every source, in partitions that threads or the workers of a pool take in turn."""

from __future__ import annotations

from functools import partial
from itertools import pairwise

import numpy as np

from fairwire._cluster import Pool
from fairwire._rank import side_by_side, thread_count
from fairwire._rank.incremental import Move
from fairwire_kernels.jit import Array
from fairwire_kernels.search import bounds, moves, scan
from fairwire_kernels.search.bounds import ValueRanges
from fairwire_kernels.search.moves import Problem
from fairwire_kernels.search.scope import ScopeReach, new_scope_reach
from fairwire_kernels.structures import max_tree

_PARTS_PER_WORKER = 4  # so that a slow worker holds up little
_LEAST_PART = 100_000  # edges; under this, a round trip costs more than it balances


def open_targets(problem: Problem, reach: Array) -> Array:
    """Return a max-tree of η over the nodes that can take a link."""
    return max_tree.build(np.where(problem.rules.target_quota > 0, reach, -np.inf))


def scope_reach(problem: Problem, reach: Array, max_rise: float) -> ScopeReach:
    """Return the highest η one hop from each node, where the rules call for it."""
    pairs = problem.rules.pairs if problem.rules.scope == moves.TWO_HOPS else None
    return new_scope_reach(pairs, reach, max_rise)


def initial_bounds(problem: Problem, ranges: ValueRanges) -> Array:
    """Return a bound on each source's gain."""
    out = np.empty(len(problem.out_weight))
    # The source with the most PageRank for each edge shows about how much the best move gains.
    likely = int(np.argmax(ranges.pagerank / np.maximum(problem.outward.count, 1).astype("f4")))
    bounds.scan_initial_bounds(problem, ranges, 0.0, likely, out[:1])
    harmless = bounds.HARMLESS_PART**2 * float(out[0])  # squared, as that is only a bound
    calls = [
        partial(bounds.scan_initial_bounds, problem, ranges, harmless, first, out[first:last])
        for first, last in _partition(problem, thread_count())
    ]
    side_by_side(calls, len(problem.outward.neighbours))
    return out


def best_without_tau(problem: Problem, pagerank: Array, reach: Array, pool: Pool) -> Move | None:
    """Return the best move by the paper's score, which leaves τ out."""
    vectors = (
        pagerank,
        reach,
        open_targets(problem, reach),
        scope_reach(problem, reach, 0.0),
    )
    handles = pool.broadcast(problem), pool.broadcast(vectors)
    calls = ((*handles, *part) for part in _partition(problem, pool.size))
    # `max` keeps the first of equals, as the kernel does, so the partition does not matter.
    score, *move = max(pool.map(_score_part, calls), key=lambda found: found[0])
    return Move(*move) if score > 0 else None


def allows_a_move(problem: Problem) -> bool:
    """Tell whether the rules allow any move, gaining or not."""
    zeros = np.zeros(len(problem.out_weight))
    return scan.any_move(
        problem, open_targets(problem, zeros), zeros, scope_reach(problem, zeros, 0.0)
    )


def _partition(problem: Problem, workers: int) -> list[tuple[int, int]]:
    work = np.cumsum(problem.outward.count + np.int64(2))  # a source costs about two edges
    parts = workers * int(np.clip(work[-1] // (_LEAST_PART * workers), 1, _PARTS_PER_WORKER))
    cuts = np.searchsorted(work, np.linspace(0, work[-1], parts + 1)[:-1])
    return list(pairwise([*cuts.tolist(), len(work)]))


def _score_part(
    problem: Problem, vectors: tuple[Array, Array, Array, ScopeReach], first: int, last: int
) -> tuple[float, int, int, int]:
    pagerank, reach, targets, in_scope = vectors
    sources = np.arange(first, last, dtype=np.uint32)
    return scan.scan_without_tau(problem, pagerank[first:last], reach, targets, in_scope, sources)
