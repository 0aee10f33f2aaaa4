"""A plan's moves: as one structured array while it is made, and as a table in the user's ids."""

from __future__ import annotations

from typing import Any, NamedTuple, get_type_hints

import numpy as np
import polars as pl

from fairwire_kernels.jit import Array
from fairwire_kernels.search.moves import ROW_MEAN


class PlannedMove(NamedTuple):
    """One row of the array. Nodes are as in `Move`."""

    source: int
    old: int
    new: int
    weight: float  # of the edge, in the graph's units
    round: int  # from 1
    beneficiary: int  # the position of the group, or of the source node, that it is made for
    share_before: float  # the beneficiary's
    share_after: float


MOVE = np.dtype(list(get_type_hints(PlannedMove).items()))
NODE_FIELDS = ("source", "old", "new")


def renumbered(moves: Array, numbers: Array) -> Array:
    """Return a copy of the moves with each node `i` called `numbers[i]`."""
    moves = moves.copy()
    for name in NODE_FIELDS:
        nodes = moves[name]
        is_node = nodes != ROW_MEAN
        nodes[is_node] = numbers[nodes[is_node]]
    return moves


def move_table(
    ids: pl.Series, moves: Array, groups: tuple[str, ...], sources: Array | None, *, weighted: bool
) -> pl.DataFrame:
    """Return the plan's table. `moves` and `sources` have the graph's own numbers."""

    def ids_of(nodes: Array) -> pl.Series:
        return ids.gather(pl.Series(np.maximum(nodes, 0)).set(pl.Series(nodes < 0), None))

    columns: dict[str, Any] = {
        "step": np.arange(1, len(moves) + 1),
        "source": ids_of(moves["source"]),
        "old_target": ids_of(moves["old"]),
        "new_target": ids_of(moves["new"]),
        "gain": moves["share_after"] - moves["share_before"],
        "share_after": moves["share_after"].copy(),
    }
    if weighted:
        columns["weight"] = moves["weight"].copy()
    if sources is not None:
        columns["round"] = moves["round"].copy()
        columns["for_node"] = ids.gather(sources[moves["beneficiary"]])
    elif len(groups) > 1:
        columns["group"] = pl.Series(groups).gather(moves["beneficiary"].copy())
    return pl.DataFrame(columns)
