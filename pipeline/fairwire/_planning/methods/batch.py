"""Many moves for each solve, within bounds on each node's PageRank. See `_planning.batch`."""

from __future__ import annotations

import logging
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from fairwire._planning.batch.choosing import allowed_moves
from fairwire._planning.batch.draft import Draft
from fairwire._planning.batch.obstacles import find_obstacles
from fairwire._planning.batch.rounds import Rounds
from fairwire._planning.batch.sequence import in_sequence
from fairwire._planning.batch.trimming import cut_at_targets, keep_gaining
from fairwire._planning.checkpoint import CheckpointStore
from fairwire._planning.methods import exact
from fairwire._planning.planned_moves import MOVE, NODE_FIELDS
from fairwire._planning.problem import PlanningProblem, PlanResult, StopReason
from fairwire._planning.rows import is_partitioned
from fairwire._planning.settings import NO_BOUNDS
from fairwire_kernels.jit import Array

_log = logging.getLogger("fairwire")

# Without bounds, the best plans begin by closing off a few nodes, which only τ shows. On the real
# graphs this many exact moves bring a plan within 5% of the length of `exact`'s.
_EXACT_MOVES = 256
_NO_OPENING = "skips_exact_opening"  # in a checkpoint


def plan(problem: PlanningProblem) -> PlanResult:
    """Make the plan."""
    settings = problem.settings
    is_free = settings.bounds == NO_BOUNDS and not settings.both_directions and problem.kept is None
    if is_free and _can_open_exactly(problem):
        result = _exact_opening(problem)
        if result.stop_reason == "budget" and len(result.moves) != settings.budget:
            pagerank = problem.working.pagerank(guess=problem.pagerank).values
            result = _in_batches(replace(problem, pagerank=pagerank), result.moves, {})
    else:
        result = _in_batches(problem, np.empty(0, MOVE), {_NO_OPENING: True} if is_free else {})
    columns = {"batch": result.moves["round"].copy()}
    if problem.kept is not None:
        columns["kept"] = _is_among(result.moves, problem.kept)
    figures = {"limited_by": result.figures.get("limited_by", [])}
    return replace(result, figures=figures, columns=columns)


def _in_batches(problem: PlanningProblem, opening: Array, notes: dict[str, Any]) -> PlanResult:
    """Go on from the moves in `opening`, which are made on the problem's graph already."""
    settings = problem.settings
    before = problem.pagerank[problem.links.to_graph_number]
    budget = None if settings.budget is None else settings.budget - len(opening)
    draft = Draft(problem.links, before, opening[:0], settings.both_directions)
    rounds = Rounds(problem, draft, budget, notes)
    if rounds.reaches_targets():
        return PlanResult(moves=opening, stop_reason="already_at_target")
    if problem.checkpoints.saved.rounds:
        rounds.resume(problem.checkpoints.saved)
    elif problem.kept is not None:
        draft.replace_moves(allowed_moves(draft, settings.operation, problem.rules, problem.kept))
        keep_gaining(draft, problem.groups, rounds.bounds, budget)
    rounds.run()

    reason, obstacles = _ending(problem, rounds)
    if reason == "target_reached":
        cut_at_targets(draft, problem.groups, rounds.bounds)
    draft.release()
    moves = in_sequence(draft, before, problem.groups)
    moves["round"] += len(opening)
    return PlanResult(
        moves=np.concatenate([opening, moves]),
        stop_reason=reason,
        pagerank=draft.pagerank[problem.links.to_working_number],
        figures={"limited_by": obstacles},
    )


def _can_open_exactly(problem: PlanningProblem) -> bool:
    """The exact moves need the whole graph. A resumed plan must do as it did before."""
    saved = problem.checkpoints.saved
    if saved.resume_state.get(_NO_OPENING):
        return False
    if not is_partitioned(problem.links):
        return True
    if saved.rounds:
        raise problem.checkpoints.mismatch("the whole graph in memory, which its first moves need")
    _log.warning(
        f"A plan without bounds usually begins with {_EXACT_MOVES} exact moves, but those need the "
        "whole graph in memory. This one goes without them, and may be longer."
    )
    return False


def _exact_opening(problem: PlanningProblem) -> PlanResult:
    """Make the first moves on the problem's own graph. A resumed plan makes them again."""
    budget = problem.settings.budget
    budget = _EXACT_MOVES if budget is None else min(budget, _EXACT_MOVES)
    settings = replace(problem.settings, budget=budget)
    unsaved = CheckpointStore(problem.working)
    return exact.plan(replace(problem, settings=settings, checkpoints=unsaved))


def _ending(problem: PlanningProblem, rounds: Rounds) -> tuple[StopReason, list[str]]:
    """Return why the rounds ended and, if they stalled, the limits that were in the way."""
    if rounds.reaches_targets():
        return "target_reached", []
    if rounds.has_spent_budget():
        return "budget", []
    _, reach = rounds.next_reach(rounds.draft.shares(problem.groups))
    obstacles, could_gain = find_obstacles(rounds.draft, rounds.limits(), reach)
    if obstacles:
        return "limited", obstacles
    if len(problem.groups) > 1:
        return "groups_compete", []
    return "no_progress" if could_gain else "no_gain", []


def _is_among(moves: Array, rows: Array) -> Array:
    """Tell for each move whether it is one of these rows of source, old and new."""
    own = pl.DataFrame({name: moves[name].copy() for name in NODE_FIELDS})
    others = pl.DataFrame(rows, NODE_FIELDS, orient="row")
    return own.to_struct().is_in(others.to_struct().implode()).to_numpy()
