"""How large Parquet and Arrow data would be in memory, found without unpacking it."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from fairwire._tables import limits

_NUMBER_BYTES = 8
_PROBE_BYTES = 1 << 16  # read at a time, so that a look at one page does not fetch its whole column
_PROBE_ROWS = 16
# Field numbers in Arrow's Message.fbs and File.fbs.
_HEADER, _DICTIONARY_DATA = 2, 1
_LENGTH, _BUFFERS, _COMPRESSION = 0, 2, 3
_DICTIONARY_BLOCKS, _BATCH_BLOCKS = 2, 3


def parquet_pages(source: pa.NativeFile, metadata: pq.FileMetaData, name: str) -> int:
    """The bytes of a column according to the footer, in which a repeated text counts once."""
    leaves = _leaves(metadata, name)
    widths = [max(metadata.schema.column(leaf).length or 0, _NUMBER_BYTES) for leaf in leaves]
    size = 0
    for chunks in _chunks_by_group(source, metadata, leaves):
        for chunk, width in zip(chunks, widths, strict=True):
            size += max(chunk.total_uncompressed_size, chunk.num_values * width)
    return size


def parquet_long_text(source: pa.NativeFile, metadata: pq.FileMetaData, name: str) -> int:
    """The bytes of a column's long texts, which a dictionary or shared prefixes store only once."""
    size = 0
    for leaf in _leaves(metadata, name):
        column = metadata.schema.column(leaf)
        if column.physical_type != "BYTE_ARRAY" or column.path != name:
            continue
        plain, coded = (
            pq.ParquetFile(
                source,
                metadata=metadata,
                read_dictionary=as_dictionary,
                buffer_size=_PROBE_BYTES,
                pre_buffer=False,
            )
            for as_dictionary in (None, [name])
        )
        for group, (chunk,) in enumerate(_chunks_by_group(source, metadata, [leaf])):
            has_prefixes = "DELTA_BYTE_ARRAY" in chunk.encodings
            if not (has_prefixes or any("DICTIONARY" in one for one in chunk.encodings)):
                continue
            if (first := next(plain.iter_batches(_PROBE_ROWS, [group], [name]), None)) is None:
                continue
            mean = first.nbytes // first.num_rows
            if has_prefixes:  # no length is on record, so extrapolate
                size += mean * chunk.num_values
            elif mean > limits.VALUE_BYTES or _has_runs(chunk):
                size += _dictionary_text(coded, group, name)
    return size


def _chunks_by_group(
    source: pa.NativeFile, metadata: pq.FileMetaData, leaves: list[int]
) -> Iterator[list[pq.ColumnChunkMetaData]]:
    """The footer's entries for these leaves, in each row group. A damaged entry raises.

    `RowGroupMetaData.column` checks an entry, but lets the C++ exception escape, which ends the
    process. pyarrow's reader makes the same check and raises in Python, so it goes first. It is
    stopped where it would fetch a page, since no page is yet known to be safe to unpack.
    """
    reader = pq.ParquetReader()
    # With a buffer, the reader looks up all the leaves before it fetches from any.
    reader.open(_WithoutPages(source), metadata=metadata, buffer_size=1, pre_buffer=False)
    for group in range(metadata.num_row_groups):
        with suppress(_PageWanted):
            next(reader.iter_batches(1, [group], leaves, use_threads=False), None)
        entries = metadata.row_group(group)
        yield [entries.column(leaf) for leaf in leaves]


class _PageWanted(Exception):
    """The reader has accepted the footer, and turns to the data."""


class _WithoutPages:
    """A file that has the size of another, and cannot be read."""

    closed = False

    def __init__(self, source: pa.NativeFile) -> None:
        self.seek = source.seek
        self.tell = source.tell

    def read(self, size: int) -> bytes:
        raise _PageWanted


def _has_runs(chunk: pq.ColumnChunkMetaData) -> bool:
    """Whether indexes take under a bit a row, so that the first rows say little of the others."""
    start = chunk.dictionary_page_offset or chunk.data_page_offset
    index_bytes = chunk.total_compressed_size - (chunk.data_page_offset - start)
    return bool(8 * index_bytes < chunk.num_values)


def _dictionary_text(file: pq.ParquetFile, group: int, name: str) -> int:
    # The first row brings the whole dictionary with it.
    first = next(file.iter_batches(1, [group], [name]))
    if _lengths(first[0]).max(initial=0) <= limits.VALUE_BYTES:
        return 0
    batches = file.iter_batches(row_groups=[group], columns=[name])
    return sum(shared_text(batch[0]) for batch in batches)


def _leaves(metadata: pq.FileMetaData, name: str) -> list[int]:
    paths = (metadata.schema.column(leaf).path for leaf in range(metadata.num_columns))
    return [leaf for leaf, path in enumerate(paths) if f"{path}.".startswith(f"{name}.")]


def shared_text(cells: pa.Array) -> int:
    """The bytes of all cells, in the Arrow types that let cells share their text; otherwise 0."""
    lengths = _lengths(cells)
    if pa.types.is_dictionary(cells.type) and len(lengths):
        lengths = pc.take(lengths, cells.indices.drop_null()).to_numpy()
    return int(lengths.sum(dtype=np.int64))


def _lengths(cells: pa.Array) -> np.ndarray:
    """The length of each text in a dictionary, or in an array of views."""
    is_dictionary = pa.types.is_dictionary(cells.type)
    texts = cells.dictionary if is_dictionary else cells
    if len(texts) and texts.type in (pa.string_view(), pa.binary_view()):
        views = np.frombuffer(texts.buffers()[1], np.uint32, 4 * (texts.offset + len(texts)))
        return views[4 * texts.offset :: 4]
    if is_dictionary and texts.type in (
        pa.string(),
        pa.binary(),
        pa.large_string(),
        pa.large_binary(),
    ):
        return np.asarray(pc.binary_length(texts).fill_null(0))
    return np.zeros(0, np.int64)


class ArrowBatch(NamedTuple):
    """The size of a record batch, or of a dictionary, which counts no rows."""

    rows: int
    unpacked: int
    is_packed: bool


def arrow_batches(file: pa.NativeFile, *, has_footer: bool) -> Iterator[ArrowBatch]:
    """The sizes that an IPC file or stream declares. pyarrow tells them only after unpacking."""
    for message in _listed_messages(file) if has_footer else pa.ipc.MessageReader.open_stream(file):
        if message.type not in ("record batch", "dictionary"):
            continue
        batch = _FlatTable.root(message.metadata.to_pybytes()).table(_HEADER)
        if message.type == "dictionary":
            batch = batch.table(_DICTIONARY_DATA)
        rows = batch.number(_LENGTH)
        unpacked = 0
        for start, stored in batch.structs(_BUFFERS, "<qq"):
            # A compressed buffer starts with its full length, or with -1 if it was left as it is.
            is_packed = stored and batch.field(_COMPRESSION)
            full = struct.unpack_from("<q", message.body, start)[0] if is_packed else 0
            unpacked += max(stored, full)
        # A column of nulls has no buffers.
        counted = rows if message.type == "record batch" else 0
        yield ArrowBatch(counted, max(unpacked, rows), bool(batch.field(_COMPRESSION)))


def _listed_messages(file: pa.NativeFile) -> Iterator[pa.Message]:
    end = file.size() - len(b"sizeARROW1")
    (length,) = struct.unpack("<I", file.read_at(4, end))
    footer = _FlatTable.root(file.read_at(min(length, end), max(0, end - length)))
    for blocks in (_DICTIONARY_BLOCKS, _BATCH_BLOCKS):
        for start, _, _ in footer.structs(blocks, "<qi4xq"):
            file.seek(start)
            yield pa.ipc.read_message(file)


class _FlatTable(NamedTuple):
    """A table of a FlatBuffer. Damage raises `struct.error`."""

    data: bytes
    start: int

    @classmethod
    def root(cls, data: bytes) -> _FlatTable:
        return cls(data, struct.unpack_from("<I", data)[0])

    def field(self, number: int) -> int:
        """Where a field is, or 0 if it is absent."""
        layout = self.start - self._read("<i", self.start)
        entry = 4 + 2 * number
        offset = self._read("<H", layout + entry) if entry < self._read("<H", layout) else 0
        return self.start + offset if offset else 0

    def number(self, number: int) -> int:
        return self._read("<q", at) if (at := self.field(number)) else 0

    def table(self, number: int) -> _FlatTable:
        at = self.field(number)
        return _FlatTable(self.data, at + self._read("<I", at))

    def structs(self, number: int, layout: str) -> Iterator[tuple[int, ...]]:
        if not self.field(number):
            return iter(())
        at = self.table(number).start
        size = self._read("<I", at) * struct.calcsize(layout)
        return struct.iter_unpack(layout, self.data[at + 4 : at + 4 + size])

    def _read(self, layout: str, at: int) -> int:
        return int(struct.unpack_from(layout, self.data, at)[0])
