"""A reranking, for reading."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from fairwire._report import rerank_words as words
from fairwire._report.formatting import counted
from fairwire._report.terminal.layout import Part, paragraph, table
from fairwire._runtime.files import redacted


def reranking_report(summary: dict[str, Any], out: str, files: Sequence[str]) -> Iterator[Part]:
    """The shares, the loss, the top before and after, and the files."""
    yield paragraph(
        f"Scored {counted(summary['nodes'], 'node')} with the {summary['method']} method.",
        *words.share_sentences(summary),
        *words.loss_sentences(summary),
    )
    yield table(words.HEADERS, words.top_rows(summary), names=2)
    yield paragraph(f"Wrote {', '.join(files[:-1])} and {files[-1]} to {redacted(out)}.")
