"""Keeping edges in scratch files from the moment that they no longer fit in memory.

Blocks of rows wait in files until their ids are numbered. The sorted edges are then files mapped as
arrays, so the graph is labelled, checked and pruned by the same code as one in memory.
"""

from __future__ import annotations

import mmap
import os
import tempfile
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import DTypeLike, NDArray

from fairwire._formats.store import EdgeRange
from fairwire._graph import Graph
from fairwire._runtime import memory
from fairwire._runtime.costs import Need
from fairwire._runtime.errors import option
from fairwire._runtime.files import locate
from fairwire._runtime.scratch import scratch_folder


class Spill(ExitStack):
    """The scratch space of one read, which lasts until the end of its `with` block.

    Attributes:
        folder: None until the spill has started.
    """

    def __init__(self, *, allowed: bool = True) -> None:
        super().__init__()
        self._allowed = allowed
        self.folder: Path | None = None

    @property
    def started(self) -> bool:
        """Whether the edges are kept in files."""
        return self.folder is not None

    def make_room(self, need: Need, *, on_disk: float) -> None:
        """Start, unless the work fits in memory. A spill that is not allowed is refused."""
        if not self._allowed:
            _require_memory(need.whole, need.what)
        elif self.started:
            memory.require_memory(need.partitioned or 0, f"{need.what}, even in partitions,")
        elif not memory.choose_whole(need):
            self.folder = self.enter_context(scratch_folder(on_disk, need.what))

    def empty(self, count: int, dtype: DTypeLike) -> NDArray[Any]:
        """Like `np.empty`. Once started it maps a file, which goes when the array does."""
        if not (self.started and count):
            return np.empty(count, dtype)
        size = count * np.dtype(dtype).itemsize
        with self.writing(), tempfile.TemporaryFile(dir=self.folder) as file:
            file.truncate(size)
            if hasattr(os, "posix_fallocate"):  # or a full disk would end the process with SIGBUS
                os.posix_fallocate(file.fileno(), 0, size)
            return np.frombuffer(mmap.mmap(file.fileno(), size), dtype)

    def writing(self) -> AbstractContextManager[None]:
        """Turn a failure to write to the folder into a FairwireError."""
        return locate(str(self.folder)).writing()

    def join(
        self,
        ids: pl.Series,
        labels: pl.DataFrame,
        ranges: Iterable[EdgeRange],
        *,
        most_edges: int,
        weighted: bool,
    ) -> Graph:
        """The graph with these rows, which follow each other from the first node to the last."""
        ranges = iter(ranges)
        ranges = chain(list(islice(ranges, 1)), ranges)  # a sort has freed its input's disk by now
        offsets = np.zeros(len(ids) + 1, np.int64)
        targets = self.empty(most_edges, np.int32)
        weights = self.empty(most_edges, np.float64) if weighted else None
        edges = 0
        for rows in ranges:
            offsets[rows.first : rows.first + len(rows.offsets)] = rows.offsets + edges
            span = slice(edges, edges + len(rows.targets))
            targets[span] = rows.targets
            if weights is not None:
                weights[span] = rows.weights
            edges = span.stop
        weights = None if weights is None else weights[:edges]
        return Graph(ids.alias("id"), labels, offsets, targets[:edges], weights)


def _require_memory(bytes_needed: float, what: str) -> None:
    try:
        memory.require_memory(bytes_needed, what)
    except memory.NotEnoughMemory as error:
        raise memory.NotEnoughMemory(
            error.problem,
            advice=f"{error.advice} Or `ingest` it, which needs memory only for the nodes, and "
            f"give the store in its place. `ingest` takes {option('max_memory')} too.",
        ) from None


class Blocks:
    """A queue of arrays. Those in memory go to files at the first `append` after a spill starts."""

    def __init__(self, spill: Spill) -> None:
        self._spill = spill
        self._written: deque[tuple[str, np.dtype[Any]]] = deque()
        self._held: deque[NDArray[Any]] = deque()

    @property
    def held_bytes(self) -> int:
        """The memory that it takes."""
        return sum(block.nbytes for block in self._held)

    def append(self, block: NDArray[Any]) -> None:
        """Add an array of one dimension."""
        self._held.append(block)
        while self._spill.started and self._held:
            block = np.ascontiguousarray(self._held.popleft())
            with self._spill.writing():
                descriptor, path = tempfile.mkstemp(dir=self._spill.folder)
                with open(descriptor, "wb") as file:
                    file.write(block.data)
            self._written.append((path, block.dtype))

    def __iter__(self) -> Iterator[NDArray[Any]]:
        for path, dtype in self._written:
            yield np.fromfile(path, dtype)
        yield from self._held

    def drain(self) -> Iterator[NDArray[Any]]:
        """Take the arrays out, and free the disk or the memory of each."""
        while self._written:
            path, dtype = self._written.popleft()
            block = np.fromfile(path, dtype)
            os.remove(path)
            yield block
        while self._held:
            yield self._held.popleft()
