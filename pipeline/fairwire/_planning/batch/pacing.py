"""How much each round of `batch` aims for, how careful it is, and when the plan has stalled."""

from __future__ import annotations

import math
import sys
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from fairwire._planning.batch.draft import FINE_ERROR
from fairwire._planning.gains import ROUGH_ERROR
from fairwire._rank import SHARE_ERROR
from fairwire_kernels.jit import Array

# Smaller batches need fewer moves, as each builds on the last. A plan is cut into as many as cost
# about this many passes over a node or an edge, within these limits.
_STEP_WORK = 40_000_000
_LEAST_STEPS = 5
_MOST_STEPS = 48
# Under a bound on the lift, most moves are made near the end, so earlier batches can be larger.
# Without one, the early moves close off the clusters that later ones feed. A plan that will end
# at the bounds keeps to small batches too: a large one there breaks them and is withdrawn.
_EARLY_STEP = 1 / 8  # of the gap or the budget that is left; chosen by benchmark
_SIZE_PER_BATCH_MOVE = 64  # nodes plus edges; this caps a batch's memory
_LEAST_BATCH_CAP = 1024
# The model can underrate a batch, so one aims short until little of the gap is left.
_APPROACH = 0.9
_NEARLY_THERE = 0.03
_OVERSHOOT = 0.002  # of the gap; dropping the excess is cheaper than another round
# The rest is chosen by benchmark. The margin of a bound shrinks with the work that is left.
_MARGIN = 0.02
_MARGIN_AT_START = 0.2
_TRUST = 0.7
SMALL_SIZE = 100_000  # nodes plus edges; below it, rounds and moves are too cheap to save on
_PATIENCE = 8  # rounds without progress
# Near its target a plan may hover, as moves are withdrawn and replaced. Far from it, a few rounds
# without progress show that it would take more than 60. A bold plan always hovers.
_FAR = 0.1  # of the gap
_PATIENCE_WHEN_FAR = 3  # for each group


class Phase(IntEnum):
    """A plan goes on to the next phase when it stalls."""

    CAUTIOUS = 0
    BOLD = 1  # uses all the room that there is, by a closely solved η
    CLOSING = 2  # only withdraws


@dataclass
class PaceState:
    """What a round hands to the next. A checkpoint holds it."""

    phase: int = Phase.CAUTIOUS
    best_score: float = 0.0
    idle_rounds: int = 0
    work_left: float = 1.0  # the part of the gap or of the budget, whichever is less
    batch_gain: float = 0.0  # of the last batch, by the model
    cutoff: int = 0  # see the kernels' `selection`
    early_step: float = 0.0  # a checkpoint without it goes on at the pace that it began with


class Pace:
    """Follows the groups' shares. `targets` is None for a plan that only has a budget."""

    def __init__(
        self,
        first: Array,
        targets: Array | None,
        budget: int | None,
        size: int,
        max_lift: float,
        largest_batch: int = sys.maxsize,
    ) -> None:
        self.state = PaceState()
        # A share grows by no larger factor than its members, so a higher target is out of reach.
        if math.isfinite(max_lift) and (targets is None or (targets <= max_lift * first).all()):
            self.state.early_step = _EARLY_STEP
        self._first = first
        self._targets = targets
        self._budget = budget
        self._size = size
        self._largest_batch = min(size // _SIZE_PER_BATCH_MOVE + _LEAST_BATCH_CAP, largest_batch)
        self._gap = self._shortfall(first)
        self._steps = min(max(_STEP_WORK // size, _LEAST_STEPS), _MOST_STEPS)

    @property
    def is_cautious(self) -> bool:
        """Whether the plan has not stalled yet."""
        return self.state.phase == Phase.CAUTIOUS

    @property
    def margin(self) -> float:
        """The part of each bound that is left to later moves."""
        if self.is_cautious:
            return _MARGIN + _MARGIN_AT_START * self.state.work_left
        return _MARGIN / 10

    @property
    def trust(self) -> float:
        """The part of a node's distance to its bounds that one batch may use."""
        return _TRUST if self.is_cautious else 1.0

    @property
    def reach_error(self) -> float:
        """The error that η may have."""
        return ROUGH_ERROR if self.is_cautious else FINE_ERROR

    @property
    def share_error(self) -> float:
        """The error that still shows what the last batch gained, and what is left to gain."""
        shortfall = self.state.work_left * self._gap
        errors = [ROUGH_ERROR, *(part / 10 for part in (shortfall, self.state.batch_gain) if part)]
        return max(min(errors), SHARE_ERROR)

    def is_done(self, shares: Array, moves: int) -> bool:
        """Tell whether a plan needs no further move."""
        is_closing = self.state.phase == Phase.CLOSING
        return is_closing or self.spends_budget(moves) or self.reaches_targets(shares)

    def spends_budget(self, moves: int) -> bool:
        """Tell whether this many moves are all that the budget allows."""
        return moves == self._budget

    def reaches_targets(self, shares: Array) -> bool:
        """Tell whether there are targets, and these shares reach them all."""
        return self._targets is not None and bool((shares >= self._targets - SHARE_ERROR / 2).all())

    def score(self, shares: Array) -> float:
        """Return what these shares have gained: towards the targets, if there are any."""
        if self._targets is None:
            return float((shares - self._first).sum())
        return self._gap - self._shortfall(shares)

    def note_work_left(self, shares: Array, moves: int) -> None:
        """Take in where the plan stands."""
        parts = [1.0]
        if self._targets is not None:
            parts.append(self._shortfall(shares) / self._gap)
        if self._budget is not None:
            parts.append(1 - moves / self._budget)
        self.state.work_left = min(parts)

    def note_progress(self, shares: Array) -> None:
        """Count a round as idle, unless it has come a small part of either way, done or to go."""
        state = self.state
        score = self.score(shares)
        enough = score / 200
        if self._targets is not None:
            enough = enough if self._size < SMALL_SIZE else score / 25
            enough = min(self._shortfall(shares) / 20, enough)
        state.idle_rounds += 1
        if score > state.best_score + abs(enough):
            state.best_score = score
            state.idle_rounds = 0

    def end_round(self, has_changed: bool) -> None:
        """Go on to the next phase after many idle rounds, or once no group has a move."""
        state = self.state
        if state.idle_rounds >= (self._patience() if has_changed else len(self._first) - 1):
            state.phase = min(state.phase + 1, Phase.CLOSING)
            state.idle_rounds = 0
            state.cutoff = 0
            state.early_step = 0.0

    def _patience(self) -> int:
        is_far = self._targets is not None and self.state.work_left > _FAR
        if is_far and self.is_cautious and self._size >= SMALL_SIZE:
            return min(_PATIENCE_WHEN_FAR * len(self._first), _PATIENCE)
        return _PATIENCE

    def most_moves(self, moves: int) -> int:
        """Return the size limit of the next batch, for a plan that has `moves`."""
        if self.state.phase == Phase.CLOSING:
            return 0
        most = self._largest_batch
        if self._budget is None:
            return most
        left = self._budget - moves
        step = max(2 * self._budget / self._steps, self.state.early_step * left)
        return min(most, math.ceil(step), left)

    def goal(self, shortfall: float, lost: float) -> float:
        """Return what the next batch should gain, given what this round's withdrawals have lost."""
        if self._targets is None:
            return math.inf
        if shortfall <= 0:
            return 0.0
        if shortfall > _NEARLY_THERE * self._gap:
            step = max(self._gap / self._steps, self.state.early_step * shortfall)
            return min(_APPROACH * shortfall, step + max(lost, 0))
        # The longer a plan hovers below the target, the further beyond it a batch aims.
        return shortfall + _OVERSHOOT * self._gap * 2**self.state.idle_rounds

    def least_gain(self, moves: int) -> float:
        """Return the gain below which a move is not worth making.

        It is then far below the plan's others, and moving a quarter of the graph's edges at that
        rate would not reach the target.
        """
        mean_gain = self.state.best_score / max(moves, 1)
        return min(
            mean_gain / 3, 4 * self.state.work_left * self._gap / max(self._size, SMALL_SIZE)
        )

    def _shortfall(self, shares: Array) -> float:
        if self._targets is None:
            return 0.0
        return float(np.maximum(self._targets - shares, 0).sum())
