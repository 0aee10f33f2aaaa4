"""Reading the rows of delimited text whose layout is known."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from fairwire._runtime.errors import InputError
from fairwire._tables.table import Batch, Dialect, Table
from fairwire._tables.text.comments import any_marked, is_marked
from fairwire._tables.text.decode import TextFile
from fairwire._tables.text.delimiters import DELIMITERS
from fairwire._tables.text.layout import Layout
from fairwire._tables.text.records import PADDING, SPACES, LineReader

_ROWS_AS_LISTS = 1 << 16  # at a time: a row takes ten times as much in Python as in a frame


class DelimitedTable(Table):
    """A text table. Polars parses each regular block, and `LineReader` the others."""

    dialect: Dialect

    def __init__(self, file: TextFile, layout: Layout, *, rewritable: bool = True) -> None:
        self.name = file.name
        self.layout = layout
        self.columns = layout.columns
        self.dialect = layout.dialect
        self.undirected = layout.undirected
        self.estimated_rows = file.estimated_lines
        self.rewritable = rewritable and not layout.quoted_twice
        self.notes = layout.notes
        self._file = file

    def filled_columns(self) -> list[int]:
        def is_filled(at: int) -> bool:
            if at < 2 or (self.has_header and self.columns[at]):
                return True
            return any(row[at] for row in self.layout.sample if at < len(row))

        return list(filter(is_filled, range(len(self.columns))))

    def batches(self, columns: Sequence[int]) -> Iterator[Batch]:
        reader = LineReader(self.name, self._file.blocks())
        rows = 0
        for block in reader.blocks:
            if (above := len(self.dialect.preamble) - reader.number) > 0:
                *preamble, block = block.split(b"\n", above)
                reader.number += len(preamble)
            if not block:
                continue
            if (frame := self._parse_regular(block)) is not None:
                lines = np.arange(1, frame.height + 1) + reader.number
                reader.number += frame.height
            else:
                reader.push(block)
                frame, lines = self._parse_irregular(reader)
            if self.layout.quoted_twice:
                frame = frame.select(pl.all().str.replace('(?s)^"(.*)"$', "$1").replace("", None))
            if not (is_data := self._is_data(frame)).all():
                frame = frame.filter(is_data)
                lines = lines[is_data.to_numpy()]
            if frame.height:
                rows += frame.height
                yield Batch([frame.to_series(at) for at in columns], lines)
        header_lines = 1 if self.has_header else 0
        self.skipped = reader.number - rows - header_lines

    def _schema(self) -> dict[str, type[pl.String]]:
        return {str(at): pl.String for at in range(len(self.columns))}

    def _parse_regular(self, block: bytes) -> pl.DataFrame | None:
        """Parse a block in which every line is one full row; None for any other."""
        delimiter = self.dialect.delimiter
        width = len(self.columns)
        quoted = b'"' in block
        if delimiter == SPACES and not quoted:
            block = _single_spaced(block)
        if self.layout.comments.choice is not False and any_marked(block):
            return None
        characters = np.frombuffer(block, np.uint8)
        rows = np.count_nonzero(characters == ord("\n"))
        try:
            if quoted:
                if not pl.read_lines(block).to_series().str.contains(self._row_pattern()).all():
                    return None
            elif np.count_nonzero(characters == ord(delimiter)) != rows * (width - 1):
                return None
            frame = pl.read_csv(block, has_header=False, separator=delimiter, schema=self._schema())
        except (pl.exceptions.PolarsError, OSError):
            return None
        if frame.height != rows:
            return None
        padded = not block.isascii() or any(
            char != delimiter and char.encode() in block for char in " \t"
        )
        if padded or quoted:
            cell = pl.all().str.strip_chars(PADDING)
            frame = frame.select(pl.when(cell != "").then(cell))
        return frame

    def _row_pattern(self) -> str:
        """Matches a row whose quotes are well formed and hold nothing that trimming would lose."""
        stop = rf"\x{ord(self.dialect.delimiter):02x}"
        bare = rf'[^"\t{stop}]+' if self.dialect.delimiter == SPACES else rf'[^"{stop}]*'
        edge = f'(?:[^"{PADDING}]|"")'
        cell = f'(?:"(?:{edge}(?:(?:[^"]|"")*{edge})?)?"|{bare})'
        return f"^{cell}(?:{stop}{cell}){{{len(self.columns) - 1}}}$"

    def _parse_irregular(self, reader: LineReader) -> tuple[pl.DataFrame, np.ndarray]:
        frames, lines = [], []
        while reader.pending:
            frame, numbers = self._parse_lines(reader)
            frames.append(frame)
            lines.append(numbers)
        return pl.concat(frames), np.concatenate(lines)

    def _parse_lines(self, reader: LineReader) -> tuple[pl.DataFrame, np.ndarray]:
        width = len(self.columns)
        rows: list[list[str]] = []
        lines = []
        while reader.pending and len(rows) < _ROWS_AS_LISTS and (line := reader.take()) is not None:
            number = reader.number
            if not line:
                continue
            if is_marked(line) and self.layout.comments.is_comment(line, self.where(number)):
                continue
            cells = reader.record(
                line, self.dialect.delimiter, width, bare_quotes=self.layout.bare_quotes
            )
            if len(cells) != width:
                if not any(cells):
                    continue
                cells = self._fit(cells, number)
            rows.append(cells)
            lines.append(number)
        frame = pl.DataFrame(rows, schema=self._schema(), orient="row")
        return frame.select(pl.all().replace("", None)), np.array(lines, np.int64)

    def _fit(self, cells: list[str], line: int) -> list[str]:
        """Add or drop empty last cells, so that a row has the table's width."""
        width = len(self.columns)
        needed = 1 if self.layout.optional_tail else self.filled_columns()[-1] + 1
        if len(cells) >= needed and not any(cells[width:]):
            return (cells + [""] * width)[:width]
        if len(cells) > width:
            advice = "Put quotes around any cell that contains the delimiter."
        else:
            advice = "Complete the row, or start the line with # if it is not one."
        expected = "1 cell" if width == 1 else f"{width} cells"
        plurals = {char: f"{word}s" for word, char in DELIMITERS.items()}
        delimiters = plurals.get(self.dialect.delimiter, repr(self.dialect.delimiter))
        raise InputError(
            f"expected {expected} separated by {delimiters}, found {len(cells)}.",
            where=self.where(line),
            advice=advice,
        )

    def _is_data(self, frame: pl.DataFrame) -> pl.Series:
        """False for a row of empty cells, and for the header again in concatenated files."""
        not_data = [pl.all_horizontal(pl.all().is_null())]
        if self.has_header:
            matches = (pl.nth(at).eq_missing(name or None) for at, name in enumerate(self.columns))
            not_data.append(pl.all_horizontal(matches))
        return frame.select(~pl.any_horizontal(not_data)).to_series()


def _single_spaced(block: bytes) -> bytes:
    block = block.replace(b"\t", b" ")
    blank = np.frombuffer(block, np.uint8) <= ord(" ")
    if blank[0] or (blank[1:] & blank[:-1]).any():
        while b"  " in block:
            block = block.replace(b"  ", b" ")
        block = block.replace(b" \n", b"\n").replace(b"\n ", b"\n").removeprefix(b" ")
    return block
