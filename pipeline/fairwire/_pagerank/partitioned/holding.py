"""The ranges that one process holds: read from the store once, and kept in memory or in a file.

This is only a cache. Every call names the store and its ranges, so a process that has restarted,
or that takes over from a lost one, loads what it lacks.
"""

from __future__ import annotations

import mmap
import os
import socket
import tempfile
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from fairwire._errors import InputError, Interface, called_from, option
from fairwire._files import Location
from fairwire._pagerank.partitioned.changes import Changes
from fairwire._pagerank.threads import side_by_side, thread_count
from fairwire._store import ShardRef, read_range
from fairwire._store.manifest import FILE as MANIFEST_FILE
from fairwire._system import memory
from fairwire._system.cpus import available_cpus
from fairwire._system.scratch import require_disk, scratch_root
from fairwire_kernels.jit import Array
from fairwire_kernels.structures.adjacency import Adjacency, rescale_rows
from fairwire_kernels.structures.ranges import renumber_in_place, sort_rows
from fairwire_kernels.structures.splice import sum_rows

T = TypeVar("T")

# For each edge of the range that a thread is at: the shard's bytes, their decoding, or a sort.
_WORK_BYTES = 24
_WEIGHTED_WORK_BYTES = 48
_SUM_BYTES = 8  # for each node of the graph, in each thread
_LEAST_THREADS = 2  # the callers' estimates leave room for this many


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
    shards: list[ShardRef]
    nodes: int
    weighted: bool
    interface: Interface
    limit: int | None
    reserved: int
    workers: int


class HeldRange:
    """One range's rows. Each step of their preparation waits until a call needs it.

    Attributes:
        out_weight: The sum of each row's scaled weights; empty when unweighted.
        weight_scale: What each row's weights were divided by; likewise.
    """

    def __init__(self, shard: ShardRef, weighted: bool, space: Array) -> None:
        self.shard = shard
        arrays: list[Array] = []
        for length, dtype in _layout(shard, weighted):
            size = length * np.dtype(dtype).itemsize
            arrays.append(space[:size].view(dtype))
            space = space[size:]
        start, weights, self.out_weight, self.weight_scale, count, neighbours = arrays
        self._rows = Adjacency(start, count, neighbours, weights)
        self._is_read = self._is_renumbered = self._is_sorted = False

    def stored(self) -> Adjacency:
        """Return the rows as the store numbers them, which they are until `rows` is called."""
        rows = self._rows
        if not self._is_read:
            read = read_range(self.shard)
            rows.start[:] = read.offsets
            rows.count[:] = np.diff(read.offsets)
            rows.neighbours[:] = read.targets.view(np.uint32)
            if read.weights is not None:
                rows.weights[:] = read.weights
                rescale_rows(rows, self.weight_scale, self.out_weight)
            self._is_read = True
        return rows

    def rows(self, number: Array, changes: Changes, *, ascending: bool = False) -> Adjacency:
        """Return the rows with the changes, and with their targets in working numbers."""
        rows = self.stored()
        if not self._is_renumbered:
            renumber_in_place(rows.neighbours, number)
            self._is_renumbered = True
        changes = changes.within(self.shard.first, self.shard.nodes)
        if not self._is_sorted and (ascending or not changes.is_empty()):
            sort_rows(rows)
            self._is_sorted = True
        if len(self.out_weight) and not len(rows.weights):
            rows = rows._replace(weights=np.ones(1))  # or a range of sinks would seem unweighted
        return changes.made_on(rows, self.shard.first)

    def sources(self, number: Array) -> Array:
        """Return the working number of each row."""
        return number[self.shard.first : self.shard.first + self.shard.nodes]

    def out_weight_of(self, rows: Adjacency) -> Array:
        """Return `out_weight` for what `rows` gave."""
        if rows is self._rows or not len(self.out_weight):
            return self.out_weight
        return row_weights(rows)


class Holding:
    """All that this process holds of one graph."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._ranges: dict[int, HeldRange] = {}
        _check_reachable(source.shards[0].store)
        per_edge = _WEIGHTED_WORK_BYTES if source.weighted else _WORK_BYTES
        largest = max(shard.nodes + shard.edges for shard in source.shards)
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
        shards, weighted = self._source.shards, self._source.weighted
        sizes = {part: _bytes(shards[part], weighted) for part in parts if part not in self._ranges}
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
                    self._ranges[part] = HeldRange(shards[part], weighted, space[: sizes[part]])
                    space = space[sizes[part] :]

    def on_threads(self, function: Callable[[list[HeldRange]], T], parts: list[int]) -> list[T]:
        """Call `function` on each thread, with a consecutive part of these ranges."""
        self.make_room(parts)
        calls = [
            partial(function, [self._ranges[part] for part in own])
            for own in np.array_split(parts, min(self._threads, len(parts)))
        ]
        shards = self._source.shards
        return side_by_side(calls, sum(shards[p].nodes + shards[p].edges for p in parts))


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


def holding(source: Source) -> Holding:
    """Return what this process holds of a graph, which at first is nothing."""
    if source.key not in _holdings:
        with called_from(source.interface):
            _holdings[source.key] = Holding(source)
    return _holdings[source.key]


def release(key: str) -> None:
    """Free a graph's memory and files."""
    _holdings.pop(key, None)


def row_weights(rows: Adjacency) -> Array:
    """Return the weight of each row, or 1 if it is empty."""
    weights = np.empty(len(rows.count))
    sum_rows(rows, np.arange(len(weights)), weights)
    return weights


def _layout(shard: ShardRef, weighted: bool) -> list[tuple[int, type]]:
    """The length and type of a range's arrays. The wide ones come first, for their alignment."""
    weights = (shard.edges, shard.nodes, shard.nodes) if weighted else (0, 0, 0)
    return [
        (shard.nodes + 1, np.int64),
        *((length, np.float64) for length in weights),
        (shard.nodes, np.int32),
        (shard.edges, np.uint32),
    ]


def _bytes(shard: ShardRef, weighted: bool) -> int:
    size = sum(length * np.dtype(dtype).itemsize for length, dtype in _layout(shard, weighted))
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
