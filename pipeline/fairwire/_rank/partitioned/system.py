"""A PageRank system whose products come from the workers, and Jacobi sweeps of it."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable
from time import perf_counter
from typing import NamedTuple

import numpy as np

from fairwire._rank.linear_system import solve_or_raise
from fairwire._rank.partitioned.changes import Edges
from fairwire._rank.partitioned.ranges import Ranges
from fairwire._rank.threads import thread_count
from fairwire._runtime.progress import progress
from fairwire_kernels.jit import Array
from fairwire_kernels.linear import products
from fairwire_kernels.linear.bicgstab import JACOBI_LEAST_COSINE, Residual
from fairwire_kernels.linear.sweeps import SCALE, SystemTerms, jump_of

_log = logging.getLogger("fairwire.solver")

# The fine pass is made once the rounding could take up this part of a goal. The solver aims at
# a fifth of it, so there is room for both.
_MOST_ROUNDING = 0.25


class SplitEdges(NamedTuple):
    """A changed graph: the stored rows but those of the `replaced` nodes, and further edges."""

    ranges: Ranges
    replaced: Array
    on_driver: Edges


class PartitionedSystem(NamedTuple):
    """One direction of the walk: σ flows `along` the edges, and η against them."""

    edges: SplitEdges
    terms: SystemTerms
    along: bool

    def solve(
        self, rhs: Array, x: Array, residuals: Array, *, summed: float = math.inf, largest: float
    ) -> Residual:
        """Improve `x` in place until its residual is within both norms, or raise."""
        goal, started = Residual(summed, largest), perf_counter()
        with progress("Sweeps") as advance:
            jacobi = _Jacobi(self, goal, residuals[:, SCALE], advance)
            reached = solve_or_raise(jacobi, rhs, x, residuals, goal)
        cost = jacobi.sweeps, self.edges.ranges.edges, perf_counter() - started
        _log.debug("%d sweeps over %d edges took %.2f s.", *cost)
        return reached

    def multiply(self, x: Array) -> Array:
        """Return Σ weight · x[u] over each row."""
        return self.product(np.ascontiguousarray(x, np.float64))[0]

    def product(self, x: Array) -> tuple[Array, float]:
        """Multiply, and return also the unit that each of the workers' terms was cut to, or 0."""
        ranges, replaced, (sources, targets, weights) = self.edges
        if self.along:
            product, unit = self.scatter(x)
            np.add.at(product, targets, x[sources] * weights)
            return product, unit
        product = ranges.gather(x)
        product[replaced] = 0
        np.add.at(product, sources, x[targets] * weights)
        return product, 0.0

    def scatter(self, x: Array, *, fine: bool = False) -> tuple[Array, float]:
        """Return the workers' part of σ's product. See `Ranges.scatter`."""
        if len(self.edges.replaced):
            x = x.copy()
            x[self.edges.replaced] = 0
        return self.edges.ranges.scatter(x, fine=fine)


class _Jacobi:
    """The solver's operator. Corrections travel in single precision, and residuals in double."""

    least_cosine = JACOBI_LEAST_COSINE

    def __init__(
        self, system: PartitionedSystem, goal: Residual, scale: Array, advance: Callable[[], None]
    ) -> None:
        self.terms, self.threads = system.terms, thread_count()
        self.damping = system.terms.damping
        self._system, self._goal, self._advance = system, goal, advance
        lost = system.edges.ranges.in_degree
        self._rounding = np.array([lost.sum(), (lost / scale).max()])  # both norms, for a unit of 1
        self.sweeps = 0

    def sweep(self, rhs: Array, x: Array) -> None:
        product, _ = self._system.product(x)
        products.finish_sweep(self.terms, rhs, product, jump_of(self.terms, x, 1), x)
        self._count_sweep()

    def residual(self, rhs: Array, x: Array, residuals: Array) -> Residual:
        jump = jump_of(self.terms, x, 1)
        product, unit = self._system.product(x)
        norms = products.finish_residual(self.terms, rhs, product, jump, x, residuals)
        if (self._rounding * unit > _MOST_ROUNDING * np.maximum(self._goal, norms)).any():
            lost, unit = self._system.scatter(x, fine=True)
            product += lost
            norms = products.finish_residual(self.terms, rhs, product, jump, x, residuals)
        self._count_sweep()
        return Residual(*(self._rounding * unit + norms).tolist())

    def _count_sweep(self) -> None:
        self.sweeps += 1
        self._advance()
