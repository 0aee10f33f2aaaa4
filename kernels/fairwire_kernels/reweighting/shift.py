"""Shift probability within each row towards its targets of higher η, by least squares.

The change of edge (i, j) is rate · σ_i · (η_j − μ_i), clipped to the edge's limit. The level μ_i
makes the row's changes add up to zero. No smaller changes gain as much to first order, and with an
infinite rate this is a step of policy iteration.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fairwire_kernels.jit import Array, inline, no_alloc_kernel, prefetch
from fairwire_kernels.structures.adjacency import Adjacency, row

# Limits rate · σ_i. An edge then changes little for a difference in η that is only rounding. The
# share that this gives up is under 3e-7 at the usual restart, and far less unless η nearly ties.
_STEEPEST = 1e6
_BALANCED = 1e-9  # of a row's limits; scaling removes what is left
_MOST_TRIALS = 100
_AHEAD = 32  # edges


class Gradient(NamedTuple):
    """What a change of each edge gains: σ of its source, times η of its target."""

    pagerank: Array  # float64[n]
    reach: Array  # float64, for each slot


@no_alloc_kernel
def gather_reach(rows: Adjacency, reach: Array, out: Array, first: int, last: int) -> None:
    """Set `out` to η of the target, for each slot of the rows from `first` to before `last`."""
    end = rows.start[last]
    for slot in range(rows.start[first], end):
        prefetch(reach, rows.neighbours[min(slot + _AHEAD, end - 1)])
        out[slot] = reach[rows.neighbours[slot]]


@no_alloc_kernel
def first_order_gain(
    rows: Adjacency, gradient: Gradient, changes: Array, first: int, last: int
) -> float:
    """Return Σ σ_i η_j · change over these rows."""
    gain = 0.0
    for source in range(first, last):
        for slot in row(rows, source):
            gain += gradient.pagerank[source] * gradient.reach[slot] * changes[slot]
    return gain


@no_alloc_kernel
def shift(
    rows: Adjacency,
    gradient: Gradient,
    limits: Array,
    rate: float,
    changes: Array,
    first: int,
    last: int,
) -> tuple[float, float]:
    """Fill `changes` for these rows. Return their first-order gain and its derivative by `rate`."""
    reach = gradient.reach
    gain = derivative = 0.0
    for source in range(first, last):
        slots, pagerank = row(rows, source), gradient.pagerank[source]
        slope = min(rate * pagerank, _STEEPEST)
        level = _level(slots, reach, limits, slope)
        up = down = unclipped = 0.0
        for slot in slots:
            wanted = slope * (reach[slot] - level)
            changes[slot] = min(max(wanted, -limits[slot]), limits[slot])
            up += max(changes[slot], 0.0)
            down -= min(changes[slot], 0.0)
            if abs(wanted) < limits[slot]:
                unclipped += (reach[slot] - level) ** 2
        for slot in slots:
            if changes[slot]:
                changes[slot] *= min(up, down) / (up if changes[slot] > 0 else down)
                gain += pagerank * (reach[slot] - level) * changes[slot]
        if slope < _STEEPEST:
            derivative += pagerank**2 * unclipped
    return gain, derivative


@inline
def _level(slots: range, reach: Array, limits: Array, slope: float) -> float:
    """Find μ by Newton's method within a bracket. The sum of the changes falls as μ rises."""
    low, high = np.inf, -np.inf
    room = summed = count = 0.0
    for slot in slots:
        if limits[slot] > 0:
            low, high = min(low, reach[slot]), max(high, reach[slot])
            room += limits[slot]
            summed += reach[slot]
            count += 1
    if not low < high:
        return high if count else 0.0
    level = summed / count  # right, if nothing is clipped
    for _ in range(_MOST_TRIALS):
        excess = unclipped = 0.0
        for slot in slots:
            wanted = slope * (reach[slot] - level)
            excess += min(max(wanted, -limits[slot]), limits[slot])
            unclipped += 1.0 if abs(wanted) < limits[slot] else 0.0
        if abs(excess) <= _BALANCED * room:
            break
        low, high = (level, high) if excess > 0 else (low, level)
        trial = level + excess / (slope * unclipped)
        if not low < trial < high:
            trial = _pivot(slots, reach, low, high)
        if trial == level:
            break
        level = trial
    return level


@inline
def _pivot(slots: range, reach: Array, low: float, high: float) -> float:
    """Return the η nearest to the bracket's middle, where the sum has a slope, or that middle."""
    pivot = middle = (low + high) / 2
    distance = (high - low) / 2
    for slot in slots:
        if abs(reach[slot] - middle) < distance and low < reach[slot] < high:
            pivot, distance = reach[slot], abs(reach[slot] - middle)
    return pivot
