"""The parts that reports are made of. No text in them is read as markup, and none is cut."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from fairwire._report.formatting import printable

Part = RenderableType

_UNLIMITED_WIDTH = 1_000_000


def show(parts: Iterable[Part]) -> None:
    """Print the parts to stdout with a blank line between them."""
    # Without a terminal, rich would fit the text into 80 columns.
    console = Console(width=None if sys.stdout.isatty() else _UNLIMITED_WIDTH)
    for index, part in enumerate(parts):
        if index:
            console.print()
        console.print(part)


def paragraph(*lines: str) -> Text:
    """Sentences, one on each line."""
    return Text("\n".join(map(printable, lines)))


def table(headers: Sequence[str], rows: Iterable[Sequence[str | Text]], *, names: int = 1) -> Table:
    """A table whose first `names` columns are text and whose others are figures."""
    result = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, header in enumerate(headers):
        result.add_column(
            _cell(header), justify="left" if index < names else "right", overflow="fold"
        )
    for row in rows:
        result.add_row(*map(_cell, row))
    return result


def _cell(content: str | Text) -> Text:
    return content if isinstance(content, Text) else Text(printable(content))
