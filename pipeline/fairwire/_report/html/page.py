"""The parts of a page, and rendering them. The template escapes every string."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cache
from importlib.resources import files
from typing import Any, Literal, NamedTuple

import jinja2

from fairwire._report.formatting import printable
from fairwire._runtime.version import __version__

Tone = Literal["good", "bad", "doubtful", "plain"]

# In characters, so that no id or message can widen the page.
_LONGEST_NAME = 48
_LONGEST_TEXT = 1000


class Badge(NamedTuple):
    """A word in a colour."""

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


class Table(NamedTuple):
    """Its first `names` columns are text, and the others figures."""

    headers: Sequence[str]
    rows: Sequence[Sequence[str | Badge | Bar | Box]]
    names: int = 1


class Facts(NamedTuple):
    """Terms and their values."""

    pairs: Iterable[tuple[str, str]]


class Section(NamedTuple):
    """A heading over paragraphs, tables, charts and facts. `major` ones divide the page.

    One without a heading continues the verdict.
    """

    heading: str
    blocks: Sequence[Any]
    major: bool = False


def render(title: str, verdict: str, tone: Tone, sections: Iterable[Section]) -> str:
    """Return the whole page."""
    return _template().render(
        title=title, verdict=verdict, tone=tone, sections=sections, version=__version__
    )


def name(text: str | None) -> str:
    """Return an id or a label, cut to fit."""
    return _cut(text or "", _LONGEST_NAME)


def _cut(text: str, length: int) -> str:
    return text if len(text) <= length else text[: length - 1] + "…"


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    environment.filters["text"] = lambda text: _cut(printable(text), _LONGEST_TEXT)
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.filters["pc"] = lambda fraction: f"{100 * fraction:.1f}%"
    return environment.from_string((files(__package__) / "page.html").read_text("utf-8"))
