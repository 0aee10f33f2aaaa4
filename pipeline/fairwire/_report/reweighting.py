"""The report of a reweighting."""

from __future__ import annotations

from fairwire._report.document import Report
from fairwire._report.terminal import reweighting as terminal
from fairwire._results.reweighting import Reweighting


def reweighting_report(result: Reweighting) -> Report:
    """Return the report."""
    return Report(terminal.reweighting_report(result.summary))
