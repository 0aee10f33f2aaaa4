"""Passes over a whole PageRank system, on all threads, with the same bits for any thread count.

PageRank (σ) and group reach (η) are one linear system, read along opposite directions:

    out_weight[v] · x[v] = rhs[v] + damping · (Σ weight · x[u] over row v + receives_jump[v] · jump)
    jump = mean(feeds_jump · x)

For η the rows are out-links, and sinks receive the mean of all nodes. For σ the rows are in-links,
x is σ / out-weight, and every node receives what the sinks feed. The jump is thus one scalar.

The nodes are cut into blocks that depend on the graph alone. Sums are taken per block, then in
block order.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fairwire_kernels.jit import Array, inline, no_alloc_kernel, prefetch, reduction
from fairwire_kernels.structures.adjacency import Adjacency
from fairwire_kernels.tasks import claim, finish, run_tasks

VALUE, SCALE = range(2)  # the columns of an array of residuals

_BLOCKS = 256  # 16 waves of `gauss_seidel`; chosen by benchmark
# The random read is most of the cost, so it starts this many edges early. Chosen by benchmark.
_AHEAD = np.uint64(128)
_SERIAL_BELOW = 400_000  # nodes plus edges; under this, waking threads costs more than it saves


class SystemTerms(NamedTuple):
    """Everything in the system but its links and right-hand side."""

    out_weight: Array  # float64[n]: each node's out-weight, 1 for a sink
    receives_jump: Array  # bool[n]; the loops multiply by both masks, so as not to branch
    feeds_jump: Array  # bool[n]
    jumps: bool  # False if there is no sink
    damping: float  # the paper's 1 − α
    block_bounds: Array  # int64[blocks + 1], from `cut_blocks`
    backward: bool = False  # whether sweeps start from the last node


def new_residuals(scale: Array) -> Array:
    """Return a zero residual beside each node's scale, so that both share a cache line."""
    residuals = np.zeros((len(scale), 2))
    residuals[:, SCALE] = scale
    return residuals


def cut_blocks(count: Array) -> Array:
    """Return the bounds of blocks of about equal work, given each row's length."""
    work = np.cumsum(count + np.int64(2))  # a node costs about as much as two edges
    if work[-1] - len(count) < _SERIAL_BELOW:
        return np.array([0, len(count)])
    marks = np.linspace(0, work[-1], _BLOCKS + 1)[:-1]
    return np.append(np.searchsorted(work, marks), len(count))


@inline
def _block_nodes(terms: SystemTerms, block: int) -> range:
    return range(np.uint64(terms.block_bounds[block]), np.uint64(terms.block_bounds[block + 1]))


@inline
def gather(links: Adjacency, x: Array, node: int | np.uint64) -> float:
    """Return Σ weight · x[u] over a row."""
    begin = np.uint64(links.start[node])
    slots = range(begin, begin + np.uint64(links.count[node]))
    last = np.uint64(len(links.neighbours) - 1)
    summed = 0.0
    if len(links.weights):
        for slot in slots:
            prefetch(x, links.neighbours[min(slot + _AHEAD, last)])
            summed += x[links.neighbours[slot]] * links.weights[slot]
    else:
        for slot in slots:
            prefetch(x, links.neighbours[min(slot + _AHEAD, last)])
            summed += x[links.neighbours[slot]]
    return summed


def block_count(terms: SystemTerms) -> int:
    """Return how many blocks the nodes are cut into."""
    return len(terms.block_bounds) - 1


def multiply(links: Adjacency, terms: SystemTerms, x: Array, threads: int) -> Array:
    """Return Σ weight · x[u] over each row, as float64[n]."""
    out = np.empty(len(x))
    run_tasks(_multiply, block_count(terms), threads, links, terms, x, out)
    return out


@no_alloc_kernel
def _multiply(board: Array, links: Adjacency, terms: SystemTerms, x: Array, out: Array) -> None:
    block = claim(board)
    while block >= 0:
        for node in _block_nodes(terms, block):
            out[node] = gather(links, x, node)
        finish(board, block)
        block = claim(board)


def residual(
    links: Adjacency, terms: SystemTerms, rhs: Array, x: Array, residuals: Array, threads: int
) -> tuple[float, float]:
    """Write the residual of `x` to `residuals`, which come from `new_residuals`.

    Return its absolute sum, and its largest absolute value in units of the scale.
    """
    jump = jump_of(terms, x, threads)
    norms = np.empty((block_count(terms), 2))
    run_tasks(_residual, len(norms), threads, links, terms, rhs, x, jump, residuals, norms)
    return float(norms[:, 0].sum()), float(norms[:, 1].max())


@no_alloc_kernel
def _residual(
    board: Array,
    links: Adjacency,
    terms: SystemTerms,
    rhs: Array,
    x: Array,
    jump: float,
    residuals: Array,
    norms: Array,
) -> None:
    block = claim(board)
    while block >= 0:
        summed = largest = 0.0
        for node in _block_nodes(terms, block):
            inflow = gather(links, x, node) + jump * terms.receives_jump[node]
            left = rhs[node] + terms.damping * inflow - terms.out_weight[node] * x[node]
            residuals[node, VALUE] = left
            summed += abs(left)
            largest = max(largest, abs(left) / residuals[node, SCALE])
        norms[block, 0], norms[block, 1] = summed, largest
        finish(board, block)
        block = claim(board)


def residual_dot(
    terms: SystemTerms,
    x: Array,
    residuals: Array,
    dangling_residual: float,
    other: Array,
    threads: int,
) -> tuple[float, float]:
    """Return Σ x, and Σ other · residual, with the `dangling_residual` of `push` counted in."""
    sums = np.empty((block_count(terms), 2))
    arguments = terms, x, residuals, dangling_residual, other, sums
    run_tasks(_residual_dot, len(sums), vector_threads(x, threads), *arguments)
    return float(sums[:, 0].sum()), float(sums[:, 1].sum())


@reduction
def _residual_dot(
    board: Array,
    terms: SystemTerms,
    x: Array,
    residuals: Array,
    dangling_residual: float,
    other: Array,
    sums: Array,
) -> None:
    block = claim(board)
    while block >= 0:
        summed = dot = 0.0
        for node in _block_nodes(terms, block):
            summed += x[node]
            dangling = dangling_residual * terms.receives_jump[node]
            dot += other[node] * (residuals[node, VALUE] + dangling)
        sums[block, 0], sums[block, 1] = summed, dot
        finish(board, block)
        block = claim(board)


def vector_threads(x: Array, threads: int) -> int:
    """Return how many threads are worth waking for a pass over a vector, without the edges."""
    return threads if len(x) >= _SERIAL_BELOW else 1


def jump_of(terms: SystemTerms, x: Array, threads: int) -> float:
    """Return what each node that receives the jump gets from `x`."""
    if not terms.jumps:
        return 0.0
    sums = np.empty(block_count(terms))
    run_tasks(_feed, len(sums), vector_threads(x, threads), terms, x, sums)
    return float(sums.sum()) / len(x)


@reduction
def _feed(board: Array, terms: SystemTerms, x: Array, sums: Array) -> None:
    block = claim(board)
    while block >= 0:
        summed = 0.0
        for node in _block_nodes(terms, block):
            summed += x[node] * terms.feeds_jump[node]
        sums[block] = summed
        finish(board, block)
        block = claim(board)
