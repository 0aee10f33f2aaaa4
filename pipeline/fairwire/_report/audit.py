"""The report of an audit."""

from __future__ import annotations

from collections.abc import Sequence

from fairwire._report.document import Report
from fairwire._report.html.audit import audit_page
from fairwire._report.terminal import audit as terminal
from fairwire._results.audit import Audit


def audit_report(
    result: Audit, out: str | None = None, graph_arguments: Sequence[str] = ("GRAPH",)
) -> Report:
    """Return the report."""
    return Report(
        terminal.audit_report(
            result.to_dict(), out, ("audit.json", "nodes.parquet", "report.html")
        ),
        lambda: audit_page(result.to_dict(), result._top_curve, graph_arguments),
    )
