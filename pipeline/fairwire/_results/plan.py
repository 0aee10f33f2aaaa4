"""A finished plan."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import polars as pl

from fairwire._formats.plan.files import read_plan, write_plan
from fairwire._runtime.files import StrPath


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

    @classmethod
    def load(cls, path: StrPath) -> Plan:
        """Read a saved plan from its folder, or from its `plan.parquet`.

        Raises:
            InputError: There is no plan, it has a newer format, or the folder's `plan.csv` was
                edited, which leaves open which of the two is meant.
        """
        return cls(*read_plan(path))

    def save(self, out: StrPath) -> None:
        """Write the plan's files into a folder, all of them or none."""
        from fairwire._report.results import page

        # A plan from elsewhere may have only its moves.
        report = page(self) if "side_effects" in self.summary else None
        write_plan(out, self.moves, self.summary, self.rounds, report, inputs=[self])

    def _repr_html_(self) -> str:
        from fairwire._report.results import cell

        return cell(self, self.moves)

    def __repr__(self) -> str:
        return (
            f"Plan(steps={self.steps:_}, share_before={self.share_before:.6f}, "
            f"share_after={self.share_after:.6f}, stop_reason={self.stop_reason!r})"
        )
