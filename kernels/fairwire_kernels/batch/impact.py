"""Estimate how a move changes the PageRank of the nodes around it, and keep that within bounds.

The flows that the move shifts are pushed forward for a few steps. That finds the small, closed
clusters in which a flow circles, and lifts the nodes several times as much as it brings. What the
push does not reach is left to the next solve.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fairwire_kernels.batch.model import (
    Model,
    Move,
    flow,
    is_held,
    linking,
    outflow,
    unlinking,
    weight_after,
)
from fairwire_kernels.jit import Array, as_int64, helper, inline, no_alloc_kernel
from fairwire_kernels.search.moves import NO_NODE, ROW_MEAN
from fairwire_kernels.structures.adjacency import Adjacency, row, weight

# These are chosen by benchmark. Flow is pushed on while each edge gets this part of the move's.
LEAST_PART = 0.04
_QUEUE_LENGTH = 256
_CAUTION = 0.5


class Impact(NamedTuple):
    """What each node may still gain and lose, and space for the push.

    The first entry of `queue` and of `missing` counts the nodes after it.
    """

    room: Array  # float64[n]
    surplus: Array  # float64[n]
    entry: Array  # uint16[n]: where a node first stands in the queue; zero between moves
    change: Array  # float64, by entry; zero between moves
    pending: Array  # likewise
    queue: Array  # int64
    missing: Array  # int64: the nodes whose rows were needed but not held


def new_impact(room: Array, surplus: Array) -> Impact:
    """Return the space for `try_move`, which uses up these two arrays."""
    length = _QUEUE_LENGTH + 8  # a move's own ends always find a place
    return Impact(
        room=room,
        surplus=surplus,
        entry=np.zeros(len(room), np.uint16),
        change=np.zeros(length),
        pending=np.zeros(length),
        queue=np.zeros(length, np.int64),
        missing=np.zeros(2 * length, np.int64),
    )


@inline
def note_missing(impact: Impact, node: int) -> None:
    """Ask for a node's row."""
    impact.missing[0] += 1
    impact.missing[impact.missing[0]] = node


@inline
def _send(impact: Impact, node: int, amount: float) -> None:
    if impact.entry[node] == 0:
        impact.entry[node] = impact.queue[0] + 1
    entry = impact.entry[node]
    if impact.pending[entry] == 0:
        impact.queue[0] += 1
        impact.queue[impact.queue[0]] = node
    impact.pending[entry] += amount


@helper
def _spread(
    model: Model, impact: Impact, node: int, per_weight: float, least: float, skipped: int
) -> None:
    """Send flow along a node's edges, unless it is too thin or they are too many."""
    count = model.outward.count[node]
    is_thick = abs(per_weight) * model.out_weight[node] >= least * count
    if is_thick and impact.queue[0] + count < _QUEUE_LENGTH:
        if not is_held(model, node):
            note_missing(impact, node)
            return
        for slot in row(model.outward, node):
            neighbour = as_int64(model.outward.neighbours[slot])
            if neighbour != skipped:
                _send(impact, neighbour, per_weight * weight(model.outward, slot))


@helper
def _change_row(model: Model, impact: Impact, change: Move, least: float) -> None:
    node = change.source
    moved = flow(model, change)
    if change.old != ROW_MEAN:
        _send(impact, change.old, -moved)
    if change.new != ROW_MEAN:
        _send(impact, change.new, moved)
    before = model.out_weight[node]
    after = weight_after(model, change)
    if 0 < before != after:
        per_weight = outflow(model, node) * (1 / after - 1 / before)
        _spread(model, impact, node, per_weight, least, change.old)


@helper
def try_move(model: Model, impact: Impact, move: Move) -> tuple[float, int]:
    """Book a move's changes if all are within bounds.

    Returns the part of the move that fits, which is then 1, and the node that has too little room
    for more. That is NO_NODE if the move fits, or if a node has too little surplus. If a row is
    missing, no part fits.
    """
    least = LEAST_PART * flow(model, move)
    _change_row(model, impact, move, least)
    if model.both_directions and move.old != ROW_MEAN:
        _change_row(model, impact, unlinking(move), least)
    if model.both_directions and move.new != ROW_MEAN:
        _change_row(model, impact, linking(move), least)
    done = 0
    while done < impact.queue[0]:
        done += 1
        node = impact.queue[done]
        entry = impact.entry[node]
        amount = impact.pending[entry]
        impact.pending[entry] = 0.0
        impact.change[entry] += amount
        allowed = impact.room[node] if amount > 0 else impact.surplus[node]
        # Even if all of it kept circling, flow would lift the node by only amount / α.
        may_matter = abs(amount) > _CAUTION * (1 - model.damping) * allowed
        if may_matter and model.out_weight[node] > 0:
            per_weight = model.damping * amount / model.out_weight[node]
            _spread(model, impact, node, per_weight, least, NO_NODE)

    part = 0.0 if impact.missing[0] else 1.0
    full_node = as_int64(NO_NODE)
    for node in impact.queue[1 : done + 1]:
        change = impact.change[impact.entry[node]]
        allowed = max(impact.room[node] if change > 0 else impact.surplus[node], 0.0)
        if allowed < part * abs(change):
            part = allowed / abs(change)
            full_node = node if change > 0 else NO_NODE
    for node in impact.queue[1 : done + 1]:
        entry = impact.entry[node]
        if part == 1:
            impact.room[node] -= max(impact.change[entry], 0.0)
            impact.surplus[node] += min(impact.change[entry], 0.0)
        impact.change[entry] = 0.0
        impact.entry[node] = 0
    impact.queue[0] = 0
    return part, full_node


@no_alloc_kernel
def find_worst_neighbours(
    rows: Adjacency, out_weight: Array, excess: Array, worst: Array, probability: Array
) -> None:
    """For each row, note the neighbour whose positive excess it bears on most, and its p.

    `out_weight` goes by row, like the outputs. A row without such a neighbour is left as it is.
    """
    for index in range(len(worst)):
        most = -1.0
        for slot in row(rows, index):
            neighbour = rows.neighbours[slot]
            if excess[neighbour] > 0:
                part = weight(rows, slot) / out_weight[index]
                if part / excess[neighbour] > most:
                    most = part / excess[neighbour]
                    worst[index] = neighbour
                    probability[index] = part
