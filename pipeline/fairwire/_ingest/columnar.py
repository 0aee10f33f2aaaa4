"""Parquet files and data frames as Tables."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from fairwire._errors import InputError
from fairwire._ingest.table import Batch, Table
from fairwire._location import Location

BATCH_ROWS = 1 << 20


class FrameTable(Table):
    """A Polars, Arrow or pandas frame, or anything else that exports an Arrow stream."""

    def __init__(self, frame: Any, name: str) -> None:
        self.name = name
        try:
            self._frame = _to_polars(frame, name)
        except (pl.exceptions.PolarsError, pa.ArrowException, TypeError) as error:
            raise InputError(
                f"Cannot read {name}: {error}. Give each column one name and one type."
            ) from None
        self.columns, self.estimated_rows = tuple(self._frame.columns), self._frame.height

    def batches(self, columns: Sequence[int]) -> Iterator[Batch]:
        for start in range(0, self._frame.height, BATCH_ROWS):
            part = self._frame.slice(start, BATCH_ROWS)
            yield Batch([part.to_series(at) for at in columns], np.arange(part.height) + start + 1)


class ParquetTable(Table):
    """One Parquet file, or the parts of one table; rows are numbered through all parts."""

    def __init__(self, name: str, parts: Sequence[Location]) -> None:
        self.name, self._parts, self.estimated_rows = name, parts, 0
        for part in parts:
            with _parquet(part) as file:
                names = tuple(file.schema_arrow.names)
                self.estimated_rows += file.metadata.num_rows
            if part is parts[0]:
                self.columns = names
            elif set(names) != set(self.columns):
                raise InputError(
                    f"{part.name} has other columns than {parts[0].name}. "
                    "Keep only the parts of one table in the folder."
                )

    def batches(self, columns: Sequence[int]) -> Iterator[Batch]:
        names, start = [self.columns[at] for at in columns], 1
        for part in self._parts:
            with _parquet(part) as file:
                for batch in file.iter_batches(BATCH_ROWS, columns=list(dict.fromkeys(names))):
                    if batch.num_rows:
                        cells = [pl.Series(name, batch.column(name)) for name in names]
                        yield Batch(cells, np.arange(batch.num_rows) + start)
                        start += batch.num_rows


@contextmanager
def _parquet(location: Location) -> Iterator[pq.ParquetFile]:
    with location.reading():
        source = location.filesystem.open_input_file(location.path)
    try:
        with source:
            yield pq.ParquetFile(source, pre_buffer=False, page_checksum_verification=True)
    except (pa.ArrowException, OSError) as error:
        raise InputError(
            f"{location.name} is a damaged or truncated Parquet file ({str(error).strip()}). "
            "Copy or export it again."
        ) from None


def _to_polars(frame: Any, name: str) -> pl.DataFrame:
    if isinstance(frame, pl.LazyFrame):
        return frame.collect()
    if isinstance(frame, pl.DataFrame):
        return frame
    if type(frame).__module__.partition(".")[0] == "pandas" and hasattr(frame, "columns"):
        # An index with a name is data, typically the node ids.
        named = any(level is not None and level not in frame for level in frame.index.names)
        return pl.from_pandas(frame.reset_index() if named else frame)
    if hasattr(frame, "__arrow_c_stream__"):
        return pl.DataFrame(frame)
    raise InputError(
        f"Cannot read {name} from an object of type {type(frame).__name__}. "
        "Give a path, or a Polars, Arrow or pandas data frame."
    )
