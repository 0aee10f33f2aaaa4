"""What `rerank` returns and writes."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import polars as pl

from fairwire._formats import REPORT_FILE, RERANKING, SUMMARY_FILE, Content, write_folder
from fairwire._rank.measures import TopCurve
from fairwire._runtime.files import StrPath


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


def write_reranking(result: Reranking, out: StrPath, page: str) -> None:
    """Write the files into a folder, all of them or none."""
    files: dict[str, Content] = {
        "scores.parquet": result.scores,
        SUMMARY_FILE: result.summary,
        REPORT_FILE: page,
    }
    write_folder(out, RERANKING, files)
