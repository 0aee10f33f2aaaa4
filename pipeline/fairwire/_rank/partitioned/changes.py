"""The edges that a graph has lost and gained since it was stored."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fairwire_kernels.jit import Array
from fairwire_kernels.structures.adjacency import Adjacency
from fairwire_kernels.structures.splice import spliced

# The source has the graph's number, so that a range's changes lie together. The key's low half
# is the target, in working numbers.
_CHANGE = np.dtype([("key", np.int64), ("weight", np.float64)])
_LOW_HALF = 0xFFFFFFFF


class Edges(NamedTuple):
    """Edges in working numbers. A removed one has a negative weight."""

    sources: Array
    targets: Array
    weights: Array


class Changes(NamedTuple):
    """Two lists in the order of their keys. An edge with a new weight is in both."""

    removed: Array = np.empty(0, _CHANGE)
    added: Array = np.empty(0, _CHANGE)

    def followed_by(self, graph_sources: Array, targets: Array, weights: Array) -> Changes:
        """Return the net effect of these changes and further ones."""
        further = np.empty(len(weights), _CHANGE)
        further["key"] = graph_sources.astype(np.int64) << 32 | targets
        further["weight"] = weights
        is_removal = np.signbit(weights)
        lost, gained = further[is_removal], further[~is_removal]
        was_stored = ~np.isin(lost["key"], self.added["key"], assume_unique=True)
        stays = ~np.isin(self.added["key"], lost["key"], assume_unique=True)
        return Changes(_merged(self.removed, lost[was_stored]), _merged(self.added[stays], gained))

    def edges(self, to_working_number: Array) -> Edges:
        """List the removals, and then the additions."""
        both = np.concatenate(self)
        keys = both["key"]
        return Edges(to_working_number[keys >> 32], keys & _LOW_HALF, both["weight"].copy())

    def made_on(self, rows: Adjacency, first: int) -> Adjacency:
        """Return the sorted rows of the sources from `first` on, with their changes."""
        for part in self.within(first, len(rows.count)):
            if len(part):
                keys = part["key"]
                rows = spliced(rows, (keys >> 32) - first, keys & _LOW_HALF, part["weight"])
        return rows

    def within(self, first: int, nodes: int) -> Changes:
        """Return the changes of a range of sources."""
        bounds = np.array([(first << 32, -np.inf), ((first + nodes) << 32, -np.inf)], _CHANGE)
        return Changes(*(part[slice(*np.searchsorted(part, bounds))] for part in self))


def _merged(earlier: Array, later: Array) -> Array:
    both = np.concatenate([earlier, later])
    return both[np.argsort(both["key"])]
