"""What each move adds to a share.

A long list of moves is made in a few batches, with a solve after each. The last share of a batch is
the solver's, and the batch's gain is split over its moves.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from fairwire._planning.edge_changes import EdgeChanges
from fairwire._planning.rows import scan_rows
from fairwire._rank import SHARE_ERROR, Links
from fairwire_kernels.batch.model import sum_over_rows
from fairwire_kernels.jit import Array
from fairwire_kernels.structures.adjacency import Adjacency

# An error of a share or of η that is small enough to choose moves by.
ROUGH_ERROR = 1e-2
# There are as many batches as cost about this many passes over a node or an edge, within limits.
_BATCH_WORK = 5_000_000
_MOST_BATCHES = 32


class GainSplit:
    """Splits the gain of `count` moves, by the formula of the kernels' `batch.model`.

    It takes the graph and each group's η before the moves, and keeps neither.
    """

    def __init__(
        self, changes: EdgeChanges, count: int, links: Links, reaches: Sequence[Array]
    ) -> None:
        self._changes = changes
        self._count = count
        self._visits = (1 - links.restart) / links.restart
        self._gaps = [_reach_gaps(changes, links, reach) for reach in reaches]

    def gains(self, per_weight: Array) -> Array:
        """Return a row for each group, with each move's gain.

        The gains add up exactly if `per_weight` is σ / out-weight after the moves. With σ before
        them, they are of first order.
        """
        changes = self._changes
        flow = per_weight[changes.node] * changes.weight
        sums = [np.bincount(changes.move, flow * gaps, self._count) for gaps in self._gaps]
        return np.array(sums) * self._visits

    def shares(self, per_weight: Array, first: Array, last: Array) -> Array:
        """Return a row for each group, with its share at first and after each move.

        What the gains miss of the solved `last` shares is spread over them.
        """
        gains = self.gains(per_weight)
        sizes = np.abs(gains) + np.finfo(float).tiny
        missing = last - first - gains.sum(axis=1)
        gains += missing[:, None] * (sizes / sizes.sum(axis=1, keepdims=True))
        shares = np.cumsum(np.column_stack([first, gains]), axis=1)
        shares[:, -1] = last
        return shares


def batch_sizes(links: Links, moves: int, least: int) -> list[int]:
    """The first moves gain the most, so their batches are the smallest."""
    affordable = _BATCH_WORK // links.nodes_plus_edges
    batches = min(max(affordable, least), _MOST_BATCHES)
    if moves <= batches:
        return [1] * moves
    spare = np.round((moves - batches) * np.linspace(0, 1, batches + 1) ** 2)
    return (1 + np.diff(spare).astype(int)).tolist()


def reach_error(links: Links) -> float:
    """Where solves are dear, η is rough. That blurs only the split within a batch."""
    return SHARE_ERROR if _BATCH_WORK // links.nodes_plus_edges > _MOST_BATCHES else ROUGH_ERROR


def row_means(links: Links, reach: Array, nodes: Array | None = None) -> Array:
    """Return the mean of η over each node's next step. Only that of `nodes` need be right."""
    scan = links.scan if nodes is None else partial(scan_rows, links, nodes)
    means = np.empty(links.nodes)
    for sources, sums in scan(_row_sums, reach):
        means[sources] = sums / links.out_weight[sources]
    means[links.sinks] = reach.mean()
    return means


def _row_sums(rows: Adjacency, sources: Array, values: Array) -> tuple[Array, Array]:
    sums = np.empty(len(sources))
    sum_over_rows(rows, values, sums)
    return sources, sums


def _reach_gaps(changes: EdgeChanges, links: Links, reach: Array) -> Array:
    """Return η at the end of each changed edge, less its row's mean."""
    gaps = reach[changes.neighbour]
    if changes.rescales.any():  # otherwise each row's mean cancels
        gaps -= row_means(links, reach, changes.node)[changes.node]
    return gaps
