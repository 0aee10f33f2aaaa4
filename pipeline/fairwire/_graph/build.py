"""From edges in any order to the one canonical Graph that holds them."""

from __future__ import annotations

from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fairwire._graph.model import Graph
from fairwire._runtime.errors import InputError

MAX_NODES = 2**31 - 1

Integers = NDArray[np.integer[Any]]


def pair_keys(sources: Integers, targets: Integers) -> NDArray[np.int64]:
    """One 64-bit key per edge; keys sort by source, then by target."""
    keys = sources.astype(np.int64)
    keys <<= 32
    keys |= targets
    return keys


def split_keys(keys: NDArray[np.int64]) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """The sources and targets of pair keys."""
    return (keys >> 32).astype(np.int32), keys.astype(np.int32)


def distinct_keys(keys: NDArray[np.int64]) -> NDArray[np.int64]:
    """The keys in ascending order, each once. The result may be read-only."""
    keys = pl.Series(keys).sort().to_numpy()  # on all cores, unlike NumPy's sort
    first = first_of_run(keys)
    return keys if first.all() else keys[first]


def build_graph(
    ids: pl.Series,
    labels: pl.DataFrame,
    sources: Integers,
    targets: Integers,
    weights: NDArray[np.float64] | None = None,
    *,
    undirected: bool | NDArray[np.bool_] = False,
) -> Graph:
    """Sort and merge edges under the graph rules.

    `ids` must be in node order, and `sources` and `targets` are positions in it. Weights must be
    finite and not negative. Edges of weight zero are dropped; repeats collapse, or sum if weighted.
    `undirected` is one value for all edges, or one for each.
    """
    keys, weights = edge_keys(sources, targets, weights, undirected=undirected)
    if weights is None:
        keys = distinct_keys(keys)
    else:
        keys, weights = sum_repeats(keys, weights)
    offsets = np.searchsorted(keys, np.arange(len(ids) + 1, dtype=np.int64) << 32)
    return Graph(ids.alias("id"), labels, offsets.astype(np.int64), keys.astype(np.int32), weights)


def edge_keys(
    sources: Integers,
    targets: Integers,
    weights: NDArray[np.float64] | None,
    *,
    undirected: bool | NDArray[np.bool_],
) -> tuple[NDArray[np.int64], NDArray[np.float64] | None]:
    """The pair key and weight of each directed edge that these rows stand for, repeats and all."""
    if np.any(undirected):
        mirrored = (sources != targets) & undirected  # a self-loop counts once
        sources, targets = (
            np.concatenate([sources, targets[mirrored]]),
            np.concatenate([targets, sources[mirrored]]),
        )
        if weights is not None:
            weights = np.concatenate([weights, weights[mirrored]])
    if weights is not None and not (positive := weights > 0).all():
        sources, targets, weights = sources[positive], targets[positive], weights[positive]
    return pair_keys(sources, targets), weights


def first_of_run(keys: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Tell for each key whether it differs from the one before."""
    first = np.ones(len(keys), np.bool_)
    np.not_equal(keys[1:], keys[:-1], out=first[1:])
    return first


def sum_repeats(
    keys: NDArray[np.int64], weights: NDArray[np.float64]
) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """The keys in ascending order, each once, with the sum of its weights."""
    edges = pl.DataFrame({"key": keys, "weight": weights}).sort("key")
    keys = edges["key"].to_numpy()
    weights = edges["weight"].to_numpy(writable=True)
    del edges
    first = first_of_run(keys)
    if not first.all():
        # Rounding depends on the order of addition, so add each edge's weights from small to large.
        repeated = ~first
        repeated[:-1] |= ~first[1:]
        repeats = pl.DataFrame({"key": keys[repeated], "weight": weights[repeated]})
        weights[repeated] = repeats.sort("key", "weight")["weight"].to_numpy()
        keys = keys[first]
        weights = np.bincount(np.cumsum(first) - 1, weights).astype(np.float64)
    with np.errstate(over="ignore"):
        check_total_weight(weights.sum())
    return keys, weights


def check_total_weight(total: float) -> None:
    """Raise InputError if the sum of the weights has overflowed."""
    if not np.isfinite(total):
        raise InputError("The weights add up to more than 1.8e308.", advice="Scale them all down.")
