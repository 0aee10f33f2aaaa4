"""Put a finished set of moves in order, and say what each adds to the share.

They keep the order in which they were chosen, except that one waits until it gains.
"""

from __future__ import annotations

import math

import numpy as np

from fairwire._planning.batch.draft import Draft
from fairwire._planning.edge_changes import edge_changes
from fairwire._planning.gains import GainSplit, batch_sizes, reach_error
from fairwire._planning.rows import is_partitioned
from fairwire._rank import SHARE_ERROR
from fairwire._rank.incremental import Group
from fairwire._runtime.progress import progress
from fairwire_kernels.jit import Array

_LEAST_BATCHES = 3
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
            split = GainSplit(changes, size, draft.working, reaches)
            first = draft.shares(groups)
            draft.replace_moves(np.concatenate([draft.moves, batch]))
            if len(waiting):
                done = len(draft.moves) / len(finished.moves)
                draft.pagerank = before + done * (finished.pagerank - before)  # a close guess
                draft.solve(SHARE_ERROR, math.inf)
            else:
                draft.pagerank = finished.pagerank
            shares = split.shares(draft.per_weight(), first, draft.shares(groups))
            draft.moves["share_before"][-size:] = _own(shares[:, :-1], batch)
            draft.moves["share_after"][-size:] = _own(shares[:, 1:], batch)
            advance()
    return draft.moves


def _promise(draft: Draft, moves: Array, reaches: list[Array]) -> Array:
    """Return a row for each group, with what each of `moves` would add to the draft's share."""
    changes = edge_changes(draft.given, moves, draft.both_directions)
    return GainSplit(changes, len(moves), draft.working, reaches).gains(draft.per_weight())


def _own(by_group: Array, moves: Array) -> Array:
    return by_group[moves["beneficiary"], np.arange(len(moves))]
