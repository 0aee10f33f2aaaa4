"""The report of any result. `_results` reaches up to this module alone."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

import polars as pl

from fairwire._report.applied import applied_report
from fairwire._report.audit import audit_report
from fairwire._report.comparison import comparison_report
from fairwire._report.document import Report
from fairwire._report.media import notebook
from fairwire._report.plan import plan_report
from fairwire._report.reranking import reranking_report
from fairwire._report.reweighting import reweighting_report
from fairwire._results.applied import AppliedPlan
from fairwire._results.audit import Audit
from fairwire._results.comparison import Comparison
from fairwire._results.plan import Plan
from fairwire._results.reranking import Reranking
from fairwire._results.reweighting import Reweighting

_REPORTS: dict[type, Callable[..., Report]] = {
    AppliedPlan: applied_report,
    Audit: audit_report,
    Comparison: comparison_report,
    Plan: plan_report,
    Reranking: reranking_report,
    Reweighting: reweighting_report,
}


def page(result: object, **options: Any) -> str:
    """Return a result's `report.html`. The options are those of its report."""
    from fairwire._report.media import html

    return html.page(report(result, **options))


def cell(result: object, table: pl.DataFrame) -> str:
    """Return a result as a notebook shows it."""
    return notebook.cell(report(result), table)


def save_plot(comparison: Comparison, path: Path) -> None:
    """Draw a comparison's curves into an image file."""
    from fairwire._options.methods import line_styles
    from fairwire._report import plot

    plot.save_plot(comparison.rounds, comparison.summary["settings"], line_styles(), path)


def report(result: object, **options: Any) -> Report:
    """Return what a result says. The options are those of its own function."""
    word = next(word for kind, word in _REPORTS.items() if isinstance(result, kind))
    return word(result, **options)
