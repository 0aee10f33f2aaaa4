"""Turning the ids at the ends of edges into node numbers."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fairwire._graph import MAX_NODES, Integers, as_integers, canonical_order, integer_positions
from fairwire._input.spill import Blocks, Spill
from fairwire._runtime import memory

if TYPE_CHECKING:
    from fairwire._input.interner import Interner

# A look-up table beats sorting while it has at most this many entries for each end of an edge.
_TABLE_ENTRIES_PER_END = 4
# An entry takes 5 bytes, and the table may take a quarter of the free memory.
_FREE_BYTES_PER_ENTRY = 20
_SMALL_TABLE = 1 << 22  # entries; no larger than a batch, so not worth a look at the memory

Ends = tuple[NDArray[np.int32], NDArray[np.int32]]


class Numbering:
    """Collects the edges' ends batch by batch, as integers for as long as every id is one.

    Integers are numbered by a look-up table. If they are too far apart for one, they are sorted,
    which needs them all in memory, or after a spill they are taken as text.
    """

    def __init__(self, spill: Spill, expected_rows: int) -> None:
        self._spill = spill
        self._expected_ends = 2 * expected_rows
        self._ends = 0
        self._parts = Blocks(spill)  # sources and targets in turn
        self._seen: NDArray[np.bool_] | None = np.zeros(0, np.bool_)
        self._interner: Interner | None = None
        self._node_of: NDArray[np.int32] | None = None

    @property
    def held_bytes(self) -> int:
        """The memory that the ends take."""
        return self._parts.held_bytes

    @property
    def known_nodes(self) -> int:
        """The distinct ids so far, or 0 if it would take a sort to tell."""
        if self._interner is not None:
            return len(self._interner)
        return 0 if self._seen is None else int(np.count_nonzero(self._seen))

    def add(self, sources: pl.Series, targets: pl.Series) -> None:
        """Take a batch of edges. Ids are text or integers, never null."""
        self._add(sources)
        self._add(targets)

    def finish(self) -> pl.Series:
        """The distinct ids in node order."""
        if self._interner is None and self._seen is None and self._spill.started:
            self._take_as_text()
        if self._interner is not None:
            ids = self._interner.texts()
            self._interner = None  # frees its table before the sort
            order = canonical_order(ids)
            self._node_of = np.empty(len(ids), np.int32)
            self._node_of[order] = np.arange(len(ids), dtype=np.int32)
            return ids.gather(order)
        if self._seen is None:
            return self._sort_integers()
        values = np.flatnonzero(self._seen)
        self._seen = None
        if values[-1] >= len(values):
            self._node_of = np.empty(values[-1] + 1, np.int32)
            self._node_of[values] = np.arange(len(values), dtype=np.int32)
        return pl.Series(values).cast(pl.String)

    def __iter__(self) -> Iterator[Ends]:
        """After `finish`, each batch's sources and targets as node numbers."""
        return self._numbered(self._parts)

    def drain(self) -> Iterator[Ends]:
        """The same for the last time, freeing each batch."""
        yield from self._numbered(self._parts.drain())
        self._node_of = None

    def _numbered(self, parts: Iterable[Integers]) -> Iterator[Ends]:
        table = self._node_of
        ends = (np.asarray(part, np.int32) if table is None else table.take(part) for part in parts)
        return zip(ends, ends, strict=True)

    def _add(self, ids: pl.Series) -> None:
        self._ends += len(ids)
        if self._interner is None and (values := as_integers(ids)) is not None:
            top = int(values.max())
            self._mark(values, top)
            if self._seen is not None or not self._spill.started:
                self._parts.append(values.astype(np.int32) if top <= MAX_NODES else values)
                return
        interner = self._take_as_text() if self._interner is None else self._interner
        self._parts.append(interner.numbers(ids.cast(pl.String)))

    def _mark(self, values: NDArray[np.int64], top: int) -> None:
        """Enter the values in the look-up table, or give the table up."""
        if self._seen is None:
            return
        if top >= len(self._seen):
            is_quicker = top <= _TABLE_ENTRIES_PER_END * max(self._ends, self._expected_ends)
            if not (is_quicker and _table_fits(top)):
                self._seen = None
                return
            grown = np.zeros(top + top // 4 + 1, np.bool_)  # sorted ids rise with every batch
            grown[: len(self._seen)] = self._seen
            self._seen = grown
        self._seen[values] = True

    def _take_as_text(self) -> Interner:
        # Imported late: it loads numba, which graphs with integer ids can do without.
        from fairwire._input.interner import Interner

        self._interner = Interner()
        self._seen = None
        integers, self._parts = self._parts, Blocks(self._spill)
        for part in integers.drain():
            self._parts.append(self._interner.numbers(pl.Series(part).cast(pl.String)))
        return self._interner

    def _sort_integers(self) -> pl.Series:
        cuts = np.cumsum([len(part) for part in self._parts])
        values = np.concatenate([*self._parts.drain()], dtype=np.int64)
        distinct = pl.Series(values).unique().sort()
        for part in np.split(integer_positions(distinct.to_numpy(), values), cuts[:-1]):
            self._parts.append(part)
        return distinct.cast(pl.String)


def _table_fits(entries: int) -> bool:
    return entries <= _SMALL_TABLE or _FREE_BYTES_PER_ENTRY * entries <= memory.available_memory()
