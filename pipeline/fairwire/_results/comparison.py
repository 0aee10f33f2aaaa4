"""A finished comparison, and its files."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import polars as pl

from fairwire._formats import COMPARISON, REPORT_FILE, Content, write_folder
from fairwire._runtime.files import StrPath


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What `compare` found.

    Attributes:
        table: A row per method: `method`, `runs`, and the medians over its runs of `share_after`,
            `share_of_gain`, `relative_error`, `wasserstein_after` and `seconds`.
        rounds: A row per round of each run, from round 0: `method`, `seed`, `round`, `share`,
            `wasserstein` and `source_wasserstein`.
        summary: The contents of `comparison.json`.
    """

    table: pl.DataFrame
    rounds: pl.DataFrame
    summary: dict[str, Any]

    def save(self, out: StrPath) -> None:
        """Write the summary, the rounds, the plot and the report into a folder, all or none."""
        from fairwire._report.results import page, save_plot

        files: dict[str, Content] = {
            "comparison.json": self.summary,
            "comparison.parquet": self.rounds,
            "comparison.png": partial(save_plot, self),
            REPORT_FILE: page(self),
        }
        write_folder(out, COMPARISON, files, inputs=[self])

    def _repr_html_(self) -> str:
        from fairwire._report.results import cell

        return cell(self, self.table)

    def __repr__(self) -> str:
        return f"Comparison(methods={self.table['method'].to_list()})"
