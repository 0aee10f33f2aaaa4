"""The workers' side of a stored graph: the ranges that one process holds, and the calls on them.

A range is read from the store once, and kept in memory or in a file. This is only a cache. Every
call names the store and its `parts`, which are positions in the list of spans. So a process that
has restarted, or that takes over from a lost one, loads what it lacks.
"""

from __future__ import annotations

import mmap
import os
import socket
import tempfile
from collections.abc import Callable
from functools import partial, reduce
from itertools import chain
from operator import iadd
from typing import Any, NamedTuple, TypeVar

import numpy as np

from fairwire._formats.store import ShardRef, read_range
from fairwire._formats.store.manifest import FILE as MANIFEST_FILE
from fairwire._rank.partitioned.changes import Changes
from fairwire._rank.threads import side_by_side, thread_count
from fairwire._runtime import memory
from fairwire._runtime.cgroups import available_cpus
from fairwire._runtime.errors import InputError, Interface, called_from, option
from fairwire._runtime.files import Location
from fairwire._runtime.scratch import require_disk, scratch_root
from fairwire_kernels.jit import Array
from fairwire_kernels.linear import products
from fairwire_kernels.structures.adjacency import Adjacency, rescale_rows
from fairwire_kernels.structures.ranges import renumber_in_place, sort_rows
from fairwire_kernels.structures.tiles import Tiles, tile
from fairwire_kernels.structures.transpose import count_ends

T = TypeVar("T")

# For each edge of the range that a thread is at: the shard's bytes, their decoding, or a sort.
_WORK_BYTES = 24
_WEIGHTED_WORK_BYTES = 48
_SUM_BYTES = 8  # for each node of the graph, in each thread
_LEAST_THREADS = 2  # the callers' estimates leave room for this many


class Span(NamedTuple):
    """The consecutive shards that form one range."""

    shards: list[ShardRef]

    @property
    def first(self) -> int:
        """The first source."""
        return self.shards[0].first

    @property
    def nodes(self) -> int:
        """The number of sources."""
        return self.shards[-1].first + self.shards[-1].nodes - self.first

    @property
    def edges(self) -> int:
        """The number of edges."""
        return sum(shard.edges for shard in self.shards)

    @property
    def size(self) -> int:
        """Nodes plus edges."""
        return self.nodes + self.edges

    def of(self, vector: Array) -> Array:
        """Return the sources' part of a vector in the graph's numbers."""
        return vector[self.first : self.first + self.nodes]


class Source(NamedTuple):
    """What any process needs to load a range.

    Attributes:
        key: Tells this opening of the store from any other.
        interface: How a message spells options.
        limit: The most private memory for each process.
        reserved: The memory that the driver's vectors will need, perhaps on the same host.
        workers: How many processes hold ranges.
    """

    key: str
    spans: list[Span]
    nodes: int
    weighted: bool
    interface: Interface
    limit: int | None
    reserved: int
    workers: int


class RowFacts(NamedTuple):
    """What the driver keeps of each row. The weights are empty if the edges have none."""

    out_degree: Array
    out_weight: Array
    weight_scale: Array


class HeldRange:
    """One range's edges, as rows for scans and as tiles for products.

    Each step of their preparation waits until a call needs it.

    Attributes:
        out_weight: The sum of each row's scaled weights; empty when unweighted.
        weight_scale: What each row's weights were divided by; likewise.
    """

    def __init__(self, span: Span, weighted: bool, space: Array) -> None:
        self.span = span
        arrays: list[Array] = []
        for length, dtype in _layout(span, weighted):
            size = length * np.dtype(dtype).itemsize
            arrays.append(space[:size].view(dtype))
            space = space[size:]
        start, weights, tile_weights, self.out_weight, self.weight_scale, *narrow = arrays
        count, neighbours, tile_edges = narrow
        self._rows = Adjacency(start, count, neighbours, weights)
        self._tile_space = tile_edges, tile_weights
        self._tiles: Tiles | None = None
        self._is_read = self._is_sorted = False

    def stored(self) -> Adjacency:
        """Return the rows as the store numbers them, which they are until `tiles` is called."""
        rows = self._rows
        if not self._is_read:
            edges = 0
            for shard in self.span.shards:
                read, first = read_range(shard), shard.first - self.span.first
                rows.start[first : first + shard.nodes + 1] = edges + read.offsets
                rows.neighbours[edges : edges + shard.edges] = read.targets.view(np.uint32)
                if read.weights is not None:
                    rows.weights[edges : edges + shard.edges] = read.weights
                edges += shard.edges
            rows.count[:] = np.diff(rows.start)
            if len(self.out_weight):
                rescale_rows(rows, self.weight_scale, self.out_weight)
            self._is_read = True
        return rows

    def tiles(self, number: Array) -> Tiles:
        """Return the edges as they are stored, but with their targets in working numbers."""
        if self._tiles is None:
            renumber_in_place(self.stored().neighbours, number)
            self._tiles = tile(self._rows, len(number), *self._tile_space)
        return self._tiles

    def rows(self, number: Array, changes: Changes) -> Adjacency:
        """Return the rows with the changes, and with their targets in ascending working numbers."""
        rows = self._rows
        if not self._is_sorted:
            self.tiles(number)  # first, or the order of their sums would depend on earlier calls
            sort_rows(rows)
            self._is_sorted = True
        if len(self.out_weight) and not len(rows.weights):
            rows = rows._replace(weights=np.ones(1))  # or a range of sinks would seem unweighted
        return changes.made_on(rows, self.span.first)


class Holding:
    """All that this process holds of one graph."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._ranges: dict[int, HeldRange] = {}
        _check_reachable(source.spans[0].shards[0].store)
        per_edge = _WEIGHTED_WORK_BYTES if source.weighted else _WORK_BYTES
        largest = max(span.size for span in source.spans)
        per_thread = per_edge * largest + _SUM_BYTES * source.nodes
        with memory.memory_limit(source.limit):
            memory.require_memory(per_thread, "A worker")
            spare = max(memory.available_memory() - source.reserved, 0)
        # The other workers of this host, and a second graph, count on the same spare memory.
        self._room = spare // (min(source.workers, available_cpus()) + 1)
        self._threads = min(thread_count(), max(self._room // per_thread, _LEAST_THREADS))
        self._room -= max(self._threads - _LEAST_THREADS, 0) * per_thread

    def make_room(self, parts: list[int]) -> None:
        """Give these ranges their place: in memory while it lasts, and then in one file."""
        spans, weighted = self._source.spans, self._source.weighted
        sizes = {part: _bytes(spans[part], weighted) for part in parts if part not in self._ranges}
        in_memory, in_file = [], []
        for part, size in sizes.items():
            if size <= self._room:
                self._room -= size
                in_memory.append(part)
            else:
                in_file.append(part)
        for placed, allocate in (in_file, _mapped_file), (in_memory, partial(np.empty, dtype="u1")):
            if placed:
                space = allocate(sum(sizes[part] for part in placed))
                for part in placed:
                    self._ranges[part] = HeldRange(spans[part], weighted, space[: sizes[part]])
                    space = space[sizes[part] :]

    def on_threads(self, function: Callable[[list[HeldRange]], T], parts: list[int]) -> list[T]:
        """Call `function` on each thread, with a consecutive part of these ranges."""
        self.make_room(parts)
        calls = [
            partial(function, [self._ranges[part] for part in own])
            for own in np.array_split(parts, min(self._threads, len(parts)))
        ]
        return side_by_side(calls, sum(self._source.spans[part].size for part in parts))


def _check_reachable(store: Location) -> None:
    try:
        if (store / MANIFEST_FILE).exists():
            return
        reason = f"{store.name} is not there."
    except InputError as error:
        reason = str(error)
    raise InputError(
        f"The worker on {socket.gethostname()} cannot read the store. {reason}",
        advice="Every node must be able to read it: ingest the graph to a shared folder, or to S3 "
        "with credentials on each node. Or run on this machine alone, with "
        f"{option('workers', 0)}.",
    )


_holdings: dict[str, Holding] = {}


def _holding(source: Source) -> Holding:
    """Return what this process holds of a graph, which at first is nothing."""
    if source.key not in _holdings:
        with called_from(source.interface):
            _holdings[source.key] = Holding(source)
    return _holdings[source.key]


def release(key: str) -> None:
    """Free a graph's memory and files."""
    _holdings.pop(key, None)


def make_room(parts: list[int], source: Source) -> None:
    """Refuse now if memory or disk is short, or the store out of reach."""
    _holding(source).make_room(parts)


def load(parts: list[int], source: Source) -> tuple[Array, list[RowFacts]]:
    """Read the ranges. Return how many of their edges reach each node, and their rows' facts."""

    def count(ranges: list[HeldRange]) -> Array:
        in_degree = np.zeros(source.nodes, np.int32)
        for held in ranges:
            count_ends(held.stored(), 0, held.span.nodes, in_degree)
        return in_degree

    def facts(held: HeldRange) -> RowFacts:
        return RowFacts(held.stored().count, held.out_weight, held.weight_scale)

    return reduce(iadd, _holding(source).on_threads(count, parts)), _for_each(facts, parts, source)


def scatter(
    parts: list[int], source: Source, number: Array, x: Array, unit: float, fine: bool
) -> Array:
    """Return what these ranges' edges carry to each node, in whole units."""

    def add_up(ranges: list[HeldRange]) -> Array:
        sums = np.zeros(source.nodes, np.int64)
        for held in ranges:
            products.scatter(held.tiles(number), held.span.of(number), x, unit, fine, sums)
        return sums

    return reduce(iadd, _holding(source).on_threads(add_up, parts))


def gather(parts: list[int], source: Source, number: Array, x: Array) -> Array:
    """Return Σ weight · x[target] for these ranges' rows in turn, as precisely as `x` is given."""

    def row_sums(held: HeldRange) -> Array:
        sums = np.zeros(held.span.nodes)
        products.gather(held.tiles(number), x, sums)
        return sums.astype(x.dtype, copy=False)

    return np.concatenate(_for_each(row_sums, parts, source))


def prepare(parts: list[int], source: Source, number: Array) -> None:
    """Do now what the first product would have to."""
    _for_each(lambda held: held.tiles(number), parts, source)


def scan(
    parts: list[int],
    source: Source,
    number: Array,
    changes: Changes,
    function: Callable[..., T],
    arguments: tuple[Any, ...],
) -> list[T]:
    """See `Links.scan`."""

    def visit(held: HeldRange) -> T:
        rows = held.rows(number, changes)
        return function(rows, held.span.of(number).copy(), *arguments)

    return _for_each(visit, parts, source)


def _for_each(function: Callable[[HeldRange], T], parts: list[int], source: Source) -> list[T]:
    by_thread = _holding(source).on_threads(lambda ranges: list(map(function, ranges)), parts)
    return list(chain.from_iterable(by_thread))


def _layout(span: Span, weighted: bool) -> list[tuple[int, type]]:
    """The length and type of a range's arrays. The wide ones come first, for their alignment."""
    weights = span.edges, span.edges, span.nodes, span.nodes
    return [
        (span.nodes + 1, np.int64),
        *((length if weighted else 0, np.float64) for length in weights),
        (span.nodes, np.int32),
        (span.edges, np.uint32),
        (span.edges, np.uint32),
    ]


def _bytes(span: Span, weighted: bool) -> int:
    size = sum(length * np.dtype(dtype).itemsize for length, dtype in _layout(span, weighted))
    return size + -size % 8


def _mapped_file(size: int) -> Array:
    """Return bytes in a file without a name, so that nothing is left however the process ends."""
    require_disk(size, f"Holding the edges on {socket.gethostname()}")
    with tempfile.TemporaryFile(dir=scratch_root()) as file:
        try:
            # Otherwise a disk that fills up later would kill the process, with SIGBUS.
            if hasattr(os, "posix_fallocate"):
                os.posix_fallocate(file.fileno(), 0, size)
            file.truncate(size)
        except OSError as error:
            raise InputError(
                f"Cannot take {memory.format_size(size)} of disk for the edges on "
                f"{socket.gethostname()}: {error.strerror}.",
                where=str(scratch_root()),
                advice="Free some, or set TMPDIR to a folder on a larger disk.",
            ) from None
        return np.frombuffer(mmap.mmap(file.fileno(), size), np.uint8)
