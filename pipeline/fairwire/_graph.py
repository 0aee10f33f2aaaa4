"""The graph that every verb works on."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False, repr=False)
class Graph:
    """An immutable directed graph with labelled nodes, from `read` or `generate`.

    Nodes are numbered in order of their ids (shorter first, then by bytes) and each node's
    targets ascend, so the same graph always has the same arrays.

    Attributes:
        ids: The id of each node, as text.
        labels: One text column per group attribute, one row per node; null is unlabelled.
        offsets: Node `i` links to `targets[offsets[i]:offsets[i + 1]]`.
        targets: The node number at the end of each edge.
        weights: The positive weight of each edge, or None when unweighted.
    """

    ids: pl.Series
    labels: pl.DataFrame
    offsets: NDArray[np.int64]
    targets: NDArray[np.int32]
    weights: NDArray[np.float64] | None

    @property
    def nodes(self) -> int:
        """The number of nodes."""
        return len(self.offsets) - 1

    @property
    def edges(self) -> int:
        """The number of directed edges."""
        return len(self.targets)
