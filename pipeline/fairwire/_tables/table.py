"""What every tabular input looks like once it is open: named columns, read in batches."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fairwire._runtime.errors import InputError

# A name, or a position from 1.
Column = str | int

_COLUMNS_LISTED = 60  # in a message, so that it fits on a screen


class NoRows(InputError):
    """A file is empty, but for comments."""

    def __init__(self, name: str) -> None:
        super().__init__(f"{name} has no rows.", advice="Check that it was written completely.")


class Batch(NamedTuple):
    """Some rows of the chosen columns, and each row's line (or row) number, from 1.

    Cells of a text file are strings, null when empty. Parquet and frames keep their types.
    """

    columns: list[pl.Series]
    lines: NDArray[np.int64]


@dataclass(frozen=True)
class Dialect:
    """What it takes to write more rows like a file's own.

    Attributes:
        delimiter: One character; a space stands for any run of spaces and tabs.
        header: Whether a line names the columns.
        preamble: The lines above the first row as they are: comments, counts and the header.
        encoding: The name of the codec.
        byte_order_mark: The bytes before the first character, if any.
        newline: How lines end.
        compression: "gzip", "bz2", "xz", "zstd" or None.
    """

    delimiter: str
    header: bool
    preamble: tuple[str, ...]
    encoding: str
    byte_order_mark: bytes
    newline: str
    compression: str | None


class Table(ABC):
    """A delimited or columnar file, a data frame, or the edges or nodes of a graph format.

    Attributes:
        name: What messages call it.
        columns: The column names; without a header, the positions "1", "2", ...
        dialect: How a text file is written; None for Parquet and frames.
        estimated_rows: Known before reading, so only roughly for a text file.
        skipped: The lines that held neither the header nor a row, as of the last full read.
        undirected: What the input itself declares of its edges, if anything.
        nodes: The node table that comes with the edges, as in GML.
        ends: The positions of the source and the target, from 1, if the format fixes them.
        weight: The column that holds weights without being named, as a matrix's values do.
        rewritable: Whether `apply` can write a changed copy in the same form.
        whole_decimals: Whether an id or a label such as `1.0` is read as `1`.
        notes: Warnings about how it was read.
    """

    name: str
    columns: tuple[str, ...]
    dialect: Dialect | None = None
    estimated_rows: int
    skipped: int = 0
    undirected: bool | None = None
    nodes: Table | None = None
    ends: tuple[int, int] | None = None
    weight: str | None = None
    rewritable: bool = True
    whole_decimals: bool = False
    notes: tuple[str, ...] = ()

    @abstractmethod
    def batches(self, columns: Sequence[int]) -> Iterator[Batch]:
        """Read these columns, by index from 0. No batch is empty."""

    def peek(self, columns: Sequence[int]) -> Iterator[Batch]:
        """Read columns that may go unused, so that a cell without a value is no fault."""
        return self.batches(columns)

    @property
    def has_header(self) -> bool:
        """Whether the columns have names."""
        return self.dialect is None or self.dialect.header

    def filled_columns(self) -> list[int]:
        """The columns, less those that only a trailing delimiter makes."""
        return list(range(len(self.columns)))

    def read(self, columns: Sequence[int]) -> Batch:
        """Read these columns whole."""
        batches = list(self.batches(columns))
        if not batches:
            return Batch([pl.Series(dtype=pl.String) for _ in columns], np.zeros(0, np.int64))
        parts = zip(*(batch.columns for batch in batches), strict=True)
        return Batch(
            [pl.concat(part) for part in parts], np.concatenate([b.lines for b in batches])
        )

    def where(self, line: int | np.int64) -> str:
        """The start of a message about one row, such as "edges.csv, line 41"."""
        return f"{self.name}, {self.position(line)}"

    def position(self, line: int | np.int64) -> str:
        """Such as "line 41"."""
        return f"{'line' if self.dialect else 'row'} {line}"

    def first_cells(self, column: int) -> pl.Series:
        """Some cells from the top of a column."""
        batch = next(self.peek([column]), None)
        return pl.Series(dtype=pl.String) if batch is None else batch.columns[0].head(10_000)

    def find(self, column: Column, option: str) -> int:
        """The index of the column that the user gave with `option`, as `_errors` spells it."""
        text = str(column).strip()
        if isinstance(column, str) and self.has_header:
            matches = self._columns_named(column)
            if len(matches) > 1:
                raise InputError(
                    f'{self.name} has {len(matches)} columns named "{column}".',
                    advice=f"Give {option} the position instead, such as {matches[0] + 1}.",
                )
            if matches:
                return matches[0]
        if text.isdecimal() and len(text) < 9 and 1 <= int(text) <= len(self.columns):
            return int(text) - 1
        raise InputError(
            f'{self.name} has no column "{column}" for {option}.', advice=self.listing()
        )

    def listing(self) -> str:
        """A sentence that says which columns there are."""
        if not self.has_header:
            return f"It has no header, so give a position from 1 to {len(self.columns)}."
        names = ", ".join(f'"{name[:80]}"' for name in self.columns[:_COLUMNS_LISTED])
        more = " and more" if len(self.columns) > _COLUMNS_LISTED else ""
        return f"Its columns are {names}{more}."

    def _columns_named(self, name: str) -> list[int]:
        """The exact matches, or else those of the strictest spelling that has any."""
        sought = name.strip().casefold()
        folded = [column.casefold() for column in self.columns]
        return (
            [at for at, column in enumerate(self.columns) if column == name]
            or [at for at, column in enumerate(folded) if column == sought]
            # Neo4j writes `age:int`.
            or [at for at, column in enumerate(folded) if column.partition(":")[0] == sought]
        )
