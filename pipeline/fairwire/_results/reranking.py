"""What `rerank` returns and writes."""

from __future__ import annotations

import json
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from fairwire._rank.measures import TopCurve
from fairwire._report import html
from fairwire._runtime.files import StrPath, output_folder

FORMAT = "fairwire-reranking"
FORMAT_VERSION = 1
_SCORES_FILE = "scores.parquet"
_SUMMARY_FILE = "summary.json"
OUTPUT_FILES = (_SCORES_FILE, _SUMMARY_FILE, html.FILE)


@dataclass(frozen=True, eq=False, repr=False)
class Reranking:
    """The result of `rerank`.

    Attributes:
        scores: One row per node: `id`, `group`, `pagerank` and `fair_score`.
        summary: The content of `summary.json`: the settings, the loss, and each group's share and
            part of the top before and after.
    """

    scores: pl.DataFrame
    summary: dict[str, Any]
    _top_curves: tuple[TopCurve, TopCurve] = field(compare=False)

    @property
    def loss(self) -> float:
        """The sum of the squared differences between the fair scores and PageRank."""
        return float(self.summary["loss"])

    @property
    def least_loss(self) -> float:
        """The least loss of any scores that meet the targets, which is that of `projection`."""
        return float(self.summary["least_loss"])

    def __repr__(self) -> str:
        method = self.summary["method"]
        return f"Reranking(method={method!r}, nodes={self.scores.height:_}, loss={self.loss:.3e})"


def write_reranking(result: Reranking, out: StrPath, page: str | None = None) -> None:
    """Write the files into a folder, all of them or none."""
    from fairwire._report.html.reranking import reranking_page

    with output_folder(out) as folder:
        result.scores.write_parquet(folder / _SCORES_FILE)
        text = json.dumps(result.summary, indent=2, allow_nan=False)
        (folder / _SUMMARY_FILE).write_text(text + "\n", "utf-8")
        (folder / html.FILE).write_text(
            page or reranking_page(result.summary, *result._top_curves), "utf-8"
        )
