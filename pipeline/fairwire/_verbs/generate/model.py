"""Seeded social networks with a disadvantaged minority.

Each group's nodes are ranked by popularity. An edge picks its two groups, then a rank in each from
a power law, as in the Chung-Lu model. A first edge for every node keeps the network in one piece.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fairwire._graph import distinct_keys, pair_keys

Nodes = NDArray[np.int32]
Keys = NDArray[np.int64]

MAJORITY = 0
MINORITY = 1
_GROUPS = (MAJORITY, MINORITY)

# The attention that a minority node gets, relative to a majority node. It sets how unfair the
# network is; like every constant here, changing it changes the graph of every seed.
_VISIBILITY = 0.35
# Rank n·u^p for uniform u gives degrees a power law of exponent 1 + p / (p - 1).
_TARGET_POWER = 3  # in-degrees: 2.5
_SOURCE_POWER = 2  # out-degrees: 3
# Weights are geometric with this parameter: mostly 1 to 3, like counts of interactions.
_WEIGHT_PARAMETER = 0.35
_DRAWS_AT_ONCE = 1 << 20  # bounds the temporary arrays


@dataclass(frozen=True)
class Model:
    """The nodes and their odds of linking. Each list has one array per group, by rank.

    Attributes:
        members: Each group's nodes.
        linkers: Those with out-edges.
        sinks: Those without.
        mixing: (2, 2), the fraction of all edges that go from one group to another.
    """

    rng: np.random.Generator
    members: list[Nodes]
    linkers: list[Nodes]
    sinks: list[Nodes]
    mixing: NDArray[np.float64]
    undirected: bool

    def first_edges(self, limit: int) -> Keys:
        """An edge out of every linker and into every sink, or `limit` of those; sorted."""
        parts = []
        for group in _GROUPS:
            linkers = self.linkers[group]
            sinks = self.sinks[group]
            odds = self.mixing[group]
            targets = self._partners(self.members, odds, len(linkers), _TARGET_POWER)
            while len(loops := np.flatnonzero(targets == linkers)):
                targets[loops] = self.rng.integers(sum(map(len, self.members)), size=len(loops))
            sources = self._partners(self.linkers, self.mixing[:, group], len(sinks), _SOURCE_POWER)
            parts += [self._keys(linkers, targets), self._keys(sources, sinks)]
        return self._at_most(distinct_keys(np.concatenate(parts)), limit)

    def fill_sparse(self, keys: Keys, count: int) -> Keys:
        """Add edges until there are `count`, drawing again for each repeat."""
        keys = distinct_keys(np.concatenate([keys, *self.draw(count - len(keys))]))
        return np.concatenate([keys, self.redraw(count - len(keys), partial(without, known=keys))])

    def redraw(self, count: int, unknown: Callable[[Keys], Keys]) -> Keys:
        """`count` more edges, sorted. `unknown` drops those that the network has from a draw."""
        extra = np.zeros(0, np.int64)
        while missing := count - len(extra):
            drawn = distinct_keys(np.concatenate(list(self.draw(2 * missing + 16))))
            drawn = without(unknown(drawn), extra)
            extra = distinct_keys(np.concatenate([extra, self._at_most(drawn, missing)]))
        return extra

    def fill_dense(self, keys: Keys, count: int) -> Keys:
        """The same without redrawing: give each pair an exponential key, and take the least."""
        pairs, waits = [], []
        for start, end in product(_GROUPS, repeat=2):
            sources, targets = self.linkers[start], self.members[end]
            rate = self.mixing[start, end] * np.outer(
                _rank_odds(len(sources), _SOURCE_POWER), _rank_odds(len(targets), _TARGET_POWER)
            )
            rows, columns = np.nonzero(sources[:, None] != targets)
            pairs.append(self._keys(sources[rows], targets[columns]))
            waits.append(self.rng.exponential(size=len(rows)) / rate[rows, columns])
        queue = np.concatenate([keys, np.concatenate(pairs)[np.argsort(np.concatenate(waits))]])
        return pl.Series(queue).unique(maintain_order=True).head(count).to_numpy()

    def draw(self, count: int) -> Iterator[Keys]:
        """Draw `count` edges, a batch at a time, and drop the self-loops among them."""
        quotas = self._apportion(count, self.mixing.ravel())
        for (start, end), quota in zip(product(_GROUPS, repeat=2), quotas, strict=True):
            for done in range(0, quota, _DRAWS_AT_ONCE):
                batch = min(_DRAWS_AT_ONCE, quota - done)
                sources = self._pick(self.linkers[start], batch, _SOURCE_POWER)
                targets = self._pick(self.members[end], batch, _TARGET_POWER)
                yield self._keys(sources, targets)[sources != targets]

    def _partners(
        self, groups: list[Nodes], odds: NDArray[np.float64], count: int, power: int
    ) -> Nodes:
        if not count:
            return np.zeros(0, np.int32)
        quotas = zip(groups, self._apportion(count, odds), strict=True)
        return self.rng.permutation(np.concatenate([self._pick(*quota, power) for quota in quotas]))

    def _apportion(self, count: int, odds: NDArray[np.float64]) -> list[int]:
        """Split a count with rounding as the only chance, so small graphs keep their bias."""
        cuts = np.floor(np.cumsum(odds)[:-1] / odds.sum() * count + self.rng.random())
        return np.diff([0, *np.minimum(cuts, count).astype(int), count]).tolist()

    def _pick(self, nodes: Nodes, count: int, power: int) -> Nodes:
        uniform = self.rng.random(count)
        rank = uniform * len(nodes)
        for _ in range(power - 1):  # unlike pow, products round alike on every machine
            rank *= uniform
        return nodes[rank.astype(np.intp)]

    def _keys(self, sources: Nodes, targets: Nodes) -> Keys:
        if self.undirected:
            return pair_keys(np.minimum(sources, targets), np.maximum(sources, targets))
        return pair_keys(sources, targets)

    def _at_most(self, keys: Keys, limit: int) -> Keys:
        if len(keys) <= limit:
            return keys
        return keys[np.sort(self.rng.choice(len(keys), limit, replace=False))]


def populate(
    rng: np.random.Generator,
    size: int,
    minority_size: int,
    sink_count: int,
    homophily: float,
    undirected: bool,
) -> Model:
    """Deal the nodes into groups and ranks, and choose the sinks in proportion."""
    members = np.split(rng.permutation(size).astype(np.int32), [size - minority_size])
    minority_sinks = round(sink_count * minority_size / size)
    linkers, sinks = [], []
    for nodes, count in zip(members, (sink_count - minority_sinks, minority_sinks), strict=True):
        is_sink = np.zeros(len(nodes), np.bool_)
        is_sink[rng.choice(len(nodes), count, replace=False)] = True
        linkers.append(nodes[~is_sink])
        sinks.append(nodes[is_sink])
    attention = np.array([size - minority_size, minority_size * _VISIBILITY])
    activity = np.array([len(linkers[MAJORITY]), len(linkers[MINORITY]) * _VISIBILITY])
    choice = homophily * np.eye(2) + (1 - homophily) * attention / attention.sum()
    mixing = (activity / activity.sum())[:, None] * choice
    return Model(rng, members, linkers, sinks, mixing, undirected)


def draw_weights(rng: np.random.Generator, count: int) -> NDArray[np.float64]:
    """The next `count` weights, which do not depend on how many are drawn at a time."""
    return rng.geometric(_WEIGHT_PARAMETER, count).astype(np.float64)


def without(keys: Keys, known: Keys) -> Keys:
    """The keys that are not among the ascending `known`."""
    if not len(known):
        return keys
    return keys[known.take(np.searchsorted(known, keys), mode="clip") != keys]


def _rank_odds(nodes: int, power: int) -> NDArray[np.float64]:
    """The chance that `_pick` gives each rank."""
    return np.diff(np.linspace(0, 1, nodes + 1) ** (1 / power))
