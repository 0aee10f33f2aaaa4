"""Labels that mean "missing", and dropping nodes on request."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fairwire._formats.store import EdgeRange, edge_ranges
from fairwire._graph import Graph, grouping, simplest, without
from fairwire._input.report import take_census
from fairwire._input.spill import Spill
from fairwire._runtime.errors import InputError, option
from fairwire._runtime.progress import progress


def prune(
    graph: Graph, missing: Collection[str], *, unlabelled: bool, isolated: bool, spill: Spill
) -> Graph:
    """Blank the missing labels; drop unlabelled nodes, and then those left without an edge."""
    if missing:
        graph = replace(graph, labels=pl.DataFrame([without(one, missing) for one in graph.labels]))
    if unlabelled:
        graph = _keep(graph, ~grouping(graph).unlabelled, spill)
        if not graph.edges:
            raise InputError(
                f"No edge joins two labelled nodes, so {option('drop_unlabelled')} leaves none.",
                advice=f"Check {option('nodes')}, {option('group_col')} and {option('missing')}.",
            )
    if isolated:
        graph = _keep(graph, ~take_census(graph).isolated, spill)
    return graph


def _keep(graph: Graph, kept: NDArray[np.bool_], spill: Spill) -> Graph:
    if kept.all():
        return graph
    return spill.join(
        graph.ids.filter(kept),
        pl.DataFrame([simplest(column.filter(kept)) for column in graph.labels]),
        _kept_ranges(graph, kept),
        most_edges=graph.edges,
        weighted=graph.weighted,
    )


def _kept_ranges(graph: Graph, kept: NDArray[np.bool_]) -> Iterator[EdgeRange]:
    node_of = np.cumsum(kept, dtype=np.int32) - 1
    first = 0
    with progress("Dropping nodes", graph.edges) as advance:
        for rows in edge_ranges(graph):
            sources = kept[rows.first : rows.first + rows.nodes]
            edges = np.repeat(sources, np.diff(rows.offsets)) & kept[rows.targets]
            offsets = np.append(0, edges.cumsum())[rows.offsets[np.append(True, sources)]]
            weights = None if rows.weights is None else rows.weights[edges]
            yield EdgeRange(first, offsets, node_of[rows.targets[edges]], weights)
            first += len(offsets) - 1
            advance(len(edges))
