"""The best draft that kept the bounds, for a plan that ends short of its target."""

from __future__ import annotations

from dataclasses import dataclass

from fairwire._planning.batch.bounds import Bounds
from fairwire._planning.batch.draft import Draft
from fairwire._rank import SHARE_ERROR
from fairwire_kernels.jit import Array

_WORTH_A_REVIEW = 1.05  # a plan replaces a kept one only for this much more


@dataclass
class Fallback:
    """A draft's moves, and the score that another draft must beat."""

    moves: Array
    score: float = 0.0

    def consider(self, draft: Draft, score: float) -> None:
        """Hold this draft instead if it is better. It must keep the bounds."""
        if score > self.score:
            self.moves = draft.moves
            self.score = score * _WORTH_A_REVIEW if draft.is_kept().all() else score

    def restore(self, draft: Draft, score: float, bounds: Bounds) -> None:
        """Put the moves in the draft if they were better, and a precise solve confirms them."""
        if len(self.moves) and self.score > score + SHARE_ERROR:
            draft.try_moves(self.moves, bounds.are_kept)
