"""A plan for one or more groups' share: a move per round, for the group furthest below target."""

from __future__ import annotations

from typing import Any

from fairwire._planning.objectives.base import Objective, StallDetector
from fairwire._planning.planned_moves import PlannedMove
from fairwire._planning.problem import PlanningProblem, PlanResult, StopReason
from fairwire._planning.strategy import GroupContext, StrategyFactory
from fairwire._rank import SHARE_ERROR
from fairwire._rank.incremental import Editor, ShareTracker
from fairwire_kernels.jit import Array

_NEAR_TARGET = 1e-7  # well above the tracker's error; this close, it takes a solve to tell
_LEAST_PROGRESS = 1e-12  # anything less may be rounding


class GroupShareObjective(Objective):
    """If the settings have `until`, it ends once every group has its target share."""

    tracker: ShareTracker

    def __init__(
        self,
        problem: PlanningProblem,
        editor: Editor,
        new_strategy: StrategyFactory,
        resume_state: dict[str, Any],
    ) -> None:
        steps = len(editor.made)
        self.tracker = tracker = ShareTracker(
            editor, problem.accuracy, problem.groups, problem.source, problem.pagerank, steps
        )
        self.strategies = [
            new_strategy(GroupContext(tracker, group), problem) for group in tracker.groups
        ]
        self._stops_at_target = problem.settings.until is not None
        self._first_shares: list[float] = resume_state.get("first") or self._shares()
        self._last_shares: list[float] = resume_state.get("last") or self._first_shares
        self._earlier_figures: dict[str, Any] = resume_state.get("figures", {})
        self._stalls = StallDetector(resume_state)

    def stop_reason(self) -> StopReason | None:
        """See `Objective`."""
        if not self._stops_at_target:
            return None
        if abs(max(self._shortfalls())) < _NEAR_TARGET:
            self.tracker.solve_precisely()
        shortfalls = self._shortfalls()
        if max(shortfalls) <= SHARE_ERROR:
            return "target_reached" if self.tracker.steps else "already_at_target"
        total = sum(max(shortfall, 0) for shortfall in shortfalls)
        if not self._stalls.has_stalled(self.tracker.steps, total, _LEAST_PROGRESS):
            return None
        return "groups_compete" if len(self.strategies) > 1 else "no_progress"

    def shortfall(self) -> float:
        """See `Objective`. It is the sum over the groups."""
        shares = zip(self.tracker.groups, self._last_shares, strict=True)
        return sum(max(group.target - share, 0) for group, share in shares)

    def run_round(self, number: int) -> list[PlannedMove]:
        """See `Objective`. A group with no move that gains passes its turn on."""
        shortfalls = self._shortfalls()
        for turn in sorted(range(len(shortfalls)), key=lambda turn: -shortfalls[turn]):
            if self._stops_at_target and shortfalls[turn] <= SHARE_ERROR:
                break
            if self.tracker.has_full_share(self.tracker.groups[turn]):
                continue
            if (move := self.strategies[turn].choose()) is not None:
                before = self._last_shares[turn]
                weight = self.make(move).weight
                self._last_shares = self._shares()
                return [PlannedMove(*move, weight, number, turn, before, self._last_shares[turn])]
        return []

    def resume_state(self) -> dict[str, Any]:
        """See `Objective`."""
        shares = {"first": self._first_shares, "last": self._last_shares}
        return {**shares, "figures": self._figures(), **self._stalls.resume_state()}

    def result(self, moves: Array, reason: StopReason) -> PlanResult:
        """See `Objective`."""
        self.tracker.close()
        return PlanResult(
            moves=moves,
            stop_reason=reason,
            figures=self._figures(),
            shares_before=self._first_shares,
            shares_after=self._final_shares() if len(moves) else self._first_shares,
        )

    def _final_shares(self) -> list[float] | None:
        if self.tracker.source is None and not self.tracker.solves_are_cheap:
            return None  # the planner's last solve is more accurate than loose vectors
        self.tracker.solve_precisely()
        return self._shares()

    def _figures(self) -> dict[str, Any]:
        figures = self._earlier_figures
        for strategy in self.strategies:
            figures = strategy.add_figures(figures)
        return figures

    def _shares(self) -> list[float]:
        return [self.tracker.share(group) for group in self.tracker.groups]

    def _shortfalls(self) -> list[float]:
        return [group.target - self.tracker.share(group) for group in self.tracker.groups]
