"""The greedy move by its true gain, certified to lie within a tolerance of the best."""

from __future__ import annotations

from typing import Any

from fairwire._planning.loop import plan_in_rounds
from fairwire._planning.problem import PlanningProblem, PlanResult
from fairwire._planning.search.error_control import ErrorController
from fairwire._planning.search.move_search import MoveSearch, SearchVectors
from fairwire._planning.strategy import GroupContext, MethodContext, Strategy
from fairwire._rank.incremental import Move, ReachVector, SourceTracker
from fairwire_kernels.search.evaluate_move import LEAST_GAIN

_CHEAP_TOLERANCE = 1e-7  # sought while solves are cheap; far above their error
_LEAST_PAGERANK_ERRORS = 100  # σ of the chosen move's source must be this many times its error


def plan(problem: PlanningProblem) -> PlanResult:
    """Make the plan."""
    return plan_in_rounds(problem, _strategy)


def _strategy(context: MethodContext, problem: PlanningProblem) -> Strategy:
    return exact_strategy(context, problem.settings.operation, problem.settings.tolerance)


def exact_strategy(context: MethodContext, operation: str, tolerance: float) -> Strategy:
    """Return the strategy that takes the move of highest true gain."""
    if isinstance(context, SourceTracker):
        return ExactForSources(context, context.reach, operation, tolerance)
    return Exact(context, operation, tolerance)


class Exact(Strategy):
    """Searches on the tracker's own σ and η, whose errors are bounded."""

    def __init__(self, context: GroupContext, operation: str, tolerance: float) -> None:
        self._tracker = tracker = context.tracker
        self._worst_bound = 0.0
        vectors = SearchVectors(tracker.pagerank, tracker.error_scale, context.reach)
        search = MoveSearch(tracker, vectors, operation)
        self._controller = ErrorController(
            search, tracker, (tracker.pagerank, context.reach), tracker.error_limits, tolerance
        )

    def choose(self) -> Move | None:
        """Return the next move, or None if no allowed move gains."""
        found = self._controller.best(_CHEAP_TOLERANCE if self._tracker.solves_are_cheap else None)
        if found is None:
            return None
        self._worst_bound = max(self._worst_bound, found.gain_high / found.gain_low - 1)
        return found.move

    def add_figures(self, figures: dict[str, Any]) -> dict[str, Any]:
        """Report the most by which another move can ever have gained more, relatively."""
        return {"worst_bound": max(self._worst_bound, figures.get("worst_bound", 0.0))}


class ExactForSources(Strategy):
    """Takes the best move for the source whose turn it is, by the η that it is given."""

    def __init__(
        self, tracker: SourceTracker, reach: ReachVector, operation: str, tolerance: float
    ) -> None:
        self._tracker = tracker
        self._tolerance = tolerance
        vectors = SearchVectors(tracker.pagerank, tracker.pagerank, reach)
        self._search = MoveSearch(tracker, vectors, operation)

    def choose(self) -> Move | None:
        """Return the next move, or None if no allowed move gains."""
        for error in self._tracker.refine_pagerank():
            found = self._search.best(self._tolerance)
            move = found.move if found.gain_low > LEAST_GAIN else None
            if move and self._tracker.pagerank.x[move.source] > _LEAST_PAGERANK_ERRORS * error:
                break
        return move
