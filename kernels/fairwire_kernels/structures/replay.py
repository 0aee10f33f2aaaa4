"""Make a list of moves one after the other, and say why those that do not fit are left out.

The graph is never edited. Only the pairs of nodes that some move names can change, so their state
is kept in arrays of its own, and a move refers to its pairs by their index there.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fairwire_kernels.jit import Array, helper, inline, no_alloc_kernel

NO_PAIR = -1

# A pair's origin, if it is not the index of the pair where its edge began.
ABSENT = -1
ADDED = -2
ADDED_BACK = -3  # the second direction of an addition

# A move's verdict. The three that end in BACK are about its second direction.
FITS = 0
NO_OLD_EDGE = 1
NO_OLD_EDGE_BACK = 2
HAS_NEW_EDGE = 3
HAS_NEW_EDGE_BACK = 4
LAST_EDGE = 5
LAST_EDGE_BACK = 6
MAKES_LOOP = 7
MOVES_LOOP = 8
NO_WEIGHT = 9
REFUSED = 10  # by the caller

# The planner's own mean may differ in the last bits. Within this part, its figure is kept.
_SAME_MEAN = 1e-12


class Rows(NamedTuple):
    """Every node's out-degree, and the weights of some consecutive sources, for their means."""

    degree: Array  # int32[n]; it follows the moves
    weighted: bool
    first: int  # the first of those sources
    offsets: Array  # int64[sources + 1], from 0
    weights: Array  # float64[their edges], or empty when unweighted
    mean_weight: Array  # float64[sources]; 0 until it is needed


class Pairs(NamedTuple):
    """The pairs that the moves name, ordered by source and then by target."""

    source: Array  # int32
    target: Array  # int32
    position: Array  # int32: where the pair is among its source's edges, or where it would go
    was_edge: Array  # bool
    origin: Array  # int64
    weight: Array  # float64; 0 if there is no edge


class Moves(NamedTuple):
    """Each move has one direction, or two. `replay` fills in the last two arrays."""

    old: Array  # int64[count, directions]: the pair that loses its edge, or NO_PAIR
    new: Array  # int64[count, directions]: the pair that gets one, or NO_PAIR
    stated_weight: Array  # float64[count], or NaN
    verdict: Array  # int8[count]: FITS or REFUSED at first
    weight: Array  # float64[count, directions]: of the edge that was moved, added or deleted


@no_alloc_kernel
def locate(first: int, offsets: Array, targets: Array, pairs: Pairs) -> None:
    """Fill in `position` and `was_edge`, from rows that start at the source `first`."""
    for pair in range(len(pairs.source)):
        row = pairs.source[pair] - first
        low = offsets[row]
        end = high = offsets[row + 1]
        while low < high:
            middle = (low + high) // 2
            if targets[middle] < pairs.target[pair]:
                low = middle + 1
            else:
                high = middle
        pairs.position[pair] = low - offsets[row]
        pairs.was_edge[pair] = low < end and targets[low] == pairs.target[pair]


@no_alloc_kernel
def replay(rows: Rows, pairs: Pairs, moves: Moves, chosen: Array, undoing: bool) -> None:
    """Make each chosen move that fits, in all of its directions; give the others their verdict.

    Moves in one direction need their sources' weights in `rows`. Those in both need none.
    """
    for move in chosen:
        if moves.verdict[move] == FITS:
            moves.verdict[move] = _verdict(rows, pairs, moves, move, undoing)
        if moves.verdict[move] == FITS:
            for direction in range(moves.old.shape[1]):
                _make(rows, pairs, moves, move, direction, undoing)


@inline
def _is_loop(pairs: Pairs, pair: int) -> bool:
    return pair != NO_PAIR and pairs.source[pair] == pairs.target[pair]


@inline
def _takes_stated_weight(moves: Moves, undoing: bool) -> bool:
    """Tell whether an added edge weighs what its move says, and not its source's mean."""
    return undoing or moves.old.shape[1] == 2


@helper
def _verdict(rows: Rows, pairs: Pairs, moves: Moves, move: int, undoing: bool) -> int:
    has_both = moves.old.shape[1] == 2
    for direction in range(moves.old.shape[1]):
        old = moves.old[move, direction]
        new = moves.new[move, direction]
        if old != NO_PAIR and pairs.origin[old] == ABSENT:
            return NO_OLD_EDGE + direction
        if new != NO_PAIR and pairs.origin[new] != ABSENT:
            return HAS_NEW_EDGE + direction
    old = moves.old[move, 0]
    new = moves.new[move, 0]
    if has_both and _is_loop(pairs, old):
        return MOVES_LOOP
    # A plan makes neither a self-loop nor a sink, but undoing it brings back those it removed.
    if _is_loop(pairs, new) and (has_both or not undoing):
        return MAKES_LOOP
    if old != NO_PAIR and not undoing:
        if new == NO_PAIR and rows.degree[pairs.source[old]] == 1:
            return LAST_EDGE
        if has_both and rows.degree[pairs.target[old]] == 1:
            return LAST_EDGE_BACK
    needs_weight = old == NO_PAIR and rows.weighted and _takes_stated_weight(moves, undoing)
    if needs_weight and not 0 < moves.stated_weight[move] < np.inf:
        return NO_WEIGHT
    return FITS


@helper
def _make(rows: Rows, pairs: Pairs, moves: Moves, move: int, direction: int, undoing: bool) -> None:
    old = moves.old[move, direction]
    new = moves.new[move, direction]
    origin = ADDED_BACK if direction else ADDED
    weight = moves.stated_weight[move]
    if old != NO_PAIR:
        origin = pairs.origin[old]
        weight = pairs.weight[old]
        pairs.origin[old] = ABSENT
        pairs.weight[old] = 0.0
        rows.degree[pairs.source[old]] -= 1
        # A deletion is the only move that changes a mean which may be needed again.
        if new == NO_PAIR and not _takes_stated_weight(moves, undoing):
            rows.mean_weight[pairs.source[old] - rows.first] = 0.0
    elif not rows.weighted:
        weight = 1.0
    elif not _takes_stated_weight(moves, undoing):
        mean = _mean_weight(rows, pairs, new)
        if not abs(weight - mean) <= _SAME_MEAN * mean:
            weight = mean
    if new != NO_PAIR:
        pairs.origin[new] = origin
        pairs.weight[new] = weight
        rows.degree[pairs.source[new]] += 1
    moves.weight[move, direction] = weight


@helper
def _mean_weight(rows: Rows, pairs: Pairs, pair: int) -> float:
    """Return the mean weight of the edges of a pair's source now, or 1 if there is none."""
    node = pairs.source[pair]
    if not rows.degree[node]:
        return 1.0
    row = node - rows.first
    if not rows.mean_weight[row]:
        while pair > 0 and pairs.source[pair - 1] == node:
            pair -= 1
        summed = 0.0
        start = rows.offsets[row]
        while pair < len(pairs.source) and pairs.source[pair] == node:
            place = rows.offsets[row] + pairs.position[pair]
            for position in range(start, place):
                summed += rows.weights[position]
            summed += pairs.weight[pair]
            start = place + (1 if pairs.was_edge[pair] else 0)
            pair += 1
        for position in range(start, rows.offsets[row + 1]):
            summed += rows.weights[position]
        rows.mean_weight[row] = summed / rows.degree[node]
    return rows.mean_weight[row]
