"""Prepare and check one range of rows of a larger graph. Row r belongs to the node `sources[r]`."""

from __future__ import annotations

import numpy as np

from fairwire_kernels.jit import Array, as_int64, inline, no_alloc_kernel, prefetch
from fairwire_kernels.structures.adjacency import Adjacency, row

_AHEAD = 64  # how many edges early a random read is started
# The multipliers of the SplitMix64 finaliser.
_MIXERS = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


@no_alloc_kernel
def renumber_in_place(neighbours: Array, number: Array) -> None:
    """Replace each entry v by `number[v]`."""
    last = len(neighbours) - 1
    for slot in range(len(neighbours)):
        prefetch(number, neighbours[min(slot + _AHEAD, last)])
        neighbours[slot] = number[neighbours[slot]]


def slots_of(start: Array, count: Array) -> Array:
    """Return the slots of the rows with these starts and lengths, row after row."""
    slots = np.repeat(start - np.cumsum(count) + count, count)
    slots += np.arange(len(slots))
    return slots


def sort_rows(rows: Adjacency) -> None:
    """Sort each row in place. The rows must lie end to end."""
    # One vectorised sort of all the edges is faster than a sort for each row.
    keys = np.repeat(np.arange(len(rows.count), dtype=np.int64) << 32, rows.count)
    keys |= rows.neighbours
    if len(rows.weights):
        order = np.argsort(keys)
        rows.neighbours[:], rows.weights[:] = rows.neighbours[order], rows.weights[order]
    else:
        keys.sort()
        np.copyto(rows.neighbours, keys, casting="unsafe")  # keeps the low half


@inline
def _mix(bits: np.uint64) -> np.uint64:
    bits = (bits ^ (bits >> np.uint64(30))) * _MIXERS[0]
    bits = (bits ^ (bits >> np.uint64(27))) * _MIXERS[1]
    return bits ^ (bits >> np.uint64(31))


@no_alloc_kernel
def add_pair_hashes(rows: Adjacency, sources: Array, weight_bits: Array, sums: Array) -> None:
    """Add a hash of each edge to `sums[(source + target) % len(sums)]`, which its reverse cancels.

    `weight_bits` is the unscaled weights viewed as uint64, or empty. `sums` is uint64 too.
    """
    for position in range(len(sources)):
        source = as_int64(sources[position])
        for slot in row(rows, position):
            target = as_int64(rows.neighbours[slot])
            hashed = _mix(np.uint64(min(source, target) << 32 | max(source, target)))
            if len(weight_bits):
                hashed = _mix(hashed ^ weight_bits[slot])
            if source < target:
                sums[(source + target) % len(sums)] += hashed
            elif target < source:
                sums[(source + target) % len(sums)] -= hashed
