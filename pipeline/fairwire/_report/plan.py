"""The report of a plan."""

from __future__ import annotations

from fairwire._report.document import Report
from fairwire._report.terminal import plan as terminal
from fairwire._results.plan import Plan


def plan_report(plan: Plan, out: str | None = None) -> Report:
    """Return the report."""
    return Report(terminal.plan_report(plan.summary, plan.moves, out))
