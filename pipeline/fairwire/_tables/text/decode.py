"""A text file as blocks of whole UTF-8 lines, whatever its encoding or line ends."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterator

from fairwire._runtime.errors import InputError, option
from fairwire._runtime.files import StrPath, locate
from fairwire._tables import limits
from fairwire._tables.byte_source import Content

_SMALL_FILE_BYTES = 4 << 20  # far more than any job file

# The encoding for a file whose ids all get checked, so that a guess is safe. Unicode still wins.
LIKELY_CODE_PAGE = "cp1252"
_BYTE_ORDER_MARKS = {  # UTF-32's little-endian mark begins with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}


class TextFile:
    """Text that can be read any number of times.

    Attributes:
        name: What messages call it.
        encoding: The name of its codec.
        byte_order_mark: The mark it starts with, or b"".
        start: Its first characters.
        newline: How its first line ends.
        estimated_lines: From its size and a sample of its lines.
    """

    def __init__(self, content: Content, encoding: str | None = None) -> None:
        self.name = content.name
        self.content = content
        marks = (mark for mark in _BYTE_ORDER_MARKS if content.head.startswith(mark))
        self.byte_order_mark = next(marks, b"")
        marked = _BYTE_ORDER_MARKS.get(self.byte_order_mark)
        self.encoding = marked or _codec(encoding, content.head)
        # One option serves two files, of which only one may have been through a spreadsheet.
        if not self.encoding.startswith("utf") and _is_plainly_utf8(content):
            self.encoding = "utf-8"
        self.start = content.head[len(self.byte_order_mark) :].decode(self.encoding, "replace")
        line_end = re.search(r"(?<!\r)\r*+\n|\r", self.start)
        self.newline = line_end[0] if line_end else "\n"
        lines = content.sample.count(self.newline[-1].encode())
        self.estimated_lines = int(content.size * lines / max(1, len(content.sample)))

    def blocks(self) -> Iterator[bytes]:
        """The content, in blocks that end at a line end. Every line ends in a bare line feed."""
        rest = b""
        for chunk in self.chunks():
            # A carriage return at the very end may be the first half of a line end.
            cut = chunk.rfind(b"\n") + 1 or chunk.rstrip(b"\r").rfind(b"\r") + 1
            if cut:
                yield self._within_line_limit(
                    _with_line_feeds(b"".join([rest, memoryview(chunk)[:cut]]))
                )
                rest = chunk[cut:]
            else:
                rest += chunk
            if len(rest) > limits.LINE_BYTES:
                raise limits.too_long(self.name)
        if rest := rest.removesuffix(b"\x1a"):  # the end-of-file mark of DOS
            yield _with_line_feeds(rest + b"\n")

    def chunks(self, size: int | None = None) -> Iterator[bytes]:
        """The content as UTF-8, cut anywhere."""
        decoder = codecs.getincrementaldecoder(self.encoding)()
        skip = len(self.byte_order_mark)
        try:
            for chunk in self.content.chunks(size):
                chunk = chunk[skip:]
                skip = 0
                yield chunk if self.encoding == "utf-8" else decoder.decode(chunk).encode()
            decoder.decode(b"", final=True)
        except UnicodeError:
            raise InputError(
                f"{self.name} is not valid {self.encoding}.",
                advice=f"Name its encoding with {option('encoding')}, or save it as UTF-8.",
            ) from None

    def _within_line_limit(self, block: bytes) -> bytes:
        at = 0
        while len(block) - at > limits.LINE_BYTES:
            if not (at := block.rfind(b"\n", at, at + limits.LINE_BYTES + 1) + 1):
                raise limits.too_long(self.name)
        return block


def _is_plainly_utf8(content: Content) -> bool:
    """Whether its first bytes beyond ASCII are UTF-8, as a code page's hardly ever are."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        return any(not decoder.decode(chunk).isascii() for chunk in content.chunks())
    except UnicodeError:
        return False


def read_text(path: StrPath) -> str:
    """A small text file whole, with bare line feeds."""
    location = locate(path)
    if not location.exists() or location.is_folder():
        raise InputError(
            f"Cannot read {location.name}: it is not a file.", advice="Check the path."
        )
    content = b""
    for block in TextFile(Content(location)).blocks():
        content += block
        if len(content) > _SMALL_FILE_BYTES:
            raise InputError(
                f"{location.name} is over {_SMALL_FILE_BYTES >> 20} MB.", advice="Check the path."
            )
    try:
        return content.decode()
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(
            "this is not UTF-8.", where=f"{location.name}, line {line}", advice="Save it as UTF-8."
        ) from None


def _codec(encoding: str | None, head: bytes) -> str:
    name = "utf-8"
    if encoding is not None:
        try:
            "".encode(encoding)
            name = codecs.lookup(encoding).name
        except LookupError:
            raise InputError(
                f'{option("encoding")} "{encoding}" is unknown.',
                advice="Use a name such as utf-8, cp1252 or latin-1.",
            ) from None
    # UTF-16 without a mark shows in the zero byte beside every ASCII character.
    even, odd = head[::2].count(0), head[1::2].count(0)
    looks_wide = abs(even - odd) > len(head) / 4
    if name == "utf-16" or (looks_wide and not name.startswith(("utf-16", "utf-32"))):
        return "utf-16-be" if even > odd else "utf-16-le"
    return name.removesuffix("-sig")


def _with_line_feeds(block: bytes) -> bytes:
    if b"\r" not in block:
        return block
    block = block.replace(b"\r\n", b"\n")
    if b"\r" in block and b"\r\n" in block:
        block = re.sub(rb"(?<!\r)\r++\n", b"\n", block)
    return block.replace(b"\r", b"\n")
