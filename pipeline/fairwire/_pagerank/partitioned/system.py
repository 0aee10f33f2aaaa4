"""A PageRank system whose products come from the workers, and Jacobi sweeps of it."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable
from time import perf_counter
from typing import NamedTuple

import numpy as np

from fairwire._pagerank.linear_system import solve_or_raise
from fairwire._pagerank.partitioned.changes import Changes, Edges
from fairwire._pagerank.partitioned.ranges import Ranges
from fairwire._pagerank.threads import thread_count
from fairwire._system.progress import progress
from fairwire_kernels.jit import Array
from fairwire_kernels.linear import products
from fairwire_kernels.linear.bicgstab import Residual
from fairwire_kernels.linear.sweeps import SCALE, SystemTerms, jump_of

_log = logging.getLogger("fairwire.solver")

# The fine pass is made once the rounding could take up this part of a goal. The solver aims at
# a fifth of it, so there is room for both.
_MOST_ROUNDING = 0.25
_LEAST_BOUND = 1e-200  # keeps the units of a tiny vector from underflowing


class SplitEdges(NamedTuple):
    """A changed graph, as the rows that the workers multiply and the edges that the driver adds.

    Attributes:
        on_workers: The pool's handle for the changes that the workers make to their rows.
        out_degree: Of the workers' rows, like `in_degree` and `out_weight`.
    """

    ranges: Ranges
    on_workers: Changes
    out_degree: Array
    in_degree: Array
    out_weight: Array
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
        x = np.ascontiguousarray(x, np.float64)
        return self.product(x, self.unit(x))

    def unit(self, x: Array) -> float:
        """Return the smallest unit in which no sum over `x` overflows; 0 if `x` is zero."""
        if self.along:
            bound = products.weighted_norm(x, self.edges.out_weight)
        else:
            bound = float(max(x.max(), -x.min()))
        return bound and max(bound, _LEAST_BOUND) / products.MOST_UNITS

    def product(self, x: Array, unit: float) -> Array:
        """Multiply, with each of the workers' terms cut to whole units."""
        if not 0 < unit < math.inf:  # a solver that broke down must get its NaN back
            return np.full(len(x), math.nan if unit else 0.0)
        product = self.on_workers(x, unit, fine=False)
        sources, targets, weights = self.edges.on_driver
        written, read = (targets, sources) if self.along else (sources, targets)
        np.add.at(product, written, x[read] * weights)
        return product

    def on_workers(self, x: Array, unit: float, *, fine: bool) -> Array:
        """Return the workers' part of the product, or if `fine`, what that lost by rounding."""
        ranges = self.edges.ranges
        multiply = ranges.scatter if self.along else ranges.gather
        return multiply(self.edges.on_workers, x, unit, fine)

    def rounding(self, scale: Array) -> Residual:
        """Bound both norms of what a product loses, for a unit of 1."""
        edges = self.edges
        lost = edges.in_degree * 1.0 if self.along else edges.out_degree * edges.out_weight
        summed = float(lost.sum())
        lost /= scale
        return Residual(summed, float(lost.max()))


class _Jacobi:
    """The solver's operator. Corrections travel in single precision, and residuals in double."""

    least_cosine = 1e-4  # chosen by benchmark; at 1e-6, solves with a small restart still stalled

    def __init__(
        self, system: PartitionedSystem, goal: Residual, scale: Array, advance: Callable[[], None]
    ) -> None:
        self.terms, self.threads = system.terms, thread_count()
        self._system, self._goal, self._advance = system, goal, advance
        self._rounding = np.array(system.rounding(scale))
        self.sweeps = 0

    def sweep(self, rhs: Array, x: Array) -> None:
        product = self._system.product(x, self._system.unit(x))
        products.finish_sweep(self.terms, rhs, product, jump_of(self.terms, x, 1), x)
        self._count_sweep()

    def residual(self, rhs: Array, x: Array, residuals: Array) -> Residual:
        unit, jump = self._system.unit(x), jump_of(self.terms, x, 1)
        product = self._system.product(x, unit)
        norms = products.finish_residual(self.terms, rhs, product, jump, x, residuals)
        rounding = self._rounding * unit
        if (rounding > _MOST_ROUNDING * np.maximum(self._goal, norms)).any():
            product += self._system.on_workers(x, unit, fine=True)
            norms = products.finish_residual(self.terms, rhs, product, jump, x, residuals)
            rounding /= products.FINE
        self._count_sweep()
        return Residual(*(rounding + norms).tolist())

    def _count_sweep(self) -> None:
        self.sweeps += 1
        self._advance()
