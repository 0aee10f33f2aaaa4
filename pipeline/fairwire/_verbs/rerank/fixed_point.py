"""Find a fair walk's fixed point with the PageRank solver.

The solver corrects the scores by their true residual, through the walk's derivative. Where the walk
is only linear in pieces, that is Newton's method.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from fairwire._rank import SHARE_ERROR, VALUE, new_residuals, thread_count
from fairwire._runtime.errors import ConvergenceError
from fairwire._runtime.progress import progress
from fairwire._verbs.rerank.walks import Walk
from fairwire_kernels.jit import Array
from fairwire_kernels.linear import bicgstab

# A correction may leave its linear piece, so it aims to shrink the residual only this far.
_NEWTON_SHRINK = 0.02
_MOST_STAGES = 60  # a solve that converges needs under ten
_MOST_PLAIN_STEPS = 200


def fixed_point(walk: Walk, scores: Array, restart: float) -> Array:
    """Improve `scores` until a step moves them by under α · SHARE_ERROR in all."""
    goal = restart * SHARE_ERROR
    residuals = new_residuals(np.broadcast_to(1.0, len(scores)))
    with progress("Solving for the fair scores") as advance:
        operator = _Operator(walk, 1 - restart, advance)
        summed, _ = operator.residual(scores, scores, residuals)
        for _ in range(_MOST_STAGES):
            if summed <= goal:
                return np.maximum(walk.step(scores), 0)
            stage = goal if walk.is_linear else max(goal, _NEWTON_SHRINK * summed)
            wanted = bicgstab.Residual(stage, math.inf)
            summed = bicgstab.solve(operator, scores, scores, residuals, wanted).summed
            if summed > stage:  # Newton's method can go round among the pieces
                for _ in range(min(math.ceil(4 / restart), _MOST_PLAIN_STEPS)):
                    scores = walk.step(scores)
                summed, _ = operator.residual(scores, scores, residuals)
    raise ConvergenceError(
        f"The fair scores stalled at a residual of {summed:.1e}.",
        advice=f"A restart of {restart:g} may be too small: try a larger one.",
    )


class _Operator:
    """The solver's view of a walk, which has its right-hand side built in."""

    least_cosine = bicgstab.JACOBI_LEAST_COSINE

    def __init__(self, walk: Walk, damping: float, advance: Callable[[], None]) -> None:
        self.damping, self.threads = damping, thread_count()
        self._walk, self._advance = walk, advance

    def sweep(self, rhs: Array, x: Array) -> None:
        x[:] = self._walk.derivative(x)
        if len(rhs):
            x += rhs
        self._advance()

    def residual(self, rhs: Array, x: Array, residuals: Array) -> tuple[float, float]:
        left = self._walk.step(x)
        left -= x
        residuals[:, VALUE] = left
        np.abs(left, out=left)
        return float(left.sum()), float(left.max())
