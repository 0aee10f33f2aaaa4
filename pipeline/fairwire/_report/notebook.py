"""Results in a notebook: a sentence over a table."""

from __future__ import annotations

from html import escape

import polars as pl


def cell(sentence: str, table: pl.DataFrame) -> str:
    """Return the HTML. Polars escapes the table's text, and shortens a long one."""
    return f"<p>{escape(sentence)}</p>{table._repr_html_()}"
