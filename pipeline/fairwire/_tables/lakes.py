"""Telling when files belong to a table format or a job, and so are not simply a table's parts."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace

from fairwire._runtime.errors import InputError
from fairwire._runtime.files import Location

DELTA_LOG = "_delta_log"
_DATA_ENDINGS = (".parquet", ".orc", ".avro")


def find_delta_table(matches: Sequence[Location], parts: Sequence[Location]) -> Location | None:
    """The Delta table that `matches` are, or lie in. Other kinds of lake are refused."""
    folders = {one.path: one for one in matches if one.is_folder()}
    folders |= {part.parent.path: part.parent for part in parts}
    # A folder of text files is no part of a lake, even if it was put inside one.
    may_be_lake = not parts or any(part.path.endswith(_DATA_ENDINGS) for part in parts)
    jobs: set[str] = set()
    tables: set[str] = set()
    for start in map(resolved, folders.values()):
        for folder in _upwards(start, jobs):
            _check_is_finished(folder)
            if "=" not in os.path.basename(folder.path):  # a job writes no other subfolders
                break
        for folder in _upwards(start, tables) if may_be_lake else ():
            if _holds(folder, DELTA_LOG):
                _check_lie_in(folder, matches)
                return folder
            _check_is_no_other_lake(folder)
            if os.path.basename(folder.path).startswith((".", "_")):  # a lake ignores these
                break
    return None


def resolved(place: Location) -> Location:
    """The same place, by a path without links to folders and without a closing slash."""
    if not place.local:
        return replace(place, path=place.path.rstrip("/"))
    if place.is_folder():
        return replace(place, path=os.path.realpath(place.path))
    folder, name = os.path.split(place.path)
    return replace(place, path=os.path.join(os.path.realpath(folder), name))


def _upwards(folder: Location, seen: set[str]) -> Iterator[Location]:
    """A folder and those around it, up to the first that has been seen."""
    while folder.path not in seen and folder.path != "/":
        seen.add(folder.path)
        yield folder
        folder = folder.parent
        if os.path.basename(folder.name) != os.path.basename(folder.path):
            folder = replace(folder, name=folder.path)


def _holds(folder: Location, name: str) -> bool:
    try:
        return (folder / name).exists()
    except InputError:  # access may be limited to what lies below
        return False


def _check_is_finished(folder: Location) -> None:
    if _holds(folder, "_temporary") and not _holds(folder, "_SUCCESS"):
        raise InputError(
            f"{folder.name} is the unfinished output of a Spark or Hadoop job: it has _temporary "
            "and no _SUCCESS, so rows may be missing.",
            advice="Wait for the job, or run it again. If all parts are there, remove _temporary.",
        )


def _check_is_no_other_lake(folder: Location) -> None:
    if _holds(folder, ".hoodie"):
        kind = "Hudi"
    elif _holds(folder, "metadata") and _has_iceberg_metadata(folder / "metadata"):
        kind = "Iceberg"
    else:
        return
    raise InputError(
        f"{folder.name} is an Apache {kind} table, which fairwire does not read: its files also "
        "hold rows that were replaced or deleted.",
        advice="Export its current rows as Parquet or CSV, or in Python pass them as a data frame.",
    )


def _has_iceberg_metadata(folder: Location) -> bool:
    try:
        return any(".metadata.json" in name for name in folder.children())
    except InputError:
        return False


def _check_lie_in(table: Location, matches: Sequence[Location]) -> None:
    if not all(f"{resolved(one).path}/".startswith(f"{table.path}/") for one in matches):
        raise InputError(
            f"{table.name} is a Delta table, and cannot be read as a part of a larger folder or "
            "pattern.",
            advice="Give the folder of one table.",
        )
