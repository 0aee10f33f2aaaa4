"""A report in a terminal. No text in it is read as markup, and none is cut."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Sequence

import rich.box
import rich.table
from rich.console import Console, RenderableType
from rich.text import Text

from fairwire._report.document import Badge, Cell, Level, Report, Section, Table, text_lines
from fairwire._report.formatting import printable

_UNLIMITED_WIDTH = 1_000_000
_STYLES = {"good": "green", "bad": "bold red", "doubtful": "yellow", "plain": ""}


def show(*reports: Report | str) -> None:
    """Print reports and plain sentences to stdout, with a blank line between their parts."""
    # Without a terminal, rich would fit the text into 80 columns.
    console = Console(width=None if sys.stdout.isatty() else _UNLIMITED_WIDTH)
    for index, part in enumerate(part for report in reports for part in _parts(report)):
        if index:
            console.print()
        console.print(part)


def _parts(report: Report | str) -> Iterator[RenderableType]:
    if isinstance(report, str):
        yield _paragraph("", [report])
        return
    yield _paragraph(report.title, report.headline)
    for section in report.sections_for(Level.TERMINAL):
        yield from _section(section)
    if report.closing:
        yield _paragraph("", report.closing)


def _section(section: Section) -> Iterator[RenderableType]:
    """Yield the tables, and each run of text between them as one paragraph."""
    heading = section.heading
    lines: list[str] = []
    for block in section.blocks:
        lines += text_lines(block)
        if isinstance(block, Table):
            if heading or lines:
                yield _paragraph(heading, lines)
            yield _table(block)
            heading, lines = "", []
    if lines:
        yield _paragraph(heading, lines)


def _paragraph(heading: str, lines: Sequence[str]) -> Text:
    above = [Text(printable(heading), "bold")] if heading else []
    return Text("\n").join([*above, *map(_text, lines)])


def _table(table: Table) -> rich.table.Table:
    drawn = table.drawn
    columns = [column for column in range(len(table.headers)) if column not in drawn]
    laid_out = rich.table.Table(
        box=rich.box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True
    )
    for column in columns:
        laid_out.add_column(
            _text(table.headers[column]),
            justify="left" if column < table.names else "right",
            overflow="fold",
        )
    for row in table.rows:
        laid_out.add_row(*(_text(row[column]) for column in columns))
    return laid_out


def _text(cell: Cell) -> Text:
    if isinstance(cell, Badge):
        return Text(printable(cell.text), _STYLES[cell.tone])
    return Text(printable(str(cell)))
