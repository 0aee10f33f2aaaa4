"""Moves as the edges that they remove and add, and what those gain. Nodes have working numbers."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from fairwire._planning.planned_moves import MOVE, NODE_FIELDS
from fairwire._planning.rows import edge_weights, scan_rows
from fairwire._rank import Links
from fairwire_kernels.batch.model import sum_over_rows
from fairwire_kernels.jit import Array
from fairwire_kernels.search.moves import ROW_MEAN
from fairwire_kernels.structures.adjacency import Adjacency


class EdgeChanges(NamedTuple):
    """One entry for each edge that a move removes or adds.

    Attributes:
        move: The position of its move.
        weight: Scaled like the row of `node`, and negative for a removal.
        rescales: Whether the move changes that row's weight, and so all its probabilities.
    """

    move: Array
    node: Array
    neighbour: Array
    weight: Array
    rescales: Array


def new_moves(given: Links, nodes: Array) -> Array:
    """Return moves of type MOVE from rows of source, old and new.

    A move whose old edge is not in the graph has the weight NaN.
    """
    moves = np.zeros(len(nodes), MOVE)
    for column, name in enumerate(NODE_FIELDS):
        moves[name] = nodes[:, column]
    sources = moves["source"].copy()
    weights = edge_weights(given, sources, moves["old"])
    if given.weighted:
        weights *= given.weight_scale[sources]
    moves["weight"] = np.where(moves["old"] == ROW_MEAN, added_weights(given, sources), weights)
    return moves


def added_weights(given: Links, sources: Array | slice) -> Array:
    """Return what a new edge of each source weighs: the mean of those that it was given with."""
    mean = given.out_weight[sources] / np.maximum(given.out_degree[sources], 1)
    return mean * given.weight_scale[sources] if given.weighted else mean


def edge_changes(given: Links, moves: Array, both_directions: bool) -> EdgeChanges:
    """List the edges that moves remove and add."""
    parts = []
    for end, other_end, sign in (("old", "new", -1.0), ("new", "old", 1.0)):
        positions = np.flatnonzero(moves[end] != ROW_MEAN)
        sources = moves["source"][positions]
        ends = moves[end][positions]
        weights = sign * moves["weight"][positions]
        parts.append((positions, sources, ends, weights, moves[other_end][positions] == ROW_MEAN))
        if both_directions:
            parts.append((positions, ends, sources, weights, np.ones(len(ends), bool)))
    changes = EdgeChanges(*map(np.concatenate, zip(*parts, strict=True)))
    if given.weighted:
        return changes._replace(weight=changes.weight / given.weight_scale[changes.node])
    return changes


def row_means(working: Links, reach: Array, nodes: Array | None = None) -> Array:
    """Return the mean of η over each node's next step. Only that of `nodes` need be right."""
    scan = working.scan if nodes is None else partial(scan_rows, working, nodes)
    means = np.empty(working.nodes)
    for sources, sums in scan(_row_sums, reach):
        means[sources] = sums / working.out_weight[sources]
    means[working.sinks] = reach.mean()
    return means


def _row_sums(rows: Adjacency, sources: Array, values: Array) -> tuple[Array, Array]:
    sums = np.empty(len(sources))
    sum_over_rows(rows, values, sums)
    return sources, sums


def split_gain(
    changes: EdgeChanges, count: int, per_weight: Array, working: Links, reach: Array
) -> Array:
    """Return the gain of each of `count` moves, by the formula of the kernels' `batch.model`.

    The gains add up exactly if `per_weight` is σ / out-weight after the moves, and `working` and
    `reach` are the graph and η before them. With all three from one graph they are first-order.
    """
    gaps = reach_gaps(changes, working, reach)
    return gains_across(gaps, changes, count, per_weight, working.restart)


def reach_gaps(changes: EdgeChanges, working: Links, reach: Array) -> Array:
    """The first half of `split_gain`: η at the end of each changed edge, less its row's mean."""
    gaps = reach[changes.neighbour]
    if changes.rescales.any():  # otherwise each row's mean cancels
        gaps -= row_means(working, reach, changes.node)[changes.node]
    return gaps


def gains_across(
    gaps: Array, changes: EdgeChanges, count: int, per_weight: Array, restart: float
) -> Array:
    """The second half, for which the graph before the moves need not be held."""
    gains = np.bincount(changes.move, per_weight[changes.node] * changes.weight * gaps, count)
    return gains * ((1 - restart) / restart)
