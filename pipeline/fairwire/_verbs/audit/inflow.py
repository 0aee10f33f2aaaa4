"""Where a group's PageRank comes from: restarts, sinks, and the links of each group."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from fairwire._graph import Grouping
from fairwire._rank import Links
from fairwire_kernels.jit import Array

# Each split takes a pass over the edges, and lists every group. Within these, all groups get one.
_MOST_WORK = 50_000_000  # groups × (nodes + edges): a few tenths of a second
_MOST_GROUPS = 256


def inflows(
    links: Links, pagerank: Array, groups: Grouping, viewed: Sequence[int]
) -> dict[int, dict[str, Any]]:
    """Split the share of the `viewed` groups, and of all others too where that is cheap."""
    count = len(groups.labels)
    is_cheap = count <= _MOST_GROUPS and count * links.nodes_plus_edges <= _MOST_WORK
    damping = 1 - links.restart
    per_weight = damping * pagerank[links.to_graph_number] / links.out_weight
    from_sinks = float(per_weight[links.sinks].sum())
    splits = {}
    for code in range(count) if is_cheap else viewed:
        members = groups.members(code)[links.to_graph_number].astype(np.float64)
        sent = links.reach_system.multiply(members)
        sent *= per_weight
        sent = sent[links.to_working_number]
        population = int(groups.sizes[code]) / links.nodes
        splits[code] = {
            "restarts": links.restart * population,
            "sinks": from_sinks * population,
            "groups": dict(zip(groups.labels, groups.sums(sent).tolist(), strict=True)),
            "unlabelled": float(sent[groups.unlabelled].sum()),
        }
    return splits


def outflows(links: Links, pagerank: Array, groups: Grouping) -> Array:
    """Return the PageRank that each group's links carry."""
    carried = np.where(links.sinks[links.to_working_number], 0, pagerank)
    return (1 - links.restart) * groups.sums(carried)
