"""What SQL clients print around a table: dashes under its header, borders and a count of rows."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from itertools import pairwise

from fairwire._runtime.errors import InputError
from fairwire._tables.text.comments import is_marked
from fairwire._tables.text.decode import TextFile
from fairwire._tables.text.header import names_columns

_MESSAGES = (
    r"\(\d+ (?:rows?|row\(s\))(?: affected)?\)",  # psql, sqlcmd
    r"\(\d+ (?:Zeilen?|lignes?|filas?|rig[ah]e?|linhas?)(?: [^\s,;|()]+){0,2}\)",  # translated
    r"\d+ rows? in set(?: \([\w. ]+\))?",  # MySQL
    r"\d+ (?:rows?|record\(s\)) selected(?:\.| \([\w. ]+\))",  # SQL*Plus, Db2, Beeline
    r"Completion time: \d{4}-\S+",  # SQL Server Management Studio
    r"Time: [\d.,]+ ms",  # psql
    r"Changed database context to '.*'\.",  # sqlcmd
    r"SQL> .*",  # SQL*Plus
    r"```\w*",  # the fence around a table that was copied from Markdown
)
_MESSAGE = rf"(?m)^ *+(?:{'|'.join(_MESSAGES)}) *$"
_RULE = re.compile(r'[ \t,;|+:"]*+[-=][-= \t,;|+:"]*+')
_TOP_LINES = 12  # room for a few messages and comments above the header
_FOOTER_BYTES = 200  # room for a count, a time and the blank lines between them


class Printed(TextFile):
    """The same text with blank lines for all that, so that every row keeps its line number.

    Attributes:
        underlined: Whether dashes mark the first line as a header.
        has_bars: Whether bars are drawn between the columns.
    """

    def __init__(self, file: TextFile, named: Collection[str]) -> None:
        vars(self).update(vars(file))
        self._file = file
        top = [
            line
            for line in file.start.splitlines()[:_TOP_LINES]
            if line.strip() and not is_marked(line) and not re.match(_MESSAGE, line)
        ]
        title_lines = _title_lines(top, named)
        top = top[title_lines:]
        has_lid = len(top) > 1 and top[0].startswith("+-") and top[1].startswith("|")
        self._rules = [top.pop(0)] if has_lid else []
        has_rule = len(top) > 1 and _is_underlined(top, named)
        if has_rule:
            self._rules.append(top[1])
        self.underlined = has_rule and not title_lines
        self.has_bars = any("+" in rule or "|" in rule for rule in self._rules)
        self._has_sides = self.has_bars and top[0].startswith("|")

    def blocks(self) -> Iterator[bytes]:
        return map(self._bare if self._rules else _without_footer, self._file.blocks())

    def _bare(self, block: bytes) -> bytes:
        if b"\nonly showing top " in block:
            raise InputError(
                f"{self.name} holds only the first rows of a table, as Spark's show() prints them.",
                advice="Export the whole table as CSV or Parquet.",
            )
        rules = "|".join(map(re.escape, self._rules))
        block = re.sub(f"{_MESSAGE}|^(?:{rules})$".encode(), b"", block)
        return re.sub(rb"(?m)^\||\| *$", b"", block) if self._has_sides else block


def _is_header(line: str, named: Collection[str]) -> bool:
    cells = re.split(r"[\s,;|]+", line.replace('"', "").strip(" \t,;|"))
    return len(cells) > 1 and names_columns(cells, named)


def _title_lines(top: list[str], named: Collection[str]) -> int:
    """How many lines stand above a recognised header that has dashes below it."""
    for at, (line, below) in enumerate(pairwise(top)):
        if _RULE.fullmatch(below) and _is_header(line, named):
            return at - 1 if at and top[at - 1].startswith("+-") else at
    return 0


def _is_underlined(top: list[str], named: Collection[str]) -> bool:
    """Whether the second line underlines a header, and neither a title nor is a row itself."""
    names, rule, *rows = top
    if not _RULE.fullmatch(rule) or not any(map(str.isalpha, names)):
        return False
    if rows and _is_header(rows[0], named):
        return False
    return "---" in rule or len(rule.strip()) >= len(names.strip())


def _without_footer(block: bytes) -> bytes:
    """Only the end is searched, which costs a large file nothing."""
    start = block.rfind(b"\n", 0, max(0, len(block) - _FOOTER_BYTES)) + 1
    end = block[start:]
    for message in re.finditer(_MESSAGE.encode(), end):
        rest = re.sub(_MESSAGE.encode(), b"", end[message.start() :])
        if not rest.strip():
            return block[: start + message.start()] + rest
    return block
