"""The report of a night."""

from __future__ import annotations

from typing import Any

from fairwire._report.document import Report
from fairwire._report.terminal import nightly as terminal


def night_report(summary: dict[str, Any]) -> Report:
    """Return the report."""
    return Report(terminal.night_report(summary))
