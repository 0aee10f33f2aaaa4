"""The targets of a source whose choice is limited: its row of the pairs, or two steps along them.

Two steps through a hub lead to much of the graph. So the highest η is kept for each row of the
pairs, and for each block of their slots, and a search skips those that are too low.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fairwire_kernels.jit import Array, as_int64, helper, inline, no_alloc_kernel
from fairwire_kernels.search.moves import LISTED, NO_NODE, MoveRules, Problem, may_link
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
            raise_limits(limits, middle, as_int64(slot), reach[pairs.neighbours[slot]] + max_rise)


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


@inline
def _next_slot(limits: ScopeReach, middle: int, slot: int, end: int, floor: float) -> int:
    """Return the first slot from `slot` on whose η may exceed `floor`, or one past the row."""
    if len(limits.rows) == 0:
        return slot
    if limits.rows[middle] <= floor:
        return end
    while slot < end and limits.blocks[slot // _BLOCK] <= floor:
        slot = (slot // _BLOCK + 1) * _BLOCK
    return slot


@helper
def best_in_scope(problem: Problem, reach: Array, limits: ScopeReach, source: int) -> int:
    """Return the source's legal target of highest η, or NO_NODE."""
    pairs = problem.rules.pairs
    best, floor = NO_NODE, -np.inf
    for place in _middles(problem.rules, source):
        middle = _middle(problem.rules, source, place)
        end = pairs.start[middle] + pairs.count[middle]
        slot = _next_slot(limits, middle, pairs.start[middle], end, floor)
        while slot < end:
            target = as_int64(pairs.neighbours[slot])
            if reach[target] > floor and may_link(problem, source, target):
                best, floor = target, reach[target]
            slot = _next_slot(limits, middle, slot + 1, end, floor)
    return best


@helper
def list_scope(
    rules: MoveRules, limits: ScopeReach, source: int, floor: float, seen: Array, out: Array
) -> int:
    """Write the source's targets whose η may exceed `floor` to `out`, once each, and count them.

    `seen` is left all False.
    """
    pairs = rules.pairs
    count = 0
    for place in _middles(rules, source):
        middle = _middle(rules, source, place)
        end = pairs.start[middle] + pairs.count[middle]
        slot = _next_slot(limits, middle, pairs.start[middle], end, floor)
        while slot < end:
            if not seen[pairs.neighbours[slot]]:
                seen[pairs.neighbours[slot]] = True
                out[count] = pairs.neighbours[slot]
                count += 1
            slot = _next_slot(limits, middle, slot + 1, end, floor)
    for index in range(count):
        seen[out[index]] = False
    return count


@inline
def is_in_scope(rules: MoveRules, source: int, target: int) -> bool:
    """Tell whether a node is among the source's listed or two-hop targets."""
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
