"""One round of the certified search: find a move, and show that no other gains much more.

The contenders are judged first, which usually yields the winner. Then the source with the highest
bound is assessed, one stage deeper each time, until no bound is over the bar. A round thus touches
only the few sources near the top. `bounds` has the mathematics and `board` the bookkeeping.
"""

from __future__ import annotations

import numpy as np

from .assess import assess
from .board import Board, renew_stale, sweep_watches
from .jit import inline, leaf
from .judge import Context, bar, is_final, judge
from .maxtree import assign, peak, value_of
from .moves import NOBODY


@leaf
def search(context: Context, tolerance: float) -> None:
    """Fill `context.verdict`. Its upper bound can stay over the bar only for error in σ or η."""
    board, verdict = context.board, context.verdict[0]
    if 8 * board.counts[0].watches > 7 * len(board.watches):
        sweep_watches(board)
    renew_stale(context.problem, context.fields, context.snapshot, board)
    verdict.tolerance, verdict.top, verdict.source = tolerance, peak(board.targets), NOBODY
    verdict.lower = verdict.upper = verdict.slackest = 0.0
    verdict.flow_slack = verdict.reach_slack = 0.0

    _judge_contenders(context)
    while board.keys[0] > bar(verdict):
        source = peak(board.keys)
        _open(board, source)
        stage = board.depth[source] - 1
        upper, final = assess(context, source, stage)
        verdict.work += 1
        if final and upper > bar(verdict):
            verdict.upper, upper = max(verdict.upper, upper), 0.0
        board.depth[source] += 1
        assign(board.keys, source, upper)
    verdict.upper = max(verdict.upper, board.keys[0])

    for index in range(board.counts[0].opened):
        source = np.int64(board.opened[index])
        board.depth[source] = 0
        assign(board.keys, source, board.standing[source])
    board.counts[0].opened = 0


@inline
def _open(board: Board, source: int) -> None:
    """Note that a source's key departs from its standing bound for this round."""
    if board.depth[source] == 0:
        board.depth[source] = board.stage[source] + 1
        board.opened[board.counts[0].opened] = source
        board.counts[0].opened += 1


@inline
def _judge_contenders(context: Context) -> None:
    board, verdict = context.board, context.verdict[0]
    kept = 0
    for index in range(board.counts[0].contenders):
        if board.contenders[index].stamp == board.stamp[board.contenders[index].source]:
            board.contenders[kept] = board.contenders[index]
            judge(context, board.contenders[kept], False)
            kept += 1
    board.counts[0].contenders = kept
    verdict.work += kept // 16
    for index in range(kept):
        entry = board.contenders[index]
        source = np.int64(entry.source)
        if entry.upper >= verdict.lower:
            judge(context, entry, True)
        if entry.upper <= bar(verdict) or is_final(
            context.problem.restart, entry, verdict.tolerance
        ):
            verdict.upper = max(verdict.upper, entry.upper)
        else:
            _open(board, source)
            board.depth[source] = board.stage[source] + 2
            assign(board.keys, source, max(entry.upper, value_of(board.keys, source)))
