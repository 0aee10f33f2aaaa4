"""A table in several files, as Spark and its kin write it."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from glob import has_magic
from typing import NamedTuple
from urllib.parse import unquote

import numpy as np
import polars as pl

from fairwire._runtime.errors import InputError
from fairwire._runtime.files import Location
from fairwire._tables.table import Batch, NoRows, Table
from fairwire._tables.text.layout import TextOptions

_HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"
PART_SHIFT = 40  # a line number holds its part above these bits
_PARTS_KEPT_OPEN = 32  # each holds samples of about half a megabyte; the rest are opened again


def find_matches(location: Location) -> list[Location]:
    """The folder itself, or the files and folders that match a glob."""
    if location.exists():
        return [location]
    steps = []
    while has_magic(location.path) and not location.exists():
        steps.append(os.path.basename(location.path))
        location = location.parent
    matches = [location] if steps else []
    for step in reversed(steps):
        matches = [
            folder / name
            for folder in matches
            for name in folder.children()
            if fnmatchcase(name, step) and not _is_bookkeeping(name)
        ]
    return matches


def data_files(match: Location) -> list[Location]:
    """The file itself, or the data files in a folder."""
    if not match.is_folder():
        return [match]
    return [
        match / name for name in match.files() if not any(map(_is_bookkeeping, name.split("/")))
    ]


def check_is_one_table(folder: Location, files: Sequence[Location]) -> None:
    """Refuse a folder whose files are not simply the parts of a table."""
    names = [file.path[len(folder.path.rstrip("/")) + 1 :] for file in files]
    if any(name.startswith("nodes/") for name in names):
        raise InputError(
            f"{folder.name} is an unfinished or damaged store: manifest.json is missing.",
            advice="Ingest the graph again.",
        )
    # Parts differ in their numbers alone. An edge list and its node table do not.
    if len({_stem(name) for name in names}) > 1:
        other = next(name for name in names if _stem(name) != _stem(names[0]))
        raise InputError(
            f"{folder.name} is a folder, but neither a store (it has no manifest.json) nor the "
            f"parts of one table: it holds {names[0]} and {other}.",
            advice="Give the file itself, or a pattern such as "
            f'"{folder.name.rstrip("/")}/part-*".',
        )


def partition_values(root: Location, part: Location) -> dict[str, str | None]:
    """The columns that a partitioned table keeps in the names of its folders, as `group=f`."""
    below = part.path[len(os.path.commonpath([root.path, part.path])) :]
    pairs = (map(unquote, step.split("=", 1)) for step in below.split("/")[:-1] if "=" in step)
    return {key: None if value in ("", _HIVE_NULL) else value for key, value in pairs}


def _is_bookkeeping(name: str) -> bool:
    return name.startswith((".", "_")) or name.endswith("_$folder$")  # EMR marks folders so


def _stem(name: str) -> str:
    """Parquet parts are held to one schema instead, as some writers name them at random."""
    name = os.path.basename(name).lower()
    if name.endswith((".parquet", ".pq")):
        return ".parquet"
    return name[: next((at for at, char in enumerate(name) if char.isdigit()), len(name))]


class _Part(NamedTuple):
    """A file, how it is read, where it has each column, and the values of its partition."""

    location: Location
    options: TextOptions
    kept: Table | None
    order: Sequence[int]
    values: dict[str, str | None]


class PartsTable(Table):
    """The first part with rows decides the columns. Others may repeat its header, in any order."""

    def __init__(
        self,
        location: Location,
        parts: Sequence[Location],
        options: TextOptions,
        open_part: Callable[[Location, TextOptions], Table],
    ) -> None:
        self.name = location.name
        self._open_part = open_part
        self._parts: list[_Part] = []
        self.estimated_rows = 0
        for part in parts:
            try:
                table, own_options = self._open(part, options)
            except NoRows:
                continue
            if not self._parts:
                self._first = table
                self.columns = table.columns
                self.dialect = table.dialect
                self.undirected = table.undirected
            kept = table if len(self._parts) < _PARTS_KEPT_OPEN else None
            values = partition_values(location, part)
            self._parts.append(_Part(part, own_options, kept, self._order(table), values))
            self.estimated_rows += table.estimated_rows
        if not self._parts:
            raise NoRows(self.name)
        self._stored = len(self.columns)
        self.columns += tuple(key for key in self._parts[0].values if key not in self.columns)

    def filled_columns(self) -> list[int]:
        return [*self._first.filled_columns(), *range(self._stored, len(self.columns))]

    def batches(self, columns: Sequence[int]) -> Iterator[Batch]:
        skipped = 0
        for index, part in enumerate(self._parts):
            table = self._table(part)
            stored = [part.order[at] for at in columns if at < self._stored]
            for cells, lines in table.batches(stored or [0]):
                for position, at in enumerate(columns):
                    if at >= self._stored:
                        value = part.values.get(self.columns[at])
                        repeated = pl.repeat(value, len(lines), dtype=pl.String, eager=True)
                        cells.insert(position, repeated)
                yield Batch(cells[: len(columns)], lines + (index << PART_SHIFT))
            skipped += table.skipped
        self.skipped = skipped

    def position(self, line: int | np.int64) -> str:
        part, line = divmod(int(line), 1 << PART_SHIFT)
        table = self._table(self._parts[part])
        return f"{os.path.basename(table.name)}, {table.position(line)}"

    def _table(self, part: _Part) -> Table:
        return part.kept or self._open_part(part.location, part.options)

    def _open(self, part: Location, options: TextOptions) -> tuple[Table, TextOptions]:
        """Open a part, in the first one's dialect once that is known."""
        if self.dialect is None:
            return self._open_part(part, options), options
        options = replace(options, delimiter=self.dialect.delimiter, header=False)
        table = self._open_part(part, options)
        batch = next(table.batches(range(len(table.columns))), None)
        first_row = {cells[0] for cells in batch.columns} if batch else set()
        if self.has_header and any(name in first_row for name in self.columns if name):
            options = replace(options, header=True)
            table = self._open_part(part, options)
        return table, options

    def _order(self, table: Table) -> Sequence[int]:
        """Where a part has each of the columns."""
        same_kind = (table.dialect is None) == (self.dialect is None)
        alike = same_kind and len(table.columns) == len(self.columns)
        if alike and (table.columns == self.columns or not table.has_header):
            return range(len(self.columns))
        if alike and set(table.columns) == set(self.columns):
            return [table.columns.index(name) for name in self.columns]
        raise InputError(
            f"{table.name} has other columns than {self._first.name}.",
            advice="Keep only the parts of one table together.",
        )
