"""Files for the commands to read."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import polars as pl

import fairwire
from fairwire._build import edge_sources


def write_csv(store: Path, edges: Path, nodes: Path) -> None:
    """Write a generated store as CSV, with every directed edge as a row, in random order."""
    graph = fairwire.read(store)
    columns = {"source": edge_sources(graph), "target": graph.targets, "weight": graph.weights}
    table = pl.DataFrame({name: column for name, column in columns.items() if column is not None})
    table.sample(fraction=1, shuffle=True, seed=0).write_csv(edges)  # ids are the node numbers
    graph.labels.select(graph.ids.alias("id"), "group").write_csv(nodes)


def write_candidates(path: Path, nodes: int, pairs: int) -> None:
    """Write uniformly random candidate pairs with a relevance."""
    rng = np.random.default_rng(0)
    sources, targets = rng.integers(nodes, size=(2, pairs))
    table = pl.DataFrame({"source": sources, "target": targets, "relevance": rng.random(pairs)})
    table.write_csv(path, float_precision=3)
