"""A plan for many source nodes on one graph: in each round, every source gets one move.

All the moves of a round are chosen by one η, that of the graph at the round's start, while σ and τ
come from local pushes on the graph as it stands. Each move shifts steps towards a higher η, so
together they lower no node's share, as in policy iteration.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import polars as pl

from fairwire._planning.objectives.base import Objective, StallDetector
from fairwire._planning.planned_moves import PlannedMove
from fairwire._planning.problem import PlanningProblem, PlanResult, StopReason
from fairwire._planning.strategy import StrategyFactory
from fairwire._rank import SHARE_ERROR
from fairwire._rank.incremental import FULL_SHARE, Editor, SourceTracker
from fairwire._rank.measures import organic_share, wasserstein
from fairwire._runtime.progress import progress
from fairwire_kernels.jit import Array


class SourceSharesObjective(Objective):
    """With `until`, a source sits out once it has the target share."""

    tracker: SourceTracker

    def __init__(
        self,
        problem: PlanningProblem,
        editor: Editor,
        new_strategy: StrategyFactory,
        resume_state: dict[str, Any],
    ) -> None:
        assert problem.sources is not None
        (group,) = problem.groups
        self._target = group.target
        self._stops_at_target = problem.settings.until is not None
        self._history: list[dict[str, Any]] = list(resume_state.get("rounds", ()))
        self.tracker = SourceTracker(editor, problem.accuracy, group.members, problem.sources)
        self.strategies = [new_strategy(self.tracker, problem)]
        self._shares = self._measure_round(0)
        if resume_state:  # that round is on record already
            del self._history[-1]
            self._shares = np.array(resume_state["shares"])
        self._stalls = StallDetector(resume_state)

    def stop_reason(self) -> StopReason | None:
        """See `Objective`."""
        if not self._stops_at_target:
            return None
        if self._shares.min() >= self._target:
            return "target_reached" if len(self._history) > 1 else "already_at_target"
        has_stalled = self._stalls.has_stalled(len(self._history), self.shortfall(), SHARE_ERROR)
        return "no_progress" if has_stalled else None

    def shortfall(self) -> float:
        """See `Objective`. It is the mean over the sources."""
        return float(np.maximum(self._target - self._shares, 0).mean())

    def run_round(self, number: int) -> list[PlannedMove]:
        """See `Objective`. A move has its source's share before and after the whole round."""
        before = self._shares
        waiting = np.flatnonzero(before < (self._target if self._stops_at_target else FULL_SHARE))
        self.tracker.round = number - 1
        made = []
        with progress("Sources", len(waiting)) as advance:
            for turn in waiting.tolist():
                self.tracker.turn = turn
                if (move := self.strategies[0].choose()) is not None:
                    made.append((move, self.make(move).weight, turn))
                advance()
        if made:
            self._shares = self._measure_round(len(made))
        return [
            PlannedMove(*move, weight, number, turn, before[turn], self._shares[turn])
            for move, weight, turn in made
        ]

    def resume_state(self) -> dict[str, Any]:
        """See `Objective`."""
        shares = self._shares.tolist()
        return {"rounds": self._history, "shares": shares, **self._stalls.resume_state()}

    def result(self, moves: Array, reason: StopReason) -> PlanResult:
        """See `Objective`."""
        return PlanResult(
            moves=moves,
            stop_reason=reason,
            shares_before=[self._history[0]["mean_share"]],
            shares_after=[self._history[-1]["mean_share"]],
            rounds=pl.DataFrame(self._history, schema_overrides={"source_wasserstein": pl.Float64}),
            least_share=float(self._shares.min()),
        )

    def _measure_round(self, moves: int) -> Array:
        """Solve for η, note the round's figures, and return the sources' organic shares."""
        self.tracker.solve_reach()
        reach = self.tracker.reach
        shares = organic_share(reach.x, reach.members, reach.working.restart)
        own = shares[self.tracker.sources]
        inside = reach.members[self.tracker.sources]
        is_mixed = 0 < inside.sum() < len(inside)
        self._history.append(
            {
                "round": len(self._history),
                "moves": moves,
                "mean_share": float(own.mean()),
                "wasserstein": wasserstein(shares[reach.members], shares[~reach.members]),
                "source_wasserstein": wasserstein(own[inside], own[~inside]) if is_mixed else None,
            }
        )
        return own
