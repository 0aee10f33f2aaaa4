"""Gauss-Seidel sweeps of a PageRank system (see `sweeps`), in single precision.

The blocks run in waves. A wave's blocks read only values from before the wave, so they can run at
once. One thread then passes the changes along the few edges inside the wave, and stores the values.
The result is that of a sweep node by node. Those edges are worth the trouble: they join nodes of
like degree, such as the chains and pairs at a graph's rim, where the error falls slowest.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from fairwire_kernels.jit import Array, inline, no_alloc_kernel, prefetch
from fairwire_kernels.linear.sweeps import SystemTerms, block_count, gather, jump_of, residual
from fairwire_kernels.structures.adjacency import Adjacency, row, weight
from fairwire_kernels.tasks import claim, finish, run_tasks, wait_for

_BLOCKS_PER_WAVE = 16  # more keep more threads busy, but leave more edges inside a wave
# Random edges would put 1/32 on the list. On a lattice it is half of them, which would cost one
# thread more time than it saves, so there the waves go without.
_MOST_INNER_EDGES = 1 / 8
_AHEAD = 32  # inner edges; their reads start this early, as another core may hold the values


class _InnerEdges(NamedTuple):
    """The edges by which a node reads an earlier one of its own wave, in the order of the sweep."""

    start: Array  # int64[waves + 1]
    ends: Array  # uint32[capacity, 2]: the node that reads, and the node that is read
    factor: Array  # float32[capacity]: the part of a change that the edge passes on


class Sweeper:
    """Sweeps a system for as long as its links stay as they are."""

    least_cosine = 0.0  # these sweeps converge without fresh starts

    def __init__(self, links: Adjacency, terms: SystemTerms, threads: int) -> None:
        self.links, self.terms, self.threads = links, terms, threads
        self.damping = terms.damping
        self._waves = block_count(terms) // _BLOCKS_PER_WAVE  # none, if the system is one block
        self._spare = np.empty(len(links.count), np.float32)

    @cached_property
    def _inner(self) -> _InnerEdges:
        """Listed at the first sweep, as a solve may need none."""
        capacity = int(self.links.start[-1] * _MOST_INNER_EDGES)
        inner = _InnerEdges(
            np.zeros(self._waves + 1, np.int64),
            np.empty((capacity, 2), np.uint32),
            np.empty(capacity, np.float32),
        )
        if not _list_inner_edges(self.links, self.terms, inner):
            inner.start.fill(0)
        return inner

    def residual(self, rhs: Array, x: Array, residuals: Array) -> tuple[float, float]:
        """See `sweeps.residual`."""
        return residual(self.links, self.terms, rhs, x, residuals, self.threads)

    def sweep(self, rhs: Array, x: Array) -> None:
        """Sweep `x` (float32[n]) in place. `rhs` is float32[n] too, or empty for zero."""
        jump = jump_of(self.terms, x, self.threads)
        if not self._waves:  # a small graph need not wait for the waves to compile
            _sweep_in_place(self.links, self.terms, rhs, jump, x)
            return
        arguments = self.links, self.terms, self._inner, rhs, jump, x, self._spare
        run_tasks(_sweep_in_waves, self._waves * (_BLOCKS_PER_WAVE + 1), self.threads, *arguments)


@no_alloc_kernel
def _sweep_in_place(
    links: Adjacency, terms: SystemTerms, rhs: Array, jump: float, x: Array
) -> None:
    """Sweep node by node. A small `x` stays in cache, so there is no need to look ahead."""
    for earlier in range(len(x)):
        node = np.uint64(len(x) - 1 - earlier if terms.backward else earlier)
        first = np.uint64(links.start[node])
        inflow = 0.0
        for slot in range(first, first + np.uint64(links.count[node])):
            inflow += x[links.neighbours[slot]] * weight(links, slot)
        inflow += jump * terms.receives_jump[node]
        constant = rhs[node] if len(rhs) else 0.0
        x[node] = (constant + terms.damping * inflow) / terms.out_weight[node]


@inline
def _first_block(terms: SystemTerms, wave: int) -> int:
    before = wave * _BLOCKS_PER_WAVE
    last_wave = len(terms.block_bounds) - 1 - _BLOCKS_PER_WAVE
    return last_wave - before if terms.backward else before


@no_alloc_kernel
def _list_inner_edges(links: Adjacency, terms: SystemTerms, inner: _InnerEdges) -> bool:
    """Fill `inner`, and tell whether there was room."""
    listed = 0
    for wave in range(len(inner.start) - 1):
        block = _first_block(terms, wave)
        low, high = terms.block_bounds[block], terms.block_bounds[block + _BLOCKS_PER_WAVE]
        for earlier in range(high - low):
            node = high - 1 - earlier if terms.backward else low + earlier
            lowest = node + 1 if terms.backward else low
            for slot in row(links, node):
                other = links.neighbours[slot]
                if np.uint64(other - lowest) < np.uint64(earlier):  # one test for both bounds
                    if listed == len(inner.factor):
                        return False
                    inner.ends[listed, 0], inner.ends[listed, 1] = node, other
                    factor = terms.damping * weight(links, slot) / terms.out_weight[node]
                    inner.factor[listed] = factor
                    listed += 1
        inner.start[wave + 1] = listed
    return True


@no_alloc_kernel
def _sweep_in_waves(
    board: Array,
    links: Adjacency,
    terms: SystemTerms,
    inner: _InnerEdges,
    rhs: Array,
    jump: float,
    x: Array,
    out: Array,
) -> None:
    """Run the tasks of each wave: one for each block, and then one that stores the values."""
    bounds = terms.block_bounds
    finished = 0
    task = claim(board)
    while task >= 0:
        wave, turn = task // (_BLOCKS_PER_WAVE + 1), task % (_BLOCKS_PER_WAVE + 1)
        block = _first_block(terms, wave)
        needed = task - turn if turn < _BLOCKS_PER_WAVE else task
        wait_for(board, finished, needed)
        finished = needed
        if turn < _BLOCKS_PER_WAVE:
            # In a wave the order makes no difference, and `gather` looks ahead in rising order.
            for node in range(np.uint64(bounds[block + turn]), np.uint64(bounds[block + turn + 1])):
                inflow = gather(links, x, node) + jump * terms.receives_jump[node]
                constant = rhs[node] if len(rhs) else 0.0
                out[node] = (constant + terms.damping * inflow) / terms.out_weight[node]
        else:
            listed = inner.start[wave + 1]
            for edge in range(inner.start[wave], listed):
                if edge + _AHEAD < listed:
                    prefetch(out, inner.ends[edge + _AHEAD, 0])
                    prefetch(out, inner.ends[edge + _AHEAD, 1])
                    prefetch(x, inner.ends[edge + _AHEAD, 1])
                other = inner.ends[edge, 1]
                out[inner.ends[edge, 0]] += inner.factor[edge] * (out[other] - x[other])
            end = bounds[block + _BLOCKS_PER_WAVE]
            for stored in range(np.uint64(bounds[block]), np.uint64(end)):
                x[stored] = out[stored]
        finish(board, task)
        task = claim(board)
