"""Summarise every node's organic share of one group."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from fairwire._results.audit import PersonalisedAudit, ShareDistribution
from fairwire_kernels.statistics.wasserstein import sorted_distance

_QUANTILES = {"min": 0, "p05": 0.05, "p25": 0.25, "median": 0.5, "p75": 0.75, "p95": 0.95, "max": 1}


def personalised_view(
    shares: NDArray[np.float64], members: NDArray[np.bool_], target: float, error: float
) -> PersonalisedAudit:
    """Compare the group's members with everyone else. One sort per side serves all statistics."""
    sides = shares[members], shares[~members]
    for side in sides:
        side.sort()
    inside, outside = (_distribution(side, target - error) for side in sides)
    return PersonalisedAudit(
        members=inside,
        others=outside,
        unfair_nodes=inside.unfair_nodes + outside.unfair_nodes,
        wasserstein=sorted_distance(*sides),
        error_bound=error,
    )


def _distribution(ascending: NDArray[np.float64], least_fair: float) -> ShareDistribution:
    return ShareDistribution(
        nodes=len(ascending),
        unfair_nodes=int(np.searchsorted(ascending, least_fair)),
        mean=float(ascending.mean()),
        **{name: _quantile(ascending, level) for name, level in _QUANTILES.items()},
    )


def _quantile(ascending: NDArray[np.float64], level: float) -> float:
    # np.quantile would copy and partition what is already sorted.
    index, fraction = divmod(level * (len(ascending) - 1), 1)
    neighbours = ascending[int(index) : int(index) + 2]
    return float(neighbours[0] + fraction * (neighbours[-1] - neighbours[0]))
