"""The round loop of the methods that make one move at a time: choose, make, checkpoint and stop.

After each checkpoint a new objective starts from the edited graph and the last one's
`resume_state` alone. A plan that resumes there therefore goes on with the very same bits.
"""

from __future__ import annotations

import math

import numpy as np

from fairwire._planning.checkpoint import PlanProgress
from fairwire._planning.objectives.base import Objective
from fairwire._planning.objectives.group_share import GroupShareObjective
from fairwire._planning.objectives.source_shares import SourceSharesObjective
from fairwire._planning.pace import Pace
from fairwire._planning.planned_moves import MOVE, PlannedMove
from fairwire._planning.problem import PlanningProblem, PlanResult
from fairwire._planning.search.source_scan import allows_a_move
from fairwire._planning.strategy import StrategyFactory
from fairwire._rank.incremental import Editor, Move
from fairwire._runtime.progress import progress

# A new objective costs a few solves, so a checkpoint comes after about ten times as much work.
_SIZE_PER_INTERVAL_MOVE = 1000  # nodes plus edges
_LEAST_INTERVAL_MOVES = 200
_MOST_INTERVAL_MOVES = 20_000
_INTERVAL_MOVES_OF_SOURCES = 5_000


def plan_in_rounds(
    problem: PlanningProblem, new_strategy: StrategyFactory, checkpoint_interval: int | None = None
) -> PlanResult:
    """Plan with a strategy for each group, and save a checkpoint after every so many rounds."""
    editor = Editor(problem.working, problem.rules)
    saved, rounds, resume_state = problem.checkpoints.saved
    moves = [_replay(editor, PlannedMove(*row)) for row in saved.tolist()]
    interval = checkpoint_interval or _usual_interval(problem)
    next_checkpoint = rounds + interval
    new_objective = GroupShareObjective if problem.sources is None else SourceSharesObjective
    objective: Objective = new_objective(problem, editor, new_strategy, resume_state)
    pace = Pace(problem, rounds, objective.shortfall())

    with progress("Planning", problem.settings.budget, done=rounds) as advance:
        while (reason := objective.stop_reason()) is None:
            if rounds == problem.settings.budget:
                reason = "budget"
                break
            if rounds == next_checkpoint:
                resume_state = objective.resume_state()
                problem.checkpoints.save(PlanProgress(np.array(moves, MOVE), rounds, resume_state))
                next_checkpoint += interval
                del objective  # to free its vectors before the new ones are made
                editor.free_buffers()
                objective = new_objective(problem, editor, new_strategy, resume_state)
            elif made := objective.run_round(rounds + 1):
                moves += made
                rounds += 1
                advance(estimate=pace.after_round(objective.shortfall()))
            else:
                current = editor.problem(problem.groups[0].members, problem.settings.operation)
                reason = "no_gain" if allows_a_move(current) else "no_allowed_move"
                break
    return objective.result(np.array(moves, MOVE), reason)


def _replay(editor: Editor, saved: PlannedMove) -> PlannedMove:
    return saved._replace(weight=editor.make(Move(saved.source, saved.old, saved.new)).weight)


def _usual_interval(problem: PlanningProblem) -> int:
    if problem.sources is not None:
        return math.ceil(_INTERVAL_MOVES_OF_SOURCES / len(problem.sources))
    moves = problem.working.nodes_plus_edges // _SIZE_PER_INTERVAL_MOVE
    return min(max(moves, _LEAST_INTERVAL_MOVES), _MOST_INTERVAL_MOVES)
