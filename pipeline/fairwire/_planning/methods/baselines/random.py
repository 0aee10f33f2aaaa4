"""The random baseline: every legal move is as likely as any other."""

from __future__ import annotations

import numpy as np

from fairwire._planning.loop import plan_in_rounds
from fairwire._planning.methods.baselines.legal_moves import (
    generator,
    legal_target_counts,
    nth_free,
)
from fairwire._planning.problem import PlanningProblem, PlanResult
from fairwire._planning.strategy import MethodContext, Strategy
from fairwire._rank.incremental import Move, RowChange
from fairwire_kernels.jit import Array
from fairwire_kernels.search.moves import ROW_MEAN

_BLOCK = 2048  # nodes whose moves are summed, so that a draw does not pass over all of them


def plan(problem: PlanningProblem) -> PlanResult:
    """Make the plan."""
    return plan_in_rounds(problem, Random)


class Random(Strategy):
    """Numbers the legal moves, source by source, and draws a number."""

    def __init__(self, context: MethodContext, problem: PlanningProblem) -> None:
        self._editor = editor = context.editor
        self._operation = problem.settings.operation
        self._random = generator(editor, problem.settings.seed)
        self._moves = self._count(0, editor.working.nodes)
        self._blocks = np.add.reduceat(self._moves, np.arange(0, len(self._moves), _BLOCK))

    def choose(self) -> Move | None:
        """Return a legal move, or None if there is none."""
        if not (legal := int(self._blocks.sum())):
            return None
        block, number = _locate(self._blocks, int(self._random.integers(legal)))
        offset, number = _locate(self._moves[block * _BLOCK :][:_BLOCK], number)
        source = block * _BLOCK + offset
        neighbours, _ = self._editor.row(source)
        old = new = ROW_MEAN
        if self._operation != "add":
            number, slot = divmod(number, len(neighbours))
            old = int(neighbours[slot])
        if self._operation != "delete":
            new = nth_free(number, np.union1d(neighbours, [source]))
        return Move(source, old, new)

    def _count(self, first: int, count: int) -> Array:
        working = self._editor.working
        degrees = working.outward.count[first : first + count].astype(np.int64)
        if self._operation == "delete":
            return np.where(degrees >= 2, degrees, 0)  # a node keeps its last edge
        return legal_target_counts(working, first, count) * (
            1 if self._operation == "add" else degrees
        )

    def after_edit(self, change: RowChange) -> None:
        """Count the moves of the edited node again."""
        source = change.move.source
        difference = self._count(source, 1)[0] - self._moves[source]
        self._moves[source] += difference
        self._blocks[source // _BLOCK] += difference


def _locate(counts: Array, number: int) -> tuple[int, int]:
    """Return the run that holds item `number`, given the runs' lengths, and its place there."""
    ends = np.cumsum(counts)
    run = int(np.searchsorted(ends, number, side="right"))
    return run, int(number - ends[run] + counts[run])
