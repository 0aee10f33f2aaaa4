"""The driver's side of a stored graph: cutting it into ranges, loading them, and passes."""

from __future__ import annotations

import math
import uuid
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np

from fairwire._cluster import Pool
from fairwire._formats.store import StoredGraph, shard_refs
from fairwire._rank.partitioned import holding
from fairwire._rank.partitioned.changes import Changes
from fairwire._rank.partitioned.holding import Span
from fairwire._rank.renumbering import degree_order
from fairwire._runtime import memory
from fairwire._runtime.errors import current_interface
from fairwire._runtime.progress import progress
from fairwire_kernels.jit import Array
from fairwire_kernels.linear import products

T = TypeVar("T")

# A worker reports after about this many shards, which take it about a second to load.
_SHARDS_PER_CALL = 64
_LEAST_BOUND = 1e-200  # keeps the units of a tiny vector from underflowing
# A product passes over a whole node vector for each range. Unless that vector stays in cache, a
# range should thus have many edges for each of its cache lines. All three were chosen by benchmark.
_CACHED_NODES = 250_000
_EDGES_PER_FURTHER_NODE = 2.5
_MOST_SOURCES = 1 << 20  # their values must stay in cache too


def cut_spans(graph: StoredGraph) -> list[Span]:
    """Return the graph's spans, in node order. They depend on the store alone."""
    most_edges = _EDGES_PER_FURTHER_NODE * (graph.nodes - _CACHED_NODES)
    first, *rest = shard_refs(graph)
    spans = [Span([first])]
    for shard in rest:
        longer = Span([*spans[-1].shards, shard])
        if longer.nodes <= _MOST_SOURCES and longer.edges <= most_edges:
            spans[-1] = longer
        else:
            spans.append(Span([shard]))
    return spans


class Ranges:
    """A store's edges on a pool's workers. The vectors describe the graph as it is stored.

    They are in working numbers, and mean what they do in `Links`.
    """

    def __init__(self, graph: StoredGraph, spans: list[Span], pool: Pool, reserved: int) -> None:
        self.pool = pool
        self.nodes, self.edges, self._weighted = graph.nodes, graph.edges, graph.weighted
        self._spans = spans
        self._parts = list(range(len(spans)))
        self._parts_per_call = math.ceil(
            _SHARDS_PER_CALL * len(spans) / len(graph.manifest.edge_shards)
        )
        self._key = uuid.uuid4().hex
        self._source = pool.broadcast(
            holding.Source(
                key=self._key,
                spans=spans,
                nodes=graph.nodes,
                weighted=graph.weighted,
                interface=current_interface(),
                limit=memory.current_limit(),
                reserved=reserved,
                workers=pool.size,
            )
        )

    def load(self) -> None:
        """Have the workers read their ranges, and number the nodes."""
        list(self.pool.map_owned(holding.make_room, self._parts, self._source))
        in_degree, out_degree = np.zeros(self.nodes, np.int32), np.empty(self.nodes, np.int32)
        out_weight, scale = (np.empty(self.nodes if self._weighted else 0) for _ in range(2))
        for parts, (counts, facts) in self._in_steps(
            "Loading the edges", holding.load, self._parts
        ):
            in_degree += counts
            for part, rows in zip(parts, facts, strict=True):
                own = self._spans[part].of
                own(out_degree)[:], own(out_weight)[:], own(scale)[:] = rows
        order, self.to_working_number = degree_order(in_degree, out_degree)
        self.to_graph_number = order
        self._number = self.pool.broadcast(self.to_working_number)
        self.in_degree, self.out_degree = in_degree[order], out_degree[order]
        if self._weighted:
            self.out_weight, self.weight_scale = out_weight[order], scale[order]
        else:
            self.out_weight, self.weight_scale = np.maximum(self.out_degree, 1.0), scale
        list(self._in_steps("Preparing the edges", holding.prepare, self._parts, self._number))

    def close(self) -> None:
        """Have the workers free the ranges, as they may outlive this graph."""
        self.pool.tell(holding.release, self._key)

    def scatter(self, x: Array, *, fine: bool = False) -> tuple[Array, float]:
        """Return Σ weight · x[u] over each node's in-links, and the most that a term is rounded by.

        With `fine`, return what that rounding has lost.
        """
        bound = products.weighted_norm(x, self.out_weight)
        if not 0 < bound < math.inf:  # a solver that broke down must get its NaN back
            return np.full(len(x), math.nan if bound else 0.0), 0.0
        unit = max(bound, _LEAST_BOUND) / products.MOST_UNITS  # the smallest without an overflow
        shared = self._source, self._number, self.pool.broadcast(x)
        sums = self.pool.sum_owned(holding.scatter, self._parts, *shared, unit, fine)
        if fine:
            unit /= products.FINE
        product: Array = sums.view(np.float64)
        products.from_units(sums, unit, product)
        return product, unit

    def gather(self, x: Array) -> Array:
        """Return Σ weight · x[u] over each node's out-links."""
        product = np.empty(self.nodes)
        shared = self._source, self._number, self.pool.broadcast(x)
        for parts, sums in self.pool.map_owned(holding.gather, self._parts, *shared):
            for part in parts:
                sources = self._spans[part].of(self.to_working_number)
                products.place(sums, sources, product)
                sums = sums[len(sources) :]
        return product

    def scan(
        self,
        changes: Changes,
        function: Callable[..., T],
        arguments: tuple[Any, ...],
        only: Array | None,
    ) -> list[T]:
        """See `Links.scan`."""
        wanted = self._parts
        if only is not None:
            firsts = [span.first for span in self._spans]
            owners = np.searchsorted(firsts, self.to_graph_number[only], "right") - 1
            wanted = np.flatnonzero(np.bincount(owners)).tolist()
        shared = self._number, changes, function, self.pool.broadcast(arguments)
        results: dict[int, T] = {}
        for parts, found in self._in_steps("Scanning the edges", holding.scan, wanted, *shared):
            results.update(zip(parts, found, strict=True))
        return [results[part] for part in wanted]

    def _in_steps(
        self, description: str, call: Callable[..., T], parts: list[int], *arguments: Any
    ) -> Iterator[tuple[list[int], T]]:
        step = self._parts_per_call * self.pool.size
        with progress(description, len(parts)) as advance:
            for start in range(0, len(parts), step):
                some = parts[start : start + step]
                for done, result in self.pool.map_owned(call, some, self._source, *arguments):
                    yield done, result
                    advance(len(done))
