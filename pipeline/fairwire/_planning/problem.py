"""What a method is given, and what it returns. Nodes have the working graph's numbers."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import polars as pl

from fairwire._cluster import Pool
from fairwire._planning.checkpoint import CheckpointStore
from fairwire._planning.sampling_effort import SamplingEffort
from fairwire._planning.settings import Settings
from fairwire._rank import Links, WorkingGraph
from fairwire._rank.incremental import AccuracyPolicy, Group
from fairwire_kernels.jit import Array
from fairwire_kernels.search.moves import MoveRules

StopReason = Literal[
    "budget",
    "target_reached",
    "already_at_target",
    "no_gain",
    "no_allowed_move",
    "groups_compete",
    "no_progress",
    "limited",
]


class EarlierPlan(NamedTuple):
    """A plan to start from. `moves` is int64[count, 3]: source, old and new, as graph numbers."""

    name: str
    steps: int
    moves: Array


@dataclass(frozen=True, kw_only=True)
class PlanningProblem:
    """A plan to make. The method may edit `working` and use up the quotas in `rules`.

    Attributes:
        source: The node whose personalised PageRank counts, or None for the global one.
        sources: Or many such nodes, for one group. The budget then counts rounds.
        kept: Rows of source, old and new: an earlier plan's moves, to start from.
        pagerank: The global PageRank before any move, in the graph's own numbering.
        checkpoints: Its `saved` moves are not made on `working` yet.
    """

    links: Links
    rules: MoveRules
    groups: list[Group]
    source: int | None
    sources: Array | None
    kept: Array | None
    pagerank: Array
    settings: Settings
    effort: SamplingEffort
    accuracy: AccuracyPolicy
    checkpoints: CheckpointStore
    pool: Pool

    @property
    def working(self) -> WorkingGraph:
        """`links` as the whole graph, which it is unless the method `takes_partitions`."""
        assert isinstance(self.links, WorkingGraph)
        return self.links


@dataclass(frozen=True, kw_only=True)
class PlanResult:
    """A method's answer.

    Attributes:
        pagerank: σ after the moves, in the graph's own numbering. None means that they were made
            on the problem's graph, for the planner to solve.
        moves: Of type `planned_moves.MOVE`, the resumed ones included.
        figures: The method's own keys in the summary.
        columns: Its own columns in the plan's table.
        shares_before: Each group's share; for many sources, its mean over them. None stands for
            the share of the global PageRank, which the planner solves for anyway.
        shares_after: Likewise.
        rounds: For many sources, `Plan.rounds`.
        least_share: For many sources, the lowest of their shares at the end.
    """

    moves: Array
    stop_reason: StopReason
    pagerank: Array | None = None
    columns: dict[str, Array] = field(default_factory=dict)
    figures: dict[str, Any] = field(default_factory=dict)
    shares_before: list[float] | None = None
    shares_after: list[float] | None = None
    rounds: pl.DataFrame | None = None
    least_share: float | None = None
