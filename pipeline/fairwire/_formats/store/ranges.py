"""The edges of consecutive sources: the unit in which edges are streamed."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class EdgeRange:
    """Node `first + i` links to `targets[offsets[i]:offsets[i + 1]]`. Offsets start at 0.

    The arrays may be read-only, or views of a graph's own.
    """

    first: int
    offsets: NDArray[np.int64]
    targets: NDArray[np.int32]
    weights: NDArray[np.float64] | None

    @property
    def nodes(self) -> int:
        """The number of sources."""
        return len(self.offsets) - 1

    @property
    def edges(self) -> int:
        """The number of edges."""
        return len(self.targets)

    def sources(self) -> NDArray[np.int32]:
        """The node number at the start of each edge."""
        nodes = np.arange(self.first, self.first + self.nodes, dtype=np.int32)
        return np.repeat(nodes, np.diff(self.offsets))

    def rows(self, start: int, stop: int) -> EdgeRange:
        """The rows from `start` to before `stop`, counted from this range's first."""
        edges = slice(self.offsets[start], self.offsets[stop])
        offsets = self.offsets[start : stop + 1] - self.offsets[start]
        weights = None if self.weights is None else self.weights[edges]
        return EdgeRange(self.first + start, offsets, self.targets[edges], weights)


def from_keys(
    first: int, stop: int, keys: NDArray[np.int64], weights: NDArray[np.float64] | None
) -> EdgeRange:
    """The range of the nodes from `first` to before `stop`, given its ascending pair keys."""
    offsets = np.searchsorted(keys, np.arange(first, stop + 1, dtype=np.int64) << 32)
    return EdgeRange(first, offsets.astype(np.int64, copy=False), keys.astype(np.int32), weights)


def joined(ranges: Sequence[EdgeRange]) -> EdgeRange:
    """Consecutive ranges as one."""
    if len(ranges) == 1:
        return ranges[0]
    offsets = np.cumsum(np.concatenate([[0], *(np.diff(part.offsets) for part in ranges)]))
    targets = np.concatenate([part.targets for part in ranges])
    weights = [part.weights for part in ranges if part.weights is not None]
    return EdgeRange(
        ranges[0].first, offsets, targets, np.concatenate(weights) if weights else None
    )


def recut(ranges: Iterable[EdgeRange], size: int) -> Iterator[EdgeRange]:
    """The same rows, cut wherever the count of nodes plus edges reaches a multiple of `size`.

    The cuts do not depend on how the rows arrive.
    """
    waiting: list[EdgeRange] = []
    nodes = edges = 0
    for part in ranges:
        if part.first != nodes:
            raise ValueError(f"A range starts at node {part.first}, where {nodes} is next.")
        counts = np.arange(nodes + edges, nodes + edges + part.nodes + 1)
        counts += part.offsets
        multiples = np.arange((counts[0] // size + 1) * size, counts[-1] + 1, size)
        stops = np.unique(np.searchsorted(counts, multiples)).tolist()
        del counts
        start = 0
        for stop in stops:
            yield joined([*waiting, part.rows(start, stop)])
            waiting, start = [], stop
        if start < part.nodes:
            waiting.append(part.rows(start, part.nodes))
        nodes += part.nodes
        edges += part.edges
    if waiting:
        yield joined(waiting)
