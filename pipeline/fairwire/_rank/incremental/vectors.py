"""σ or η on the working graph, kept within an error bound from one move to the next.

A vector knows nothing of what depends on it: each method that changes it takes a `Notify`.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Protocol

import numpy as np

from fairwire._rank import System, WorkingGraph, new_residuals
from fairwire._rank.incremental.accuracy import AccuracyPolicy
from fairwire._rank.incremental.editor import RowChange
from fairwire_kernels.jit import Array
from fairwire_kernels.linear import push

# These were chosen by benchmark. They decide the speed, and never the error bound.
_OVERSHOOT = 0.9  # a local push leaves this part of the limit, of the opposite sign
_LOCAL_PART = 0.04  # of a solve's cost: about what it takes to find the nodes for stages of pushes
_DANGLING_PART = 0.5  # of the error bound, on a graph with sinks
_DANGLING_SOLUTION_ERROR = 0.2
_DISTRIBUTE_PASSES = 0.1  # what `DanglingTerm.distribute` costs
_SCALE_DRIFT = 5e-5  # by how much all of σ may be off alike
_STAGE_FACTOR = 5.0  # between the limits of two stages of pushes
_QUEUE_SLOTS = 1 << 19


class BoundedVector(Protocol):
    """A value per node, with a bound on the error."""

    x: Array
    error: float


# Is told of a vector that has changed, and at which nodes: None stands for all.
Notify = Callable[[BoundedVector, Array | None], None]
# A right-hand side is as large as the solution, so it is made only when needed.
Rhs = Callable[[], Array]


class Search(Protocol):
    """Holds bounds that a move, or a change in a vector, can make untrue."""

    def note_move(self, change: RowChange) -> None:
        """Take in a move, before any vector does."""

    def note_change(self, vector: BoundedVector, nodes: Array | None) -> None:
        """See `Notify`."""


def _notify_nobody(vector: BoundedVector, nodes: Array | None) -> None:
    pass


class DanglingTerm:
    """The residual that passes through the sinks' jump: a rank-one term, held as one number.

    Once it matters, one pass adds a multiple of the *dangling solution*, which solves the system
    for a right-hand side of `jump_size` wherever the jump arrives.

    Attributes:
        cap: A limit on `residual`, besides the one that the vector's error sets.
        is_own_solution: Whether the vector is itself the dangling solution.
        borrowed: A dangling solution that someone else keeps up to date, before this vector.
        owned: Otherwise, the one that is made on first need.
    """

    def __init__(self, jump_size: float, *, is_own_solution: bool) -> None:
        self.jump_size = jump_size
        self.is_own_solution = is_own_solution
        self.residual = 0.0
        self.cap = np.inf
        self.borrowed: IncrementalVector | None = None
        self.owned: IncrementalVector | None = None

    def is_negligible(self, vector: IncrementalVector) -> bool:
        """Tell whether the vector's error bound holds with the residual left as it is."""
        return bool(abs(self.residual) <= self._limit(vector))

    def distribute(self, vector: IncrementalVector) -> None:
        """Add the residual to the vector, all but an overshoot."""
        if self.is_own_solution:
            solution = vector
            left = 0.0
        else:
            solution = self.borrowed or self._owned_solution(vector)
            left = float(-np.copysign(_OVERSHOOT * self._limit(vector), self.residual))
        factor = (self.residual - left) / (self.jump_size - solution.dangling.residual)
        push.add_multiple(vector.x, vector.residuals, factor, solution.x, solution.residuals)
        self.residual = left

    def _limit(self, vector: IncrementalVector) -> float:
        return min(vector.dangling_allowance(), self.cap)

    def _owned_solution(self, vector: IncrementalVector) -> IncrementalVector:
        if self.owned is None:
            self.owned = vector.new_dangling_solution()
            self.owned.solve(self.owned.error / 8)  # leaves room for the edits to come
        return self.owned


class IncrementalVector(ABC):
    """The solution `x` of a PageRank system, with its residual.

    Every residual stays under α · `error` times its node's scale. With the node's out-weight as
    the scale, each η is then within `error`. For σ, the error is at most `error` times the
    *error scale*, the PageRank whose restart vector is the scale.

    Attributes:
        work: What it has cost so far, in passes of pushes over the whole graph.
    """

    def __init__(
        self,
        working: WorkingGraph,
        policy: AccuracyPolicy,
        rhs: Rhs,
        x: Array,
        scale: Array,
        error: float,
        dangling: DanglingTerm,
    ) -> None:
        self.working = working
        self.x = x
        self.residuals = new_residuals(scale)
        self.error = error
        self.dangling = dangling
        self.work = 0.0
        longest_row = int(self.system.columns.count.max())
        self._queue = np.empty(min(4 * working.nodes, _QUEUE_SLOTS) + longest_row, np.uint32)
        self._policy = policy
        self._rhs = rhs
        self._offset: Array | None = None  # what makes an estimate a solution
        self._edited: Array | None = np.empty(0, np.uint32)  # None: the residual changed anywhere

    @property
    @abstractmethod
    def system(self) -> System:
        """The linear system, on the graph as it stands."""

    @abstractmethod
    def dangling_allowance(self) -> float:
        """Return the largest dangling residual that the error bound has room for."""

    @abstractmethod
    def new_dangling_solution(self) -> IncrementalVector:
        """Return the dangling solution of this system, unsolved."""

    @abstractmethod
    def _edit_residuals(self, change: RowChange) -> Array:
        """Change the residuals, and return the nodes where they changed."""

    def solve(self, error: float, notify: Notify = _notify_nobody) -> None:
        """Solve over the whole graph, to `error` or to the vector's bound if that is tighter."""
        largest = min(error * self.working.restart, self._residual_limit)
        rhs = self._rhs() if self._offset is None else self._rhs() - self._offset
        self.system.solve(rhs, self.x, self.residuals, largest=largest)
        self.dangling.residual = 0.0
        self.work += self._policy.push_passes
        notify(self, None)

    def reset_to_estimate(self, estimate: Array) -> None:
        """Take an estimate as the truth, and from now on follow the edits from there."""
        self.x[:] = estimate
        self.dangling.residual = 0.0
        self.dangling.owned = None  # it has missed the edits since the last estimate expired
        self.system.compute_residual(self._rhs(), self.x, self.residuals)
        self._offset = self.residuals[:, 0].astype(np.float32)
        self.residuals[:, 0] -= self._offset

    def set_error(self, error: float, notify: Notify) -> None:
        """Change the error bound, and do the work to meet it."""
        is_tighter = error < self.error
        self.error = error
        if is_tighter:
            self._restore(None, notify)
        else:
            notify(self, None)

    def meet_error(self, error: float) -> None:
        """Meet an error bound after any number of edits, with nobody to notify."""
        self.error = error
        self._restore(None, _notify_nobody)

    def scale(self, factor: float) -> None:
        """Multiply the solution and its residuals."""
        self.x *= factor
        self.residuals[:, 0] *= factor
        self.dangling.residual *= factor

    def apply_edit(self, change: RowChange) -> None:
        """Take a move into the residuals. `restore_error_bound` must follow."""
        self._edited = self._edit_residuals(change)
        if self.dangling.owned is not None:
            self.dangling.owned.apply_edit(change)
            self.dangling.owned.restore_error_bound()

    def restore_error_bound(self, notify: Notify = _notify_nobody) -> None:
        """Do the work that the edits call for: at most a budget of pushes, and one solve."""
        if self._edited is None:
            notify(self, None)
        self._restore(self._edited, notify)

    @property
    def _residual_limit(self) -> float:
        limit = self.error * self.working.restart
        if self.system.terms.jumps and not self.dangling.is_own_solution:
            limit *= 1 - _DANGLING_PART
        return limit

    def _restore(self, edited: Array | None, notify: Notify) -> None:
        """Meet the error bound, which holds but at the edited nodes (None: anywhere)."""
        work_limit = self.work + self._policy.push_passes
        sufficed = edited is not None and self._push_locally(edited, notify)
        sufficed = sufficed or self._push_in_stages(work_limit, notify)
        if sufficed and not self.dangling.is_negligible(self):
            self.dangling.distribute(self)
            self.work += _DISTRIBUTE_PASSES
            notify(self, None)
            sufficed = self._push_in_stages(work_limit, notify)
        if not (sufficed and self.dangling.is_negligible(self)):
            self.solve(self.error / 2, notify)

    def _push_locally(self, nodes: Array, notify: Notify) -> bool:
        """Push from these nodes, and tell whether that ended soon. With an overshoot it may not."""
        if len(nodes) > len(self._queue):
            return False
        self._queue[: len(nodes)] = nodes
        work_limit = self.work + _LOCAL_PART * self._policy.push_passes
        return self._push(len(nodes), self._residual_limit, _OVERSHOOT, work_limit, notify)

    def _push_in_stages(self, work_limit: float, notify: Notify) -> bool:
        """Push under falling limits, and tell whether the last was met within the work allowed.

        Under the last limit alone, a large residual would flood the graph at each of its steps.
        """
        excess = push.largest_residual(self.residuals) / self._residual_limit
        stages = math.ceil(math.log(max(excess, 1), _STAGE_FACTOR))
        for stage in reversed(range(stages)):
            limit = self._residual_limit * _STAGE_FACTOR**stage
            work_before = self.work
            first = 0
            while first < len(self.x):
                queued, first = push.queue_excess(self.residuals, limit, first, self._queue)
                if not self._push(queued, limit, 0.0, work_limit, notify):
                    return False
            if self.work + 2 * stage * (self.work - work_before) > work_limit:
                return False  # each stage costs more than the one before
        return True

    def _push(
        self, queued: int, limit: float, overshoot: float, work_limit: float, notify: Notify
    ) -> bool:
        system = self.system
        queue = self._queue
        size = self.working.nodes_plus_edges
        while queued > 0 and self.work < work_limit:
            pushed, queued, edges_visited, dangling_residual = push.push(
                system.columns, system.terms, self.x, self.residuals, queue, queued,
                limit, overshoot, math.ceil((work_limit - self.work) * size),
            )  # fmt: skip
            if pushed == 0:  # the next row does not fit in the queue
                return False
            self.dangling.residual += dangling_residual
            self.work += edges_visited / size
            notify(self, queue[:pushed])
            queued -= pushed
            queue[:queued] = queue[pushed : pushed + queued]
        return queued == 0


class PageRankVector(IncrementalVector):
    """σ, held as σ / out-weight: the PageRank that each unit of a node's out-weight carries.

    `restarts` gives the restart vector; None is the uniform one.
    """

    def __init__(
        self,
        working: WorkingGraph,
        policy: AccuracyPolicy,
        restarts: Rhs | None,
        x: Array,
        error: float,
    ) -> None:
        jump_size = working.restart / working.nodes

        def rhs() -> Array:
            return working.restart * restarts() if restarts else np.full(len(x), jump_size)

        scale = working.outward.count + 1.0  # large where a push is costly
        scale /= scale.sum()
        dangling = DanglingTerm(jump_size, is_own_solution=restarts is None)
        super().__init__(working, policy, rhs, x, scale, error, dangling)
        self._least_scale = float(scale.min())

    @property
    def system(self) -> System:
        """See `IncrementalVector`."""
        return self.working.pagerank_system

    def start_from(self, source: int) -> None:
        """Solve from zero by pushes, for restarts that all go to one node."""
        self.residuals[source, 0] = self.working.restart
        self._edited = np.array([source], np.uint32)
        self.restore_error_bound()

    def dangling_allowance(self) -> float:
        """See `IncrementalVector`."""
        if self.dangling.is_own_solution:  # it then scales all of σ alike, and changes no choice
            return self.dangling.jump_size * max(self.error, _SCALE_DRIFT)
        return self.error * self.working.restart * _DANGLING_PART * self._least_scale

    def new_dangling_solution(self) -> IncrementalVector:
        """Return the global PageRank."""
        x = np.zeros(len(self.x))
        return PageRankVector(self.working, self._policy, None, x, _DANGLING_SOLUTION_ERROR)

    def _edit_residuals(self, change: RowChange) -> Array:
        source = change.move.source
        passed_on = (1 - self.working.restart) * (self.x[source] * change.out_weight)
        self.x[source] *= change.out_weight / self.working.out_weight[source]
        self.residuals[change.neighbours, 0] += passed_on * change.deltas
        if change.was_sink:
            self.dangling.residual -= passed_on / self.working.nodes
        return change.neighbours


class ReachVector(IncrementalVector):
    """η of one group. `of_sinks` marks the one that is the dangling solution."""

    def __init__(
        self,
        working: WorkingGraph,
        policy: AccuracyPolicy,
        members: Array,
        x: Array,
        error: float,
        *,
        of_sinks: bool = False,
    ) -> None:
        rhs = partial(working.reach_rhs, members)
        dangling = DanglingTerm(working.restart, is_own_solution=of_sinks)
        super().__init__(working, policy, rhs, x, working.out_weight, error, dangling)
        self.members = members

    @property
    def system(self) -> System:
        """See `IncrementalVector`."""
        return self.working.reach_system

    def mean_reach_change(self, change: RowChange) -> float:
        """Return how much a move raises the mean η of its source's next step.

        The move gains if and only if this is positive.
        """
        lost_jump = self.x.mean() if change.was_sink else 0
        return float(change.deltas @ self.x[change.neighbours] - lost_jump)

    def dangling_allowance(self) -> float:
        """See `IncrementalVector`."""
        return self.error * self.working.restart * _DANGLING_PART

    def new_dangling_solution(self) -> IncrementalVector:
        """Return η of the sinks."""
        working = self.working
        x = np.zeros(len(self.x))
        return ReachVector(
            working, self._policy, working.sinks, x, _DANGLING_SOLUTION_ERROR, of_sinks=True
        )

    def absorb(self, source: int, column: ReachVector) -> None:
        """Remove the residual at a node with its column of Π, as Sherman-Morrison would.

        The column's own residual comes along. `restore_error_bound` must follow.
        """
        residual = self.residuals[source, 0]
        factor = residual / (self.working.restart * self.working.out_weight[source])
        self.residuals[source, 0] = 0
        push.add_multiple(self.x, self.residuals, factor, column.x, column.residuals)
        self.dangling.residual += factor * column.dangling.residual
        self._edited = None

    def _edit_residuals(self, change: RowChange) -> Array:
        source = change.move.source
        residual = self.residuals[source, 0] / change.out_weight
        residual += (1 - self.working.restart) * self.mean_reach_change(change)
        if change.was_sink:
            # η of the sinks also loses this node as a member.
            lost_rhs = self.dangling.jump_size if self.dangling.is_own_solution else 0.0
            residual += self.dangling.residual - lost_rhs
        out_weight = self.working.out_weight[source]
        self.residuals[source] = residual * out_weight, out_weight
        return np.array([source], np.uint32)
