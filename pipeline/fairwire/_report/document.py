"""A report, whatever the medium. All of its text is plain: the back ends escape it."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from enum import IntEnum
from typing import TYPE_CHECKING, Literal, NamedTuple

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

Tone = Literal["good", "bad", "doubtful", "plain"]
Curve = tuple["ArrayLike", "ArrayLike"]  # x and y

MOST_LINES = 6  # of a chart


class Level(IntEnum):
    """The briefest medium that shows a section. The fuller ones show it too."""

    NOTICE = 1  # must name no node: a notice leaves the place where the labels are guarded
    TERMINAL = 2
    PAGE = 3


class Badge(NamedTuple):
    """Words in a colour."""

    text: str
    tone: Tone


class Bar(NamedTuple):
    """A length and a mark to hold it against, as fractions of the cell. `paler` lies behind."""

    value: float
    mark: float
    paler: float = 0.0


class Box(NamedTuple):
    """The 5th, 25th, 50th, 75th and 95th percentiles and a mark, as fractions of the cell."""

    quantiles: Sequence[float]
    mark: float


Cell = str | Badge | Bar | Box


class Table(NamedTuple):
    """Rows under headers. Only a page draws bars and boxes.

    Attributes:
        names: How many of the first columns are text. The others are figures.
        legend: What the bars and boxes mean.
        minor: The headers of the columns that a page leaves out on a phone.
        page_rows: The most rows that a page shows, so that it does not grow with the graph.
    """

    headers: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    names: int = 1
    legend: str = ""
    minor: Collection[str] = ()
    page_rows: int | None = None

    @property
    def drawn(self) -> set[int]:
        """The columns that hold bars or boxes."""
        first = self.rows[0] if self.rows else ()
        return {column for column, cell in enumerate(first) if isinstance(cell, Bar | Box)}


class Facts(NamedTuple):
    """Terms and their values."""

    pairs: Sequence[tuple[str, str]]


class Event(NamedTuple):
    """A kind of thing that is marked above a chart's lines, and each x at which it happened."""

    name: str
    symbol: str
    tone: Tone
    xs: Sequence[float]


class Chart(NamedTuple):
    """A line chart of the first `MOST_LINES` curves. Only a page draws it.

    Attributes:
        unit: What follows each figure on the y axis.
        rules: The y of each dashed rule, by its label.
        x_label: The label of a tick on the x axis. Ticks stand at whole numbers.
        colour_order: Labels whose place in it gives their colour, whichever others are drawn.
    """

    caption: str
    curves: Mapping[str, Curve]
    unit: str = ""
    rules: Mapping[str, float] = {}
    x_label: Callable[[int], str] = "{:,}".format
    events: Sequence[Event] = ()
    colour_order: Sequence[str] = ()


Block = str | Badge | Facts | Table | Chart  # a str is a sentence or a short paragraph


class Section(NamedTuple):
    """A heading over blocks. Without a heading it continues what stands before it.

    Attributes:
        major: Whether it begins a part of the report, such as one graph of a night.
    """

    heading: str
    blocks: Sequence[Block]
    level: Level = Level.TERMINAL
    major: bool = False


class Report(NamedTuple):
    """All that there is to say about a result.

    Attributes:
        headline: The finding, in a sentence or a few. Every medium shows it.
        closing: Sentences on where the files are. A page, being one of them, leaves these out.
    """

    title: str
    headline: Sequence[str]
    sections: Sequence[Section] = ()
    tone: Tone = "plain"
    closing: Sequence[str] = ()

    def sections_for(self, level: Level) -> list[Section]:
        """Return the sections that a medium of this level shows."""
        return [section for section in self.sections if section.blocks and section.level <= level]


def page_only(sections: Iterable[Section]) -> list[Section]:
    """Keep these sections out of the briefer media."""
    return [section._replace(level=Level.PAGE) for section in sections]


def text_lines(block: Block) -> list[str]:
    """Return a block as lines of plain text. Tables and charts have none."""
    if isinstance(block, str):
        return [block]
    if isinstance(block, Badge):
        return [block.text]
    if isinstance(block, Facts):
        return [f"{term}: {value}" for term, value in block.pairs]
    return []
