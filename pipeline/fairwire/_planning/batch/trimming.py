"""Drop the moves that a draft does not need: kept ones that do not gain, and the excess."""

from __future__ import annotations

import numpy as np

from fairwire._planning.batch.bounds import Bounds
from fairwire._planning.batch.draft import Draft
from fairwire._planning.gains import ROUGH_ERROR
from fairwire._rank.incremental import Group
from fairwire_kernels.jit import Array

_ATTEMPTS = 4  # each costs a precise solve
_TRUST = 0.95  # of the excess, as the gains are only first-order


def keep_gaining(draft: Draft, groups: list[Group], bounds: Bounds, budget: int | None) -> None:
    """Keep the moves that gain, each for the group that gains most; over budget, the best.

    The others stay too if the plan keeps the bounds with them, but not without.
    """
    draft.solve_precisely()
    kept_bounds = bounds.are_kept(draft)
    gains = _gains(draft, groups)
    best = gains.max(axis=0)
    draft.moves["beneficiary"] = gains.argmax(axis=0)
    order = np.argsort(-best, kind="stable")[:budget]
    moves = draft.moves[order]
    gaining = moves[best[order] > 0]
    if kept_bounds and len(gaining) < len(moves):
        if draft.try_moves(gaining, bounds.are_kept):
            return
    else:
        moves = gaining
    if len(moves) == len(draft.moves):
        draft.reorder(order)
    else:
        draft.replace_moves(moves)


def cut_at_targets(draft: Draft, groups: list[Group], bounds: Bounds) -> None:
    """Drop the last moves of a finished draft, while it still reaches every target."""
    targets = np.array([group.target for group in groups])
    needed = np.zeros(len(draft.moves), bool)

    def is_finished(trial: Draft) -> bool:
        return bool((trial.shares(groups) >= targets).all()) and bounds.are_kept(trial)

    for _ in range(_ATTEMPTS):
        gains = _gains(draft, groups)
        excess = (draft.shares(groups) - targets)[:, None]
        is_spare = bounds.can_do_without(draft) & ~needed & (gains <= _TRUST * excess).all(axis=0)
        spare = np.flatnonzero(is_spare)[::-1]
        affordable = (np.cumsum(gains[:, spare], axis=1) <= _TRUST * excess).all(axis=0)
        dropped = spare[np.logical_and.accumulate(affordable)]
        if len(dropped) == 0:
            return
        if draft.try_moves(np.delete(draft.moves, dropped), is_finished):
            needed = np.delete(needed, dropped)
        else:
            needed[dropped] = True


def _gains(draft: Draft, groups: list[Group]) -> Array:
    """Return a row for each group, with what each move adds to its share."""
    reaches = (draft.reach(at, group.members, ROUGH_ERROR) for at, group in enumerate(groups))
    return np.array([draft.gains(reach) for reach in reaches])
