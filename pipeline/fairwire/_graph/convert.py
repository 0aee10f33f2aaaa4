"""A graph's arrays as another library's object. Each library is imported on first use."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from importlib import import_module
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fairwire._runtime.errors import FairwireError, InputError

Weights = NDArray[np.float64] | None


def to_scipy(offsets: NDArray[np.int64], targets: NDArray[np.int32], weights: Weights) -> Any:
    """See `Graph.to_scipy`."""
    nodes = len(offsets) - 1
    values = np.ones(len(targets)) if weights is None else weights
    return _library("scipy.sparse").csr_array((values, targets, offsets), (nodes, nodes), copy=True)


def to_networkx(
    ids: pl.Series, labels: pl.DataFrame, edges: pl.DataFrame, node_type: Callable[[str], Hashable]
) -> Any:
    """See `Graph.to_networkx`. `edges` is as `Graph.edge_frame` gives it."""
    made = _library("networkx").DiGraph()
    nodes = dict(zip(ids, map(node_type, ids), strict=True))
    made.add_nodes_from(nodes.values())
    if len(made) < len(ids):
        raise InputError(
            'node_type makes one node of two ids, as int does of "007" and "7".',
            advice="Leave it out.",
        )
    for column in labels:
        for node, label in zip(nodes.values(), column.to_list(), strict=True):
            if label is not None:
                made.nodes[node][column.name] = label
    made.add_edges_from(
        (nodes[source], nodes[target], {"weight": weight[0]} if weight else {})
        for source, target, *weight in edges.iter_rows()
    )
    return made


def to_igraph(
    ids: pl.Series,
    labels: pl.DataFrame,
    sources: NDArray[np.int32],
    targets: NDArray[np.int32],
    weights: Weights,
) -> Any:
    """See `Graph.to_igraph`."""
    return _library("igraph").Graph(
        len(ids),
        np.column_stack([sources, targets]).tolist(),
        directed=True,
        vertex_attrs=labels.to_dict(as_series=False) | {"name": ids.to_list()},
        edge_attrs={} if weights is None else {"weight": weights.tolist()},
    )


def _library(name: str) -> Any:
    try:
        return import_module(name)
    except ImportError:
        raise FairwireError(
            f"That conversion needs {name}.", advice=f"Install it: pip install {name}"
        ) from None
