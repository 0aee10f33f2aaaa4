"""A range's edges, grouped by blocks of consecutive targets.

In rows, each edge would read or write a node vector at random, and on a large graph miss every
cache. In tiles, a product goes through that vector in order, and only the range's own sources are
visited at random. They are few enough to stay in cache.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fairwire_kernels.jit import Array, no_alloc_kernel
from fairwire_kernels.structures.adjacency import Adjacency, row

_MOST_TARGET_BITS = 12  # a block's sums then take 32 KB, and stay in the first-level cache


class Tiles(NamedTuple):
    """Tile t has the edges whose target is in `t << target_bits` and the block that follows."""

    start: Array  # int64[tiles + 1]
    edges: Array  # uint32: the row, and then the low `target_bits` of the target
    weights: Array  # float64, or empty when every weight is 1
    target_bits: int


def tile(rows: Adjacency, nodes: int, edges: Array, weights: Array) -> Tiles:
    """Copy rows that lie end to end into `edges` and `weights`. Each tile keeps their order."""
    bits = min(32 - (len(rows.count) - 1).bit_length(), _MOST_TARGET_BITS)
    start = np.zeros((nodes >> bits) + 3, np.int64)
    _fill(rows, Tiles(start, edges, weights, bits))
    return Tiles(start[:-1], edges, weights, bits)


@no_alloc_kernel
def _fill(rows: Adjacency, tiles: Tiles) -> None:
    """A counting sort. `start[t + 1]` is the next slot of tile t, and so ends up as its end."""
    start, bits = tiles.start, np.uint64(tiles.target_bits)
    one = np.uint64(1)
    for slot in range(len(tiles.edges)):
        start[(rows.neighbours[slot] >> bits) + one + one] += 1
    for index in range(1, len(start)):
        start[index] += start[index - 1]
    for source in range(len(rows.count)):
        for slot in row(rows, source):
            target = np.uint64(rows.neighbours[slot])
            place = np.uint64(start[(target >> bits) + one])
            start[(target >> bits) + one] += 1
            tiles.edges[place] = np.uint64(source) << bits | target & ((one << bits) - one)
            if len(rows.weights):
                tiles.weights[place] = rows.weights[slot]
