"""A report as a page."""

from __future__ import annotations

from fairwire._report.document import Report


def page(report: Report) -> str:
    """Return the whole page."""
    return report.page()
