"""Graphs of shapes that `fairwire generate` does not make, as sources, targets and weights."""

from __future__ import annotations

import math
from collections.abc import Callable
from pathlib import Path

import numpy as np
import polars as pl
from numpy.random import Generator

import fairwire
from fairwire_kernels.jit import Array

Edges = tuple[Array, Array, Array | None]

_MINORITY = 0.2


def _skewed(rng: Generator, limits: Array) -> Array:
    """Draw a number under each limit, with half of the draws in the lowest eighth."""
    return (limits * rng.random(len(limits)) ** 3).astype(np.int64)


def citations(nodes: int, rng: Generator) -> Edges:
    """No cycles: each node links to 8 older ones, the oldest most often."""
    sources = np.repeat(np.arange(1, nodes), 8)
    return sources, _skewed(rng, sources), None


def recommendations(nodes: int, rng: Generator) -> Edges:
    """Each item links to 7 similar items, its neighbours on a ring, and to 3 popular ones."""
    sources = np.repeat(np.arange(nodes), 10).reshape(nodes, 10)
    steps = rng.integers(1, 21, (nodes, 7)) * rng.choice([-1, 1], (nodes, 7))
    ranks = (nodes ** rng.random((nodes, 3))).astype(np.int64) - 1  # Zipf's law
    targets = np.hstack([(sources[:, :7] + steps) % nodes, rng.permutation(nodes)[ranks]])
    return sources.ravel(), targets.ravel(), None


def payments(nodes: int, rng: Generator) -> Edges:
    """Each node has 8 random links, of which one usually carries most of the weight."""
    sources = np.repeat(np.arange(nodes), 8)
    return sources, rng.integers(nodes, size=len(sources)), rng.lognormal(0, 3, len(sources))


def grid(nodes: int, rng: Generator) -> Edges:
    """A square lattice: no hubs, and nearly the same PageRank everywhere."""
    side = math.isqrt(nodes)
    cells = np.arange(side * side).reshape(side, side)
    first = np.concatenate([cells[:, :-1].ravel(), cells[:-1].ravel()])
    second = np.concatenate([cells[:, 1:].ravel(), cells[1:].ravel()])
    return np.concatenate([first, second]), np.concatenate([second, first]), None


def bipartite(nodes: int, rng: Generator) -> Edges:
    """A tenth of the nodes are items. Each user is linked both ways with 5, mostly popular."""
    items = nodes // 10
    users = np.repeat(np.arange(items, nodes), 5)
    chosen = _skewed(rng, np.full(len(users), items))
    return np.concatenate([users, chosen]), np.concatenate([chosen, users]), None


SHAPES: dict[str, Callable[[int, Generator], Edges]] = {
    shape.__name__: shape for shape in (citations, recommendations, payments, grid, bipartite)
}


def write_shapes(nodes: int, work: Path, seed: int = 0) -> dict[str, tuple[Path, str]]:
    """Make a store of each shape, with labels dealt at random; return it with its small group."""
    stores = {name: work / f"{name}-{nodes}-{seed}" for name in SHAPES}
    for name, store in stores.items():
        if not store.exists():
            _write_shape(SHAPES[name], nodes, np.random.default_rng(seed), store)
    return {name: (store, "minority") for name, store in stores.items()}


def _write_shape(
    shape: Callable[[int, Generator], Edges], nodes: int, rng: Generator, store: Path
) -> None:
    sources, targets, weights = shape(nodes, rng)
    edges = pl.DataFrame({"source": sources, "target": targets})
    if weights is not None:
        edges = edges.with_columns(weight=weights)
    groups = np.where(rng.random(nodes) < _MINORITY, "minority", "majority")
    labels = pl.DataFrame({"id": np.arange(nodes), "group": groups})
    weight_col = None if weights is None else "weight"
    fairwire.ingest(edges, nodes=labels, weight_col=weight_col, out=store)
