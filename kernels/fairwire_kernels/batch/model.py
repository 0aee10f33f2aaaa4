"""What a move would gain, to first order.

A move changes the source's row of P, and in both directions also the rows of its old and its new
target. Say row u gains or loses an edge of weight w to v, after which it weighs W′. With m the mean
of η over the row before, the share changes by

    ± (σ_u / α) · q w / W′ · (η_v − m)

That is exact for σ after all changes and η before them. The model takes both as they are now, so
moves can be added up without a solve between them. Gains here leave out the factor 1 / α.
"""

from __future__ import annotations

from typing import NamedTuple

from fairwire_kernels.jit import Array, as_int64, inline, no_alloc_kernel
from fairwire_kernels.search.moves import ROW_MEAN
from fairwire_kernels.structures.adjacency import Adjacency, row, weight

ABSENT = -1
_LEAST_REST = 1e-9  # of a row's weight: below it, subtraction has cancelled too many digits


class Move(NamedTuple):
    """`old` is ROW_MEAN for an addition, `new` for a deletion. `weight` is in the graph's units."""

    source: int
    old: int
    new: int
    weight: float


class Model(NamedTuple):
    """The graph at the last solve, and float64[n] arrays. `make` keeps the last two current."""

    outward: Adjacency  # every row's count, but perhaps not every row; see `is_held`
    both_directions: bool
    damping: float  # q
    weight_scale: Array  # what each row's weights were divided by; empty when unweighted
    pagerank: Array  # σ
    reach: Array  # η
    out_weight: Array  # 0 for a sink, if a move can give it an edge
    row_mean: Array  # m; empty if no move changes a row's weight, as it then cancels


@inline
def is_held(model: Model, node: int) -> bool:
    """Tell whether a node's row can be read. One that has to be fetched first starts at ABSENT."""
    return bool(model.outward.start[node] != ABSENT)


@inline
def outflow(model: Model, node: int) -> float:
    """Return q σ."""
    return model.damping * model.pagerank[node]


@inline
def scale_of(model: Model, node: int) -> float:
    """Return the factor from a row's weights to the graph's."""
    return model.weight_scale[node] if len(model.weight_scale) else 1.0


@inline
def weight_after(model: Model, change: Move) -> float:
    """Return W′. A change to one row is written as a move of that row's node."""
    before = model.out_weight[change.source]
    moved = change.weight / scale_of(model, change.source)
    if change.old == ROW_MEAN:
        return before + moved
    if change.new == ROW_MEAN:
        return max(before - moved, _LEAST_REST * before)
    return before


@inline
def flow(model: Model, change: Move) -> float:
    """Return the flow q σ p along the edge: after it is added, or before it is moved or deleted."""
    row_weight = max(weight_after(model, change), model.out_weight[change.source])
    moved = change.weight / scale_of(model, change.source)
    return outflow(model, change.source) * moved / row_weight


@inline
def _reach_gap(model: Model, change: Move) -> float:
    new = model.row_mean[change.source] if change.new == ROW_MEAN else model.reach[change.new]
    old = model.row_mean[change.source] if change.old == ROW_MEAN else model.reach[change.old]
    return new - old


@inline
def _row_gain(model: Model, change: Move) -> float:
    probability = change.weight / scale_of(model, change.source) / weight_after(model, change)
    return outflow(model, change.source) * probability * _reach_gap(model, change)


@inline
def unlinking(move: Move) -> Move:
    """Return what a move in both directions does to the row of its old target."""
    return Move(move.old, move.source, as_int64(ROW_MEAN), move.weight)


@inline
def linking(move: Move) -> Move:
    """Return what it does to the row of its new target."""
    return Move(move.new, as_int64(ROW_MEAN), move.source, move.weight)


@inline
def gain(model: Model, move: Move) -> float:
    """Return what a move adds to the share, times α."""
    summed = _row_gain(model, move)
    if model.both_directions and move.old != ROW_MEAN:
        summed += _row_gain(model, unlinking(move))
    if model.both_directions and move.new != ROW_MEAN:
        summed += _row_gain(model, linking(move))
    return summed


@inline
def _change_row(model: Model, change: Move) -> None:
    node = change.source
    after = weight_after(model, change)
    probability = change.weight / scale_of(model, node) / after
    model.row_mean[node] += probability * _reach_gap(model, change)
    model.out_weight[node] = after


@inline
def make(model: Model, move: Move) -> None:
    """Take a move into the weights and the means of the rows that it changes."""
    if len(model.row_mean):
        _change_row(model, move)
    if model.both_directions and move.old != ROW_MEAN:
        _change_row(model, unlinking(move))
    if model.both_directions and move.new != ROW_MEAN:
        _change_row(model, linking(move))


@no_alloc_kernel
def sum_over_rows(rows: Adjacency, values: Array, out: Array) -> None:
    """Set `out[r]` to the weighted sum of `values` over row r."""
    for index in range(len(out)):
        summed = 0.0
        for slot in row(rows, index):
            summed += weight(rows, slot) * values[rows.neighbours[slot]]
        out[index] = summed
