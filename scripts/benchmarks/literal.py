"""The paper's Algorithm 2, line by line in numba: the yardstick for the forest kernel."""

from __future__ import annotations

import numba
import numpy as np

from fairwire_kernels.jit import Array


@numba.njit
def random_forest(offsets: Array, targets: Array, restart: float) -> Array:
    """Return each node's root. In the reweighted graph 1 / (1 + d) is `restart` for every node."""
    nodes = len(offsets) - 1
    in_forest = np.zeros(nodes, np.bool_)
    successor = np.full(nodes, -1, np.int32)
    root = np.zeros(nodes, np.int32)
    for first in range(nodes):
        node = first
        while not in_forest[node]:
            if np.random.random() <= restart:
                in_forest[node], root[node], successor[node] = True, node, -1
            else:
                degree = offsets[node + 1] - offsets[node]
                if degree:
                    successor[node] = targets[offsets[node] + int(np.random.random() * degree)]
                else:
                    successor[node] = int(np.random.random() * nodes)
                node = successor[node]
        found, node = root[node], first
        while not in_forest[node]:
            in_forest[node], root[node] = True, found
            node = successor[node]
    return root


@numba.njit
def count_roots(root: Array, members: Array, rooted: Array, reached: Array) -> None:
    """Lines 7 to 10 of Algorithm 3."""
    for node in range(len(root)):
        rooted[root[node]] += 1
        if members[root[node]]:
            reached[node] += 1
