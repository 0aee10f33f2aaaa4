"""Find an edge without a reverse, when no process sees both of a pair's rows.

Pairs of nodes fall into buckets, in which the hashes of an edge and its reverse cancel. Only the
edges of one bucket that does not come to zero are then compared.
"""

from __future__ import annotations

import numpy as np
import polars as pl

from fairwire._rank.links import Links
from fairwire_kernels.jit import Array
from fairwire_kernels.structures.adjacency import Adjacency
from fairwire_kernels.structures.ranges import add_pair_hashes

# Each range then sends about as many sums in the first scan as edges in the second.
_BUCKETS = 1024


def find_one_way(links: Links) -> tuple[int, int] | None:
    """Return the working numbers of an edge with no reverse of the same weight, if any."""
    uneven = np.flatnonzero(sum(links.scan(_hash_sums, links.weight_scale)))
    if not len(uneven):
        return None
    parts = zip(*links.scan(_bucket, links.weight_scale, int(uneven[0])), strict=True)
    edges = pl.DataFrame(list(map(np.concatenate, parts)), ["source", "target", "weight"])
    reverses = edges.rename({"source": "target", "target": "source"})
    source, target, _ = edges.join(reverses, edges.columns, "anti").sort(edges.columns).row(0)
    return source, target


def _hash_sums(rows: Adjacency, sources: Array, weight_scale: Array) -> Array:
    sums = np.zeros(_BUCKETS, np.uint64)
    add_pair_hashes(rows, sources, _unscaled(rows, sources, weight_scale).view(np.uint64), sums)
    return sums


def _bucket(
    rows: Adjacency, sources: Array, weight_scale: Array, bucket: int
) -> tuple[Array, Array, Array]:
    starts = np.repeat(sources, rows.count)
    chosen = np.flatnonzero((starts + rows.neighbours[: len(starts)]) % _BUCKETS == bucket)
    weights = _unscaled(rows, sources, weight_scale)
    return (
        starts[chosen],
        rows.neighbours[chosen],
        weights[chosen] if len(weights) else np.ones(len(chosen)),
    )


def _unscaled(rows: Adjacency, sources: Array, weight_scale: Array) -> Array:
    if not len(weight_scale):
        return np.empty(0)
    weights: Array = np.repeat(weight_scale[sources], rows.count)
    weights *= rows.weights[: len(weights)]
    return weights
