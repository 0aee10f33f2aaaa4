"""Local pushes: repair a solution of a PageRank system (see `sweeps`) where its residual is large.

Pushing a node moves its residual into its value and hands the difference to its neighbours. The
work depends on the residual and the limit, not on the size of the graph. What goes through the
sinks' jump would reach the whole graph, so it is only added up, as the *dangling residual*. The
true residual of node v is `residuals[v, VALUE] + receives_jump[v] · dangling_residual`.
"""

from __future__ import annotations

import numpy as np

from fairwire_kernels.jit import Array, as_int64, inline, no_alloc_kernel, prefetch
from fairwire_kernels.linear.sweeps import SCALE, VALUE, SystemTerms
from fairwire_kernels.structures.adjacency import Adjacency

# How many places early in the queue each of a push's dependent reads starts; chosen by benchmark.
_NODE_AHEAD = 12
_ROW_AHEAD = 7
_NEIGHBOURS_AHEAD = 3
_EDGES_AHEAD = 16  # likewise, within a row
_EDGES_PER_NODE = 6  # what pushing a node costs besides its edges
_MOST_SEEDED_PART = 8  # seeds fill one slot of the queue in this many; their pushes need the rest


@no_alloc_kernel
def push(
    columns: Adjacency,
    terms: SystemTerms,
    x: Array,
    residuals: Array,
    queue: Array,
    queued: int,
    limit: float,
    overshoot: float,
    budget: int,
) -> tuple[int, int, int, float]:
    """Push until every residual is within `limit` times its scale, starting from `queued` nodes.

    They are at the front of `queue` (uint32), which afterwards lists the nodes that were pushed.
    Each push leaves `overshoot` times the limit behind with the opposite sign, which makes room
    for what comes next. Stops early when the queue is full or `budget` edges have been visited.
    Returns the nodes pushed, the nodes queued (more, if stopped early), the work in edges, and
    the dangling residual.
    """
    weighted = len(columns.weights) > 0
    done = work = 0
    jump = 0.0
    while done < queued and work < budget:
        if done + _NODE_AHEAD < queued:
            _prefetch_pushes(columns, terms, x, residuals, queue, done)
        node = queue[done]
        count = columns.count[node]
        if queued + count >= len(queue):
            break
        residual = residuals[node, VALUE]
        allowed = limit * residuals[node, SCALE]
        if abs(residual) > allowed:
            residuals[node, VALUE] = -np.copysign(overshoot * allowed, residual)
            amount = (residual - residuals[node, VALUE]) / terms.out_weight[node]
            x[node] += amount
            if terms.jumps:
                jump += amount * terms.feeds_jump[node]
            passed = terms.damping * amount
            begin = np.uint64(columns.start[node])
            end = begin + np.uint64(count)
            for slot in range(begin, end):
                if slot + np.uint64(_EDGES_AHEAD) < end:
                    _prefetch_residual(
                        residuals, columns.neighbours[slot + np.uint64(_EDGES_AHEAD)]
                    )
                neighbour = columns.neighbours[slot]
                allowed = limit * residuals[neighbour, SCALE]
                before = residuals[neighbour, VALUE]
                after = before + (passed * columns.weights[slot] if weighted else passed)
                residuals[neighbour, VALUE] = after
                # Always write, and count on crossing the limit: a branch would be mispredicted.
                queue[np.uint64(queued)] = neighbour
                queued += as_int64((abs(after) > allowed) & (abs(before) <= allowed))
            work += count + _EDGES_PER_NODE
        done += 1
    return done, queued, work, terms.damping * jump / len(x)


@inline
def _prefetch_pushes(
    columns: Adjacency, terms: SystemTerms, x: Array, residuals: Array, queue: Array, done: int
) -> None:
    node = queue[done + _NODE_AHEAD]
    prefetch(columns.start, node)
    prefetch(columns.count, node)
    prefetch(terms.out_weight, node)
    prefetch(x, node)
    _prefetch_residual(residuals, node)
    node = queue[done + _ROW_AHEAD]
    prefetch(columns.neighbours, columns.start[node])
    if len(columns.weights):
        prefetch(columns.weights, columns.start[node])
    node = queue[done + _NEIGHBOURS_AHEAD]
    begin = np.uint64(columns.start[node])
    for slot in range(begin, begin + np.uint64(min(columns.count[node], _EDGES_AHEAD))):
        _prefetch_residual(residuals, columns.neighbours[slot])


@inline
def _prefetch_residual(residuals: Array, node: int) -> None:
    prefetch(residuals, 2 * node)


@no_alloc_kernel
def queue_excess(residuals: Array, limit: float, first: int, queue: Array) -> tuple[int, int]:
    """Queue the nodes from `first` on whose residual is over the limit, while there is room.

    Returns how many were queued, and the node to go on from.
    """
    queued = 0
    for node in range(first, len(residuals)):
        if abs(residuals[node, VALUE]) > limit * residuals[node, SCALE]:
            if _MOST_SEEDED_PART * queued >= len(queue):
                return queued, node
            queue[queued] = node
            queued += 1
    return queued, len(residuals)


@no_alloc_kernel
def largest_residual(residuals: Array) -> float:
    """Return the largest absolute residual, in units of its node's scale."""
    largest = 0.0
    for node in range(len(residuals)):
        if abs(residuals[node, VALUE]) > largest * residuals[node, SCALE]:
            largest = abs(residuals[node, VALUE]) / residuals[node, SCALE]
    return largest


@no_alloc_kernel
def add_multiple(
    x: Array, residuals: Array, factor: float, other: Array, other_residuals: Array
) -> None:
    """Add a multiple of another solution on the same graph, and of its residual."""
    for node in range(len(x)):
        x[node] += factor * other[node]
        residuals[node, VALUE] += factor * other_residuals[node, VALUE]
