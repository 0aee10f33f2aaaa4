"""A report as one HTML file, which loads nothing and runs nothing. All text is escaped."""

from __future__ import annotations

from functools import cache
from importlib.resources import files

import jinja2

from fairwire._report.document import Level, Report
from fairwire._report.formatting import counted, cut, printable
from fairwire._report.media.chart import draw
from fairwire._runtime.version import __version__

# In characters, so that no id or message can widen the page.
_LONGEST_NAME = 48
_LONGEST_TEXT = 1000


def page(report: Report) -> str:
    """Return the whole page."""
    sections = report.sections_for(Level.PAGE)
    return _template().render(report=report, sections=sections, version=__version__)


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    environment.filters.update(
        text=lambda text: cut(printable(text), _LONGEST_TEXT),
        name=lambda name: printable(cut(name, _LONGEST_NAME)),
        kind=lambda block: type(block).__name__,
        pc=lambda fraction: f"{100 * fraction:.1f}%",
        counted=counted,
        draw=draw,
    )
    return environment.from_string((files(__package__) / "page.html").read_text("utf-8"))
