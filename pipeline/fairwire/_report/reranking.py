"""The report of a reranking."""

from __future__ import annotations

from fairwire._formats import RERANKING
from fairwire._report.document import Report
from fairwire._report.html.reranking import reranking_page
from fairwire._report.terminal import reranking as terminal
from fairwire._results.reranking import Reranking


def reranking_report(result: Reranking, out: str | None = None) -> Report:
    """Return the report."""
    return Report(
        terminal.reranking_report(result.summary, out or "", RERANKING.files),
        lambda: reranking_page(result.summary, *result._top_curves),
    )
