"""The bytes of a file or a pipe, whatever their compression."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

import pyarrow as pa

from fairwire._runtime.errors import InputError
from fairwire._runtime.files import Location
from fairwire._tables import limits

BLOCK_BYTES = 8 << 20  # large enough for Polars to parse in parallel, and small beside a graph
HEAD_BYTES = 1 << 17  # enough to tell the format and the length of a line

_COMPRESSIONS = {
    "gzip": rb"\x1f\x8b",
    "bz2": rb"BZh[1-9]1AY&SY",
    "xz": rb"\xfd7zXZ\x00",
    "zstd": rb"\x28\xb5\x2f\xfd",
}


class Content:
    """A file that can be read any number of times. `held` stands in for what is at the location.

    Attributes:
        name: What messages call it.
        compression: "gzip", "bz2", "xz", "zstd" or None.
        head: Its first bytes, decompressed.
        size: Its size once decompressed; a guess if it is compressed.
        sample: Some bytes that are typical of it.
    """

    def __init__(self, location: Location, held: bytes | bytearray | None = None) -> None:
        self.name = location.name
        self.location = location
        self._held = held
        if held is None and location.local and not location.info().is_file:
            self._held = _read_pipe(location)
        with self.raw() as file:
            start = file.read(16)
            self.size = file.size()
            middle = file.read_at(HEAD_BYTES, self.size // 2)
        found = (name for name, magic in _COMPRESSIONS.items() if re.match(magic, start))
        self.compression = next(found, None)
        self.head = next(self.chunks(HEAD_BYTES), b"")
        if self.compression:
            self.size *= max(1, len(self.head) / len(zlib.compress(self.head, 1)))
        # A sorted file starts with its shortest lines, so its middle is the fairer sample.
        self.sample = self.head if self.compression or self.size <= HEAD_BYTES else middle

    def chunks(self, size: int | None = None) -> Iterator[bytes]:
        """The decompressed bytes. A small first chunk keeps a look at them cheap."""
        size = size or BLOCK_BYTES
        with self.raw() as raw:
            try:
                file = _decompressed(raw, self.compression) if self.compression else raw
                chunk = file.read(min(HEAD_BYTES, size))
                total = 0
                while chunk:
                    if self.compression:
                        total += len(chunk)
                        limits.check_expansion(self.name, raw.tell(), total)
                    yield chunk
                    chunk = file.read(size)
            except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
                if not self.compression:
                    raise
                raise InputError(
                    f"{self.name} is a damaged or truncated {self.compression} file ({error}).",
                    advice="Copy or export it again.",
                ) from None

    @property
    def can_be_mapped(self) -> bool:
        """Whether `raw(mapped=True)` reads without a copy."""
        return self._held is not None or self.location.local

    @contextmanager
    def raw(self, *, mapped: bool = False) -> Iterator[pa.NativeFile]:
        """The file as it is stored. With `mapped`, a local one is mapped into memory."""
        with self.location.reading():
            if self._held is None and mapped and self.location.local:
                file = pa.memory_map(self.location.path)
            elif self._held is None:
                file = self.location.filesystem.open_input_file(self.location.path)
            else:
                file = pa.BufferReader(self._held)
            with file:
                yield file


def _read_pipe(location: Location) -> bytearray:
    """A pipe can be read only once, so all of it is held."""
    held = bytearray()
    with location.reading(), open(location.path, "rb") as pipe:
        while block := pipe.read(BLOCK_BYTES):
            held += block
            limits.require_whole(f"the pipe {location.name}", len(held))
    return held


def _decompressed(raw: pa.NativeFile, compression: str) -> io.BufferedIOBase:
    if compression == "gzip":
        return gzip.GzipFile(fileobj=raw, mode="rb")
    if compression == "bz2":
        return bz2.BZ2File(raw)
    if compression == "xz":
        return lzma.LZMAFile(raw)
    return pa.CompressedInputStream(raw, compression)
