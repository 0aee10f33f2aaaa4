"""What one pass over the edges tells, wherever they are kept."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fairwire._formats.store import edge_ranges
from fairwire._graph import Graph
from fairwire._runtime.progress import progress


class Census(NamedTuple):
    """The count of self-loops, and for each node whether it has no out-edge, or no edge at all."""

    self_loops: int
    sinks: NDArray[np.bool_]
    isolated: NDArray[np.bool_]


def take_census(graph: Graph) -> Census:
    """Go over the edges a range at a time."""
    self_loops = 0
    sinks, unreached = np.ones((2, graph.nodes), np.bool_)
    with progress("Counting edges", graph.edges) as advance:
        for rows in edge_ranges(graph):
            self_loops += int(np.count_nonzero(rows.sources() == rows.targets))
            sinks[rows.first : rows.first + rows.nodes] = np.diff(rows.offsets) == 0
            unreached[rows.targets] = False
            advance(rows.edges)
    return Census(self_loops, sinks, sinks & unreached)
