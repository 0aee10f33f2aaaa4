"""Multiply by a graph that is held as ranges of out-links, and finish the sweep.

Row r of a range belongs to the node `sources[r]`. A sum over out-links lies within one range, and
so has a fixed order. A sum over in-links spans them all. It is taken in whole units, as an int64,
so it has the same bits however the ranges are shared out. A term then loses less than one unit. A
second, `fine` pass adds up what the terms lost, in units that are FINE times smaller.
"""

from __future__ import annotations

import numpy as np

from fairwire_kernels.jit import Array, as_int64, inline, no_alloc_kernel, prefetch, reduction
from fairwire_kernels.linear.sweeps import SCALE, VALUE, SystemTerms
from fairwire_kernels.structures.tiles import Tiles

MOST_UNITS = 9e18  # in one sum; just below 2⁶³
FINE = 2.0**31  # a sum has fewer terms than this, so the fine one cannot overflow

_ROWS_AHEAD = 32  # how early a random access is started: about a cache miss ahead


@inline
def _units(term: float, fine: bool) -> int:
    whole = as_int64(term)
    return as_int64((term - whole) * FINE) if fine else whole


@inline
def _slots(tiles: Tiles, tile: int) -> range:
    return range(np.uint64(tiles.start[tile]), np.uint64(tiles.start[tile + 1]))


@inline
def _ends(tiles: Tiles, tile: int, slot: int) -> tuple[np.uint64, np.uint64]:
    """Return an edge's row and its target."""
    bits, edge = np.uint64(tiles.target_bits), np.uint64(tiles.edges[slot])
    row = edge >> bits
    return row, (np.uint64(tile) << bits) + edge - (row << bits)


def scatter(tiles: Tiles, sources: Array, x: Array, unit: float, fine: bool, sums: Array) -> None:
    """Add weight · x[source] / `unit` to `sums[target]` (int64[n]), for each edge."""
    space = np.empty(len(sources))
    _scatter(tiles, sources, x, unit, fine, space, space.view(np.int64), sums)


@no_alloc_kernel
def _scatter(
    tiles: Tiles,
    sources: Array,
    x: Array,
    unit: float,
    fine: bool,
    values: Array,
    units: Array,
    sums: Array,
) -> None:
    """Each row's x / `unit` goes to `values` if the edges have weights, or else to `units`."""
    weighted = len(tiles.weights) > 0
    for row in range(len(sources)):
        prefetch(x, sources[min(row + _ROWS_AHEAD, len(sources) - 1)])
        if weighted:
            values[row] = x[sources[row]] / unit
        else:
            units[row] = _units(x[sources[row]] / unit, fine)
    for tile in range(len(tiles.start) - 1):
        if weighted:
            for slot in _slots(tiles, tile):
                source, target = _ends(tiles, tile, slot)
                sums[target] += _units(values[source] * tiles.weights[slot], fine)
        else:
            for slot in _slots(tiles, tile):
                source, target = _ends(tiles, tile, slot)
                sums[target] += units[source]


@no_alloc_kernel
def gather(tiles: Tiles, x: Array, sums: Array) -> None:
    """Add weight · x[target] to `sums[row]` (float64), for each edge."""
    for tile in range(len(tiles.start) - 1):
        if len(tiles.weights):
            for slot in _slots(tiles, tile):
                source, target = _ends(tiles, tile, slot)
                sums[source] += x[target] * tiles.weights[slot]
        else:
            for slot in _slots(tiles, tile):
                source, target = _ends(tiles, tile, slot)
                sums[source] += x[target]


@no_alloc_kernel
def place(values: Array, nodes: Array, out: Array) -> None:
    """Set `out[nodes[r]]` to `values[r]`."""
    last = len(nodes) - 1
    for row in range(len(nodes)):
        prefetch(out, nodes[min(row + _ROWS_AHEAD, last)])
        out[nodes[row]] = values[row]


@no_alloc_kernel
def from_units(sums: Array, unit: float, out: Array) -> None:
    """Set `out` to `sums` · `unit`. The two may be views of the same memory."""
    for node in range(len(sums)):
        out[node] = sums[node] * unit


@reduction
def weighted_norm(x: Array, weights: Array) -> float:
    """Return Σ |x| · weights."""
    summed = 0.0
    for node in range(len(x)):
        summed += abs(x[node]) * weights[node]
    return summed


@no_alloc_kernel
def finish_sweep(terms: SystemTerms, rhs: Array, product: Array, jump: float, x: Array) -> None:
    """Give `x` its next value by Jacobi's method. An empty `rhs` is zero."""
    for node in range(len(x)):
        inflow = product[node] + jump * terms.receives_jump[node]
        constant = rhs[node] if len(rhs) else 0.0
        x[node] = (constant + terms.damping * inflow) / terms.out_weight[node]


@no_alloc_kernel
def finish_residual(
    terms: SystemTerms, rhs: Array, product: Array, jump: float, x: Array, residuals: Array
) -> tuple[float, float]:
    """Write the residual of `x` and return its norms, like `sweeps.residual`."""
    summed = largest = 0.0
    for node in range(len(x)):
        inflow = product[node] + jump * terms.receives_jump[node]
        left = rhs[node] + terms.damping * inflow - terms.out_weight[node] * x[node]
        residuals[node, VALUE] = left
        summed += abs(left)
        largest = max(largest, abs(left) / residuals[node, SCALE])
    return summed, largest
