"""The history: a small Parquet file for each graph and date."""

from __future__ import annotations

import datetime
import io
import re
from collections.abc import Collection, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import polars as pl

from fairwire._runtime.errors import FairwireError
from fairwire._runtime.files import Location
from fairwire._verbs.audit import Audit, GroupAudit
from fairwire._verbs.nightly.notes import warn

VERSION = 1  # columns may be added within a version
_TOPS = {
    "top_share_10": "10",
    "top_share_100": "100",
    "top_share_1pct": "1%",
    "top_share_10pct": "10%",
}
_INFLOWS = "inflow_restarts", "inflow_sinks", "inflow_own", "inflow_others"
# Files from before version 0.2 lack these.
_RANKING_COLUMNS = *_TOPS, "exposure", "gini", "chance_low", "chance_high", *_INFLOWS, "ndkl"
SCHEMA = pl.Schema(
    {
        "date": pl.Date(),
        **dict.fromkeys(("graph", "attribute", "group"), pl.String()),
        "size": pl.Int64(),
        **dict.fromkeys(("population_share", "pagerank_share", "ratio", "target"), pl.Float64()),
        **dict.fromkeys(("fair", "breached"), pl.Boolean()),
        **dict.fromkeys(("nodes", "edges", "unlabelled_nodes"), pl.Int64()),
        "restart": pl.Float64(),
        "fingerprint": pl.String(),
        "format_version": pl.Int64(),
        **dict.fromkeys(_RANKING_COLUMNS, pl.Float64()),
    }
)
NIGHTS_READ = 90  # the report's trend shows a quarter of a year
READ_THREADS = 8  # on an object store each small file costs a round trip
_FILE_NAME = re.compile(r"(?P<date>\d{4}-\d\d-\d\d)_(?P<graph>[\w-]+)\.parquet")
_DAMAGE = pl.exceptions.PolarsError, OSError


class History:
    """The nights of one graph."""

    def __init__(self, out: Location, graph: str) -> None:
        self._out = out
        self._folder = out / "history"
        self._graph = graph

    def dates(self) -> list[str]:
        """Return the dates on record, oldest first."""
        found = filter(None, map(_FILE_NAME.fullmatch, self._folder.files()))
        return [one["date"] for one in found if one["graph"] == self._graph]

    def before(self, date: datetime.date) -> pl.DataFrame:
        """Return the rows of the latest nights before a date, oldest first."""
        earlier = [day for day in self.dates() if day < str(date)][-NIGHTS_READ:]
        with ThreadPoolExecutor(READ_THREADS) as threads:
            return pl.concat([SCHEMA.to_frame(), *threads.map(self.read, earlier)])

    def rows(
        self,
        date: datetime.date,
        fingerprint: str,
        audits: Mapping[str, Audit],
        breached: Collection[tuple[str, str]],
    ) -> pl.DataFrame:
        """Return the rows that would record these audits."""
        common = {"date": date, "graph": self._graph, "fingerprint": fingerprint}
        rows = [
            {**vars(audit), **vars(group), **common, "attribute": attribute, "group": label}
            | {"breached": (attribute, label) in breached, "format_version": VERSION}
            | _ranking_cells(label, group)
            for attribute, audit in audits.items()
            for label, group in audit.groups.items()
        ]
        return pl.DataFrame({name: [row[name] for row in rows] for name in SCHEMA}, SCHEMA)

    def record(self, date: datetime.date, rows: pl.DataFrame) -> None:
        """Write a date's rows in place of any that it had."""
        self._widen_old_files()
        self._write(self._file(str(date)), rows)

    def _widen_old_files(self) -> None:
        """Give the files of every graph today's columns, so that the folder reads as one table.

        A graph's first and last file come last, so those two tell whether any is left to do.
        """
        by_graph: dict[str, list[Location]] = {}
        for name in self._folder.files():
            if found := _FILE_NAME.fullmatch(name):
                by_graph.setdefault(found["graph"], []).append(self._folder / name)
        with ThreadPoolExecutor(READ_THREADS) as threads:
            for files in by_graph.values():
                ends = files[:1] + files[1:][-1:]
                if not all(_has_all_columns(file) for file in ends):
                    list(threads.map(self._widen, files[1:-1]))
                    list(threads.map(self._widen, ends))

    def _widen(self, file: Location) -> None:
        with suppress(*_DAMAGE):  # `read` warns of it
            table = _table(file)
            if SCHEMA.keys() - set(table.columns) == set(_RANKING_COLUMNS):
                self._write(file, _widened(table))

    def _write(self, file: Location, rows: pl.DataFrame) -> None:
        buffer = io.BytesIO()
        rows.write_parquet(buffer)
        with file.writing():  # staged outside, where no reader of the folder can meet it
            file.put(buffer.getvalue(), via=self._out)

    def _file(self, date: str) -> Location:
        return self._folder / f"{date}_{self._graph}.parquet"

    def read(self, date: str) -> pl.DataFrame:
        """Return the rows of a date that is on record."""
        file = self._file(date)
        try:
            table = _table(file)
            if (table["format_version"] > VERSION).any():
                raise FairwireError(
                    f"{file.name} was written by a newer fairwire.", advice="Upgrade fairwire."
                )
            return _widened(table).select(SCHEMA.names()).cast(SCHEMA)
        except _DAMAGE:
            warn(f"{file.name} is damaged, and was left out. Run its date again.")
            return SCHEMA.to_frame()


def _table(file: Location) -> pl.DataFrame:
    return pl.read_parquet(file.read().to_pybytes())


def _has_all_columns(file: Location) -> bool:
    try:
        return SCHEMA.keys() <= set(_table(file).columns)
    except _DAMAGE:
        return False


def _widened(table: pl.DataFrame) -> pl.DataFrame:
    missing = [name for name in _RANKING_COLUMNS if name not in table]
    return table.with_columns(pl.lit(None, SCHEMA[name]).alias(name) for name in missing)


def _ranking_cells(label: str, group: GroupAudit) -> dict[str, float | None]:
    """Return the figures that the audit nests."""
    cells: dict[str, float | None] = {name: group.top_share[top] for name, top in _TOPS.items()}
    cells["chance_low"], cells["chance_high"] = group.chance_range
    if (inflow := group.inflow) is None:
        return cells | dict.fromkeys(_INFLOWS)
    parts = [inflow["restarts"], inflow["sinks"], inflow["groups"][label]]
    parts.append(max(group.pagerank_share - sum(parts), 0.0))
    return cells | dict(zip(_INFLOWS, parts, strict=True))
