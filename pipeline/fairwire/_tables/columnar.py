"""Parquet files, Arrow files and data frames as Tables."""

from __future__ import annotations

import struct
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from fairwire._runtime.errors import InputError
from fairwire._tables import limits, unpacked_size
from fairwire._tables.byte_source import Content
from fairwire._tables.table import Batch, Table

BATCH_ROWS = 1 << 19  # about as many as a block of text holds
_READ_BYTES = 8 << 20  # of a column at a time, or pyarrow would fetch all that its row group has
_UUID_GROUPS = ((0, 8), (8, 4), (12, 4), (16, 4), (20, 12))  # start and length, in hex digits
_DAMAGE = (
    pa.ArrowException,
    pl.exceptions.PolarsError,
    pl.exceptions.PanicException,
    struct.error,
    OSError,
    EOFError,
    LookupError,
    UnicodeError,
)


class FrameTable(Table):
    """A Polars, Arrow or pandas frame, or anything else that exports an Arrow stream."""

    def __init__(self, frame: Any, name: str) -> None:
        self.name = name
        try:
            self._frame = _to_polars(frame, name)
        except InputError:
            raise
        except (pl.exceptions.PolarsError, pa.ArrowException, TypeError, ValueError) as error:
            raise InputError(
                f"Cannot read {name}: {error}.", advice="Give each column one name and one type."
            ) from None
        self.columns = tuple(self._frame.columns)
        self.estimated_rows = self._frame.height

    def batches(self, columns: Sequence[int]) -> Iterator[Batch]:
        for start in range(0, self._frame.height, BATCH_ROWS):
            part = self._frame.slice(start, BATCH_ROWS)
            yield Batch([part.to_series(at) for at in columns], np.arange(part.height) + start + 1)


class ParquetTable(Table):
    """A Parquet file."""

    def __init__(self, content: Content) -> None:
        self.name = content.name
        self._content = content
        self._sizes: dict[str, int] = {}  # of the columns measured so far
        self._texts: dict[str, int] = {}
        with self._open() as (file, source):
            self.columns = tuple(file.schema_arrow.names)
            self.estimated_rows = file.metadata.num_rows
            # Encodings store a run of rows in a few bytes. Judged as two columns of numbers.
            if limits.expands(source.size(), 16 * self.estimated_rows, limits.COLUMNAR_BYTES):
                self._check_size(file, source, self.columns)
                _check_rows_differ(self.name, next(file.iter_batches(limits.SAMPLE_ROWS), None))

    def batches(self, columns: Sequence[int]) -> Iterator[Batch]:
        names = [self.columns[at] for at in columns]
        distinct = list(dict.fromkeys(names))
        start = 1
        with self._open() as (file, source):
            self._check_size(file, source, distinct)
            for batch in file.iter_batches(BATCH_ROWS, columns=distinct):
                if batch.num_rows:
                    cells = [_series(name, batch[name]) for name in names]
                    yield Batch(cells, np.arange(batch.num_rows) + start)
                    start += batch.num_rows

    def _check_size(
        self, file: pq.ParquetFile, source: pa.NativeFile, names: Sequence[str]
    ) -> None:
        """The footer goes first, as it tells whether the dictionaries are safe to look at."""
        for sizes, measure in (
            (self._sizes, unpacked_size.parquet_pages),
            (self._texts, unpacked_size.parquet_long_text),
        ):
            for name in names:
                if name not in sizes:
                    sizes[name] = measure(source, file.metadata, name)
            unpacked = sum(sizes[name] for name in names)
            if limits.expands(source.size(), unpacked, limits.COLUMNAR_BYTES):
                _check_values_are_short(self.name, unpacked, self.estimated_rows * len(names))

    @contextmanager
    def _open(self) -> Iterator[tuple[pq.ParquetFile, pa.NativeFile]]:
        with self._content.raw() as source, refusing_damage(self.name, "Parquet"):
            yield (
                pq.ParquetFile(
                    source,
                    buffer_size=_READ_BYTES,
                    pre_buffer=False,
                    page_checksum_verification=True,
                ),
                source,
            )


class ArrowTable(Table):
    """Arrow IPC, as a file (Feather) or as a stream. It is read a record batch at a time."""

    def __init__(self, content: Content) -> None:
        self.name = content.name
        self._content = content
        self._has_footer = content.head.startswith(b"ARROW1")
        with self._open() as source:
            self._file_bytes = source.size()
            self._schema = self._reader(source).schema
            source.seek(0)
            sizes = list(unpacked_size.arrow_batches(source, has_footer=self._has_footer))
        self.estimated_rows = sum(size.rows for size in sizes)
        self._values = self.estimated_rows * len(self._schema)
        unpacked = sum(size.unpacked for size in sizes)
        self._is_suspect = limits.expands(self._file_bytes, unpacked)
        if self._is_suspect:
            _check_values_are_short(self.name, unpacked, self._values)
            if max(size.unpacked for size in sizes) > limits.COLUMNAR_BYTES:
                raise limits.too_expanded(self.name)
        copied = (one.unpacked for one in sizes if one.is_packed or not content.can_be_mapped)
        limits.require_whole(f"the largest record batch of {self.name}", max(copied, default=0))
        with refusing_damage(self.name, "Arrow"):
            self.columns = FrameTable(pa.Table.from_batches([], self._schema), self.name).columns
        if self._is_suspect:
            next(self._record_batches(), None)  # its checks come before any of the free memory

    def batches(self, columns: Sequence[int]) -> Iterator[Batch]:
        distinct = list(dict.fromkeys(columns))
        start = 0
        for rows in self._slices(distinct):
            for cells, lines in FrameTable(rows, self.name).batches(
                [*map(distinct.index, columns)]
            ):
                yield Batch(cells, lines + start)
            start += rows.num_rows

    def _slices(self, columns: list[int]) -> Iterator[pa.Table]:
        """Small record batches joined, and large ones cut."""
        waiting: list[pa.RecordBatch] = []
        rows = 0
        for batch in self._record_batches():
            for start in range(0, batch.num_rows, BATCH_ROWS):
                waiting.append(batch.select(columns).slice(start, BATCH_ROWS))
                rows += waiting[-1].num_rows
                if rows >= BATCH_ROWS // 2:
                    yield pa.Table.from_batches(waiting)
                    waiting, rows = [], 0
        if waiting:
            yield pa.Table.from_batches(waiting)

    def _record_batches(self) -> Iterator[pa.RecordBatch]:
        text = 0
        with self._open() as source:
            reader = self._reader(source)
            if self._has_footer:
                reader = map(reader.get_batch, range(reader.num_record_batches))
            for batch in reader:
                batch.validate()
                text += sum(map(unpacked_size.shared_text, batch.columns))
                if limits.expands(self._file_bytes, text, limits.COLUMNAR_BYTES):
                    _check_values_are_short(self.name, text, self._values)
                batch.validate(full=True)
                if self._is_suspect:
                    _check_rows_differ(self.name, batch.slice(0, limits.SAMPLE_ROWS))
                yield batch

    def _reader(self, source: pa.NativeFile) -> Any:
        return pa.ipc.open_file(source) if self._has_footer else pa.ipc.open_stream(source)

    @contextmanager
    def _open(self) -> Iterator[pa.NativeFile]:
        with self._content.raw(mapped=True) as source, refusing_damage(self.name, "Arrow"):
            yield source


def read_parquet(content: bytes | pa.Buffer) -> tuple[pl.DataFrame, dict[str, str]]:
    """The rows and the metadata of a whole file that fairwire wrote. Damage raises a PolarsError.

    Polars' own reader is not used: some damage makes it panic, or ends the process.
    """
    try:
        file = pq.ParquetFile(pa.BufferReader(content), pre_buffer=False)
        # `read` would reserve memory for as many values as a damaged footer claims.
        table = pa.Table.from_batches(file.iter_batches(BATCH_ROWS), file.schema_arrow)
        table.validate(full=True)
        rows = pl.DataFrame([_series(name, table[name]) for name in table.column_names])
        metadata = file.metadata.metadata or {}
        return rows, {key.decode(): text.decode() for key, text in metadata.items()}
    except _DAMAGE as error:
        raise pl.exceptions.ComputeError(str(error).strip()) from None


def _check_values_are_short(name: str, unpacked: int, values: int) -> None:
    if unpacked > limits.VALUE_BYTES * values:
        raise limits.too_expanded(
            name,
            f"Its values average over {limits.VALUE_BYTES} bytes. If you trust it, shorten them or "
            "save it as plain CSV.",
        )


def _check_rows_differ(name: str, sample: pa.RecordBatch | None) -> None:
    if sample and pl.DataFrame(sample).n_unique() * limits.EXPANSION < sample.num_rows:
        raise limits.too_expanded(
            name, "Its rows repeat. If you trust it, merge the repeats or save it as plain CSV."
        )


def _series(name: str, cells: pa.Array) -> pl.Series:
    series = pl.Series(name, cells)
    return _uuid_text(series) if cells.type == pa.uuid() else series


def _uuid_text(cells: pl.Series) -> pl.Series:
    """Spell UUIDs, which Polars takes for mere bytes, as a text export does."""
    digits = cells.bin.encode("hex")
    groups = [digits.str.slice(start, length) for start, length in _UUID_GROUPS]
    return pl.select(pl.concat_str(groups, separator="-").alias(cells.name)).to_series()


@contextmanager
def refusing_damage(name: str, kind: str) -> Iterator[None]:
    """Turn a library's failure to read a file into an InputError."""
    try:
        yield
    except _DAMAGE as error:
        raise InputError(
            f"{name} is a damaged or truncated {kind} file ({str(error).strip()}).",
            advice="Copy or export it again.",
        ) from None


def _to_polars(frame: Any, name: str) -> pl.DataFrame:
    if isinstance(frame, pl.LazyFrame):
        return frame.collect()
    if isinstance(frame, pl.DataFrame):
        return frame
    if type(frame).__module__.partition(".")[0] == "pandas" and hasattr(frame, "columns"):
        # An index with a name is data, typically the node ids.
        named = any(level is not None and level not in frame for level in frame.index.names)
        frame = (frame.reset_index() if named else frame).rename(columns=str)
        converted = pl.from_pandas(frame)
        binary = converted.select(pl.col(pl.Binary)).columns
        return converted.with_columns(_series(one, pa.array(frame[one])) for one in binary)
    if hasattr(frame, "__arrow_c_stream__"):
        schema = getattr(frame, "schema", None)
        fields = schema if isinstance(schema, pa.Schema) else ()
        uuids = [field.name for field in fields if field.type == pa.uuid()]
        converted = pl.DataFrame(frame)
        return converted.with_columns(_uuid_text(converted[one]) for one in uuids)
    raise InputError(
        f"Cannot read {name} from an object of type {type(frame).__name__}.",
        advice="Give a path, a Polars, Arrow or pandas data frame, a SciPy sparse matrix, or a "
        "NetworkX or igraph graph.",
    )
