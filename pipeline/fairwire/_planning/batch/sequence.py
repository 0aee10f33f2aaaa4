"""Put a finished set of moves in order, and say what each adds to the share.

They keep the order in which they were chosen, except that one waits until it gains. They are made
anew in a few batches, with a solve after each. The last share of a batch is the
solver's, and the batch's gain is split over its rows by `split_gain`.
"""

from __future__ import annotations

import math

import numpy as np

from fairwire._planning.batch.draft import ROUGH_ERROR, Draft
from fairwire._planning.batch.edge_changes import edge_changes, gains_across, reach_gaps, split_gain
from fairwire._planning.rows import is_partitioned
from fairwire._rank import SHARE_ERROR, Links
from fairwire._rank.incremental import Group
from fairwire._runtime.progress import progress
from fairwire_kernels.jit import Array

# There are as many batches as cost about this many passes over a node or an edge, within limits.
_BATCH_WORK = 5_000_000
_LEAST_BATCHES = 3
_MOST_BATCHES = 32
_DEAR_SIZE = 500_000_000  # nodes plus edges; each further batch would then take minutes


def in_sequence(finished: Draft, before: Array, groups: list[Group]) -> Array:
    """Return the moves in order, with their batch as `round`, and their shares.

    `before` is σ without the moves. `finished` must be solved precisely.
    """
    waiting = finished.moves
    draft = Draft(finished.given, before, waiting[:0], finished.both_directions)
    error = reach_error(finished.given)
    is_dear = is_partitioned(finished.given) and finished.given.nodes_plus_edges > _DEAR_SIZE
    sizes = batch_sizes(finished.given, len(waiting), 1 if is_dear else _LEAST_BATCHES)
    with progress("Measuring the batches", len(sizes)) as advance:
        for number, size in enumerate(sizes, 1):
            reaches = [draft.reach(at, group.members, error) for at, group in enumerate(groups)]
            promise = _promise(draft, waiting, reaches)
            order = np.argsort(_own(promise, waiting) <= 0, kind="stable")
            batch = waiting[order[:size]]
            waiting = waiting[order[size:]]
            batch["round"] = number

            changes = edge_changes(draft.given, batch, draft.both_directions)
            gaps = [reach_gaps(changes, draft.working, reach) for reach in reaches]
            first = draft.shares(groups)
            draft.replace_moves(np.concatenate([draft.moves, batch]))
            if len(waiting):
                done = len(draft.moves) / len(finished.moves)
                draft.pagerank = before + done * (finished.pagerank - before)  # a close guess
                draft.solve(SHARE_ERROR, math.inf)
            else:
                draft.pagerank = finished.pagerank
            restart = draft.given.restart
            gains = [gains_across(gap, changes, size, draft.per_weight(), restart) for gap in gaps]
            shares = running_shares(np.array(gains), first, draft.shares(groups))
            draft.moves["share_before"][-size:] = _own(shares[:, :-1], batch)
            draft.moves["share_after"][-size:] = _own(shares[:, 1:], batch)
            advance()
    return draft.moves


def reach_error(working: Links) -> float:
    """Where solves are dear, η is rough. That blurs only the split within a batch."""
    return SHARE_ERROR if _BATCH_WORK // working.nodes_plus_edges > _MOST_BATCHES else ROUGH_ERROR


def batch_sizes(working: Links, moves: int, least: int = _LEAST_BATCHES) -> list[int]:
    """The first moves gain the most, so their batches are the smallest."""
    affordable = _BATCH_WORK // working.nodes_plus_edges
    batches = min(max(affordable, least), _MOST_BATCHES)
    if moves <= batches:
        return [1] * moves
    spare = np.round((moves - batches) * np.linspace(0, 1, batches + 1) ** 2)
    return (1 + np.diff(spare).astype(int)).tolist()


def _promise(draft: Draft, moves: Array, reaches: list[Array]) -> Array:
    """Return a row for each group, with what each of `moves` would add to the draft's share."""
    changes = edge_changes(draft.given, moves, draft.both_directions)
    per_weight = draft.per_weight()
    return np.array(
        [split_gain(changes, len(moves), per_weight, draft.working, reach) for reach in reaches]
    )


def _own(by_group: Array, moves: Array) -> Array:
    return by_group[moves["beneficiary"], np.arange(len(moves))]


def running_shares(gains: Array, first: Array, last: Array) -> Array:
    """Add the gains up from the first shares, and spread over them what is missing of the last."""
    sizes = np.abs(gains) + np.finfo(float).tiny
    missing = last - first - gains.sum(axis=1)
    gains = gains + missing[:, None] * (sizes / sizes.sum(axis=1, keepdims=True))
    shares = np.cumsum(np.column_stack([first, gains]), axis=1)
    shares[:, -1] = last
    return shares
