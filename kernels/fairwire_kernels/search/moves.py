"""What a move is, what it gains, and which moves are legal.

Every operation shifts a probability p of one source's steps from an old end to a new one:

    rewire (i, j → k)   p = p_ij          from j                      to k
    add (i, k)          p = 1 / (d + 1)   from the ROW_MEAN of row i  to k
    delete (i, j)       p = p_ij          from j                      to the ROW_MEAN of the rest

That changes P by rank one, so Sherman-Morrison gives the gain of all three, with q = 1 − α:

    gain = σ_i · q p · (η_new − η_old) / τ        τ = α + q p (Π_old,i − Π_new,i)
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fairwire_kernels.jit import Array, as_int64, helper, inline, no_alloc_kernel
from fairwire_kernels.structures.adjacency import Adjacency, find, row, weight
from fairwire_kernels.structures.max_tree import next_above, value_of

REWIRE, ADD, DELETE = range(3)
# Where a source may find new targets: anywhere, in its row of `pairs`, or two steps along `pairs`.
ANYWHERE, LISTED, TWO_HOPS = range(3)
ROW_MEAN = -1
NO_NODE = -2
ANY_TARGET = -3  # whichever legal target has the highest η


class MoveRules(NamedTuple):
    """Every constraint on a move. Quotas only ever fall, so a bound on the gain stays one."""

    source_quota: Array  # int32[n]: the moves each node may still make
    target_quota: Array  # int32[n]: the new links each node may still receive
    locked: Adjacency  # edges that must stay; no rows at all when there are none
    scope: int
    pairs: Adjacency
    pairs_inward: Adjacency


class Problem(NamedTuple):
    """The graph as it stands, the group, and the moves to choose from."""

    outward: Adjacency
    inward: Adjacency
    out_weight: Array  # float64[n]
    members: Array  # bool[n]
    restart: float
    operation: int
    rules: MoveRules


@inline
def tau(restart: float, probability: float, pi_difference: float) -> float:
    """Return τ, given Π_old,i − Π_new,i."""
    return restart + (1 - restart) * probability * pi_difference


@inline
def movable_slots(problem: Problem, source: int) -> range:
    """Return the slots that a source's moves can take from; `add` has a single, nominal one."""
    slots = row(problem.outward, source)
    if problem.rules.source_quota[source] <= 0:
        return range(slots.start, slots.start)
    if problem.operation == ADD:
        return range(slots.start, slots.start + 1)
    if problem.operation == DELETE and len(slots) < 2:
        return range(slots.start, slots.start)
    return slots


@inline
def old_target_and_probability(problem: Problem, source: int, slot: int) -> tuple[int, float]:
    """Return a move's old end (NO_NODE if it is locked), and its p."""
    if problem.operation == ADD:
        return ROW_MEAN, 1 / (problem.outward.count[source] + 1)
    old = as_int64(problem.outward.neighbours[slot])
    locked = problem.rules.locked
    if len(locked.count) and find(locked, source, old) >= 0:
        return NO_NODE, 0.0
    return old, weight(problem.outward, slot) / problem.out_weight[source]


@inline
def may_link(problem: Problem, source: int, target: int) -> bool:
    """Tell whether a target within the source's scope can take a new link from it."""
    return (
        target != source
        and problem.rules.target_quota[target] > 0
        and find(problem.outward, source, target) < 0
    )


@inline
def old_reach(problem: Problem, reach: Array, source: int, old: int) -> tuple[float, float]:
    """Return η at a move's old end, and how much it magnifies an error in η."""
    if old != ROW_MEAN:
        return reach[old], 1.0
    damping = 1 - problem.restart
    return (reach[source] - problem.restart * problem.members[source]) / damping, 1 / damping


@inline
def row_sum(problem: Problem, values: Array, source: int) -> float:
    """Return the weighted sum of `values` over a source's edges, where `delete` needs it."""
    summed = 0.0
    if problem.operation == DELETE:
        for slot in row(problem.outward, source):
            summed += weight(problem.outward, slot) * values[problem.outward.neighbours[slot]]
    return summed


@helper
def mean_of_rest(
    links: Adjacency, values: Array, source: int, slot: int, summed: float, out_weight: float
) -> float:
    """Return the weighted mean of `values` over all of a source's edges but one."""
    left_out = weight(links, slot)
    if 2 * left_out <= out_weight:
        return (summed - left_out * values[links.neighbours[slot]]) / (out_weight - left_out)
    summed = out_weight = 0.0  # subtracting so heavy an edge would cancel the digits of the rest
    for other in row(links, source):
        if other != slot:
            summed += weight(links, other) * values[links.neighbours[other]]
            out_weight += weight(links, other)
    return summed / out_weight


@inline
def best_anywhere(problem: Problem, targets: Array, top: int, source: int) -> int:
    """Return the legal target that is highest in the tree `targets`, whose argmax is `top`."""
    if targets[0] == -np.inf:
        return NO_NODE
    if may_link(problem, source, top):
        return top
    best, floor = NO_NODE, -np.inf
    node = next_above(targets, -1, floor)
    while node >= 0:
        if may_link(problem, source, node):
            best, floor = node, value_of(targets, node)
        node = next_above(targets, node, floor)
    return best


@no_alloc_kernel
def count_legal_targets(outward: Adjacency, first: int, out: Array) -> None:
    """Set `out[i]` (int64) to the number of other nodes that node `first + i` has no edge to."""
    for index in range(len(out)):
        node = first + index
        out[index] = len(outward.count) - outward.count[node]
        if find(outward, node, node) < 0:
            out[index] -= 1
