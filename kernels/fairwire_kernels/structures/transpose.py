"""Renumber and transpose adjacency lists. Each kernel takes a range of rows, to share the work."""

from __future__ import annotations

import numpy as np

from fairwire_kernels.jit import Array, no_alloc_kernel, prefetch
from fairwire_kernels.structures.adjacency import Adjacency, allocate, row

_AHEAD = 48  # how many edges early a random read is started; chosen by benchmark


def transpose(links: Adjacency) -> Adjacency:
    """Return the same edges listed by their other end."""
    count = np.zeros(len(links.count), np.int32)
    count_ends(links, 0, len(count), count)
    result = allocate(count, weighted=len(links.weights) > 0)
    scatter(links, 0, len(count), result, backward=False)
    return result


@no_alloc_kernel
def count_ends(links: Adjacency, low: int, high: int, out: Array) -> None:
    """Add to `out` (int32[n]) the number of these rows' edges that end at each node."""
    last = len(links.neighbours) - 1
    for node in range(low, high):
        for slot in row(links, node):
            prefetch(out, links.neighbours[min(slot + _AHEAD, last)])
            out[links.neighbours[slot]] += 1


@no_alloc_kernel
def renumber(links: Adjacency, low: int, high: int, number: Array, out: Adjacency) -> None:
    """Copy row v to row `number[v]` of `out`, with its entries renumbered and left unsorted."""
    last_node, last_slot = len(number) - 1, len(links.neighbours) - 1
    for node in range(low, high):
        prefetch(out.start, number[min(node + _AHEAD // 2, last_node)])
        prefetch(out.neighbours, out.start[number[min(node + _AHEAD // 4, last_node)]])
        shift = out.start[number[node]] - links.start[node]
        for slot in row(links, node):
            prefetch(number, links.neighbours[min(slot + _AHEAD, last_slot)])
            out.neighbours[slot + shift] = number[links.neighbours[slot]]
            if len(links.weights):
                out.weights[slot + shift] = links.weights[slot]


def scatter(links: Adjacency, low: int, high: int, out: Adjacency, *, backward: bool) -> None:
    """Write each edge (v, u) of these rows as an entry v in row u of `out`, fresh from `allocate`.

    Rows fill from their start, or `backward` from their end, so two threads can meet in the middle.
    They come out sorted, whether or not those of `links` are.
    """
    if backward:
        _scatter(links, high - 1, high - low, -1, out.start[1:] - 1, out)
    else:
        _scatter(links, low, high - low, 1, out.start[:-1].copy(), out)


@no_alloc_kernel
def _scatter(
    links: Adjacency, node: int, rows: int, step: int, cursor: Array, out: Adjacency
) -> None:
    last = np.uint64(len(links.neighbours) - 1)
    for _ in range(rows):
        slot = links.start[node] + (links.count[node] - 1 if step < 0 else 0)
        for _ in range(links.count[node]):
            prefetch(cursor, links.neighbours[min(np.uint64(slot + step * _AHEAD), last)])
            soon = cursor[links.neighbours[min(np.uint64(slot + step * (_AHEAD // 2)), last)]]
            prefetch(out.neighbours, soon)
            end = links.neighbours[slot]
            out.neighbours[cursor[end]] = node
            if len(links.weights):
                prefetch(out.weights, soon)
                out.weights[cursor[end]] = links.weights[slot]
            cursor[end] += step
            slot += step
        node += step
