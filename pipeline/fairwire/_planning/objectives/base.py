"""What the round loop asks of an objective."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any

from fairwire._planning.planned_moves import PlannedMove
from fairwire._planning.problem import PlanResult, StopReason
from fairwire._planning.strategy import Strategy
from fairwire._rank.incremental import Move, RowChange, ShareTracker, SourceTracker
from fairwire_kernels.jit import Array

_STALL_ROUNDS = 200  # long enough for a baseline to recover from a run of bad moves


class Objective(ABC):
    """What a plan raises. It asks its strategies for each round's moves, and measures them."""

    tracker: ShareTracker | SourceTracker
    strategies: list[Strategy]

    def make(self, move: Move) -> RowChange:
        """Make a move, and update all that depends on the graph, in the one order that works."""
        change = self.tracker.editor.make(move)
        for strategy in self.strategies:
            strategy.after_edit(change)  # may narrow the rules, which the searches read
        self.tracker.after_move(change)  # the searches, then the vectors, which report to them
        for strategy in self.strategies:
            strategy.after_vectors(change)
        return change

    @abstractmethod
    def stop_reason(self) -> StopReason | None:
        """Tell why no further round is needed or of use."""

    @abstractmethod
    def shortfall(self) -> float:
        """Return how much share is still missing to the target, without any solve."""

    @abstractmethod
    def run_round(self, number: int) -> list[PlannedMove]:
        """Make the moves of a round, and return them with their shares."""

    @abstractmethod
    def resume_state(self) -> dict[str, Any]:
        """Return all that a new objective needs to go on, besides the graph. It is stored."""

    @abstractmethod
    def result(self, moves: Array, reason: StopReason) -> PlanResult:
        """Sum up the plan."""


class StallDetector:
    """Notices a plan that has stopped getting closer to its target, as a baseline's can."""

    def __init__(self, resume_state: dict[str, Any]) -> None:
        self._least_shortfall, self._best_round = resume_state.get("headway", (None, 0))

    def has_stalled(self, round_: int, shortfall: float, noise: float) -> bool:
        """Take in the shortfall after a round."""
        if self._least_shortfall is None or shortfall < self._least_shortfall - noise:
            self._least_shortfall = shortfall
            self._best_round = round_
        return bool(round_ - self._best_round >= _STALL_ROUNDS)

    def resume_state(self) -> dict[str, Any]:
        """See `Objective`."""
        return {"headway": (self._least_shortfall, self._best_round)}
