"""What `apply` did. The field names are also the keys of its JSON."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import polars as pl

from fairwire._formats import APPLIED
from fairwire._graph import Graph

_ROWS_AT_ONCE = 10_000  # as Python objects and text, a row takes over a kilobyte


@dataclass(frozen=True, eq=False, repr=False)
class AppliedPlan:
    """The result of `apply`.

    Attributes:
        graph: The graph after the moves. If it did not fit in memory, its edges are in the store
            `out`, or else were not kept.
        moves: The moves that were made, in order: `line` (in plan.csv), `step`, `source`,
            `old_target` and `new_target`, as the plan has them. A dry run adds `gain` and
            `share_after`, unless it is in reverse or for many sources.
        misfits: The moves that were left out, with the same first columns and a `reason`.
        planned_steps: The number of moves in the plan as it was made, if that is known.
        reverse: Whether the moves were undone.
        same_snapshot: Whether the input (in reverse, the result) is the graph that the plan was
            made for. None if the plan came without its summary.
        forecast: For a dry run, `share_before`, `share_after`, `groups` and `side_effects`, solved
            anew and shaped as in a plan's summary. Otherwise None.
        out: Where the graph was written, if it was.
    """

    graph: Graph
    moves: pl.DataFrame
    misfits: pl.DataFrame
    planned_steps: int | None
    reverse: bool
    same_snapshot: bool | None
    forecast: dict[str, Any] | None
    out: str | None

    @property
    def steps(self) -> int:
        """The number of moves that were made."""
        return self.moves.height

    def to_dict(self) -> dict[str, Any]:
        """The result as plain values, with the keys of `forecast` among its own."""
        return summarise(self) | {
            "misfits": self.misfits.to_dicts(),
            "moves": self.moves.to_dicts(),
        }

    def _repr_html_(self) -> str:
        from fairwire._report.results import cell

        return cell(self, self.moves)

    def __repr__(self) -> str:
        return (
            f"AppliedPlan(steps={self.steps:_}, misfits={self.misfits.height:_}, out={self.out!r})"
        )


def json_pieces(applied: AppliedPlan) -> Iterator[str]:
    """Yield `to_dict` as indented JSON, without holding all of its rows as objects or text."""
    encode = json.JSONEncoder(indent=2, allow_nan=False).encode
    yield encode(summarise(applied)).removesuffix("\n}")
    for key, rows in (("misfits", applied.misfits), ("moves", applied.moves)):
        yield f',\n  "{key}": ['
        for at, part in enumerate(rows.iter_slices(_ROWS_AT_ONCE)):
            items = encode(part.to_dicts()).removeprefix("[").removesuffix("\n]")
            yield ("," if at else "") + items.replace("\n", "\n  ")
        yield "\n  ]" if rows.height else "]"
    yield "\n}\n"


def summarise(applied: AppliedPlan) -> dict[str, Any]:
    """`to_dict` without its two lists of rows, which may be long."""
    return {
        APPLIED.version_key: APPLIED.version,
        "steps": applied.steps,
        "planned_steps": applied.planned_steps,
        "reverse": applied.reverse,
        "dry_run": applied.forecast is not None,
        "same_snapshot": applied.same_snapshot,
        "out": applied.out,
        "fingerprint": applied.graph.fingerprint,
        "nodes": applied.graph.nodes,
        "edges": applied.graph.edges,
        **(applied.forecast or {}),
    }
