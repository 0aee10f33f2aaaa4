"""A report in a terminal."""

from __future__ import annotations

from fairwire._report.document import Report
from fairwire._report.terminal import layout


def show(*reports: Report | str) -> None:
    """Print reports and plain sentences, with a blank line between them."""
    layout.show(
        part
        for one in reports
        for part in ([layout.paragraph(one)] if isinstance(one, str) else one.parts)
    )
