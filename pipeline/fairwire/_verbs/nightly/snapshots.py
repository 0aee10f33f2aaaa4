"""The graphs of recent nights, kept with their PageRank to explain the next night's drift."""

from __future__ import annotations

import datetime
import re
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fairwire._formats import write_table
from fairwire._formats.store import EdgeRange, StoredGraph, edge_ranges, open_nodes, write_ranges
from fairwire._graph import Graph
from fairwire._runtime.errors import InputError
from fairwire._runtime.files import Location, join, locate
from fairwire._tables import read_parquet

_PAGERANK = "pagerank-"
_TEMPORARY = "temporary"
_OURS = re.compile(rf"{_TEMPORARY}|\d{{4}}-\d\d-\d\d_[0-9a-f]{{12}}")


class Snapshots:
    """One graph's. A name holds the fingerprint, so a rerun never harms what history points to.

    A snapshot is complete once it has its PageRank. Until then its store serves only its own run.

    Attributes:
        temporary: The place for a store that is not to be kept.
    """

    def __init__(self, out: str, graph: str) -> None:
        self._folder = join(out, "snapshots", graph)
        self.temporary = join(self._folder, _TEMPORARY, "store")

    def store(
        self, date: datetime.date | None, graph: Graph, ranges: Iterable[EdgeRange]
    ) -> StoredGraph:
        """Write the store of a date's snapshot, or without a date the temporary one."""
        out = self.temporary if date is None else self._store(date, graph.fingerprint)
        return write_ranges(graph.ids, graph.labels, ranges, weighted=graph.weighted, out=out)

    def save(
        self, date: datetime.date, graph: Graph, pagerank: NDArray[np.float64], restart: float
    ) -> None:
        """Keep a night's graph. A StoredGraph must be the one that `store` gave."""
        if not isinstance(graph, StoredGraph):
            self.store(date, graph, edge_ranges(graph))
        file = self._pagerank_file(date, graph.fingerprint, restart)
        table = pl.DataFrame({"pagerank": pagerank})
        write_table(file, table, compression="uncompressed", statistics=False)

    def require(self, date: datetime.date, fingerprint: str, restart: float) -> None:
        """Raise InputError unless a night's snapshot is kept."""
        if not self._pagerank_file(date, fingerprint, restart).exists():
            raise InputError(
                f"The snapshot of {date} is not kept.", advice="Run that date again first."
            )

    def open(
        self, date: datetime.date, fingerprint: str, *, columns: Sequence[str | int] = ()
    ) -> StoredGraph:
        """Return a night's graph, with these label columns or all."""
        return open_nodes(self._store(date, fingerprint), group_col=columns)

    def pagerank(
        self, date: datetime.date, fingerprint: str, restart: float, nodes: int
    ) -> NDArray[np.float64]:
        """Return a night's PageRank, or raise InputError."""
        file = self._pagerank_file(date, fingerprint, restart)
        try:
            rows, _ = read_parquet(file.read())
            pagerank = rows["pagerank"].to_numpy()
        except (pl.exceptions.PolarsError, OSError):
            pagerank = np.zeros(0)
        if len(pagerank) != nodes or not abs(pagerank.sum() - 1) < 1e-6:
            raise InputError(f"{file.name} is damaged.", advice="Run that date again first.")
        return pagerank

    def prune(
        self, keep: int, spared: Collection[datetime.date], fingerprint: str, date: datetime.date
    ) -> None:
        """Keep the latest dates and the spared ones, and of `date` only this fingerprint."""
        folder = locate(self._folder)
        names = self._complete()
        latest = sorted({name[:10] for name in names}, reverse=True)[:keep]
        kept = {*latest, *map(str, spared)} if keep else set()
        for name in names:
            superseded = name[:10] == str(date) and name != _name(date, fingerprint)
            if superseded or name[:10] not in kept:
                (folder / name).remove()

    def clear_incomplete(self) -> None:
        """Remove the temporary store, and those of runs that failed or were killed."""
        folder = locate(self._folder)
        with suppress(InputError):  # the next run tries again
            for name in set(folder.children()) - self._complete():
                if _OURS.fullmatch(name):
                    (folder / name).remove()

    def _complete(self) -> set[str]:
        paths = (file.partition("/") for file in locate(self._folder).files())
        return {name for name, _, rest in paths if rest.startswith(_PAGERANK)}

    def _store(self, date: datetime.date, fingerprint: str) -> str:
        return join(self._folder, _name(date, fingerprint), "store")

    def _pagerank_file(self, date: datetime.date, fingerprint: str, restart: float) -> Location:
        return locate(self._folder) / _name(date, fingerprint) / f"{_PAGERANK}{restart!r}.parquet"


def _name(date: datetime.date, fingerprint: str) -> str:
    return f"{date}_{fingerprint[:12]}"
