"""The report of an ingest."""

from __future__ import annotations

from typing import Any

from fairwire._report.document import Report
from fairwire._report.terminal import ingest as terminal


def ingest_report(read: dict[str, Any], out: str) -> Report:
    """Return the report."""
    return Report(terminal.ingest_report(read, out))
