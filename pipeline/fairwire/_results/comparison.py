"""A finished comparison, and its files."""

from __future__ import annotations

import json
from dataclasses import dataclass
from typing import Any

import polars as pl

from fairwire._planning.registry import line_styles
from fairwire._report import html, notebook
from fairwire._report.html.comparison import comparison_page
from fairwire._runtime.files import StrPath, output_folder

FORMAT = "fairwire-comparison"
FORMAT_VERSION = 1
SUMMARY_FILE = "comparison.json"
ROUNDS_FILE = "comparison.parquet"
PLOT_FILE = "comparison.png"
OUTPUT_FILES = SUMMARY_FILE, ROUNDS_FILE, PLOT_FILE, html.FILE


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
        from fairwire._report.plot import save_plot

        with output_folder(out, owned=OUTPUT_FILES) as folder:
            self.rounds.write_parquet(folder / ROUNDS_FILE)
            save_plot(self.rounds, self.summary["settings"], line_styles(), folder / PLOT_FILE)
            (folder / SUMMARY_FILE).write_text(summary_json(self) + "\n", encoding="utf-8")
            (folder / html.FILE).write_text(comparison_page(self.summary, self.rounds), "utf-8")

    def _repr_html_(self) -> str:
        return notebook.cell(
            f"The share at the start is {self.summary['share_before']:.4%}.", self.table
        )

    def __repr__(self) -> str:
        return f"Comparison(methods={self.table['method'].to_list()})"


def summary_json(comparison: Comparison) -> str:
    """Return the text of `comparison.json`."""
    return json.dumps(comparison.summary, indent=2, allow_nan=False)
