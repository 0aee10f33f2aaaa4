"""What `reweight` returns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from fairwire._graph import Graph


@dataclass(frozen=True, eq=False, repr=False)
class Reweighting:
    """The result of `reweight`.

    Attributes:
        graph: The graph with its new weights.
        summary: What `--json` prints: the shares, the size of the changes and the side effects.
    """

    graph: Graph
    summary: dict[str, Any]

    @property
    def share_before(self) -> float:
        """The group's share of PageRank in the graph as it was given."""
        return float(self.summary["share_before"])

    @property
    def share_after(self) -> float:
        """Its share with the new weights."""
        return float(self.summary["share_after"])

    @property
    def reached_target(self) -> bool:
        """Whether that reaches the target. If not, it is the most that the limits allow."""
        return bool(self.summary["reached_target"])

    def __repr__(self) -> str:
        return (
            f"Reweighting(share_before={self.share_before:.4f}, "
            f"share_after={self.share_after:.4f}, reached_target={self.reached_target})"
        )
