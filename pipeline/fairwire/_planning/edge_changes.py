"""Moves as the edges that they remove and add. Nodes have working numbers."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fairwire._planning.planned_moves import MOVE, NODE_FIELDS
from fairwire._planning.rows import edge_weights
from fairwire._rank import Links
from fairwire_kernels.jit import Array
from fairwire_kernels.search.moves import ROW_MEAN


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
