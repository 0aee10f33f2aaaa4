"""The targets of a source whose choice is limited: its row of the pairs, or two steps along them.

Two steps through a hub lead to much of the graph. So the highest η is kept for each row of the
pairs, and for each block of their slots, and a search skips those that are too low.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fairwire_kernels.jit import Array, as_int64, helper, inline, no_alloc_kernel
from fairwire_kernels.search.moves import ANYWHERE, LISTED, NO_NODE, MoveRules, Problem, may_link
from fairwire_kernels.structures.adjacency import Adjacency, find, row

_BLOCK = 32  # slots


class ScopeReach(NamedTuple):
    """Upper limits on η of the targets in the pairs; empty unless the scope is two hops."""

    rows: Array  # float64[n]
    blocks: Array  # float64, for each block of slots


def new_scope_reach(pairs: Adjacency | None, reach: Array, max_rise: float) -> ScopeReach:
    """Return the limits for an η that may rise by `max_rise`, or empty ones without pairs."""
    if pairs is None:
        return ScopeReach(np.empty(0), np.empty(0))
    blocks = len(pairs.neighbours) // _BLOCK + 1
    limits = ScopeReach(np.full(len(reach), -np.inf), np.full(blocks, -np.inf))
    _fill(pairs, reach, max_rise, limits)
    return limits


@no_alloc_kernel
def _fill(pairs: Adjacency, reach: Array, max_rise: float, limits: ScopeReach) -> None:
    for middle in range(len(limits.rows)):
        for slot in row(pairs, middle):
            raise_limits(
                limits, middle, as_int64(slot), min(reach[pairs.neighbours[slot]] + max_rise, 1.0)
            )


@inline
def raise_limits(limits: ScopeReach, middle: int, slot: int, reach: float) -> None:
    """Allow for this η at a slot in the row of `middle`."""
    limits.rows[middle] = max(limits.rows[middle], reach)
    limits.blocks[slot // _BLOCK] = max(limits.blocks[slot // _BLOCK], reach)


@inline
def _middles(rules: MoveRules, source: int) -> range:
    """Return the places of the rows that hold a source's targets; see `_middle`."""
    if rules.scope == LISTED:
        return range(0, 1)
    first = rules.pairs.start[source]
    return range(first, first + rules.pairs.count[source])


@inline
def _middle(rules: MoveRules, source: int, place: int) -> int:
    return as_int64(source) if rules.scope == LISTED else as_int64(rules.pairs.neighbours[place])


@helper
def _best_in_row(
    problem: Problem, reach: Array, limits: ScopeReach, middle: int, source: int, floor: float
) -> int:
    """Return the row's best target above `floor` that `source` may link to, or that any may."""
    pairs = problem.rules.pairs
    best = as_int64(NO_NODE)
    slot = pairs.start[middle]
    end = slot + pairs.count[middle]
    while slot < end:
        if len(limits.blocks) and limits.blocks[slot // _BLOCK] <= floor:
            slot = (slot // _BLOCK + 1) * _BLOCK
            continue
        target = as_int64(pairs.neighbours[slot])
        slot += 1
        is_better = reach[target] > floor and problem.rules.target_quota[target] > 0
        if is_better and (source == NO_NODE or may_link(problem, source, target)):
            best, floor = target, reach[target]
    return best


@inline
def best_in_scope(problem: Problem, reach: Array, limits: ScopeReach, source: int) -> int:
    """Return the source's legal target of highest η, or NO_NODE."""
    best, floor = as_int64(NO_NODE), -np.inf
    for place in _middles(problem.rules, source):
        middle = _middle(problem.rules, source, place)
        if len(limits.rows) == 0 or limits.rows[middle] > floor:
            target = _best_in_row(problem, reach, limits, middle, source, floor)
            if target != NO_NODE:
                best, floor = target, reach[target]
    return best


@helper
def best_in_two_hops(
    problem: Problem, reach: Array, limits: ScopeReach, source: int, memo: Array, stamp: int
) -> int:
    """Like `best_in_scope`, but a hub's row is read once for all the sources that it serves.

    `memo` (int32[n, 2]) keeps a `stamp`, which changes with η, and each row's best target.
    """
    best, floor = as_int64(NO_NODE), -np.inf
    for place in _middles(problem.rules, source):
        middle = _middle(problem.rules, source, place)
        if limits.rows[middle] <= floor:
            continue
        if memo[middle, 0] != stamp:
            memo[middle, 0] = stamp
            memo[middle, 1] = _best_in_row(problem, reach, limits, middle, NO_NODE, -np.inf)
        target = as_int64(memo[middle, 1])
        if target != NO_NODE and not may_link(problem, source, target):
            target = _best_in_row(problem, reach, limits, middle, source, floor)
        if target != NO_NODE and reach[target] > floor:
            best, floor = target, reach[target]
    return best


@helper
def last_in_scope(
    problem: Problem, reach: Array, id_order: Array, source: int, target: int, floor: float
) -> int:
    """Return the last by id among `target` and the source's legal targets with η over `floor`."""
    pairs = problem.rules.pairs
    for place in _middles(problem.rules, source):
        for slot in row(pairs, _middle(problem.rules, source, place)):
            node = as_int64(pairs.neighbours[slot])
            is_later = reach[node] > floor and id_order[node] > id_order[target]
            if is_later and may_link(problem, source, node):
                target = node
    return target


@inline
def is_in_scope(rules: MoveRules, source: int, target: int) -> bool:
    """Tell whether a node is among the source's targets."""
    if rules.scope == ANYWHERE:
        return True
    if rules.scope == LISTED:
        return find(rules.pairs, source, target) >= 0
    return _are_two_hops_apart(rules.pairs, rules.pairs_inward, source, target)


@no_alloc_kernel
def keep_two_hop_pairs(pairs: Adjacency, outward: Adjacency, inward: Adjacency) -> None:
    """Remove from `pairs` every (source, target) that no path of two edges joins."""
    for source in range(len(pairs.count)):
        kept = 0
        for slot in row(pairs, source):
            target = as_int64(pairs.neighbours[slot])
            if _are_two_hops_apart(outward, inward, source, target):
                pairs.neighbours[pairs.start[source] + kept] = target
                kept += 1
        pairs.count[source] = kept


@helper
def _are_two_hops_apart(outward: Adjacency, inward: Adjacency, source: int, target: int) -> bool:
    if outward.count[source] <= inward.count[target]:
        return _rows_intersect(outward, source, inward, target)
    return _rows_intersect(inward, target, outward, source)


@inline
def _rows_intersect(short: Adjacency, short_row: int, long: Adjacency, long_row: int) -> bool:
    for slot in row(short, short_row):  # noqa: SIM110 (numba has no generator expressions)
        if find(long, long_row, short.neighbours[slot]) >= 0:
            return True
    return False
