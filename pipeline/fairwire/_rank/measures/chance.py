"""The share that a group would get if the labels were dealt at random.

A few hubs make that far from normal, and shuffling millions of labels thousands of times is slow.
So the ranking is cut into strata of like scores, with each hub in one of its own. A deal draws how
many members fall into each stratum. Only their sum within it is taken to be normal.
"""

from __future__ import annotations

import numpy as np

from fairwire_kernels.jit import Array

_TAILS = 0.025, 0.975
_DEALS = 4000  # the range then holds 95% of all deals, give or take 0.35%
_STRATUM_PART = 3  # a stratum has a third as many nodes as those above it
_MOST_SIZES = 32  # further sizes of group are interpolated


def chance_ranges(descending: Array, sizes: Array) -> Array:
    """Return the low and the high end for each size of group. The scores add up to 1."""
    nodes = len(descending)
    distinct = np.unique(sizes)
    dealt = distinct
    if len(distinct) > _MOST_SIZES:
        odds = _log_odds(distinct, nodes)
        marks = np.linspace(odds[0], odds[-1], _MOST_SIZES)
        dealt = np.unique(distinct[np.searchsorted(odds, marks)])
    strata = _strata(descending)
    ends = np.array([np.quantile(_deal(*strata, size), _TAILS) for size in dealt.tolist()])
    distances = (ends.T - dealt / nodes) / _spread(dealt, nodes)
    between = [
        np.interp(_log_odds(sizes, nodes), _log_odds(dealt, nodes), end) for end in distances
    ]
    return np.clip(sizes / nodes + between * _spread(sizes, nodes), 0, 1).T


def _log_odds(sizes: Array, nodes: int) -> Array:
    return np.log(sizes / (nodes + 1 - sizes))


def _spread(sizes: Array, nodes: int) -> Array:
    """Return the unit in which an end's distance from the mean varies little with the size."""
    return np.sqrt(sizes * (nodes + 1.0 - sizes))


def _strata(descending: Array) -> tuple[Array, Array, Array]:
    """Return the count, the mean and the variance of each."""
    rows = []
    first = 0
    while first < len(descending):
        scores = descending[first : first + max(first // _STRATUM_PART, 1)]
        rows.append((len(scores), scores.mean(), scores.var()))
        first += len(scores)
    counts, means, variances = map(np.array, zip(*rows, strict=True))
    return counts, means, variances


def _deal(counts: Array, means: Array, variances: Array, size: int) -> Array:
    rng = np.random.default_rng(0)  # so that an audit can be repeated
    members = rng.multivariate_hypergeometric(counts, size, _DEALS)
    variance = (members * (counts - members) * (variances / np.maximum(counts - 1, 1))).sum(axis=1)
    shares: Array = (members * means).sum(axis=1) + np.sqrt(variance) * rng.standard_normal(_DEALS)
    return shares
