"""A job's history: a small Parquet file for each graph and date, which read as one table."""

from __future__ import annotations

import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import polars as pl

from fairwire._formats.folders import write_table
from fairwire._formats.format import HISTORY, HISTORY_FILE
from fairwire._runtime.files import Location
from fairwire._tables import read_parquet

TOPS = {
    "top_share_10": "10",
    "top_share_100": "100",
    "top_share_1pct": "1%",
    "top_share_10pct": "10%",
}
INFLOWS = "inflow_restarts", "inflow_sinks", "inflow_own", "inflow_others"
# Files from before version 0.2 lack these.
_RANKING_COLUMNS = *TOPS, "exposure", "gini", "chance_low", "chance_high", *INFLOWS, "ndkl"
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
READ_THREADS = 8  # on an object store each small file costs a round trip
(_FOLDER,) = HISTORY.files
_DAMAGE = pl.exceptions.PolarsError, OSError


def history_file(out: Location, graph: str, date: str) -> Location:
    """Return the place of one graph's night, in a job's results."""
    return out / _FOLDER / f"{date}_{graph}.parquet"


def recorded_dates(out: Location) -> dict[str, list[str]]:
    """Return each graph's dates, oldest first."""
    dates: dict[str, list[str]] = {}
    for name in (out / _FOLDER).files():
        if found := re.fullmatch(HISTORY_FILE, name):
            dates.setdefault(found["graph"], []).append(found["date"])
    return dates


def read_night(file: Location) -> pl.DataFrame | None:
    """Return a file's rows with the columns of SCHEMA, or None if it is damaged."""
    try:
        table = _table(file)
        version = table[HISTORY.version_key].max()
        HISTORY.check_version(version, file.name, remedy="move that file away")
        return _widened(table).select(SCHEMA.names()).cast(SCHEMA)
    except _DAMAGE:
        return None


def write_night(out: Location, graph: str, date: str, rows: pl.DataFrame) -> None:
    """Write a date's rows in place of any that it had."""
    _widen_old_files(out)
    _write(history_file(out, graph, date), rows)


def _widen_old_files(out: Location) -> None:
    """Give the files of every graph today's columns, so that the folder reads as one table.

    A graph's first and last file come last, so those two tell whether any is left to do.
    """
    with ThreadPoolExecutor(READ_THREADS) as threads:
        for graph, dates in recorded_dates(out).items():
            files = [history_file(out, graph, date) for date in dates]
            ends = files[:1] + files[1:][-1:]
            if not all(_has_all_columns(file) for file in ends):
                list(threads.map(_widen, files[1:-1]))
                list(threads.map(_widen, ends))


def _widen(file: Location) -> None:
    with suppress(*_DAMAGE):  # whoever reads the file warns of it
        table = _table(file)
        if SCHEMA.keys() - set(table.columns) == set(_RANKING_COLUMNS):
            _write(file, _widened(table))


def _write(file: Location, rows: pl.DataFrame) -> None:
    # Staged outside the folder, where no reader of it can meet the unfinished file.
    write_table(file, rows, via=file.parent.parent)


def _table(file: Location) -> pl.DataFrame:
    rows, _ = read_parquet(file.read())
    return rows


def _has_all_columns(file: Location) -> bool:
    try:
        return SCHEMA.keys() <= set(_table(file).columns)
    except _DAMAGE:
        return False


def _widened(table: pl.DataFrame) -> pl.DataFrame:
    missing = [name for name in _RANKING_COLUMNS if name not in table]
    return table.with_columns(pl.lit(None, SCHEMA[name]).alias(name) for name in missing)
