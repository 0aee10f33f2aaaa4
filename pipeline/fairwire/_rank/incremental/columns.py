"""The columns of Π of hubs, which are solved once and then kept up to date when they are needed."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from fairwire._rank import WorkingGraph
from fairwire._rank.incremental.accuracy import TIGHT, AccuracyPolicy
from fairwire._rank.incremental.editor import RowChange
from fairwire._rank.incremental.vectors import IncrementalVector, ReachVector
from fairwire_kernels.jit import Array

# A column takes 25 bytes a node. Few hubs compete for a move at one time.
_KEPT_NODES = 4_000_000
_MOST_KEPT = 16
_FIRST_ERROR_PART = 0.2  # a new column is solved closer than asked, so that η can absorb it


class HubColumns:
    """The most recently used columns. Column i of Π is η of the group {i}."""

    def __init__(self, working: WorkingGraph, policy: AccuracyPolicy) -> None:
        self._working = working
        self._policy = policy
        self._columns: dict[int, ReachVector] = {}  # the least recently used first
        self._sink_reach: IncrementalVector | None = None  # the dangling solution of them all
        self._capacity = min(max(_KEPT_NODES // working.nodes, 1), _MOST_KEPT)
        self.push_budget = policy.column_budget(working, self._capacity)

    @property
    def sources(self) -> Array:
        """The nodes whose columns are kept."""
        return np.array(list(self._columns), np.int64)

    def column(self, source: int, error: float) -> Array:
        """Return a node's column on the graph as it stands, with each entry within `error`."""
        column = self._columns.pop(source, None)
        if column is None:
            column = self._new_column(source)
            error = max(error * _FIRST_ERROR_PART, min(error, TIGHT))
        self._columns[source] = column
        if self._sink_reach is not None:
            self._sink_reach.meet_error(self._sink_reach.error)
        column.meet_error(error)
        return column.x

    def apply_edit(self, change: RowChange, reaches: Sequence[ReachVector]) -> None:
        """Take in a move, which the residuals of the `reaches` have already.

        If its source's column is kept, they and the other columns absorb it.
        """
        for column in self._columns.values():
            column.apply_edit(change)
        if self._sink_reach is not None:
            self._sink_reach.apply_edit(change)
        source = change.move.source
        if (moved := self._columns.get(source)) is None:
            return
        # A residual at the source is a multiple of the right-hand side, so scaling removes it.
        restart, out_weight = self._working.restart, self._working.out_weight[source]
        residual = moved.residuals[source, 0] / out_weight
        if residual >= restart:
            return
        moved.residuals[source, 0] = 0
        moved.scale(restart / (restart - residual))
        for vector in (*reaches, *self._columns.values()):
            # A smaller residual takes few pushes.
            if abs(vector.residuals[source, 0]) > vector.error * out_weight:
                vector.absorb(source, moved)

    def _new_column(self, source: int) -> ReachVector:
        working = self._working
        if len(self._columns) == self._capacity:
            del self._columns[next(iter(self._columns))]
        members = np.zeros(working.nodes, np.bool_)
        members[source] = True
        column = ReachVector(working, self._policy, members, np.zeros(working.nodes), np.inf)
        column.residuals[source, 0] = working.restart * working.out_weight[source]
        if column.system.terms.jumps and self._sink_reach is None:
            self._sink_reach = column.new_dangling_solution()
            self._sink_reach.solve(self._sink_reach.error / 8)
        column.dangling.borrowed = self._sink_reach
        return column
