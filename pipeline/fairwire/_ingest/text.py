"""A text file as blocks of whole UTF-8 lines, whatever its compression, encoding or line ends."""

from __future__ import annotations

import bz2
import codecs
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pyarrow as pa

from fairwire._errors import InputError
from fairwire._location import Location, StrPath, locate

BLOCK_BYTES = 8 << 20
_HEAD_BYTES = 1 << 17
_SMALL_FILE_BYTES = 16 << 20

_COMPRESSIONS = {
    "gzip": rb"\x1f\x8b",
    "bz2": rb"BZh[1-9]1AY&SY",
    "xz": rb"\xfd7zXZ\x00",
    "zstd": rb"\x28\xb5\x2f\xfd",
}
_BYTE_ORDER_MARKS = {  # UTF-32's little-endian mark begins with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}


class TextFile:
    """A file that can be read any number of times.

    Attributes:
        name: What messages call it.
        compression: "gzip", "bz2", "xz", "zstd" or None.
        encoding: The name of its codec.
        byte_order_mark: The mark it starts with, or b"".
        newline: How its first line ends.
        head: Its first bytes, decompressed.
        estimated_lines: From its size and a sample of its lines.
    """

    def __init__(self, location: Location, encoding: str | None = None) -> None:
        self.name, self._location = location.name, location
        self._piped: bytes | None = None
        if location.local and not location.info().is_file:  # a pipe can be read only once
            with location.reading(), open(location.path, "rb") as pipe:
                self._piped = pipe.read()
        self.compression: str | None = None
        with self._open() as file:
            start, size = file.read(16), file.size()
            middle = file.read_at(_HEAD_BYTES, size // 2)
        found = (name for name, magic in _COMPRESSIONS.items() if re.match(magic, start))
        self.compression = next(found, None)
        with self._open() as file:
            self.head: bytes = file.read(_HEAD_BYTES)
        if self.compression:
            size *= max(1, len(self.head) / len(zlib.compress(self.head, 1)))
        marks = (mark for mark in _BYTE_ORDER_MARKS if self.head.startswith(mark))
        self.byte_order_mark = next(marks, b"")
        self.encoding = _BYTE_ORDER_MARKS.get(self.byte_order_mark) or _codec(encoding, self.head)
        line_end = re.search(r"\r*\n|\r", self.head.decode(self.encoding, "replace"))
        self.newline = line_end[0] if line_end else "\n"
        # A sorted file starts with its shortest lines, so its middle is the fairer sample.
        sample = self.head if self.compression or size <= _HEAD_BYTES else middle
        lines = sample.count(self.newline[-1].encode())
        self.estimated_lines = int(size * lines / max(1, len(sample)))

    def blocks(self) -> Iterator[bytes]:
        """The content, in blocks that end at a line end. Every line ends in a bare line feed."""
        rest = b""
        for chunk in self._utf8():
            # A carriage return at the very end may be the first half of a line end.
            cut = chunk.rfind(b"\n") + 1 or chunk.rstrip(b"\r").rfind(b"\r") + 1
            if cut:
                yield _unix(b"".join([rest, memoryview(chunk)[:cut]]))
                rest = chunk[cut:]
            else:
                rest += chunk
        if rest := rest.removesuffix(b"\x1a"):  # the end-of-file mark of DOS
            yield _unix(rest + b"\n")

    def _utf8(self) -> Iterator[bytes]:
        decoder = codecs.getincrementaldecoder(self.encoding)()
        with self._open() as file:
            file.read(len(self.byte_order_mark))
            size = min(_HEAD_BYTES, BLOCK_BYTES)  # a small first block keeps a look at it cheap
            try:
                while chunk := file.read(size):
                    yield chunk if self.encoding == "utf-8" else decoder.decode(chunk).encode()
                    size = BLOCK_BYTES
                decoder.decode(b"", final=True)
            except UnicodeError:
                raise InputError(
                    f"{self.name} is not valid {self.encoding}. "
                    "Name its encoding with --encoding, or save it as UTF-8."
                ) from None

    @contextmanager
    def _open(self) -> Iterator[Any]:
        with self._location.reading():
            if self._piped is None:
                raw = self._location.filesystem.open_input_file(self._location.path)
            else:
                raw = pa.BufferReader(self._piped)
            with raw:
                if self.compression is None:
                    yield raw
                    return
                try:
                    with _decompressed(raw, self.compression) as file:
                        yield file
                except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
                    raise InputError(
                        f"{self.name} is a damaged or truncated {self.compression} file "
                        f"({error}). Copy or export it again."
                    ) from None


def read_text(path: StrPath) -> str:
    """A small text file whole, with bare line feeds."""
    location = locate(path)
    if not location.exists() or location.is_folder():
        raise InputError(f"Cannot read {location.name}: it is not a file. Check the path.")
    content = b""
    for block in TextFile(location).blocks():
        if len(content := content + block) > _SMALL_FILE_BYTES:
            raise InputError(
                f"{location.name} is over {_SMALL_FILE_BYTES >> 20} MB. Check the path."
            )
    try:
        return content.decode()
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{location.name}, line {line}: this is not UTF-8. Save it as UTF-8."
        ) from None


def _decompressed(raw: pa.NativeFile, compression: str) -> io.BufferedIOBase:
    if compression == "gzip":
        return gzip.GzipFile(fileobj=raw, mode="rb")
    if compression == "bz2":
        return bz2.BZ2File(raw)
    if compression == "xz":
        return lzma.LZMAFile(raw)
    return pa.CompressedInputStream(raw, compression)


def _codec(encoding: str | None, head: bytes) -> str:
    if encoding is not None:
        try:
            "".encode(encoding)
            name = codecs.lookup(encoding).name
        except LookupError:
            raise InputError(
                f'--encoding "{encoding}" is unknown. Use a name such as utf-8, cp1252 or latin-1.'
            ) from None
        if name != "utf-16":
            return name.removesuffix("-sig")
    # UTF-16 without a mark shows in the zero byte beside every ASCII character.
    even, odd = head[::2].count(0), head[1::2].count(0)
    if encoding is not None or abs(even - odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _unix(block: bytes) -> bytes:
    if b"\r" not in block:
        return block
    while b"\r" in block and b"\r\n" in block:
        block = block.replace(b"\r\n", b"\n")
    return block.replace(b"\r", b"\n")
