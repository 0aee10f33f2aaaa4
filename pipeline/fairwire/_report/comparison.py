"""The report of a comparison."""

from __future__ import annotations

from fairwire._report.document import Report
from fairwire._report.terminal import comparison as terminal
from fairwire._results.comparison import Comparison


def comparison_report(comparison: Comparison, out: str | None = None) -> Report:
    """Return the report."""
    return Report(terminal.comparison_report(comparison.summary, out or ""))
