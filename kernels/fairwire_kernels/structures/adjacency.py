"""Adjacency lists that can be edited in place.

Each row is a sorted run inside one shared array, so a sweep reads it like CSR and a lookup is a
binary search. A row that outgrows its run moves to the spare space at the end.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fairwire_kernels.jit import Array, inline, no_alloc_kernel


class Adjacency(NamedTuple):
    """Row `v` is `neighbours[start[v] : start[v] + count[v]]`, ascending."""

    start: Array  # int64[n + 1]; start[n] is where the spare space begins
    count: Array  # type: ignore[assignment]  # int32[n]
    neighbours: Array  # uint32[capacity]; unsigned, which spares numba a check for negative indices
    weights: Array  # float64[capacity], or empty when every weight is 1


def allocate(count: Array, *, weighted: bool, spare: int = 0) -> Adjacency:
    """Return rows of the given lengths, yet to be filled, and `spare` slots for them to grow in."""
    start = np.zeros(len(count) + 1, np.int64)
    np.cumsum(count, out=start[1:])
    size = int(start[-1]) + spare
    weights = np.zeros(size if weighted else 0)
    return Adjacency(start, count.astype(np.int32), np.zeros(size, np.uint32), weights)


@inline
def row(links: Adjacency, node: int) -> range:
    """Return the slots of a node's edges."""
    first = links.start[node]
    return range(first, first + links.count[node])


@inline
def weight(links: Adjacency, slot: int) -> float:
    """Return the weight of the edge in a slot."""
    return links.weights[slot] if len(links.weights) else 1.0


@inline
def _position(links: Adjacency, node: int, end: int) -> int:
    low, high = links.start[node], links.start[node] + links.count[node]
    while low < high:
        middle = (low + high) >> 1
        if links.neighbours[middle] < end:
            low = middle + 1
        else:
            high = middle
    return low


@inline
def find(links: Adjacency, node: int, end: int) -> int:
    """Return the slot of the edge (node, end), or -1."""
    slot = _position(links, node, end)
    in_row = slot < links.start[node] + links.count[node]
    return slot if in_row and links.neighbours[slot] == end else -1


@inline
def _copy(links: Adjacency, source: int, destination: int) -> None:
    links.neighbours[destination] = links.neighbours[source]
    if len(links.weights):
        links.weights[destination] = links.weights[source]


@no_alloc_kernel
def remove(links: Adjacency, node: int, end: int) -> None:
    """Remove the edge (node, end), which must exist."""
    links.count[node] -= 1
    for slot in range(_position(links, node, end), links.start[node] + links.count[node]):
        _copy(links, slot + 1, slot)


@no_alloc_kernel
def insert(links: Adjacency, node: int, end: int, value: float, room: int) -> int:
    """Insert an edge into a row whose run is `room` long, and return the run's new length.

    Returns 0, and changes nothing, if the row has to move and the spare space is too small.
    """
    count = links.count[node]
    if count == room:
        spare = links.start[-1]
        room = count + count // 2 + 2  # geometric growth keeps the copying linear
        if spare + room > len(links.neighbours):
            return 0
        for offset in range(count):
            _copy(links, links.start[node] + offset, spare + offset)
        links.start[node] = spare
        links.start[-1] = spare + room
    position = _position(links, node, end)
    for slot in range(links.start[node] + count, position, -1):
        _copy(links, slot - 1, slot)
    links.neighbours[position] = end
    if len(links.weights):
        links.weights[position] = value
    links.count[node] += 1
    return room


def enlarged(links: Adjacency, extra: int) -> Adjacency:
    """Return the same rows with at least `extra` more slots of spare space."""
    extra += len(links.neighbours) // 64  # so that a long plan copies the rows seldom

    def grow(array: Array) -> Array:
        return np.concatenate([array, np.zeros(extra, array.dtype)])

    weights = grow(links.weights) if len(links.weights) else links.weights
    return links._replace(neighbours=grow(links.neighbours), weights=weights)


@no_alloc_kernel
def rescale_rows(links: Adjacency, scale: Array, out_weight: Array) -> None:
    """Divide each row's weights by a power of two near their largest; note it and the new sum.

    The walk is unchanged, no bit of a weight is lost, and sums can no longer overflow.
    """
    for node in range(len(links.count)):
        largest = 0.0
        for slot in row(links, node):
            largest = max(largest, links.weights[slot])
        scale[node] = 2.0 ** min(np.floor(np.log2(largest)), 1023.0) if largest > 0 else 1.0
        out_weight[node] = 0.0 if largest > 0 else 1.0
        for slot in row(links, node):
            links.weights[slot] /= scale[node]
            out_weight[node] += links.weights[slot]
