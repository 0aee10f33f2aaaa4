"""What each move of a dry run adds to the share of its group, or else of the first group."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from fairwire._graph import pair_keys
from fairwire._planning.edge_changes import EdgeChanges
from fairwire._planning.gains import GainSplit, batch_sizes, reach_error
from fairwire._planning.rules import move_rules
from fairwire._rank import Links, WorkingGraph
from fairwire._rank.incremental import AccuracyPolicy, Editor, Group, Move, ShareTracker
from fairwire._runtime.memory import require_memory
from fairwire._runtime.progress import progress
from fairwire._verbs.apply.replay import ReplayResult
from fairwire_kernels.jit import Array
from fairwire_kernels.search.moves import ROW_MEAN
from fairwire_kernels.structures.replay import NO_PAIR

# Up to this many moves are followed one by one. On millions of nodes each takes about 8 ms, so
# that more would cost more than the batches' solves.
_MOST_FOLLOWED = 1000


class Measured(NamedTuple):
    """The graph with the moves, a σ to solve it from, and the rows with their gains."""

    working: Links
    guess: Array
    rows: pl.DataFrame


def measure_moves(
    working: Links,
    pagerank: Array,
    replayed: ReplayResult,
    members: dict[str, Array],
    source: int | None,
) -> Measured:
    """Make the moves on `working`, which may be edited. The rest has the graph's own numbers."""
    rows = replayed.made
    groups = [Group(label, mask[working.to_graph_number], 1.0) for label, mask in members.items()]
    positions = {label: position for position, label in enumerate(members)}
    beneficiaries = rows["group"].replace_strict(positions, default=0, return_dtype=pl.Int64)
    if source is not None:
        source = int(working.to_working_number[source])
    is_one_way = replayed.moves.old.shape[1] == 1  # the tracker follows only such moves
    if not rows.height:
        shares = np.zeros((len(groups), 1))
    elif isinstance(working, WorkingGraph) and is_one_way and rows.height <= _MOST_FOLLOWED:
        shares = _follow(working, pagerank, replayed, groups, source)
    else:
        working, solved, shares = _split_batches(working, pagerank, replayed, groups, source)
        if source is None:
            pagerank = solved[working.to_working_number]
    own = beneficiaries.to_numpy()
    before = shares[own, np.arange(rows.height)]
    after = shares[own, np.arange(rows.height) + 1]
    return Measured(working, pagerank, rows.with_columns(gain=after - before, share_after=after))


def _follow(
    working: WorkingGraph,
    pagerank: Array,
    replayed: ReplayResult,
    groups: list[Group],
    source: int | None,
) -> Array:
    """Return a row for each group, with its share at first and after each move."""
    pairs = replayed.diff.pairs
    old = replayed.moves.old[:, 0]
    new = replayed.moves.new[:, 0]
    numbers = working.to_working_number
    sources = numbers[pairs.source[np.where(old == NO_PAIR, new, old)]]
    targets = (
        np.where(pair == NO_PAIR, ROW_MEAN, numbers[pairs.target[pair]].astype(np.int64))
        for pair in (old, new)
    )
    editor = Editor(working, move_rules(working))
    tracker = ShareTracker(editor, AccuracyPolicy(), groups, source, pagerank)
    shares = [[tracker.share(group) for group in tracker.groups]]
    with progress("Measuring", len(sources)) as advance:
        for move in np.column_stack([sources, *targets]).tolist():
            tracker.after_move(editor.make(Move(*move)))
            shares.append([tracker.share(group) for group in tracker.groups])
            advance()
    tracker.close()
    return np.array(shares).T


def _split_batches(
    working: Links,
    pagerank: Array,
    replayed: ReplayResult,
    groups: list[Group],
    source: int | None,
) -> tuple[Links, Array, Array]:
    """Solve after each of a few batches. Return the last graph and σ, and shares as `_follow`."""
    if isinstance(working, WorkingGraph):
        # The graphs before and after a batch are both held, each by source and by target.
        copy_bytes = 2 * sum(array.nbytes for array in working.outward)
        require_memory(2 * copy_bytes, "The dry run")
    # On millions of nodes, each further batch would add a third to the whole dry run.
    sizes = batch_sizes(working, replayed.made.height, least=1)
    error = reach_error(working)
    pagerank = pagerank[working.to_graph_number]
    start = None
    if source is not None:
        start = np.zeros(working.nodes)
        start[source] = 1
        working.solve_pagerank(pagerank, start=start)
    reaches = [np.full(working.nodes, group.members.mean()) for group in groups]
    shares = [_shares(pagerank, groups)[:, None]]
    with progress("Measuring the batches", len(sizes)) as advance:
        for size, changes in zip(sizes, _batches(working, replayed, sizes), strict=True):
            for group, reach in zip(groups, reaches, strict=True):
                working.solve_reach(reach, group.members, error)
            split = GainSplit(changes, size, working, reaches)
            working = _changed(working, changes)
            working.solve_pagerank(pagerank, start=start)
            per_weight = pagerank / working.out_weight
            along = split.shares(per_weight, shares[-1][:, -1], _shares(pagerank, groups))
            shares.append(along[:, 1:])
            advance()
    joined = np.hstack(shares)
    if source is not None:  # its organic share leaves out the restarts
        joined -= working.restart * np.array([[group.members[source]] for group in groups])
        joined /= 1 - working.restart
    return working, pagerank, joined


def _batches(working: Links, replayed: ReplayResult, sizes: list[int]) -> Iterator[EdgeChanges]:
    """Yield the edges that each batch removes and adds, in the order of its moves."""
    pairs, moves = replayed.diff.pairs, replayed.moves
    numbers, scale = working.to_working_number, working.weight_scale
    for end, size in zip(np.cumsum(sizes), sizes, strict=True):
        part = slice(end - size, end)
        named = np.stack([moves.old[part], moves.new[part]], axis=1)
        move, is_new, direction = np.nonzero(named != NO_PAIR)
        pair = named[move, is_new, direction]
        nodes = numbers[pairs.source[pair]].astype(np.int64)
        neighbours = numbers[pairs.target[pair]].astype(np.int64)
        weights = np.where(is_new, 1, -1) * moves.weight[part][move, direction]
        if len(scale):
            weights /= scale[nodes]
        rescales = (named == NO_PAIR).any(axis=(1, 2))[move] | (direction > 0)
        yield EdgeChanges(move, nodes, neighbours, weights, rescales)


def _changed(working: Links, changes: EdgeChanges) -> Links:
    """Return a copy with the changes. Of those to one pair, only the first and the last count."""
    keys = pair_keys(changes.node, changes.neighbour)
    first = np.unique(keys, return_index=True)[1]
    last = len(keys) - 1 - np.unique(keys[::-1], return_index=True)[1]
    was_edge = np.signbit(changes.weight[first])
    is_edge = ~np.signbit(changes.weight[last])
    parts = [first[was_edge], last[is_edge]]
    if not (was_edge & is_edge).any():  # one splice cannot both take an edge and replace it
        parts = [np.concatenate(parts)]
    for part in parts:
        working = working.with_changes(
            changes.node[part], changes.neighbour[part], changes.weight[part]
        )
    return working


def _shares(pagerank: Array, groups: list[Group]) -> Array:
    return np.array([pagerank.sum(where=group.members) for group in groups])
