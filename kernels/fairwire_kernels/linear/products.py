"""Multiply by a graph that is held as ranges of out-links, and finish the sweep.

Row r of a range belongs to the node `sources[r]`. Every sum is taken in whole units, as an int64,
so it has the same bits in any order: however the ranges are shared out, and whether or not their
rows are sorted. A term loses less than one unit. A second, `fine` pass adds up what the terms
lost, in units that are FINE times smaller.
"""

from __future__ import annotations

import numpy as np

from fairwire_kernels.jit import Array, as_int64, inline, no_alloc_kernel, prefetch, reduction
from fairwire_kernels.linear.sweeps import SCALE, VALUE, SystemTerms
from fairwire_kernels.structures.adjacency import Adjacency

MOST_UNITS = 9e18  # in one sum; just below 2⁶³
FINE = 2.0**31  # a sum has fewer terms than this, so the fine one cannot overflow

# How early a random access is started, in edges and in rows: about a cache miss ahead.
_AHEAD = np.uint64(64)
_ROWS_AHEAD = 16


@inline
def _units(term: float, fine: bool) -> int:
    whole = as_int64(term)
    return as_int64((term - whole) * FINE) if fine else whole


@inline
def _slots(rows: Adjacency, row: int) -> range:
    begin = np.uint64(rows.start[row])
    return range(begin, begin + np.uint64(rows.count[row]))


@no_alloc_kernel
def scatter(
    rows: Adjacency, sources: Array, x: Array, unit: float, fine: bool, sums: Array
) -> None:
    """Add weight · x[source] / `unit` to `sums[target]` (int64[n]), for each edge."""
    last, last_row = np.uint64(len(rows.neighbours) - 1), len(sources) - 1
    for row in range(len(sources)):
        prefetch(x, sources[min(row + _ROWS_AHEAD, last_row)])
        value = x[sources[row]] / unit
        if len(rows.weights):
            for slot in _slots(rows, row):
                prefetch(sums, rows.neighbours[min(slot + _AHEAD, last)])
                sums[rows.neighbours[slot]] += _units(value * rows.weights[slot], fine)
        else:
            units = _units(value, fine)
            for slot in _slots(rows, row):
                prefetch(sums, rows.neighbours[min(slot + _AHEAD, last)])
                sums[rows.neighbours[slot]] += units


@no_alloc_kernel
def gather(
    rows: Adjacency, out_weight: Array, x: Array, unit: float, fine: bool, out: Array
) -> None:
    """Set `out[r]` to Σ weight · x[target] over row r, whose unit is `unit` times its weight.

    `out_weight` has each row's weight, or is empty if the edges have none.
    """
    last = np.uint64(len(rows.neighbours) - 1)
    for row in range(len(out)):
        row_unit = unit * (out_weight[row] if len(out_weight) else max(rows.count[row], 1))
        scale = 1 / row_unit
        summed = 0
        if len(rows.weights):
            for slot in _slots(rows, row):
                prefetch(x, rows.neighbours[min(slot + _AHEAD, last)])
                summed += _units(x[rows.neighbours[slot]] * (rows.weights[slot] * scale), fine)
        else:
            for slot in _slots(rows, row):
                prefetch(x, rows.neighbours[min(slot + _AHEAD, last)])
                summed += _units(x[rows.neighbours[slot]] * scale, fine)
        out[row] = summed * (row_unit / FINE if fine else row_unit)


@no_alloc_kernel
def place(values: Array, nodes: Array, out: Array) -> None:
    """Set `out[nodes[r]]` to `values[r]`."""
    last = len(nodes) - 1
    for row in range(len(nodes)):
        prefetch(out, nodes[min(row + 2 * _ROWS_AHEAD, last)])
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
