"""A report in a notebook: its headline over the result's own table."""

from __future__ import annotations

from html import escape

import polars as pl

from fairwire._report.document import Report


def cell(report: Report, table: pl.DataFrame) -> str:
    """Return the HTML. Polars escapes the table's text, and shortens a long one."""
    return f"<p>{escape(' '.join(report.headline))}</p>{table._repr_html_()}"
