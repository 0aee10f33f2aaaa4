"""The nights of one graph that are on record, and the rows that record an audit."""

from __future__ import annotations

import datetime
from collections.abc import Collection, Mapping
from concurrent.futures import ThreadPoolExecutor

import polars as pl

from fairwire._formats import HISTORY
from fairwire._formats.history import (
    INFLOWS,
    READ_THREADS,
    SCHEMA,
    TOPS,
    history_file,
    read_night,
    recorded_dates,
    write_night,
)
from fairwire._options.job import NIGHTS_READ
from fairwire._runtime.files import Location
from fairwire._verbs.audit import Audit, GroupAudit
from fairwire._verbs.nightly.notes import warn


class History:
    """The nights of one graph."""

    def __init__(self, out: Location, graph: str) -> None:
        self._out = out
        self._graph = graph

    def dates(self) -> list[str]:
        """Return the dates on record, oldest first."""
        return recorded_dates(self._out).get(self._graph, [])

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
            | {"breached": (attribute, label) in breached, "format_version": HISTORY.version}
            | _ranking_cells(label, group)
            for attribute, audit in audits.items()
            for label, group in audit.groups.items()
        ]
        return pl.DataFrame({name: [row[name] for row in rows] for name in SCHEMA}, SCHEMA)

    def record(self, date: datetime.date, rows: pl.DataFrame) -> None:
        """Write a date's rows in place of any that it had."""
        write_night(self._out, self._graph, str(date), rows)

    def read(self, date: str) -> pl.DataFrame:
        """Return the rows of a date that is on record."""
        file = history_file(self._out, self._graph, date)
        rows = read_night(file)
        if rows is None:
            warn(f"{file.name} is damaged, and was left out. Run its date again.")
            return SCHEMA.to_frame()
        return rows


def _ranking_cells(label: str, group: GroupAudit) -> dict[str, float | None]:
    """Return the figures that the audit nests."""
    cells: dict[str, float | None] = {name: group.top_share[top] for name, top in TOPS.items()}
    cells["chance_low"], cells["chance_high"] = group.chance_range
    if (inflow := group.inflow) is None:
        return cells | dict.fromkeys(INFLOWS)
    parts = [inflow["restarts"], inflow["sinks"], inflow["groups"][label]]
    parts.append(max(group.pagerank_share - sum(parts), 0.0))
    return cells | dict(zip(INFLOWS, parts, strict=True))
