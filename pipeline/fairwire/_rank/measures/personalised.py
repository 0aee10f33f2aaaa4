"""The measures of personalised fairness, which audits and planners share."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fairwire._runtime.errors import InputError
from fairwire_kernels.statistics.wasserstein import sorted_distance


def organic_share(reach: ArrayLike, members: ArrayLike, restart: float) -> NDArray[np.float64]:
    """The group's share of each node's personalised PageRank, without the node's own restarts.

    This is (η − α·1_S) / (1 − α), for `reach` η and `members` 1_S of the same nodes. An error in
    η grows by the factor 1 / (1 − α).
    """
    share = (np.asarray(reach, np.float64) - restart * np.asarray(members)) / (1 - restart)
    return np.clip(share, 0, 1)


def wasserstein(a: ArrayLike, b: ArrayLike) -> float:
    """The first Wasserstein distance between two samples; 0 means equal distributions."""
    first, second = (np.sort(np.asarray(sample, np.float64), axis=None) for sample in (a, b))
    if not (len(first) and len(second)):
        raise InputError("The Wasserstein distance needs at least one node on each side.")
    return sorted_distance(first, second)
