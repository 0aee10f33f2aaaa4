"""Splitting lines into cells, one record at a time.

Polars reads the regular bulk of a file. This slow reader takes what Polars would reject or misread
(comments, blank lines, line breaks in quotes, stray quotes), and knows each record's line. Python's
`csv` cannot: it does not say which cells were quoted, and only unquoted cells are trimmed.
"""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Iterator
from enum import Enum
from functools import cache

from fairwire._runtime.errors import InputError, option
from fairwire._tables import limits

PADDING = " \t\u00a0\ufeff"
SPACES = " "  # as a delimiter: any run of spaces and tabs

NUMBER = r"[+-]?(\d++\.?\d*+|\.\d++)([eE][+-]?\d++)?"

_LONGEST_RECORD = 10_000  # lines; past that, the likely cause is a quote that never closes
_UNQUOTED_DELIMITERS = "\t|"  # databases and scripts write these without any quoting


class Quoting(Enum):
    """How a quote is written inside a quoted cell, as a pattern for the cell's content."""

    DOUBLED = r'(?:[^"]++|"")*+'
    BACKSLASH = r'(?:[^"\\]++|\\[\s\S]|\\\Z)*+'  # Spark, R's write.table, MySQL


class LineReader:
    """The lines of a file's blocks. `number` is that of the last line taken."""

    def __init__(self, name: str, blocks: Iterator[bytes]) -> None:
        self.name = name
        self.blocks = blocks
        self.pending: deque[str] = deque()
        self.number = 0

    def push(self, block: bytes) -> None:
        """Queue the lines of a block."""
        try:
            self.pending.extend(block.decode().split("\n")[:-1])
        except UnicodeDecodeError as error:
            raise not_utf8(self.name, self.number + len(self.pending) + 1, error) from None

    def take(self) -> str | None:
        """The next line, or None at the end of the file."""
        if not self.pending:
            self.push(next(self.blocks, b""))
        if not self.pending:
            return None
        self.number += 1
        return self.pending.popleft()

    def record(
        self, line: str, delimiter: str, width: int | None = None, *, bare_quotes: bool = True
    ) -> list[str]:
        """The cells of the record that starts with `line`, which was the last taken.

        CSV's quoting comes first. Another counts only if it alone gives `width` cells: a
        backslash before a quote, or with `bare_quotes`, quotes that are just text.
        """
        cells = split(line, delimiter)
        if cells is not None and (len(cells) == width or '\\"' not in line):
            return cells
        first = self.number
        may_be_bare = bare_quotes and delimiter in _UNQUOTED_DELIMITERS
        is_too_long = False
        misfit = None
        for quoting in Quoting:
            lines = self._take_quoted(line, delimiter, quoting)
            text = "\n".join(lines)
            is_too_long |= len(text) > limits.LINE_BYTES
            found = None if len(text) > limits.LINE_BYTES else split(text, delimiter, quoting)
            if found and not (may_be_bare and _are_whole_rows(lines, delimiter, width)):
                if len(found) == width:
                    return found
                misfit = misfit or (found, len(lines))
            self.pending.extendleft(reversed(lines[1:]))
            self.number = first
        if may_be_bare and line.count(delimiter) + 1 == width:
            return _split_bare(line, delimiter)
        if misfit:
            for _ in range(misfit[1] - 1):
                self.take()
            return misfit[0]
        if is_too_long:
            raise limits.too_long(f"{self.name}, line {first}", "quoted cell")
        raise InputError(
            "a cell opens with a quote but does not end with one.",
            where=f"{self.name}, line {first}",
            advice='Put the whole cell in quotes and double any quote inside, as in "a ""b"" c".',
        )

    def _take_quoted(self, line: str, delimiter: str, quoting: Quoting) -> list[str]:
        """This line, and those that follow for as long as a quote is open."""
        lines = [line]
        size = len(line)
        is_open = _ends_in_quotes(line, delimiter, quoting)
        while is_open and len(lines) <= _LONGEST_RECORD and size <= limits.LINE_BYTES:
            if (more := self.take()) is None:
                break
            lines.append(more)
            size += len(more) + 1
            is_open = '"' not in more or _ends_in_quotes(f'"{more}', delimiter, quoting)
        return lines


def _ends_in_quotes(line: str, delimiter: str, quoting: Quoting) -> bool:
    pattern = _cell_pattern(delimiter, quoting)
    line = line.lstrip(PADDING) if delimiter == SPACES else line
    at = 0
    while match := pattern.match(line, at):
        if not match[3]:
            return False
        at = match.end()
    return re.fullmatch(f'"{quoting.value}', line[at:].lstrip(PADDING)) is not None


def _are_whole_rows(lines: list[str], delimiter: str, width: int | None) -> bool:
    """Whether two stray quotes enclose rows. With one delimiter a line, it may be chance."""
    widths = {line.count(delimiter) + 1 for line in lines}
    return len(lines) > 1 and widths == {width} and widths.pop() > 2


def _split_bare(line: str, delimiter: str) -> list[str]:
    """Split at every delimiter. A cell in sound quotes loses them, as it does in other rows."""
    cells = line.split(delimiter)
    return [(split(cell, delimiter) or [cell.strip(PADDING)])[0] for cell in cells]


def not_utf8(name: str, first_line: int, error: UnicodeDecodeError) -> InputError:
    """The error for bytes that start at `first_line` and could not be decoded."""
    line = first_line + error.object.count(b"\n", 0, error.start)
    return InputError(
        f"byte 0x{error.object[error.start]:02X} is not UTF-8.",
        where=f"{name}, line {line}",
        advice=f"Name the file's encoding, such as {option('encoding', 'cp1252')}, "
        "or save it as UTF-8.",
    )


def is_number(cell: str) -> bool:
    """Whether a cell is a decimal number."""
    return re.fullmatch(NUMBER, cell) is not None


def split(record: str, delimiter: str, quoting: Quoting = Quoting.DOUBLED) -> list[str] | None:
    """The cells of a record; None if a quoted cell does not end where it should."""
    if delimiter == SPACES:
        record = record.strip(PADDING)
    if '"' not in record:
        raw = re.split("[ \t]+", record) if delimiter == SPACES else record.split(delimiter)
        return [cell.strip(PADDING) for cell in raw]
    pattern = _cell_pattern(delimiter, quoting)
    escaped = '""' if quoting is Quoting.DOUBLED else '\\"'
    cells = []
    at = 0
    while match := pattern.match(record, at):
        quoted, bare, end = match.groups()
        cells.append(bare.strip(PADDING) if quoted is None else quoted.replace(escaped, '"'))
        if not end:
            return cells
        at = match.end()
    return None


def split_any(line: str, delimiter: str) -> list[str]:
    """The cells of one line, by the first quoting that it fits; none if it fits none."""
    cells = split(line, delimiter) or split(line, delimiter, Quoting.BACKSLASH)
    return cells or (_split_bare(line, delimiter) if delimiter in _UNQUOTED_DELIMITERS else [])


@cache
def _cell_pattern(delimiter: str, quoting: Quoting) -> re.Pattern[str]:
    stops = " \t" if delimiter == SPACES else delimiter
    pad = f"[{''.join(char for char in PADDING if char not in stops)}]*+"
    stop = re.escape(stops)
    end = f"[{stop}]+" if delimiter == SPACES else stop
    return re.compile(rf'{pad}(?:"({quoting.value})"{pad}|(?!")([^{stop}]*+))({end}|\Z)')
