"""The rounds of `batch`: solve, withdraw the moves that break a bound or no longer gain, add more.

A bound may be broken on the way. The rounds end on a precise solve that finds all of them kept.
"""

from __future__ import annotations

import math
import sys
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np

from fairwire._planning.batch.bounds import Bounds
from fairwire._planning.batch.choosing import Limits, choose_batch
from fairwire._planning.batch.draft import Draft
from fairwire._planning.batch.fallback import Fallback
from fairwire._planning.batch.pacing import Pace, PaceState
from fairwire._planning.checkpoint import PlanProgress
from fairwire._planning.edge_changes import new_moves
from fairwire._planning.planned_moves import NODE_FIELDS
from fairwire._planning.problem import PlanningProblem
from fairwire._planning.rows import is_partitioned
from fairwire._runtime.progress import fraction_progress
from fairwire_kernels.jit import Array

_SAVED_FIELDS = (*NODE_FIELDS, "round", "beneficiary")
_PROTECTION = 0.5  # the worth of another named group's share, beside that of the group in turn
_TIME_TO_GET_NEAR = 0.55  # of a large plan's time; the last rounds and solves take the rest
_CHECKPOINT_ROUNDS = 6  # a checkpoint costs about one round
# In partitions a batch's memory must not grow with the edges. At these limits it takes about as
# much as one vector, or 16 MB.
_NODES_PER_BATCH_MOVE = 8
_SMALL_BATCH = 250_000


class _Standing(NamedTuple):
    """What a solve found, so that a round passes over the nodes only once for each."""

    shares: Array
    keeps_bounds: bool
    loses: bool  # moves in both directions can, on a small graph, where the model is coarse


class Rounds:
    """Revises a draft until it meets the bounds, and the target or the budget, or stalls.

    Each checkpoint also holds `notes`.
    """

    def __init__(
        self, problem: PlanningProblem, draft: Draft, budget: int | None, notes: dict[str, Any]
    ) -> None:
        self._notes = notes
        self._budget = budget
        self.draft = draft
        max_lift, max_loss = problem.settings.bounds
        self.bounds = Bounds(draft.pagerank, max_lift, max_loss)
        self._problem = problem
        self._targets = np.array([group.target for group in problem.groups])
        shares = self._shares()
        self._began_short = shares < self._targets
        targets = None if problem.settings.until is None else self._targets
        given = draft.given
        largest = sys.maxsize
        if is_partitioned(given):
            largest = max(given.nodes // _NODES_PER_BATCH_MOVE, _SMALL_BATCH)
        self._pace = Pace(shares, targets, budget, given.nodes_plus_edges, max_lift, largest)
        self._round = 0
        self._fallback = Fallback(draft.moves)

    def resume(self, saved: PlanProgress) -> None:
        """Go on from a checkpoint."""
        self.draft.replace_moves(self._restored(saved.moves))
        pace = dict(saved.resume_state["pace"])
        moves = self._restored(saved.resume_state["fallback"])
        self._fallback = Fallback(moves, pace.pop("fallback_score"))
        self._pace.state = PaceState(**pace)
        struck, strikes = saved.resume_state["strikes"]
        self.bounds.strikes[struck] = strikes
        self._round = saved.rounds

    def _restored(self, columns: Array | dict[str, list[int]]) -> Array:
        nodes = np.column_stack([columns[name] for name in NODE_FIELDS]).astype(np.int64)
        moves = new_moves(self.draft.given, nodes)
        for name in _SAVED_FIELDS:
            moves[name] = columns[name]
        return moves

    def run(self) -> None:
        """Leave `draft` finished and solved precisely."""
        with fraction_progress("Planning") as show:
            while not self._is_finished(standing := self._solve()):
                self._round += 1
                self._revise(standing)
                if self._round % _CHECKPOINT_ROUNDS == 0:
                    self._save()
                spent = len(self.draft.moves) / (self._budget or math.inf)
                show(_TIME_TO_GET_NEAR * max(1 - self._pace.state.work_left, spent))
        if not (self._pace.reaches_targets(standing.shares) or self.has_spent_budget()):
            self._fallback.restore(self.draft, self._pace.score(standing.shares), self.bounds)

    def has_spent_budget(self) -> bool:
        """Tell whether there is a budget, and the draft has that many moves."""
        return self._pace.spends_budget(len(self.draft.moves))

    def reaches_targets(self) -> bool:
        """Tell whether there are targets, and the last solve reached them all."""
        return self._pace.reaches_targets(self._shares())

    def next_reach(self, shares: Array) -> tuple[int, Array]:
        """Return the group whose turn it is, and the η that its moves go by.

        That is the one furthest below its target, or after a round without progress the next.
        """
        groups = self._problem.groups
        shortfalls = self._targets - shares
        waiting = np.argsort(-shortfalls, kind="stable")
        if self._problem.settings.until is not None:
            waiting = waiting[: max(np.count_nonzero(shortfalls > 0), 1)]
        turn = int(waiting[self._pace.state.idle_rounds % len(waiting)])
        reward = groups[turn].members
        # Moves should not rob a group that needs its share too.
        for other in np.flatnonzero(self._began_short | (shortfalls > 0)):
            if other != turn:
                reward = reward + _PROTECTION * groups[other].members
        return turn, self.draft.reach(turn, reward, self._pace.reach_error)

    def limits(self) -> Limits:
        """Return what the next batch must keep to."""
        pace = self._pace
        room, surplus = self.bounds.allowances(self.draft.pagerank, pace.margin, pace.trust)
        least_gain = pace.least_gain(len(self.draft.moves))
        operation = self._problem.settings.operation
        return Limits(operation, self._problem.rules, room, surplus, least_gain, pace.state.cutoff)

    def _shares(self) -> Array:
        return self.draft.shares(self._problem.groups)

    def _solve(self) -> _Standing:
        """Solve for σ: roughly, unless the draft then seems finished or needs a closer look."""
        pace = self._pace
        if len(self.draft.moves) == 0 == self._round:  # σ is still the given graph's
            return self._standing()
        # A kept plan may lie close to the bounds, so it gets a precise solve.
        if pace.is_cautious and not self.draft.is_kept().all():
            self.draft.solve(pace.share_error, pace.margin / 2)
            standing = self._standing()
            if not (self._is_finished(standing) or standing.loses):
                return standing
        self.draft.solve_precisely()
        return self._standing()

    def _standing(self) -> _Standing:
        shares = self._shares()
        loses = len(self.draft.moves) > 0 and len(shares) == 1 and self._pace.score(shares) <= 0
        return _Standing(shares, self.bounds.are_kept(self.draft), loses)

    def _is_finished(self, standing: _Standing) -> bool:
        is_done = self._pace.is_done(standing.shares, len(self.draft.moves))
        return is_done and standing.keeps_bounds and not standing.loses

    def _revise(self, standing: _Standing) -> None:
        draft = self.draft
        pace = self._pace
        shares = standing.shares.copy()
        pace.note_work_left(shares, len(draft.moves))
        if standing.keeps_bounds:
            self._fallback.consider(draft, pace.score(shares))
        turn, reach = self.next_reach(shares)
        gains = draft.gains(reach)
        withdrawn = self._to_withdraw(standing, gains, turn)
        staying = draft.moves[~withdrawn]
        lost = gains[withdrawn].sum()
        shares[turn] -= lost
        is_mending = not standing.keeps_bounds and draft.is_kept().all()  # first, to fall back on
        if not is_mending:
            pace.note_progress(shares)
        pace.note_work_left(shares, len(staying))

        goal = 0.0 if is_mending else pace.goal(self._targets[turn] - shares[turn], lost)
        added = self._next_batch(reach, goal, pace.most_moves(len(staying)))
        added["round"] = self._round
        added["beneficiary"] = turn
        has_changed = len(added) > 0 or bool(withdrawn.any())
        if has_changed:
            draft.replace_moves(np.concatenate([staying, added]))
        pace.end_round(has_changed)

    def _to_withdraw(self, standing: _Standing, gains: Array, turn: int) -> Array:
        draft = self.draft
        pace = self._pace
        withdrawn = np.zeros(len(gains), bool)
        if pace.is_cautious and pace.state.idle_rounds == 0:  # or it may only go in circles
            withdrawn = (gains <= 0) & (draft.moves["beneficiary"] == turn)
        if standing.loses:
            withdrawn[gains.argmin()] = True
        if not standing.keeps_bounds:
            withdrawn |= self.bounds.blame(draft, gains, pace.margin)
        return withdrawn

    def _next_batch(self, reach: Array, goal: float, most: int) -> Array:
        if most == 0 or goal == 0:
            return self.draft.moves[:0]
        batch = choose_batch(self.draft, self.limits(), reach, self._pace.reach_error, goal, most)
        self._pace.state.batch_gain = batch.gain
        self._pace.state.cutoff = batch.cutoff
        return batch.moves

    def _save(self) -> None:
        struck = np.flatnonzero(self.bounds.strikes)
        strikes = [struck.tolist(), self.bounds.strikes[struck].tolist()]
        fallback = {name: self._fallback.moves[name].tolist() for name in _SAVED_FIELDS}
        pace = asdict(self._pace.state) | {"fallback_score": self._fallback.score}
        resume_state = {"pace": pace, "strikes": strikes, "fallback": fallback, **self._notes}
        self._problem.checkpoints.save(PlanProgress(self.draft.moves, self._round, resume_state))
        self.draft.forget(self.bounds.before)  # as a resumed plan must, so that both go on alike
