"""The paper's scan: the best move by the gain without τ, in one pass over the edges.

Without τ, the best target of a source is the same for all its edges, so it is looked up once.
"""

from __future__ import annotations

from fairwire_kernels.jit import Array, as_int64, inline, no_alloc_kernel
from fairwire_kernels.search.moves import (
    ANYWHERE,
    DELETE,
    NO_NODE,
    ROW_MEAN,
    Problem,
    best_anywhere,
    mean_of_rest,
    movable_slots,
    old_reach,
    old_target_and_probability,
    row_sum,
)
from fairwire_kernels.search.scope import ScopeReach, best_in_scope
from fairwire_kernels.structures.max_tree import argmax


@no_alloc_kernel
def scan_without_tau(
    problem: Problem,
    pagerank: Array,
    reach: Array,
    targets: Array,
    scope_reach: ScopeReach,
    sources: Array,
) -> tuple[float, int, int, int]:
    """Return the highest q p σ_i (η_to − η_from) among `sources`, and its source, old and new end.

    `pagerank` is σ of each of `sources`, and `targets` a max-tree of η over the open targets.
    Of equal moves the first wins.
    """
    best = (0.0, as_int64(NO_NODE), as_int64(NO_NODE), as_int64(NO_NODE))
    top = argmax(targets)
    for index in range(len(sources)):
        source = as_int64(sources[index])
        slots = movable_slots(problem, source)
        if len(slots) == 0 or pagerank[index] <= best[0]:
            continue
        new = _best_target(problem, reach, targets, top, scope_reach, source)
        if new == NO_NODE:
            continue
        summed = row_sum(problem, reach, source)
        out_weight = problem.out_weight[source]
        for slot in slots:
            old, probability = old_target_and_probability(problem, source, slot)
            if old == NO_NODE:
                continue
            if new == ROW_MEAN:
                new_reach = mean_of_rest(problem.outward, reach, source, slot, summed, out_weight)
            else:
                new_reach = reach[new]
            gap = new_reach - old_reach(problem, reach, source, old)[0]
            score = (1 - problem.restart) * probability * pagerank[index] * gap
            if score > best[0]:
                best = (score, source, old, new)
    return best


@no_alloc_kernel
def any_move(problem: Problem, targets: Array, zeros: Array, scope_reach: ScopeReach) -> bool:
    """Tell whether the rules allow a move. `zeros` (float64[n]) stands in for η in the rest."""
    top = argmax(targets)
    for source in range(len(zeros)):
        for slot in movable_slots(problem, source):
            if old_target_and_probability(problem, source, slot)[0] != NO_NODE:
                if _best_target(problem, zeros, targets, top, scope_reach, source) != NO_NODE:
                    return True
                break
    return False


@inline
def _best_target(
    problem: Problem,
    reach: Array,
    targets: Array,
    top: int,
    scope_reach: ScopeReach,
    source: int,
) -> int:
    if problem.operation == DELETE:
        return ROW_MEAN
    if problem.rules.scope == ANYWHERE:
        return best_anywhere(problem, targets, top, source)
    return best_in_scope(problem, reach, scope_reach, source)
