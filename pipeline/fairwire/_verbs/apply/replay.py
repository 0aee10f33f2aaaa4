"""Making a plan's moves one after the other, and setting aside those that do not fit."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import polars as pl

from fairwire._formats.plan import ENDS
from fairwire._formats.store import edge_ranges
from fairwire._graph import Graph, node_numbers, pair_keys
from fairwire._runtime.progress import progress
from fairwire._verbs.apply.edge_diff import EdgeDiff, read_only, within
from fairwire._verbs.apply.spreadsheet_ids import read_cells
from fairwire_kernels.jit import Array
from fairwire_kernels.structures import replay as kernel
from fairwire_kernels.structures.replay import NO_PAIR

# Each verdict in words, and the ends of the move that fill them in.
_REASONS = {
    kernel.NO_OLD_EDGE: ('"{}" does not link to "{}"', "source", "old"),
    kernel.NO_OLD_EDGE_BACK: ('"{}" does not link back to "{}"', "old", "source"),
    kernel.HAS_NEW_EDGE: ('"{}" already links to "{}"', "source", "new"),
    kernel.HAS_NEW_EDGE_BACK: ('"{}" already links to "{}"', "new", "source"),
    kernel.LAST_EDGE: ('"{}" would lose its last edge', "source"),
    kernel.LAST_EDGE_BACK: ('"{}" would lose its last edge', "old"),
    kernel.MAKES_LOOP: ('"{}" would link to itself', "source"),
    kernel.MOVES_LOOP: ('the link from "{}" to itself has no second direction', "source"),
    kernel.NO_WEIGHT: ("the row has no weight above zero for the edge to come back with",),
}
_NO_WEIGHT_TO_ADD = ("the row has no weight above zero for the new edge",)
_BLANK = "the row lacks its source, or both of its targets"
_UNKNOWN = '"{}" is not a node of the graph'
_AMBIGUOUS = (
    '"{}" may be what a spreadsheet made of the node "{}"; keep plan.parquet beside the file, or '
    "type the id after an apostrophe"
)


class ReplayResult(NamedTuple):
    """The changed edges, the rows that made them, and the other rows, each with a `reason`.

    `moves` has the rows of `made` as the kernel left them, with the indices of `diff.pairs`.
    """

    diff: EdgeDiff
    made: pl.DataFrame
    misfits: pl.DataFrame
    moves: kernel.Moves


def replay(
    graph: Graph, rows: pl.DataFrame, *, reverse: bool, both_directions: bool
) -> ReplayResult:
    """Make each move that fits the graph as the earlier ones left it, or undo from the last."""
    rows = _read_typed_ids(graph, rows.reverse() if reverse else rows)
    old, new = ("new_target", "old_target") if reverse else ("old_target", "new_target")
    ends = rows.select("source", old=old, new=new)
    nodes = _numbers(graph, ends)
    unknown = (
        pl.when(pl.Series(numbers < 0)).then(pl.format(_UNKNOWN, end))
        for end, numbers in zip(ends.columns, nodes, strict=True)
    )
    is_blank = pl.col("source").is_null() | (pl.col("old").is_null() & pl.col("new").is_null())
    blank = pl.when(is_blank).then(pl.lit(_BLANK))
    refusals = ends.select(pl.coalesce(rows["reason"], blank, *unknown)).to_series()
    is_refused = refusals.is_not_null().to_numpy()

    keys, (old_pairs, new_pairs) = _pairs(nodes, is_refused, both_directions)
    diff = EdgeDiff.of_keys(graph, keys)
    del keys
    moves = kernel.Moves(
        old_pairs,
        new_pairs,
        stated_weight=rows["weight"].to_numpy(writable=True),
        verdict=np.where(is_refused, kernel.REFUSED, kernel.FITS).astype(np.int8),
        weight=np.zeros(old_pairs.shape),
    )
    _make_moves(diff, moves, nodes[0], reverse)

    fits = moves.verdict == kernel.FITS
    misfits = rows.with_columns(reason=refusals).filter(~fits)
    reasons = _in_words(ends.filter(~fits), moves.verdict[~fits], reverse)
    misfits = misfits.with_columns(pl.col("reason").fill_null(reasons))
    return ReplayResult(diff, rows.filter(fits), misfits, kernel.Moves(*(a[fits] for a in moves)))


def _make_moves(diff: EdgeDiff, moves: kernel.Moves, sources: Array, reverse: bool) -> None:
    """Look the pairs up in one pass over the edges, and make the moves on them.

    A move in one direction depends only on the earlier ones of its source, and may need that
    source's weights, so it is made while its range is at hand. Moves in both wait for all ranges.
    """
    graph = diff.graph
    is_one_way = moves.old.shape[1] == 1
    by_source = np.argsort(sources, kind="stable")
    sources = sources[by_source]
    degrees = np.empty(graph.nodes, np.int32)

    def make(chosen: Array, first: int, offsets: Array, weights: Array | None) -> None:
        weights = read_only(np.empty(0) if weights is None else weights)
        means = np.zeros(len(offsets) - 1)
        rows = kernel.Rows(degrees, graph.weighted, first, read_only(offsets), weights, means)
        kernel.replay(rows, diff.pairs, moves, chosen, reverse)

    with progress("Looking up the moves", graph.edges) as advance:
        for rows in edge_ranges(graph):
            diff.look_up(rows)
            degrees[rows.first : rows.first + rows.nodes] = np.diff(rows.offsets)
            if is_one_way:
                make(by_source[within(rows, sources)], rows.first, rows.offsets, rows.weights)
            advance(rows.edges)
    if not is_one_way:
        make(np.arange(len(sources)), 0, np.zeros(1, np.int64), None)


def _read_typed_ids(graph: Graph, rows: pl.DataFrame) -> pl.DataFrame:
    """Turn cells into the ids that they mean. A row with a doubtful one gets a `reason`."""
    meant, ambiguous = read_cells(graph, pl.concat(rows.filter("as_typed").select(ENDS)))
    others = (
        pl.col(end).replace_strict(ambiguous, default=None, return_dtype=pl.String) for end in ENDS
    )
    doubts = (pl.format(_AMBIGUOUS, end, other) for end, other in zip(ENDS, others, strict=True))
    return rows.with_columns(
        *(pl.when("as_typed").then(pl.col(end).replace(meant)).otherwise(end) for end in ENDS),
        reason=pl.when("as_typed").then(pl.coalesce(doubts)),
    )


def _numbers(graph: Graph, ends: pl.DataFrame) -> Array:
    """Return a row of node numbers for each column, with -1 for a blank or an unknown id."""
    ids = pl.concat(ends)
    numbers = np.full(len(ids), -1, np.int32)
    numbers[ids.is_not_null().to_numpy()] = node_numbers(graph, ids.drop_nulls())
    return numbers.reshape(ends.width, ends.height)


def _pairs(nodes: Array, is_refused: Array, both_directions: bool) -> tuple[Array, Array]:
    """Return the keys of the pairs that moves name, and the indices of their old and new ones."""
    targets = nodes[1:]
    is_pair = (targets >= 0) & ~is_refused
    sources = np.broadcast_to(nodes[0], targets.shape)[is_pair]
    directions = [pair_keys(sources, targets[is_pair])]
    if both_directions:
        directions.append(pair_keys(targets[is_pair], sources))
    keys, inverse = np.unique(np.column_stack(directions), return_inverse=True)
    indices = np.full((*targets.shape, len(directions)), NO_PAIR)
    indices[is_pair] = inverse.reshape(-1, len(directions))
    return keys, indices


def _in_words(ends: pl.DataFrame, verdicts: Array, reverse: bool) -> pl.Series:
    texts = _REASONS if reverse else _REASONS | {kernel.NO_WEIGHT: _NO_WEIGHT_TO_ADD}
    reasons = (
        pl.when(pl.col("verdict") == verdict).then(pl.format(*text))
        for verdict, text in texts.items()
    )
    return ends.with_columns(verdict=verdicts).select(pl.coalesce(reasons)).to_series()
