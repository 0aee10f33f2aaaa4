"""Telling comments from rows whose first id starts with `#` or `%`."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from fairwire._runtime.errors import InputError, option
from fairwire._tables.text.records import SPACES, is_number, split

_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")
_PERCENT_ENCODED = re.compile(r"%[0-9A-F]{2}")


def is_marked(line: str) -> bool:
    """Whether a line starts as comments do."""
    return line.lstrip(" \t").startswith(("#", "%"))


def is_plain_comment(line: str) -> bool:
    """Whether a line reads as a comment: a space follows its marks, or it is a banner."""
    return re.match(r"[ \t]*(?:[#%]+(?:[ \t]|$)|%%?MatrixMarket)", line) is not None


def any_marked(block: bytes) -> bool:
    """Whether a block has a line that starts as comments do."""
    if b"#" not in block and b"%" not in block:
        return False
    return re.search(rb"\n[ \t]*[#%]", b"\n" + block) is not None


@dataclass(frozen=True)
class CommentRule:
    """Which marked lines are comments, going by a sample of the unmarked rows.

    Attributes:
        choice: What the user said, if anything.
        numeric: For each column, whether the sample holds only numbers there.
        ids: The ids in the sample.
        known: The comments on top of the file, which concatenated files repeat.
    """

    choice: bool | None
    delimiter: str
    numeric: list[bool]
    ids: set[str]
    known: frozenset[str] = frozenset()

    @classmethod
    def from_rows(
        cls, choice: bool | None, delimiter: str, rows: Sequence[list[str]], width: int
    ) -> CommentRule:
        """The rule for a file that starts with these rows, of which the first may be a header."""
        body = [row for row in rows[1:] or rows if len(row) == width]
        columns = [[row[at] for row in body if row[at]] for at in range(width)]
        numeric = [bool(column) and all(map(is_number, column)) for column in columns]
        return cls(choice, delimiter, numeric, {cell for row in rows for cell in row[:2]})

    def knowing(self, comments: Iterable[str]) -> CommentRule:
        """The same rule, with these lines as the known comments."""
        return replace(self, known=frozenset(comments))

    def is_comment(self, line: str, where: str, *, on_top: bool = False) -> bool:
        """Whether a marked line is one. It is `on_top` if no header or row comes before it."""
        if self.choice is not None:
            return self.choice
        cells = split(line, self.delimiter) or []
        if line in self.known or len(cells) != len(self.numeric):
            return True
        if cells[0] in self.ids:
            return False
        if is_plain_comment(line) or self._is_prose(cells):
            return True
        if on_top and self._starts_with_id(line):
            return False
        commented_out = self.numeric[0] and re.fullmatch(r"#\d+", cells[0])
        if on_top or commented_out or _SPREADSHEET_ERROR.match(line):
            raise InputError(
                f'cannot tell whether "{line[:80]}" is a comment or a row whose id starts with '
                f"{line.lstrip()[0]}.",
                where=where,
                advice=f"Say which with {option('comments', True)} or {option('comments', False)}.",
            )
        return False

    def _starts_with_id(self, line: str) -> bool:
        """Whether the mark is URL encoding, or not the one that this file's comments have."""
        if self.numeric[0] or _SPREADSHEET_ERROR.match(line):
            return False
        marks = {comment.lstrip()[0] for comment in self.known if is_plain_comment(comment)}
        is_other_mark = bool(marks) and line.lstrip()[0] not in marks
        is_delimited = self.delimiter != SPACES and len(self.numeric) > 1
        return (is_other_mark and is_delimited) or _PERCENT_ENCODED.match(line) is not None

    def _is_prose(self, cells: list[str]) -> bool:
        """Whether words that spaces separate stand where the rows have numbers."""
        if self.delimiter != SPACES and not any(" " in cell for cell in cells):
            return False
        start = 1 if len(cells) > 1 else 0  # the first cell holds the mark
        return any(
            numeric and not is_number(cell.replace(",", ".")) and not is_marked(cell)
            for numeric, cell in zip(self.numeric[start:], cells[start:], strict=True)
        )
