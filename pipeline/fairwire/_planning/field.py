"""σ or η on the working graph, kept within an error bound from one move to the next."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol

import numpy as np

from fairwire._pagerank import THREAD_POOL, System, Walk, new_cells
from fairwire_kernels import push, sweeps
from fairwire_kernels.jit import Array
from fairwire_kernels.links import Links

from .editing import Edit

# A listener gets the nodes whose value changed, or None for all of them.
Listener = Callable[[Array | None], None]

_OVERSHOOT = 0.5
_SPILL_SHARE = 0.3  # of the error bound, on a graph with sinks
# Work is counted in passes over the graph, never in seconds, so that plans are reproducible.
_PUSH_PASSES = 1.0  # beyond this in one round, a full solve is cheaper
_ANCHOR_PASSES = 8.0  # leftover residuals make pushes spread; this often, a solve clears them
_ANCHOR_DEPTH = 8


class Values(Protocol):
    """A value per node, with a bound on the error and word of every change."""

    x: Array
    error: float
    listeners: list[Listener]


class Field:
    """The solution `x` of a PageRank system, with its residual.

    Every residual stays under α · `error` times its node's scale. With the node's total weight as
    the scale, each η is then within `error`. For σ, the error is at most `error` times the
    *envelope*, the PageRank whose restart vector is the scale.

    Attributes:
        trail: The nodes and amounts of the latest pushes.
        spill: The residual that the sinks' jump spreads evenly (see `fairwire_kernels.push`).
    """

    forward: bool

    def __init__(self, walk: Walk, rhs: Callable[[], Array], x: Array, scale: Array, error: float):
        self.walk = walk
        self.x = x
        self.cells = new_cells(scale)
        self.error = error
        self.spill = 0.0
        self.listeners: list[Listener] = []
        self.trail = push.new_trail(min(4 * walk.nodes, 1 << 19) + int(self._columns.count.max()))
        self._rhs = rhs  # made when needed: it is as large as the solution
        self._least_scale = float(scale.min()) if self.forward else 1.0
        self._has_sinks = bool(walk.sinks.any())
        self._size = walk.nodes + len(walk.outward.ends)
        self._work = 0
        self._pause = self._patience = 0
        self._seeds = np.empty(0, np.uint32)

    @property
    def system(self) -> System:
        """The linear system, on the graph as it stands."""
        return self.walk.forward if self.forward else self.walk.backward

    @property
    def _columns(self) -> Links:
        return self.system.columns

    def solve(self, error: float) -> None:
        """Solve over the whole graph, to `error` or to the field's own bound if that is tighter."""
        largest = min(error * self.walk.restart, self._limit)
        self.system.solve(self._rhs(), self.x, self.cells, largest=largest)
        self.spill, self._work = 0.0, 0
        self.announce(None)

    def adopt(self) -> None:
        """Take `x`, an estimate, as the truth, and from now on follow the edits from there."""
        system, rhs = self.system, self._rhs()
        with THREAD_POOL:
            sweeps.residual(system.rows, system.terms, rhs, self.x, self.cells)
        offset, plain = self.cells[:, 0].astype(np.float32), self._rhs
        self._rhs = lambda: plain() - offset
        self.cells[:, 0] -= offset

    def set_error(self, error: float) -> None:
        """Change the error bound, and do the work to meet it."""
        tighter, self.error = error < self.error, error
        if tighter:
            self._push_from(push.queue_excess(self.cells, self._limit, self.trail))
        else:
            self.announce(None)

    def settle(self) -> None:
        """Bring the error back within its bound after `shift`."""
        if self._pause or len(self._seeds) > len(self.trail.nodes):
            self._pause = max(self._pause - 1, 0)
            self.solve(self.error / 2)
            return
        self.trail.nodes[: len(self._seeds)] = self._seeds
        # Where pushes keep flooding the graph, try them less and less often.
        local = self._push_from(len(self._seeds))
        self._pause = self._patience = 0 if local else min(2 * self._patience + 1, 32)

    @property
    def _limit(self) -> float:
        return self.error * self.walk.restart * (1 - _SPILL_SHARE * self._has_sinks)

    def _push_from(self, queued: int) -> bool:
        """Push from the queued nodes, or else solve; tell whether pushing was enough."""
        system, trail = self.system, self.trail
        budget = int(_PUSH_PASSES * self._size)
        while queued > 0:
            done, queued, work, spill = push.push(
                system.columns, system.terms, self.x, self.cells, trail, queued,
                self._limit, _OVERSHOOT, budget,
            )  # fmt: skip
            self.spill += spill * self._has_sinks
            self.announce(trail.nodes[:done])
            self._work, budget, queued = self._work + work, budget - work, queued - done
            if queued and (budget <= 0 or done == 0):
                break
            trail.nodes[:queued] = trail.nodes[done : done + queued]
        spill_limit = self.error * self.walk.restart * _SPILL_SHARE * self._least_scale
        if queued or abs(self.spill) > spill_limit or self._work > _ANCHOR_PASSES * self._size:
            self.solve(self.error / _ANCHOR_DEPTH)
        return queued == 0

    def announce(self, nodes: Array | None) -> None:
        """Tell the listeners that the values of some nodes, or of all, have changed."""
        for listener in self.listeners:
            listener(nodes)


class Flow(Field):
    """σ, held as σ / total: the PageRank that each unit of a node's out-weight carries."""

    forward = True

    def __init__(self, walk: Walk, restarts: Callable[[], Array], x: Array, error: float) -> None:
        super().__init__(walk, lambda: walk.restart * restarts(), x, flow_scale(walk), error)

    def shift(self, edit: Edit) -> None:
        """Take an edit into the residual."""
        source, follow = edit.move.source, 1 - self.walk.restart
        pagerank = self.x[source] * edit.total
        self.x[source] *= edit.total / self.walk.total[source]
        self.cells[edit.ends, 0] += follow * pagerank * edit.change
        self.spill -= edit.was_sink * follow * pagerank / self.walk.nodes
        self._seeds = edit.ends


class Reach(Field):
    """η of one group."""

    forward = False

    def __init__(self, walk: Walk, members: Array, x: Array, error: float) -> None:
        super().__init__(walk, lambda: walk.restart * walk.total * members, x, walk.total, error)
        self.members = members

    def shift(self, edit: Edit) -> float:
        """Take an edit into the residual, and return the change there at its source."""
        source = edit.move.source
        residual = self.cells[source, 0] / edit.total + edit.was_sink * self.spill
        change = (1 - self.walk.restart) * self.lift(edit)
        total = self.walk.total[source]
        self.cells[source] = (residual + change) * total, total
        self._seeds = np.array([source], np.uint32)
        return change

    def lift(self, edit: Edit) -> float:
        """Return how much an edit raises the mean η of its source's next step.

        The move gains if and only if this is positive.
        """
        return float(edit.change @ self.x[edit.ends] - (self.x.mean() if edit.was_sink else 0))


def flow_scale(walk: Walk) -> Array:
    """Return the scale of σ's residual. It sums to 1, and is large where a push is costly."""
    scale = walk.outward.count + 1.0
    scale /= scale.sum()
    return scale
