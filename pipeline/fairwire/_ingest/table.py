"""What every tabular input looks like once it is open: named columns, read in batches."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fairwire._errors import InputError

if TYPE_CHECKING:
    from fairwire._ingest.dialect import Dialect

# A name, or a position from 1.
Column = str | int


class Batch(NamedTuple):
    """Some rows of the chosen columns, and each row's line (or row) number, from 1.

    Cells of a text file are strings, null when empty. Parquet and frames keep their types.
    """

    columns: list[pl.Series]
    lines: NDArray[np.int64]


class Table(ABC):
    """A delimited file, a Parquet file or a data frame.

    Attributes:
        name: What messages call it.
        columns: The column names; without a header, the positions "1", "2", ...
        dialect: How a text file is written; None for Parquet and frames.
        estimated_rows: Known before reading, so only roughly for a text file.
        skipped: The lines that held neither the header nor a row, as of the last full read.
    """

    name: str
    columns: tuple[str, ...]
    dialect: Dialect | None = None
    estimated_rows: int
    skipped: int = 0

    @abstractmethod
    def batches(self, columns: Sequence[int]) -> Iterator[Batch]:
        """Read these columns, by index from 0. No batch is empty."""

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
        return f"{self.name}, {'line' if self.dialect else 'row'} {line}"

    def find(self, column: Column, option: str) -> int:
        """The index of the column that the user gave with `option`."""
        text = str(column).strip()
        if isinstance(column, str) and self.has_header:
            matches = [at for at, name in enumerate(self.columns) if name == column] or [
                at for at, name in enumerate(self.columns) if name.casefold() == text.casefold()
            ]
            if len(matches) > 1:
                raise InputError(
                    f'{self.name} has {len(matches)} columns named "{column}". '
                    f"Give {option} the position instead, such as {matches[0] + 1}."
                )
            if matches:
                return matches[0]
        if text.isdecimal() and 1 <= int(text) <= len(self.columns):
            return int(text) - 1
        raise InputError(f'{self.name} has no column "{column}" for {option}. {self.listing()}')

    def listing(self) -> str:
        """A sentence that says which columns there are."""
        if not self.has_header:
            return f"It has no header, so give a position from 1 to {len(self.columns)}."
        return "Its columns are " + ", ".join(f'"{name}"' for name in self.columns) + "."
