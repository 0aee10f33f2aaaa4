"""A finished plan, and its files."""

from __future__ import annotations

import json
from dataclasses import dataclass
from typing import Any

import polars as pl

from fairwire._errors import FairwireError
from fairwire._output import StrPath, output_folder

FORMAT, FORMAT_VERSION = "fairwire-plan", 1
PARQUET_FILE, CSV_FILE, SUMMARY_FILE = "plan.parquet", "plan.csv", "summary.json"
ROUNDS_FILE = "rounds.parquet"
OUTPUT_FILES = PARQUET_FILE, CSV_FILE, SUMMARY_FILE, ROUNDS_FILE

# A spreadsheet runs a cell that starts like this, unless an apostrophe comes first. Text that has
# its own apostrophe gets one more, so that taking one off always gives the text back.
_FORMULA = r"^(['\t\r\n]|\s*[=+\-@＝＋－＠])"


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """The moves that `rewire` chose, and what they achieve.

    Attributes:
        moves: A row per move: `step`, `source`, `old_target`, `new_target`, `gain` and
            `share_after`, with ids as the user wrote them. Some plans have further columns.
        summary: The contents of `summary.json`.
        rounds: For a plan with many sources, their mean share and the Wasserstein distance
            after each round, from round 0. Otherwise None.
    """

    moves: pl.DataFrame
    summary: dict[str, Any]
    rounds: pl.DataFrame | None = None

    @property
    def share_before(self) -> float:
        """The group's share before the first move; with several groups, the first one's."""
        return float(self.summary["share_before"])

    @property
    def share_after(self) -> float:
        """Its share after the last move."""
        return float(self.summary["share_after"])

    @property
    def steps(self) -> int:
        """The number of moves."""
        return self.moves.height

    @property
    def stop_reason(self) -> str:
        """Why the plan ends where it does, as a code such as `budget` or `no_gain`."""
        return str(self.summary["stop_reason"])

    def save(self, out: StrPath) -> None:
        """Write the plan's files into a folder, all of them or none."""
        text = summary_json(self)
        guarded = self.moves.with_columns(pl.col(pl.String).str.replace(_FORMULA, "'${1}"))
        with output_folder(out, owned=OUTPUT_FILES) as folder:
            try:
                self.moves.write_parquet(folder / PARQUET_FILE, metadata={FORMAT: text})
                guarded.write_csv(folder / CSV_FILE)
                if self.rounds is not None:
                    self.rounds.write_parquet(folder / ROUNDS_FILE)
            except pl.exceptions.PolarsError as error:  # how Polars reports a full disk
                raise FairwireError(f"Could not write {out}: {error}.") from error
            (folder / SUMMARY_FILE).write_text(text + "\n", encoding="utf-8")

    def __repr__(self) -> str:
        return (
            f"Plan(steps={self.steps:_}, share_before={self.share_before:.6f}, "
            f"share_after={self.share_after:.6f}, stop_reason={self.stop_reason!r})"
        )


def summary_json(plan: Plan) -> str:
    """Return the text of `summary.json`."""
    return json.dumps(plan.summary, indent=2, allow_nan=False, default=lambda value: value.item())
