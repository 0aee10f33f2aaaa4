"""The report of an applied plan."""

from __future__ import annotations

from fairwire._rank import SHARE_ERROR
from fairwire._report.document import Report
from fairwire._report.terminal import applied as terminal
from fairwire._results.applied import AppliedPlan, summarise


def applied_report(applied: AppliedPlan) -> Report:
    """Return the report."""
    return Report(
        terminal.applied_report(
            summarise(applied),
            applied.moves,
            applied.misfits,
            weighted=applied.graph.weighted,
            share_error=SHARE_ERROR,
        )
    )
