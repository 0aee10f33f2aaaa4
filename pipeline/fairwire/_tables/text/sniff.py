"""Working out a text table's layout from its first lines."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import replace
from itertools import takewhile
from typing import NamedTuple

from fairwire._runtime.errors import InputError, option
from fairwire._tables import limits
from fairwire._tables.table import Dialect, NoRows, Table
from fairwire._tables.text import banners, header
from fairwire._tables.text.comments import CommentRule, is_marked, is_plain_comment
from fairwire._tables.text.decode import TextFile
from fairwire._tables.text.delimited import DelimitedTable
from fairwire._tables.text.delimiters import find_delimiter, given_delimiter
from fairwire._tables.text.layout import Layout, TextOptions
from fairwire._tables.text.printed import Printed
from fairwire._tables.text.records import PADDING, LineReader, split, split_any

# Enough rows to outvote a few odd ones, and few enough to split with each delimiter in Python.
_SAMPLE_ROWS = 200
_SAMPLE_CHARACTERS = 1 << 20
_TITLE_RECORDS = 10  # a title is a few lines; further down, familiar names are more likely ids
_EXCEL_DELIMITER = re.compile("(?i)sep=(.)")


class _Head(NamedTuple):
    lines: list[str]  # from the top of the file
    sample: list[str]  # those of them that are neither blank nor comments


class _Record(NamedTuple):
    first_line: int
    last_line: int
    cells: list[str]


def open_delimited(
    file: TextFile, options: TextOptions, related: Table | None = None, *, rewritable: bool = True
) -> DelimitedTable:
    """Open text as a table, without what a SQL client printed around it."""
    printed = Printed(file, options.named)
    if printed.has_bars and options.delimiter is None:
        options = replace(options, delimiter="|")
    is_underlined = printed.underlined and options.header is not False
    layout = sniff(printed, replace(options, header=True) if is_underlined else options, related)
    layout = replace(layout, sure_header=layout.sure_header or is_underlined)
    return DelimitedTable(printed, layout, rewritable=rewritable)


def sniff(file: TextFile, options: TextOptions, related: Table | None = None) -> Layout:
    """Work out how a file is written. Each step reads only the results above it.

    Ids that also occur in `related` show that a first line is not a header.
    """
    head = _read_head(file, options.comments)
    delimiter = _find_delimiter(file, head, options)
    comments = _find_comment_rule(file, head, delimiter, options.comments)
    records = _first_records(file, head, comments, options)
    headerless = _headerless_layout(file, head, comments, records, options)
    layout = _find_header(file, head, records[0], headerless, options, related)
    if options.header is None and not layout.dialect.header:
        layout = _doubting_first_row(file, layout, options, related)
    undirected = banners.declared_undirected(file.name, layout.dialect.preamble)
    return replace(layout, undirected=undirected)


def _read_head(file: TextFile, comments: bool | None) -> _Head:
    reader = LineReader(file.name, file.blocks())
    lines: list[str] = []
    rows: list[str] = []
    doubtful: list[str] = []  # marked lines that may be rows
    room = _SAMPLE_CHARACTERS
    while max(len(rows), len(doubtful)) < _SAMPLE_ROWS and (line := reader.take()) is not None:
        lines.append(line)
        room -= len(line)
        if len(rows) > 1 and (room < 0 or len(lines) > limits.PREAMBLE_LINES):
            break
        if len(lines) > limits.PREAMBLE_LINES or room < -2 * limits.LINE_BYTES:
            raise InputError(
                f"{file.name} has no two rows in its first {len(lines) - 1:,} lines, which is "
                "past the limit.",
                advice="Remove the comments and blank lines at its top.",
            )
        if len(line) > limits.COLUMNS and '"' not in line:
            _check_width(file, max(map(line.count, "\t,;|")))
        if not line.strip(PADDING + ",;|") or _EXCEL_DELIMITER.fullmatch(line):
            continue
        if comments is False and not rows and is_plain_comment(line):
            doubtful.append(line)
        elif comments is False or not is_marked(line):
            rows.append(line)
        elif comments is None and not is_plain_comment(line):
            doubtful.append(line)
    if not rows and not doubtful:
        raise NoRows(file.name)
    only_header_is_unmarked = len(rows) == 1 and is_marked(lines[-1])
    if not rows or only_header_is_unmarked:
        return _Head(lines, rows + doubtful)
    return _Head(lines, rows)


def _check_width(file: TextFile, width: int) -> None:
    try:
        limits.check_columns(file.name, width)
    except InputError as error:
        layouts = "If it is an adjacency matrix or a 2 x E edge index, write one edge a row."
        raise InputError(
            error.problem, where=error.where, advice=f"{error.advice} {layouts}"
        ) from None


def _find_delimiter(file: TextFile, head: _Head, options: TextOptions) -> str:
    keyword = options.keyword("delimiter")
    if options.delimiter is not None:
        return given_delimiter(options.delimiter, keyword)
    if declared := _EXCEL_DELIMITER.fullmatch(head.lines[0]):
        return given_delimiter(declared[1], keyword)
    return find_delimiter(file.name, head.sample, keyword)


def _find_comment_rule(
    file: TextFile, head: _Head, delimiter: str, choice: bool | None
) -> CommentRule:
    rows = [split_any(line, delimiter) for line in head.sample]
    width = _usual_width(rows)
    _check_width(file, width)
    return CommentRule.from_rows(choice, delimiter, rows, width)


def _first_records(
    file: TextFile, head: _Head, comments: CommentRule, options: TextOptions
) -> list[_Record]:
    """The records of the head, from the header or the first row on."""
    marked, records = _read_records(file, head, comments)
    comments = comments.knowing(filter(is_plain_comment, marked.values()))
    if _starts_with_size(head, records):
        records = records[1:]
    records = _without_title(records, options)
    # A header shows that all the marked lines above it are comments.
    if not header.is_evident([record.cells for record in records], options.named):
        records = _marked_rows(file, marked, records, comments, options) + records
    if not records:
        raise NoRows(file.name)
    return records


def _read_records(
    file: TextFile, head: _Head, comments: CommentRule
) -> tuple[dict[int, str], list[_Record]]:
    """The marked lines on top, by their numbers, and the records below them."""
    comments = comments.knowing(takewhile(is_marked, head.lines))
    reader = LineReader(file.name, file.blocks())
    marked: dict[int, str] = {}
    records: list[_Record] = []
    width = len(comments.numeric)
    while reader.number < len(head.lines) and (line := reader.take()) is not None:
        number = reader.number
        if not records and _may_be_comment(line, comments):
            marked[number] = line
        elif is_marked(line) and comments.is_comment(line, f"{file.name}, line {number}"):
            continue
        elif number > 1 or not _EXCEL_DELIMITER.fullmatch(line):
            cells = reader.record(line, comments.delimiter, width, bare_quotes=_is_unquoted(head))
            if any(cells):
                records.append(_Record(number, reader.number, cells))
    return marked, records


def _may_be_comment(line: str, comments: CommentRule) -> bool:
    """Whether a line on top is marked. Against the user's word, only if it cannot be a row."""
    if comments.choice is not False:
        return is_marked(line)
    width = len(comments.numeric)
    return is_plain_comment(line) and len(split_any(line, comments.delimiter)) != width


def _is_unquoted(head: _Head) -> bool:
    """Whether the writer does not quote every row. If it does, an open quote is damage."""
    return not all(line.startswith('"') for line in head.sample[:_TITLE_RECORDS])


def _starts_with_size(head: _Head, records: list[_Record]) -> bool:
    """Whether the first record is a matrix's size, or a count above wider rows."""
    if banners.is_matrix_market(head.lines):
        return True
    if not any(len(record.cells) > 1 for record in records):
        return False
    first = records[0].cells
    return len(first) == 1 and first[0].isdecimal()


def _without_title(records: list[_Record], options: TextOptions) -> list[_Record]:
    """Drop the records above a header, if none of them has two ids."""
    for at, (_, _, cells) in enumerate(records[:_TITLE_RECORDS]):
        if len(cells) - cells.count("") > 1 and header.names_columns(cells, options.named):
            return records[at:]
        if len(cells) > 1 and all(cells[:2]):
            break
    return records


def _marked_rows(
    file: TextFile,
    marked: dict[int, str],
    below: list[_Record],
    comments: CommentRule,
    options: TextOptions,
) -> list[_Record]:
    """The rows among the marked lines on top."""
    rows: list[_Record] = []
    for number, line in marked.items():
        cells = split(line, comments.delimiter) or []
        width = len(below[0].cells if below else cells)
        has_names = header.names_in_comment(line, comments.delimiter, width, options.named)
        if has_names or comments.choice is False:
            continue
        if not comments.is_comment(line, f"{file.name}, line {number}", on_top=not rows):
            rows.append(_Record(number, number, cells))
    return rows


def _headerless_layout(
    file: TextFile, head: _Head, comments: CommentRule, records: list[_Record], options: TextOptions
) -> Layout:
    """The layout if every record is a row."""
    preamble = head.lines[: records[0].first_line - 1]
    sample = [record.cells for record in records]
    body = sample[1:] if _may_be_r_header(head, records[0]) else sample
    width = _usual_width(body or sample)
    return Layout(
        dialect=Dialect(
            delimiter=comments.delimiter,
            header=False,
            preamble=tuple(preamble),
            encoding=file.encoding,
            byte_order_mark=file.byte_order_mark,
            newline=file.newline,
            compression=file.content.compression,
        ),
        comments=comments.knowing(takewhile(is_marked, preamble)),
        columns=tuple(str(at + 1) for at in range(width)),
        sample=sample,
        optional_tail=options.optional_tail and comments.delimiter in " \t",
        bare_quotes=_is_unquoted(head),
    )


def _find_header(
    file: TextFile,
    head: _Head,
    first: _Record,
    headerless: Layout,
    options: TextOptions,
    related: Table | None,
) -> Layout:
    """The layout with the columns' names, if a comment or the first record gives them."""
    if options.header is False:
        return headerless
    rest = headerless.sample[1:]
    if not options.keep_quotes and header.is_quoted_twice(first.cells, rest):
        note = f"All text in {file.name} has a second pair of quotes, which was dropped."
        headerless = replace(headerless, quoted_twice=True, sure_header=True, notes=(note,))
    is_short = _may_be_r_header(head, first) and len(first.cells) == len(headerless.columns) - 1
    if is_short or header.lacks_row_name(first.cells, rest, is_header=bool(options.header)):
        names = ("", *first.cells)
    elif options.header or headerless.sure_header:
        names = tuple(first.cells)
    elif names := header.names_in_last_comment(headerless, options.named):
        return replace(headerless, dialect=replace(headerless.dialect, header=True), columns=names)
    elif header.is_header(DelimitedTable(file, headerless), first.first_line, options, related):
        names = tuple(first.cells)
    else:
        return headerless
    preamble = tuple(head.lines[: first.last_line])
    dialect = replace(headerless.dialect, header=True, preamble=preamble)
    return replace(headerless, dialect=dialect, columns=names, sample=rest)


def _doubting_first_row(
    file: TextFile, layout: Layout, options: TextOptions, related: Table | None
) -> Layout:
    """The layout, with a warning if its first row may be pandas's header."""
    if not header.may_be_numbered(DelimitedTable(file, layout), related):
        return layout
    keyword = options.keyword("header")
    note = (
        f"The first line of {file.name} was read as a row, but pandas writes the same numbers as "
        f"a header. If it is one, give {option(keyword, True)}; if not, "
        f"{option(keyword, False)} silences this."
    )
    return replace(layout, notes=(note,))


def _may_be_r_header(head: _Head, first: _Record) -> bool:
    """R quotes its names, and writes none above the row names."""
    return head.lines[first.first_line - 1].startswith('"')


def _usual_width(rows: list[list[str]]) -> int:
    widths = Counter(len(cells) for cells in rows if len(cells) > 1)
    return widths.most_common(1)[0][0] if widths else 1
