"""Read some of a graph's rows, wherever its edges are. Nodes have working numbers."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar, cast

import numpy as np

from fairwire._rank import Links, WorkingGraph
from fairwire_kernels.batch.model import ABSENT
from fairwire_kernels.jit import Array
from fairwire_kernels.structures.adjacency import Adjacency, allocate, enlarged
from fairwire_kernels.structures.ranges import slots_of
from fairwire_kernels.structures.splice import look_up, spliced

T = TypeVar("T")

# A cache may take about as much memory as one vector, and this much on a small graph.
_CACHE_BYTES_PER_NODE = 8
_LEAST_CACHE_BYTES = 24 << 20


def is_partitioned(links: Links) -> bool:
    """Tell whether the edges are held by workers, and not whole in this process."""
    return not isinstance(links, WorkingGraph)


def scan_rows(
    links: Links, nodes: Array, function: Callable[..., T], *arguments: object
) -> list[T]:
    """Like `Links.scan`, but `function` sees only the rows of `nodes`, each once."""
    is_wanted = np.zeros(links.nodes, np.bool_)
    is_wanted[nodes] = True
    return links.scan(_visit_wanted, is_wanted, function, *arguments, only=nodes)


def edge_weights(links: Links, sources: Array, targets: Array) -> Array:
    """Return the scaled weight of each of these edges, or NaN where there is no such edge."""
    order = np.argsort(sources)
    asked = sources[order].astype(np.int64), targets[order].astype(np.int64)
    weights = np.empty(len(order))
    for positions, found in scan_rows(links, sources, _look_up, *asked):
        weights[order[positions]] = found
    return weights


class RowCache:
    """The out-rows of a graph, for kernels that read them at random.

    A whole graph has them all. Otherwise they are fetched from `given`, and changed here: the
    workers would have to rebuild a whole range to change one row.

    Args:
        working: The graph whose rows are held.
        given: That graph without `changes`.
        changes: The sources, targets and weights that `given.with_changes` took.

    Attributes:
        rows: Every count is right, but a row that is not held starts at ABSENT. A fetch may
            replace the arrays.
        capacity: How many edges the cache is meant for.
        used: How many it has.
    """

    def __init__(
        self, working: Links, given: Links, changes: tuple[Array, Array, Array] | None = None
    ) -> None:
        self._given = given
        self._changes = changes
        self.used = 0
        size = max(_CACHE_BYTES_PER_NODE * working.nodes, _LEAST_CACHE_BYTES)
        self.capacity = size // (12 if working.weighted else 4)  # a target, and a weight
        if not is_partitioned(working):
            self.rows = cast(WorkingGraph, working).outward
            return
        self.rows = Adjacency(
            np.empty(working.nodes + 1, np.int64),
            working.out_degree,
            np.empty(self.capacity, np.uint32),
            np.empty(self.capacity if working.weighted else 0),
        )
        self._drop_rows()

    def holds(self, nodes: Array | slice) -> Array:
        """Tell for each node whether its row is here."""
        return np.not_equal(self.rows.start[:-1][nodes], ABSENT)

    def clear(self) -> None:
        """Drop the rows that were fetched."""
        if self.used:
            self._drop_rows()

    def fetch_within(self, nodes: Array, edges: int) -> Array:
        """Fetch the first of `nodes` that add at most so many edges, and return those."""
        lengths = np.where(self.holds(nodes), 0, self.rows.count[nodes])
        nodes = nodes[: np.searchsorted(np.cumsum(lengths), edges, "right")]
        self.fetch(nodes)
        return nodes

    def fetch(self, nodes: Array) -> None:
        """Hold the rows of these nodes too, beyond the capacity if need be."""
        nodes = nodes[~self.holds(nodes)]
        if not len(nodes):
            return
        parts = zip(*scan_rows(self._given, nodes, _copy), strict=True)
        sources, count, neighbours, weights = map(np.concatenate, parts)
        start = allocate(count, weighted=False).start
        fetched = self._changed(Adjacency(start, count, neighbours, weights), sources)
        edges = int(fetched.start[-1])
        if (lacking := self.used + edges - len(self.rows.neighbours)) > 0:
            self.rows = enlarged(self.rows, lacking)
        slots = slice(self.used, self.used + edges)
        self.rows.neighbours[slots] = fetched.neighbours[:edges]
        self.rows.weights[slots] = fetched.weights[:edges]
        self.rows.start[sources] = self.used + fetched.start[:-1]
        self.used += edges

    def _drop_rows(self) -> None:
        self.rows.start[:] = ABSENT
        self.rows.start[:-1][self.rows.count == 0] = 0
        self.used = 0

    def _changed(self, rows: Adjacency, sources: Array) -> Adjacency:
        if self._changes is None:
            return rows
        nodes, neighbours, weights = self._changes
        own = np.flatnonzero(np.isin(nodes, sources, kind="table"))
        order = np.argsort(sources)
        indices = order[np.searchsorted(sources[order], nodes[own])]
        # Rows without weights count as unweighted, even if that is because they are all empty.
        if self._given.weighted and not len(rows.weights):
            rows = rows._replace(weights=np.zeros(1))
        return spliced(rows, indices, neighbours[own], weights[own])


def _visit_wanted(
    rows: Adjacency,
    sources: Array,
    is_wanted: Array,
    function: Callable[..., T],
    *arguments: object,
) -> T:
    wanted = np.flatnonzero(is_wanted[sources])
    rows = rows._replace(start=rows.start[wanted], count=rows.count[wanted])
    return function(rows, sources[wanted], *arguments)


def _look_up(rows: Adjacency, sources: Array, asked: Array, targets: Array) -> tuple[Array, Array]:
    """`asked` has the source of each target, ascending."""
    first = np.searchsorted(asked, sources)
    count = np.searchsorted(asked, sources, "right") - first
    positions = slots_of(first, count)
    weights = np.empty(len(positions))
    look_up(rows, np.repeat(np.arange(len(sources)), count), targets[positions], weights)
    return positions, weights


def _copy(rows: Adjacency, sources: Array) -> tuple[Array, Array, Array, Array]:
    slots = slots_of(rows.start, rows.count)
    weights = rows.weights[slots] if len(rows.weights) else np.empty(0)
    return sources, rows.count, rows.neighbours[slots], weights
