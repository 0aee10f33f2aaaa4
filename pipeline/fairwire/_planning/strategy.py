"""What a method that makes one move at a time gives to the round loop, and what it gets."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from fairwire._planning.problem import PlanningProblem
from fairwire._rank.incremental import Move, RowChange, ShareTracker, SourceTracker, TrackedGroup


class Strategy:
    """Chooses moves for one group, and leaves making them to the loop."""

    def choose(self) -> Move | None:
        """Return the next move on the graph as it stands, or None if there is none to make."""
        raise NotImplementedError

    def after_edit(self, change: RowChange) -> None:
        """Take in any group's move, before the searches and the vectors do."""

    def after_vectors(self, change: RowChange) -> None:
        """Take in that move again, once the searches and the vectors have."""

    def add_figures(self, figures: dict[str, Any]) -> dict[str, Any]:
        """Return the summary's figures so far, with this strategy's part added."""
        return figures


class GroupContext:
    """One of a tracker's groups, with the attributes that a `SourceTracker` has too."""

    moves_per_round = 1

    def __init__(self, tracker: ShareTracker, group: TrackedGroup) -> None:
        self.tracker = tracker
        self.editor = tracker.editor
        self.reach = group.reach

    @property
    def round(self) -> int:
        """The number of rounds before this one."""
        return self.tracker.steps


MethodContext = GroupContext | SourceTracker
StrategyFactory = Callable[[MethodContext, PlanningProblem], Strategy]
