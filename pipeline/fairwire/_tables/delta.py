"""A Delta Lake table. `deltalake` replays its log, and the files are read like any Parquet."""

from __future__ import annotations

import json
import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import Any
from urllib.parse import unquote

import numpy as np
import polars as pl
import pyarrow as pa

from fairwire._runtime.errors import InputError
from fairwire._runtime.files import Location
from fairwire._tables.byte_source import Content
from fairwire._tables.columnar import ParquetTable, refusing_damage
from fairwire._tables.lakes import DELTA_LOG, resolved
from fairwire._tables.partitioned import PART_SHIFT
from fairwire._tables.table import Batch, Table

# Any other feature may change what the files mean.
_READER_FEATURES = {
    *("columnMapping", "deletionVectors", "timestampNtz", "typeWidening", "v2Checkpoint"),
    *("vacuumProtocolCheck", "variantType", "variantType-preview", "typeWidening-preview"),
}


class DeltaTable(Table):
    """The latest version of the table at `root`, or as much of it as lies in `matches`."""

    def __init__(self, name: str, root: Location, matches: Sequence[Location]) -> None:
        self.name = name
        self._root = root
        with _replayed(root) as log:
            _check_features(root, log)
            self._schema = pl.DataFrame(pa.schema(log.schema().to_arrow()).empty_table()).schema
            self._stored_names = _stored_names(log)
            files = _current_files(root, log)
            self._kept_rows = _kept_rows(root, log, files)
        wanted = {PurePosixPath(resolved(one).path) for one in matches}
        paths = {path: PurePosixPath(root.path, path) for path in files}
        self._files = [
            (path, files[path].get("partition") or {})
            for path, whole in paths.items()
            if not wanted.isdisjoint((whole, *whole.parents))
        ]
        if files and not self._files:
            raise InputError(
                f"{name} holds no current file of the Delta table {root.name}.",
                advice="Give the folder of the table.",
            )
        self.columns = tuple(self._schema)
        self.estimated_rows = sum(self._open(path).estimated_rows for path, _ in self._files)

    def batches(self, columns: Sequence[int]) -> Iterator[Batch]:
        names = [self.columns[at] for at in columns]
        for index, (path, partition) in enumerate(self._files):
            table = self._open(path)
            # A file lacks the partition's columns, and those that were added after it.
            stored = {
                name: table.columns.index(self._stored_names[name])
                for name in names
                if self._stored_names[name] in table.columns and name not in partition
            }
            for cells, lines in table.batches([*stored.values()] or [0]):
                found = dict(zip(stored, cells, strict=False))
                with refusing_damage(table.name, "Parquet"):
                    cells = [
                        found[name].cast(self._schema[name]).alias(name)
                        if name in found
                        else self._repeated(name, partition.get(name), len(lines))
                        for name in names
                    ]
                if (kept := self._kept_rows.get(path)) is not None:
                    # The vector may end at the last deleted row.
                    mask = kept.slice(int(lines[0]) - 1, len(lines))
                    mask = mask.extend_constant(True, len(lines) - len(mask))
                    cells, lines = [one.filter(mask) for one in cells], lines[mask.to_numpy()]
                if len(lines):
                    yield Batch(cells, lines + (index << PART_SHIFT))

    def position(self, line: int | np.int64) -> str:
        index, row = divmod(int(line), 1 << PART_SHIFT)
        return f"{self._files[index][0]}, row {row}"

    def _open(self, path: str) -> ParquetTable:
        """Not kept: each holds samples of its file, and there may be thousands."""
        return ParquetTable(Content(self._root / path))

    def _repeated(self, name: str, value: object, count: int) -> pl.Series:
        return pl.Series(name, [value], self._schema[name]).new_from_index(0, count)


@contextmanager
def _replayed(root: Location) -> Iterator[Any]:
    try:
        import deltalake
    except ImportError:
        raise InputError(
            f"{root.name} is a Delta table, and reading one takes the deltalake package.",
            advice="Install the extra fairwire[delta], or run: pip install deltalake",
        ) from None
    with tempfile.TemporaryDirectory() as scratch:
        try:
            folder = Path(root.path) if root.local else _copy_log(root, Path(scratch))
            yield deltalake.DeltaTable(folder.as_uri())
        except InputError:
            raise
        except Exception as error:  # deltalake raises some of its errors as a bare Exception
            reason = str(error).replace(scratch, root.name).strip().partition("\n")[0]
            raise InputError(
                f"Cannot read the log of the Delta table {root.name} ({reason}).",
                advice="Copy the whole table again, or export its current rows as Parquet.",
            ) from None


def _copy_log(root: Location, folder: Path) -> Path:
    """Fetch what a replay needs, as deltalake would seek credentials and endpoints of its own."""
    checkpoint = (root / DELTA_LOG / "_last_checkpoint").read_if_present()
    first = json.loads(checkpoint)["version"] if checkpoint else 0
    for name in root.files():
        version = re.match(rf"{DELTA_LOG}/(\d{{20}})\.", name)
        is_needed = re.match(rf"{DELTA_LOG}/|(.*/)?deletion_vector_[^/]*\.bin$", name)
        if is_needed and ".." not in name.split("/") and not (version and int(version[1]) < first):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes((root / name).read())
    return folder.resolve()


def _unsupported(root: Location, what: str) -> InputError:
    return InputError(
        f"The Delta table {root.name} uses {what}, which fairwire does not read.",
        advice="Export its current rows as Parquet, or in Python pass them as a data frame.",
    )


def _check_features(root: Location, log: Any) -> None:
    if unknown := set(log.protocol().reader_features or ()) - _READER_FEATURES:
        raise _unsupported(root, f"the feature {min(unknown)}")
    if _column_mapping(log) == "id":
        raise _unsupported(root, "column mapping by id")


def _column_mapping(log: Any) -> str:
    return str(log.metadata().configuration.get("delta.columnMapping.mode", "none")).lower()


def _stored_names(log: Any) -> dict[str, str]:
    """What the files call each column."""
    fields = log.schema().fields
    if _column_mapping(log) == "none":
        return {field.name: field.name for field in fields}
    return {field.name: field.metadata["delta.columnMapping.physicalName"] for field in fields}


def _current_files(root: Location, log: Any) -> dict[str, dict[str, Any]]:
    """The log's entry for each file, by its path from the root, with the oldest first."""
    if not log.file_uris():
        return {}
    actions = pa.table(log.get_add_actions())
    keys = {"path", "modification_time", "partition", "deletion_vector"}
    entries = actions.select([key for key in actions.column_names if key in keys]).to_pylist()
    entries.sort(key=lambda entry: (entry["modification_time"], entry["path"]))
    for entry in entries:
        is_elsewhere = re.match(r"/|\w+:/|(.*/)?\.\./", unquote(entry["path"]))
        if is_elsewhere or (entry.get("deletion_vector") or {}).get("storage_type") == "p":
            raise _unsupported(root, "files outside its folder, as a shallow clone does")
    return {unquote(entry["path"]): entry for entry in entries}


def _kept_rows(root: Location, log: Any, files: dict[str, dict[str, Any]]) -> dict[str, pl.Series]:
    """For each file with a deletion vector, whether each of its rows is still in the table."""
    marked = {path for path, entry in files.items() if entry.get("deletion_vector")}
    if not marked:
        return {}
    vectors = pl.DataFrame(pa.table(log.deletion_vectors()))
    start = unquote(log.table_uri).rstrip("/") + "/"
    paths = (unquote(uri).removeprefix(start) for uri in vectors["filepath"])
    kept = dict(zip(paths, vectors["selection_vector"], strict=True))
    if kept.keys() != marked:
        raise _unsupported(root, "deletion vectors that cannot be matched to its files")
    return kept
