"""Opening any tabular input by its content, not by its file name."""

from __future__ import annotations

import os
from typing import Any

from fairwire._errors import InputError
from fairwire._ingest.columnar import FrameTable, ParquetTable
from fairwire._ingest.delimited import DelimitedTable, TextOptions
from fairwire._ingest.table import Table
from fairwire._location import Location, locate


def open_table(
    source: Any,
    options: TextOptions | None = None,
    *,
    frame_name: str = "the data frame",
    related: Table | None = None,
) -> Table:
    """Open a path, URI or data frame. A first cell that occurs in `related` is no column name."""
    if not isinstance(source, str | os.PathLike):
        return FrameTable(source, frame_name)
    location = locate(source)
    if not location.exists():
        raise InputError(f"{location.name} does not exist. Check the path.")
    if location.is_folder():
        return ParquetTable(location.name, _parts(location))
    if location.info().is_file and _is_parquet(location):
        return ParquetTable(location.name, [location])
    return DelimitedTable(location, options or TextOptions(), related)


def _is_parquet(location: Location) -> bool:
    with location.reading(), location.filesystem.open_input_file(location.path) as file:
        start = file.read(5)
    return bool(start[:4] == b"PAR1" and start[4:] < b" " and start[4:] != b"\t")  # PAR1 is a gene


def _parts(folder: Location) -> list[Location]:
    # Spark and its kin mark their bookkeeping files with a leading dot or underscore.
    names = [
        name
        for name in folder.files()
        if not any(step.startswith((".", "_")) for step in name.split("/"))
    ]
    if not names or not all(name.endswith((".parquet", ".pq")) for name in names):
        raise InputError(
            f"{folder.name} is a folder, but neither a store (it has no manifest.json) nor the "
            "Parquet parts of one table. Give the file itself."
        )
    if any(name.startswith("nodes/") for name in names):
        raise InputError(
            f"{folder.name} is an unfinished or damaged store: manifest.json is missing. "
            "Ingest the graph again."
        )
    return [folder / name for name in names]
