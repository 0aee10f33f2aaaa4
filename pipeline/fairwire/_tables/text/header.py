"""Telling a header from a first row. `named` holds the column names that the user gave."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence

import polars as pl

from fairwire._runtime.errors import InputError, option
from fairwire._tables.table import Table
from fairwire._tables.text.comments import is_marked
from fairwire._tables.text.delimited import DelimitedTable
from fairwire._tables.text.layout import Layout, TextOptions
from fairwire._tables.text.records import is_number, split
from fairwire._tables.vocabulary import FAMILIAR, NODE, normalise_name

_SHORTEST_HASH = 8  # characters; a shorter name often has the length of the ids by chance
_INDEX_NAMES = ("", "Unnamed: 0", "index")  # what pandas writes above its index
_NEO4J_TEXT = re.compile(r'(?s)".*"')
_NEO4J_OTHER = re.compile(r"(?s)|null|true|false|[\[{(].*[\]})]")


def is_header(
    table: DelimitedTable, line: int, options: TextOptions, related: Table | None
) -> bool:
    """Whether the first row of `table`, on `line`, is a header. The first rule to fit decides."""
    first, *rest = table.layout.sample
    if names_columns(first, options.named) or _is_pandas_header(first, rest):
        return True
    if related is not None and is_numbered(first):
        ids = [cells[0] for cells in rest]
        return len(first) > 1 and "0" in ids and len(set(ids)) == len(ids)  # node 0 comes again
    if normalise_name(first[0]) in NODE and not any(map(is_number, first[2:])):
        return not any(first[0] in cells[:2] for cells in rest)
    stands_out = _differs_from_rows(first, rest)
    if stands_out is False:
        return False
    # Names over numbers are a header, unless they are ids that the other file knows.
    if stands_out and (related is None or all(map(is_number, rest[0][:1]))):
        return True
    if related is not None and _occurs(related, first[:1], after=0):
        return False
    if stands_out or (len(first) > 1 and normalise_name(first[1]) in FAMILIAR):
        return True
    if len(first) == 1 or _occurs(table, first[:2], after=line):
        return False
    shown = table.dialect.delimiter.join(first)[:80]
    keyword = options.keyword("header")
    raise InputError(
        f'cannot tell whether "{shown}" names the columns or is the first row.',
        where=table.where(line),
        advice=f"Say which with {option(keyword, True)} or {option(keyword, False)}.",
    )


def is_evident(sample: Sequence[list[str]], named: Collection[str]) -> bool:
    """Whether these records alone show that the first of them is a header."""
    if not sample:
        return False
    return names_columns(sample[0], named) or _differs_from_rows(sample[0], sample[1:]) is True


def names_columns(cells: list[str], named: Collection[str]) -> bool:
    """Whether these cells hold a name that the user gave, or familiar ones."""
    names = [normalise_name(cell) for cell in cells]
    if any(normalise_name(name) in names for name in named):
        return True
    familiar = [name for name in names if name in FAMILIAR]
    return len(familiar) >= min(2, len(cells)) and not is_number(cells[0])


def names_in_comment(
    line: str, delimiter: str, width: int, named: Collection[str]
) -> tuple[str, ...]:
    """The names in a comment such as `# source target`; none if it is another comment."""
    text = line.lstrip("#% \t")
    cells = split(text, delimiter) or []
    if len(cells) != width:
        cells = text.split()
    if len(cells) != width:
        return ()
    familiar = width > 1 and names_columns(cells, ())
    return tuple(cells) if familiar or any(name in cells for name in named) else ()


def names_in_last_comment(layout: Layout, named: Collection[str]) -> tuple[str, ...]:
    """The names in the comment just above the first record, unless that is a header itself."""
    preamble = layout.dialect.preamble
    if not preamble or not is_marked(preamble[-1]) or is_evident(layout.sample, named):
        return ()
    return names_in_comment(preamble[-1], layout.dialect.delimiter, len(layout.columns), named)


def is_numbered(cells: Sequence[str]) -> bool:
    """Whether these are 0, 1, 2 and so on, as pandas names columns by default."""
    return bool(cells) and all(cell == str(at) for at, cell in enumerate(cells))


def may_be_numbered(table: DelimitedTable, related: Table | None = None) -> bool:
    """Whether a first row of 0, 1, ... could as well be pandas's header."""
    first, *rest = table.layout.sample
    if table.dialect.preamble or not rest or not is_numbered(first):
        return False
    if related is not None:
        return len(first) > 1 and not _occurs(related, ["0"], after=0)
    if table.dialect.delimiter == "," and len(first) > 1:  # pandas's default
        return True
    # In other text, a sorted list may well start so.
    starts = [(len(cells[0]), cells[0]) for cells in rest]
    return first in rest or starts != sorted(starts)


def lacks_row_name(first: list[str], rest: Sequence[list[str]], *, is_header: bool) -> bool:
    """Whether a header without quotes is one name short, above rows that are numbered."""
    if not rest or any(len(cells) != len(first) + 1 or not cells[-1] for cells in rest):
        return False
    counts = [cells[0] for cells in rest]
    if is_numbered(counts):
        return is_header or (len(first) > 1 and is_numbered(first))
    from_r = first == [f"V{at + 1}" for at in range(len(first))]
    return is_numbered(["0", *counts]) and (is_header or from_r)


def is_quoted_twice(first: list[str], rest: Sequence[list[str]]) -> bool:
    """Whether all text below the first record has quotes of its own, as from Neo4j Browser."""
    if not any(cell.startswith('"') for cells in rest for cell in cells):
        return False
    if any(is_number(cell) or cell.startswith('"') for cell in first):
        return False
    others = (cell for cells in rest for cell in cells if not _NEO4J_TEXT.fullmatch(cell))
    return all(is_number(cell) or _NEO4J_OTHER.fullmatch(cell) for cell in others)


def _is_pandas_header(first: list[str], rest: Sequence[list[str]]) -> bool:
    """Whether these are pandas's default names, `,0,1` or `0,1`, where they cannot be a row."""
    has_index = first[0] in _INDEX_NAMES
    if not rest or not is_numbered(first[1:] if has_index else first):
        return False
    columns = ([row[at] for row in rest if at < len(row) and row[at]] for at in range(len(first)))
    has_text = any(column and not any(map(_has_number, column)) for column in columns)
    return first[0] == "" or has_text or (has_index and is_number(rest[0][0]))


def _has_number(cell: str) -> bool:
    return is_number(cell.replace(",", "."))


def _differs_from_rows(first: list[str], rest: Sequence[list[str]]) -> bool | None:
    """Whether the first record is unlike those below it; None if they do not settle that."""
    if not rest or any(map(is_number, first)):
        return False
    columns = [[row[at] for row in rest if at < len(row) and row[at]] for at in range(len(first))]
    if any(cell in column for cell, column in zip(first, columns, strict=True)):
        return False
    if any(cell in column for cell in first[:2] for column in columns[:2]):
        return False
    if any(column and all(map(is_number, column)) for column in columns):
        return True
    return False if _is_shaped_like(first[0], columns[0]) else None


def _is_shaped_like(cell: str, ids: list[str]) -> bool:
    """Whether a cell is built like ids such as u123, or like hashes."""
    if not re.search(r"\d", cell):
        return False
    if re.sub(r"\d+", "0", cell) in {re.sub(r"\d+", "0", id_) for id_ in ids}:
        return True
    return len(cell) >= _SHORTEST_HASH and set(map(len, ids)) == {len(cell)}


def _occurs(table: Table, values: list[str], *, after: int) -> bool:
    """Whether any of the values is in a cell below line `after`."""
    are_numbers = all(map(str.isdecimal, values))
    for batch in table.peek(range(len(table.columns))):
        for column in batch.columns:
            is_text = column.dtype in (pl.String, pl.Categorical, pl.Enum)
            if is_text or (are_numbers and column.dtype.is_integer()):
                found = column.cast(pl.String).is_in(values).fill_null(False).to_numpy()
                if (batch.lines[found] > after).any():
                    return True
    return False
