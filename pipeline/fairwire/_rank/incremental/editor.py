"""Making moves on the working graph, one at a time."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from fairwire._rank import WorkingGraph
from fairwire_kernels.jit import Array
from fairwire_kernels.linear import local_estimates
from fairwire_kernels.search import moves
from fairwire_kernels.search.moves import ROW_MEAN, MoveRules, Problem
from fairwire_kernels.structures import adjacency
from fairwire_kernels.structures.adjacency import Adjacency

_OPERATIONS = {"rewire": moves.REWIRE, "add": moves.ADD, "delete": moves.DELETE}


class Move(NamedTuple):
    """A move, in working numbers. `old` is ROW_MEAN for an addition, and `new` for a deletion."""

    source: int
    old: int
    new: int


class RowChange(NamedTuple):
    """What a move does to its source's row of P.

    Attributes:
        weight: The weight of the edge that is moved, added or deleted, in the graph's units.
        neighbours: The nodes whose probability of being stepped to changes.
        deltas: By how much, for each of them.
        was_sink: Whether the row also loses its uniform jump.
        out_weight: The row's weight before the move.
    """

    move: Move
    weight: float
    neighbours: Array
    deltas: Array
    was_sink: bool
    out_weight: float


def search_problem(
    working: WorkingGraph, rules: MoveRules, members: Array, operation: str
) -> Problem:
    """Return the graph as the search kernels take it. It holds until the next move."""
    graph = working.outward, working.inward, working.out_weight
    return Problem(*graph, members, working.restart, _OPERATIONS[operation], rules)


class Editor:
    """The working graph under its rules. Whoever makes a move passes its `RowChange` on."""

    def __init__(self, working: WorkingGraph, rules: MoveRules) -> None:
        self.working = working
        self.rules = rules
        self.made: list[Move] = []
        self._capacity: dict[tuple[str, int], int] = {}  # the slots of each edited row

    @cached_property
    def column(self) -> local_estimates.Column:
        """The buffer for a column of Π, which all searches share."""
        return local_estimates.new_column(self.working.out_weight, self.working.sinks)

    @cached_property
    def refine_buffer(self) -> local_estimates.RefineBuffer:
        """The buffer for refining one value of η."""
        return local_estimates.new_refine_buffer(self.working.nodes)

    def free_buffers(self) -> None:
        """Give back the buffers' memory. They are made anew when next needed."""
        vars(self).pop("column", None)
        vars(self).pop("refine_buffer", None)

    def problem(self, members: Array, operation: str) -> Problem:
        """See `search_problem`."""
        return search_problem(self.working, self.rules, members, operation)

    def row(self, source: int) -> tuple[Array, Array]:
        """Return a node's targets and their weights, scaled like `working.out_weight`."""
        outward = self.working.outward
        slots = slice(outward.start[source], outward.start[source] + outward.count[source])
        neighbours = outward.neighbours[slots]
        weights = outward.weights[slots] if len(outward.weights) else np.ones(len(neighbours))
        return neighbours, weights

    def preview(self, move: Move) -> RowChange:
        """Return what a legal move would do."""
        source, old, new = move
        neighbours, weights = self.row(source)
        out_weight = float(self.working.out_weight[source])
        if old == ROW_MEAN:
            # A new edge weighs the mean of its source's edges, so it gets an equal turn.
            weight = out_weight / max(len(neighbours), 1)
            deltas = np.append(-weights / out_weight, 1.0) / (len(neighbours) + 1)
            neighbours = np.append(neighbours, np.uint32(new))
        else:
            position = int(np.searchsorted(neighbours, np.uint32(old)))
            weight = float(weights[position])
            if new == ROW_MEAN:
                rest = np.delete(weights, position).sum()
                deltas = weights / rest * (weight / out_weight)
                deltas[position] = -weight / out_weight
                neighbours = neighbours.copy()
            else:
                deltas = np.array([-1, 1]) * weight / out_weight
                neighbours = np.array([old, new], np.uint32)
        weight = float(weight * self._weight_scale(source))
        was_sink = bool(self.working.sinks[source])
        return RowChange(move, weight, neighbours, deltas, was_sink, out_weight)

    def make(self, move: Move) -> RowChange:
        """Make a legal move."""
        working = self.working
        change = self.preview(move)
        source, old, new = move
        if old != ROW_MEAN:
            self._remove("outward", source, old)
            self._remove("inward", old, source)
        if new != ROW_MEAN:
            weight = change.weight / self._weight_scale(source)
            self._insert("outward", source, new, weight)
            self._insert("inward", new, source, weight)
            self.rules.target_quota[new] -= 1
        self.rules.source_quota[source] -= 1
        if ROW_MEAN in (old, new):
            working.out_weight[source] = self.row(source)[1].sum()
            working.sinks[source] = False
            if "column" in vars(self):
                self.column.residuals[source, 1] = working.out_weight[source]
        self.made.append(move)
        return change

    def _weight_scale(self, source: int) -> float:
        scales = self.working.weight_scale
        return float(scales[source]) if len(scales) else 1.0

    def _remove(self, side: str, node: int, neighbour: int) -> None:
        rows: Adjacency = getattr(self.working, side)
        self._capacity.setdefault((side, node), int(rows.count[node]))
        adjacency.remove(rows, node, neighbour)

    def _insert(self, side: str, node: int, neighbour: int, weight: float) -> None:
        rows: Adjacency = getattr(self.working, side)
        capacity = self._capacity.get((side, node), int(rows.count[node]))
        while not (grown := adjacency.insert(rows, node, neighbour, weight, capacity)):
            rows = adjacency.enlarged(rows, 2 * capacity + 64)  # room for the row to double
            setattr(self.working, side, rows)
        self._capacity[side, node] = grown
