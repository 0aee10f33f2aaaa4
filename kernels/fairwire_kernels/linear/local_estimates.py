"""Estimates around one node, each with a bound on its error, at a cost that is local.

A reverse push along in-links gives a column of Π from below. A forward push along out-links
corrects one node's η by the residuals that its walks meet.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fairwire_kernels.jit import Array, as_int64, inline, no_alloc_kernel
from fairwire_kernels.linear.push import push
from fairwire_kernels.linear.sweeps import SCALE, VALUE, SystemTerms, new_residuals
from fairwire_kernels.structures.adjacency import Adjacency, row, weight

# Where refining η stops, as it runs for many moves in a round. Chosen by benchmark.
_REFINE_EDGES = 4096
_LEAST_MASS_PER_EDGE = 1e-4


class Column(NamedTuple):
    """Space for one column of Π. Between uses, every value and residual is zero."""

    values: Array  # float64[n]: at most Π[v, i]
    residuals: Array  # float64[n, 2]: the residual and the node's out-weight
    support: Array  # uint32[n]: the nodes with a value
    seen: Array  # bool[n]
    queue: Array  # uint32
    sinks: Array  # uint32: at least the nodes that are sinks


class RefineBuffer(NamedTuple):
    """Space for `refine_reach`."""

    mass: Array  # float64[n], zero between uses
    queue: Array  # uint32


def new_column(out_weight: Array, sinks: Array) -> Column:
    """Return the space for `reverse_push_column`."""
    nodes = len(out_weight)
    return Column(
        values=np.zeros(nodes),
        residuals=new_residuals(out_weight),
        support=np.empty(nodes, np.uint32),
        seen=np.zeros(nodes, bool),
        # Positive residuals queue a node once, so the queue holds n and one more row.
        queue=np.empty(2 * nodes + 2, np.uint32),
        sinks=np.flatnonzero(sinks).astype(np.uint32),
    )


def new_refine_buffer(nodes: int) -> RefineBuffer:
    """Return the space for `refine_reach`."""
    return RefineBuffer(np.zeros(nodes), np.empty(_REFINE_EDGES + 1, np.uint32))


@no_alloc_kernel
def reverse_push_column(
    inward: Adjacency, terms: SystemTerms, column: Column, source: int, error: float, budget: int
) -> tuple[int, float, bool]:
    """Push backwards from `source` until every entry of its column is within `error` of Π's.

    Returns the size of the support, the error left, and whether the sinks' jump had to be followed.
    The error is infinite if `budget` edges were not enough.
    """
    queue = column.queue
    restart = 1 - terms.damping
    # With sinks, half of the error is left to the dangling residual.
    limit = error * restart * (0.5 if len(column.sinks) else 1.0)
    column.residuals[source, VALUE] = restart * terms.out_weight[source]
    queue[0] = source
    queued = 1
    size = 0
    dangling_residual = 0.0
    jumped = False
    while queued and budget > 0:
        done, queued, work, dangling = push(
            inward, terms, column.values, column.residuals, queue, queued,
            limit, 0.0, budget,
        )  # fmt: skip
        budget -= work
        for index in range(done):
            if not column.seen[queue[index]]:
                column.seen[queue[index]] = True
                column.support[size] = queue[index]
                size += 1
        queued -= done
        for index in range(queued):
            queue[index] = queue[done + index]
        dangling_residual += dangling
        if queued == 0 and limit + dangling_residual > error * restart:
            jumped = True
            for node in column.sinks:
                column.residuals[node, VALUE] += dangling_residual * terms.receives_jump[node]
                if column.residuals[node, VALUE] > limit:
                    queue[queued] = node
                    queued += 1
            dangling_residual = 0.0
    for index in range(size):
        column.seen[column.support[index]] = False
    return size, np.inf if queued else (limit + dangling_residual) / restart, jumped


@inline
def load_column(column: Column, solution: Array, error: float) -> int:
    """Take the values from a solution within `error`, and return the size of the support."""
    size = 0
    for node in range(len(solution)):
        column.values[node] = max(solution[node] - error, 0.0)
        column.support[size] = node
        size += as_int64(solution[node] > error)
    return size


@inline
def column_low(column: Column, node: int) -> float:
    """Return at most a node's entry. Its residual counts, as a push would add it to the value."""
    return column.values[node] + column.residuals[node, VALUE] / column.residuals[node, SCALE]


@no_alloc_kernel
def clear_column(inward: Adjacency, column: Column, size: int, everywhere: bool) -> None:
    """Zero a column: around its support, or `everywhere` after the sinks' jump or a load."""
    if everywhere:
        for node in range(len(column.values)):
            column.values[node] = column.residuals[node, VALUE] = 0.0
        return
    for index in range(size):
        node = column.support[index]
        column.values[node] = column.residuals[node, VALUE] = 0.0
        for slot in row(inward, node):
            column.residuals[inward.neighbours[slot], VALUE] = 0.0


@no_alloc_kernel
def refine_reach(
    outward: Adjacency,
    out_weight: Array,
    damping: float,
    residuals: Array,
    refine_buffer: RefineBuffer,
    node: int,
) -> tuple[float, float]:
    """Follow the walks from a node, and add up the residual of η (in `residuals`) that they meet.

    Returns the correction to the node's η, and the fraction of η's error bound that remains. It
    is small where walks stay close, as around the targets that a plan has closed off in the group.
    """
    masses, queue = refine_buffer
    masses[node] = 1.0
    queue[0] = node
    done, queued = 0, 1
    correction = 0.0
    error_part = 1.0
    while done < queued:
        at = queue[done]
        done += 1
        mass = masses[at]
        count = outward.count[at]
        if count == 0 or mass <= _LEAST_MASS_PER_EDGE * count or queued + count > _REFINE_EDGES:
            continue
        masses[at] = 0.0
        correction += mass * residuals[at, VALUE] / out_weight[at]
        error_part -= (1 - damping) * mass
        for slot in row(outward, at):
            neighbour = outward.neighbours[slot]
            masses[neighbour] += damping * mass * weight(outward, slot) / out_weight[at]
            queue[queued] = neighbour
            queued += 1
    for index in range(queued):
        masses[queue[index]] = 0.0
    return correction, max(error_part, 0.0)
