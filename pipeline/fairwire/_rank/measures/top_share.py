"""Each group's part of the top of the ranking."""

from __future__ import annotations

import numpy as np

from fairwire._graph import Grouping
from fairwire_kernels.jit import Array

# The solver leaves equal PageRanks slightly apart, so those this close, relatively, are tied.
TIE_TOLERANCE = 1e-6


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
