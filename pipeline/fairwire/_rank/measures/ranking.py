"""Where each group's nodes stand in a ranking. Tied nodes share their places evenly."""

from __future__ import annotations

import math
from collections.abc import Collection
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fairwire._graph import Grouping
from fairwire_kernels.jit import Array
from fairwire_kernels.statistics.divergence import discounted_divergence

# Neighbours in a long ranking are close without being tied, so there the tolerance is this / nodes.
_CROWDED_TOLERANCE = 0.03
_CURVE_POINTS = 100
_LARGEST_DRAWN = 12  # groups; a chart has room for fewer
# The solver leaves equal PageRanks slightly apart, so those this close, relatively, are tied.
TIE_TOLERANCE = 1e-6


class TopCurve(NamedTuple):
    """Some groups' parts of the top k, for k from 1 to all nodes, evenly spaced in log k."""

    places: Array
    shares: dict[str, Array]


class Ranking:
    """The nodes by falling score. Methods return a value for each group, by its code.

    Attributes:
        scores: In the order of the ranking.
    """

    def __init__(self, scores: Array, groups: Grouping) -> None:
        self._groups = groups
        self._nodes = nodes = len(scores)
        order = np.argsort(scores)[::-1]
        self.scores = scores[order]
        self._codes = groups.codes[order]
        tolerance = min(TIE_TOLERANCE, _CROWDED_TOLERANCE / nodes)
        falls = self.scores[1:] < self.scores[:-1] * (1 - tolerance)
        self._ties = np.flatnonzero(np.concatenate([[True], falls, [True]]))  # their bounds

        # Each membership as code · nodes + place. Sorted, a group's places lie together and ascend.
        keys = self._codes * np.int64(nodes) + np.arange(nodes)
        if len(groups.further_nodes):
            place = np.empty(nodes, np.int64)
            place[order] = np.arange(nodes)
            further = groups.further_codes * np.int64(nodes) + place[groups.further_nodes]
            keys = np.concatenate([keys, further])
        keys.sort()
        self._keys = keys[groups.unlabelled_nodes :]
        self._first_keys = np.cumsum(groups.sizes) - groups.sizes

    def top_shares(self) -> list[dict[str, float]]:
        """Return the group's part of the top 10, 100, 1% and 10%."""
        nodes = self._nodes
        places = {"10": 10, "100": 100, "1%": math.ceil(nodes / 100), "10%": math.ceil(nodes / 10)}
        shares = self._parts_of_top(np.minimum([*places.values()], nodes), slice(None))
        return [dict(zip(places, row, strict=True)) for row in shares.tolist()]

    def top_curve(self, named: Collection[str]) -> TopCurve:
        """Return the parts of tops of all sizes, for the named groups and the largest."""
        labels = self._groups.labels
        largest = np.argsort(-self._groups.sizes, kind="stable")[:_LARGEST_DRAWN]
        codes = np.array([*map(labels.index, named), *largest])
        places = np.unique(np.geomspace(1, self._nodes, _CURVE_POINTS).round().astype(np.int64))
        shares = zip(codes, self._parts_of_top(places, codes), strict=True)
        return TopCurve(places, {labels[code]: parts for code, parts in shares})

    def exposure(self) -> Array:
        """Return the members' mean of 1 / log₂(place + 1), over the mean of all nodes."""
        lengths = np.diff(self._ties)
        shared = np.repeat(np.add.reduceat(self._discount, self._ties[:-1]) / lengths, lengths)
        return self._sums(shared[self._places]) / self._groups.sizes / self._discount.mean()

    def gini(self) -> Array:
        """Return the Gini coefficient of the members' scores."""
        sizes = self._groups.sizes
        scores = self.scores[self._places]
        totals = self._sums(scores)
        scores *= np.arange(1, len(scores) + 1) - np.repeat(self._first_keys, sizes)
        return np.maximum(sizes + 1 - 2 * self._sums(scores) / totals, 0) / sizes

    def ndkl(self) -> float | None:
        """Return the normalised discounted KL divergence. Overlapping groups have none."""
        groups = self._groups
        if len(groups.further_nodes):
            return None
        sizes = np.append(groups.unlabelled_nodes, groups.sizes)  # those count as one more group
        summed = discounted_divergence(self._codes + 1, self._ties, self._discount, sizes)
        return max(summed, 0.0) / float(self._discount.sum())

    @cached_property
    def _discount(self) -> Array:
        return 1 / np.log2(np.arange(2, self._nodes + 2))

    @cached_property
    def _places(self) -> Array:
        groups = self._groups
        return self._keys - np.repeat(np.arange(len(groups.labels)) * self._nodes, groups.sizes)

    def _sums(self, by_membership: Array) -> Array:
        return np.add.reduceat(by_membership, self._first_keys)

    def _parts_of_top(self, places: Array, codes: Array | slice) -> Array:
        """Return a row for each of these groups, and a column for each size of the top."""
        tie = np.searchsorted(self._ties, places)
        first, end = self._ties[tie - 1], self._ties[tie]
        offsets = np.arange(len(self._groups.labels))[codes, None] * self._nodes
        to_first, to_end = (np.searchsorted(self._keys, offsets + bound) for bound in (first, end))
        above = to_first - self._first_keys[codes, None]
        parts: Array = (above + (to_end - to_first) * (places - first) / (end - first)) / places
        return parts


def top_share(pagerank: Array, groups: Grouping, places: int) -> Array:
    """Return each group's part of the first `places` places, from 1 to the number of nodes.

    Nodes that tie for the last place share the places left evenly, so no result depends on ids.
    """
    last = np.partition(pagerank, -places)[-places]
    contenders = np.flatnonzero(pagerank >= last * (1 - TIE_TOLERANCE))
    is_tied = pagerank[contenders] <= last * (1 + TIE_TOLERANCE)
    places_left = places - np.count_nonzero(~is_tied)
    held = np.zeros(len(pagerank))
    held[contenders] = np.where(is_tied, places_left / np.count_nonzero(is_tied), 1.0)
    return groups.sums(held) / places
