"""The round loop that every method runs in: choose, make, record, and know when to stop."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, Literal, NamedTuple, Protocol

from fairwire._progress import progress
from fairwire_kernels.jit import Array

from .editing import Edit, Editor, Move

StopReason = Literal[
    "budget",
    "target_reached",
    "already_at_target",
    "no_gain",
    "no_allowed_move",
    "groups_compete",
    "no_progress",
]


class Row(NamedTuple):
    """One move of a plan: the edit, whom it was made for, and the share around it."""

    edit: Edit
    round: int
    owner: int  # the position of its group, or of its source node
    share_before: float
    share_after: float


class Campaign(Protocol):
    """Whom a plan is for. It asks its strategies for each round's moves, and measures them."""

    def stop_reason(self) -> StopReason | None:
        """Tell why no further round is needed or of use."""

    def moves(self) -> Iterator[Move]:
        """Yield the next round's moves. Each is made before the next is asked for."""

    def measure(self, edits: list[Edit], round_: int) -> list[Row]:
        """Close a round."""

    def finish(self, rows: list[Row], pagerank: Array) -> dict[str, Any]:
        """Put solved shares in the last rows and sum them up, given the final global PageRank."""


def run_rounds(
    editor: Editor, campaign: Campaign, budget: int | None
) -> tuple[list[Row], StopReason]:
    """Run up to `budget` rounds, and return their moves and the reason for stopping."""
    rows: list[Row] = []
    rounds = 0
    with progress("Planning", budget) as advance:
        while (reason := campaign.stop_reason()) is None:
            if rounds == budget:
                return rows, "budget"
            edits = [editor.make(move) for move in campaign.moves()]
            if not edits:
                return rows, "no_gain"
            rounds += 1
            rows += campaign.measure(edits, rounds)
            advance()
    return rows, reason
