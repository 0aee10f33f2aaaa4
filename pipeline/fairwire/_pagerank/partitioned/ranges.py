"""The driver's side of a stored graph's ranges: loading them, and passes over them."""

from __future__ import annotations

import uuid
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np

from fairwire._cluster import Pool
from fairwire._errors import current_interface
from fairwire._pagerank.partitioned import calls, holding
from fairwire._pagerank.partitioned.changes import Changes
from fairwire._pagerank.renumbering import degree_order
from fairwire._store import StoredGraph, shard_refs
from fairwire._system import memory
from fairwire._system.progress import progress
from fairwire_kernels.jit import Array
from fairwire_kernels.linear import products

T = TypeVar("T")

# A worker reports after this many ranges, which take it about a second to load.
_RANGES_PER_CALL = 64


class Ranges:
    """A store's edges on a pool's workers. The vectors describe the graph as it is stored.

    They are in working numbers, and mean what they do in `Links`.
    """

    def __init__(self, graph: StoredGraph, pool: Pool, reserved: int) -> None:
        self.pool = pool
        self.nodes, self.edges, self._weighted = graph.nodes, graph.edges, graph.weighted
        self._shards = shard_refs(graph)
        self._parts = list(range(len(self._shards)))
        self._key = uuid.uuid4().hex
        self._source = pool.broadcast(
            holding.Source(
                key=self._key,
                shards=self._shards,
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
        list(self.pool.map_owned(calls.make_room, self._parts, self._source))
        in_degree, out_degree = np.zeros(self.nodes, np.int32), np.empty(self.nodes, np.int32)
        out_weight, scale = (np.empty(self.nodes if self._weighted else 0) for _ in range(2))
        for parts, (counts, facts) in self._in_steps("Loading the edges", calls.load, self._parts):
            in_degree += counts
            for part, rows in zip(parts, facts, strict=True):
                span = self._span(part)
                out_degree[span], out_weight[span], scale[span] = rows
        order, self.to_working_number = degree_order(in_degree, out_degree)
        self.to_graph_number = order
        self._number = self.pool.broadcast(self.to_working_number)
        self.in_degree, self.out_degree = in_degree[order], out_degree[order]
        if self._weighted:
            self.out_weight, self.weight_scale = out_weight[order], scale[order]
        else:
            self.out_weight, self.weight_scale = np.maximum(self.out_degree, 1.0), scale

    def close(self) -> None:
        """Have the workers free the ranges, as they may outlive this graph."""
        self.pool.tell(holding.release, self._key)

    def scatter(self, changes: Changes, x: Array, unit: float, fine: bool) -> Array:
        """Return Σ weight · x[u] over each node's in-links. `changes` is a handle of the pool."""
        answers = self._multiply(calls.scatter, changes, x, unit, fine)
        sums = np.require(next(answers)[1], requirements="W")
        for _, more in answers:
            sums += more
        product: Array = sums.view(np.float64)
        products.from_units(sums, unit / products.FINE if fine else unit, product)
        return product

    def gather(self, changes: Changes, x: Array, unit: float, fine: bool) -> Array:
        """Return Σ weight · x[u] over each node's out-links, likewise."""
        product = np.empty(self.nodes)
        for parts, sums in self._multiply(calls.gather, changes, x, unit, fine):
            for part, values in zip(parts, sums, strict=True):
                products.place(values, self.to_working_number[self._span(part)], product)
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
            firsts = [shard.first for shard in self._shards]
            owners = np.searchsorted(firsts, self.to_graph_number[only], "right") - 1
            wanted = np.flatnonzero(np.bincount(owners)).tolist()
        shared = self._number, changes, function, self.pool.broadcast(arguments)
        results: dict[int, T] = {}
        for parts, found in self._in_steps("Scanning the edges", calls.scan, wanted, *shared):
            results.update(zip(parts, found, strict=True))
        return [results[part] for part in wanted]

    def _multiply(
        self, call: Callable[..., T], changes: Changes, x: Array, unit: float, fine: bool
    ) -> Iterator[tuple[list[int], T]]:
        shared = self._source, self._number, changes, self.pool.broadcast(x)
        return self.pool.map_owned(call, self._parts, *shared, unit, fine)

    def _in_steps(
        self, description: str, call: Callable[..., T], parts: list[int], *arguments: Any
    ) -> Iterator[tuple[list[int], T]]:
        step = _RANGES_PER_CALL * self.pool.size
        with progress(description, len(parts)) as advance:
            for start in range(0, len(parts), step):
                some = parts[start : start + step]
                for done, result in self.pool.map_owned(call, some, self._source, *arguments):
                    yield done, result
                    advance(len(done))

    def _span(self, part: int) -> slice:
        shard = self._shards[part]
        return slice(shard.first, shard.first + shard.nodes)
