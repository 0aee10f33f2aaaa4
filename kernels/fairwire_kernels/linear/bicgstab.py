"""Solve a PageRank system (see `sweeps`) to a residual that is checked in double precision.

The method is iterative refinement. Each correction comes from BiCGSTAB, preconditioned by the
operator's sweep and run in single precision: half the bytes keep the randomly read vector
in cache. BiCGSTAB can stall on a directed graph. Plain sweeps cannot, so they then take over.
"""

from __future__ import annotations

import math
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from fairwire_kernels.jit import Array, reduction
from fairwire_kernels.linear.gauss_seidel import Sweeper
from fairwire_kernels.linear.sweeps import VALUE, SystemTerms, vector_threads
from fairwire_kernels.structures.adjacency import Adjacency
from fairwire_kernels.tasks import claim, finish, run_tasks

_NO_RHS = np.empty(0, np.float32)
_LEAST_SHRINK = 5e-6  # how far single precision lets one correction shrink the residual
_SHRINK_MARGIN = 0.2  # BiCGSTAB measures another norm than the goal's, so it goes further
_STALLED_ABOVE = 0.7  # a correction that leaves this part of both norms has not helped
_MOST_CORRECTIONS = 40  # a solve that converges needs only a few
# For an `Operator` of Jacobi sweeps. Chosen by benchmark; at 1e-6, a small restart still stalled.
JACOBI_LEAST_COSINE = 1e-4
_SLICE = 1 << 14  # entries per task; fixed, so that sums do not depend on the thread count


class Residual(NamedTuple):
    """Two norms of a residual."""

    summed: float
    largest: float  # in units of each node's scale


class _Products(NamedTuple):
    """Inner products of a vector that was just updated."""

    dot: float  # with the vector that was asked for
    norm2: float  # with itself


class Operator(Protocol):
    """The passes over a system's edges.

    Attributes:
        least_cosine: BiCGSTAB starts afresh once its residual is more nearly orthogonal than this
            to the first one, as its step lengths are then mostly rounding.
    """

    damping: float
    threads: int
    least_cosine: float

    def sweep(self, rhs: Array, x: Array) -> None:
        """Sweep `x` (float32[n]) in place. `rhs` is float32[n] too, or empty for zero."""

    def residual(self, rhs: Array, x: Array, residuals: Array) -> tuple[float, float]:
        """Write the residual of `x` and return its norms, like `sweeps.residual`."""


def solve(sweeper: Operator, rhs: Array, x: Array, residuals: Array, goal: Residual) -> Residual:
    """Improve `x` (float64[n]) in place until both norms meet `goal`, or no longer fall.

    Return the norms reached, for the caller to check; `residuals` is as in `sweeps.residual`.
    """
    reached = Residual(*sweeper.residual(rhs, x, residuals))
    methods = [_bicgstab, _plain_sweeps]
    for _ in range(_MOST_CORRECTIONS):
        excess = _excess(reached, goal)
        if excess <= 1 or not methods:
            break
        size = reached.summed / len(x)
        shrink = max(_SHRINK_MARGIN / excess, _LEAST_SHRINK)
        scaled_residual = np.empty(len(x), np.float32)
        np.multiply(residuals[:, VALUE], 1 / size, out=scaled_residual, casting="same_kind")
        correction = methods[0](sweeper, scaled_residual, shrink)
        if not math.isfinite(correction.sum()):
            methods.pop(0)
            continue
        _accumulate(x, size, correction)
        del correction, scaled_residual  # or they would outlive the next correction's work space
        stalled = Residual(_STALLED_ABOVE * reached.summed, _STALLED_ABOVE * reached.largest)
        reached = Residual(*sweeper.residual(rhs, x, residuals))
        if reached.summed > stalled.summed and reached.largest > stalled.largest:
            methods.pop(0)
    return reached


def smooth(
    links: Adjacency, terms: SystemTerms, rhs: Array, x: Array, sweeps: int, threads: int
) -> Array:
    """Return `x` after plain sweeps. They are linear, so an unbiased estimate stays unbiased."""
    x, rhs = x.astype(np.float32), rhs.astype(np.float32)
    sweeper = Sweeper(links, terms, threads)
    for _ in range(sweeps):
        sweeper.sweep(rhs, x)
    return x.astype(np.float64)


def _excess(reached: Residual, goal: Residual) -> float:
    return max(reached.summed / goal.summed, reached.largest / goal.largest)


def _sweeps_needed(damping: float, shrink: float) -> int:
    return math.ceil(math.log(shrink) / math.log(damping)) + 1


def _plain_sweeps(sweeper: Operator, rhs: Array, shrink: float) -> Array:
    x = np.zeros(len(rhs), np.float32)
    for _ in range(_sweeps_needed(sweeper.damping, shrink)):
        sweeper.sweep(rhs, x)
    return x


def _bicgstab(sweeper: Operator, rhs: Array, shrink: float) -> Array:
    """Solve A x = b by BiCGSTAB, until the residual has shrunk by `shrink`. Overwrites `rhs`.

    A = I − G, where G is a sweep with no right-hand side, and b is a sweep from zero.
    """
    x, r, v, t = (np.zeros(len(rhs), np.float32) for _ in range(4))
    combine = partial(_combine, vector_threads(x, sweeper.threads))

    def add_scaled(out: Array, a: float, vector: Array, *, dot: Array) -> _Products:
        return combine(out, 1, a, vector, 0, vector, dot)

    def apply_operator(vector: Array, *, out: Array, dot: Array) -> _Products:
        out[:] = vector
        sweeper.sweep(_NO_RHS, out)
        return combine(out, -1, 1, vector, 0, vector, dot)

    sweeper.sweep(rhs, r)  # r = b, as x = 0
    shadow = rhs  # r̂₀ takes over the memory
    rho = combine(shadow, 0, 1, r, 0, r, dot=r).dot
    p = r.copy()
    goal, shadow_norm2 = rho * shrink**2, rho
    for _ in range(_sweeps_needed(sweeper.damping, shrink) // 2 + 1):
        v_dot_shadow = apply_operator(p, out=v, dot=shadow).dot  # v = A p
        if v_dot_shadow == 0:  # breakdown
            break
        alpha = rho / v_dot_shadow
        if add_scaled(r, -alpha, v, dot=r).norm2 <= goal:  # s = r − α v, kept in r
            add_scaled(x, alpha, p, dot=x)
            break
        t_dot_s, t_norm2 = apply_operator(r, out=t, dot=r)  # t = A s
        omega = t_dot_s / t_norm2 if t_norm2 else 0.0
        combine(x, 1, alpha, p, omega, r, dot=r)  # x = x + α p + ω s
        previous_rho = rho
        rho, r_norm2 = add_scaled(r, -omega, t, dot=shadow)  # r = s − ω t
        if not r_norm2 > goal or rho == 0 or omega == 0:  # "not >" also stops on NaN
            break
        if abs(rho) < sweeper.least_cosine * math.sqrt(r_norm2 * shadow_norm2):
            shadow[:] = p[:] = r
            rho = shadow_norm2 = r_norm2
            continue
        beta = rho / previous_rho * alpha / omega
        combine(p, beta, 1, r, -beta * omega, v, dot=r)  # p = r + β (p − ω v)
    return x


def _combine(
    threads: int, out: Array, keep: float, a: float, x: Array, b: float, y: Array, dot: Array
) -> _Products:
    """Set out = keep · out + a · x + b · y. One fused kernel serves every update."""
    sums = np.empty((math.ceil(len(out) / _SLICE), 2))
    factors = (float(keep), float(a), float(b))
    run_tasks(_combine_slices, len(sums), threads, out, factors, x, y, dot, sums)
    return _Products(*sums.sum(axis=0).tolist())


@reduction
def _combine_slices(
    board: Array,
    out: Array,
    factors: tuple[float, float, float],
    x: Array,
    y: Array,
    dot: Array,
    sums: Array,
) -> None:
    keep, a, b = np.float32(factors[0]), np.float32(factors[1]), np.float32(factors[2])
    task = claim(board)
    while task >= 0:
        nodes = range(np.uint64(task * _SLICE), np.uint64(min((task + 1) * _SLICE, len(out))))
        for node in nodes:
            out[node] = keep * out[node] + a * x[node] + b * y[node]
        product = norm2 = 0.0
        for node in nodes:  # a loop of its own, which is vectorised even if `dot` is `out`
            value = np.float64(out[node])
            product += value * dot[node]
            norm2 += value * value
        sums[task, 0], sums[task, 1] = product, norm2
        finish(board, task)
        task = claim(board)


def _accumulate(x: Array, size: float, correction: Array) -> None:
    """Add size · correction to `x`, in slices, so that the product takes no memory."""
    for first in range(0, len(x), _SLICE):
        nodes = slice(first, first + _SLICE)
        x[nodes] += np.multiply(correction[nodes], size, dtype=np.float64)
