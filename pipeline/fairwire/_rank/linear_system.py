"""A PageRank system as Python calls it: the kernels on their threads, and failure as an error."""

from __future__ import annotations

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from fairwire._rank.threads import thread_count
from fairwire._runtime.errors import ConvergenceError
from fairwire_kernels.jit import Array
from fairwire_kernels.linear import bicgstab, sweeps
from fairwire_kernels.linear.gauss_seidel import Sweeper
from fairwire_kernels.structures.adjacency import Adjacency


class System(NamedTuple):
    """One direction of the walk, as a linear system (see `fairwire_kernels.linear.sweeps`)."""

    rows: Adjacency
    columns: Adjacency
    terms: sweeps.SystemTerms

    def solve(
        self, rhs: Array, x: Array, residuals: Array, *, summed: float = math.inf, largest: float
    ) -> bicgstab.Residual:
        """Improve `x` in place until its residual is within both norms, or raise."""
        sweeper = Sweeper(self.rows, self.terms, thread_count())
        return solve_or_raise(sweeper, rhs, x, residuals, bicgstab.Residual(summed, largest))

    def multiply(self, x: Array) -> Array:
        """Return Σ weight · x[u] over each row."""
        return sweeps.multiply(self.rows, self.terms, x, thread_count())

    def compute_residual(self, rhs: Array, x: Array, residuals: Array) -> None:
        """Write the residual of `x` to `residuals`."""
        sweeps.residual(self.rows, self.terms, rhs, x, residuals, thread_count())

    def residual_dot(
        self, x: Array, residuals: Array, dangling_residual: float, other: Array
    ) -> tuple[float, float]:
        """Return the sum of `x`, and that of its residual weighted by another solution."""
        return sweeps.residual_dot(
            self.terms, x, residuals, dangling_residual, other, thread_count()
        )

    def smooth(self, rhs: Array, x: Array, count: int) -> Array:
        """Return `x` after `count` plain sweeps."""
        return bicgstab.smooth(self.rows, self.terms, rhs, x, count, thread_count())


def solve_or_raise(
    operator: bicgstab.Operator, rhs: Array, x: Array, residuals: Array, goal: bicgstab.Residual
) -> bicgstab.Residual:
    """Improve `x` in place until its residual meets the goal, and return its norms."""
    reached = bicgstab.solve(operator, rhs, x, residuals, goal)
    if not (reached.summed <= goal.summed and reached.largest <= goal.largest):
        raise ConvergenceError(
            f"The PageRank solver stalled at a residual of {reached.summed:.1e}.",
            advice=f"A restart of {1 - operator.damping:g} may be too small: try a larger one.",
        )
    return reached


def walk_terms(
    out_weight: Array,
    sinks: Array,
    restart: float,
    blocks: tuple[Array, Array],
    *,
    edges_fall: bool = False,
) -> tuple[sweeps.SystemTerms, sweeps.SystemTerms]:
    """Return the terms of σ's system and of η's, each with its own blocks."""
    all_nodes = np.ones(len(sinks), np.bool_)
    terms = partial(sweeps.SystemTerms, out_weight, jumps=bool(sinks.any()), damping=1 - restart)
    pagerank = terms(
        receives_jump=all_nodes,
        feeds_jump=sinks,
        block_bounds=blocks[0],
        backward=edges_fall,  # σ flows along the edges, and η against them
    )
    return pagerank, terms(receives_jump=sinks, feeds_jump=all_nodes, block_bounds=blocks[1])
