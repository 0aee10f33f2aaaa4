"""Files for the commands to read."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

import fairwire
from fairwire._formats.store import write_store
from fairwire._graph import build_graph, edge_sources


def write_csv(store: Path, edges: Path, nodes: Path) -> None:
    """Write a generated store as CSV, with every directed edge as a row, in random order."""
    graph = fairwire.read(store)
    columns = {"source": edge_sources(graph), "target": graph.targets, "weight": graph.weights}
    table = pl.DataFrame({name: column for name, column in columns.items() if column is not None})
    table.sample(fraction=1, shuffle=True, seed=0).write_csv(edges)  # ids are the node numbers
    graph.labels.select(graph.ids.alias("id"), "group").write_csv(nodes)


def write_parquet(store: Path, edges: Path, nodes: Path) -> None:
    """Write an unweighted generated store as Parquet, in random order."""
    graph = fairwire.read(store)
    table = pl.DataFrame({"source": edge_sources(graph), "target": graph.targets})
    table.sample(fraction=1, shuffle=True, seed=0).write_parquet(edges)
    graph.labels.select("group").with_row_index("id").write_parquet(nodes)


def write_candidates(path: Path, nodes: int, pairs: int) -> None:
    """Write uniformly random candidate pairs with a relevance."""
    rng = np.random.default_rng(0)
    sources, targets = rng.integers(nodes, size=(2, pairs))
    table = pl.DataFrame({"source": sources, "target": targets, "relevance": rng.random(pairs)})
    table.write_csv(path, float_precision=3)


def write_nights(store: Path, folder: Path) -> None:
    """Write a job and two snapshots. In the second, 1% of edges and 0.1% of labels differ."""
    graph, rng = fairwire.read(store), np.random.default_rng(0)
    sources, targets, groups = edge_sources(graph), graph.targets.copy(), graph.labels["group"]
    folder.mkdir()
    for day in ("2026-01-01", "2026-01-02"):
        edges = pl.DataFrame({"source": sources, "target": targets})
        edges.sample(fraction=1, shuffle=True, seed=0).write_parquet(
            folder / f"{day}-edges.parquet"
        )
        groups.to_frame().with_row_index("id").write_parquet(folder / f"{day}-nodes.parquet")
        moved = rng.random(graph.edges) < 0.01
        targets[moved] = rng.integers(graph.nodes + 1000, size=moved.sum())
        groups = groups.set(pl.Series(rng.random(graph.nodes) < 0.001), "minority")
    job = 'version = 1\nout = "results"\n[graph]\npath = "{date}-edges.parquet"\n'
    (folder / "job.toml").write_text(job + 'nodes = "{date}-nodes.parquet"\n')


def write_churned(store: Path, out: Path) -> None:
    """Write a store in which 1% of the edges have a random new target."""
    graph = fairwire.read(store)
    rng = np.random.default_rng(0)
    targets = graph.targets.copy()
    moved = rng.random(graph.edges) < 0.01
    targets[moved] = rng.integers(graph.nodes, size=moved.sum())
    churned = build_graph(graph.ids, graph.labels, edge_sources(graph), targets, graph.weights)
    write_store(churned, out)


def ingest_real_graphs(data: Path, work: Path) -> dict[str, tuple[Path, str]]:
    """Make a store of each real graph that has a group below parity; return it with that group."""
    plain = {"edges": "out_graph.txt", "nodes": "out_community.txt"}
    graphs: dict[str, tuple[dict[str, str], dict[str, Any], str]] = {
        "books": (plain, {}, "0"),
        "blogs": (plain, {}, "1"),
        "dblp_pub": (plain, {}, "1"),
        "dblp_gender": (plain, {}, "1"),
        "email": ({"edges": "edges.txt", "nodes": "email-Eu-core-department-labels.txt"}, {}, "4"),
        "cora": ({"edges": "cora.mtx", "nodes": "cora.nodes.labels"}, {}, "0"),
        "github": (
            {"edges": "edges.csv", "nodes": "target.csv"},
            {"undirected": True, "group_col": "target"},
            "1",
        ),
    }
    for name, (files, options, _) in graphs.items():
        edges, nodes = (data / name / file for file in files.values())
        fairwire.ingest(edges, nodes=nodes, out=work / name, **options)
    return {name: (work / name, group) for name, (_, _, group) in graphs.items()}


def gain_after(plan: Path, moves: int) -> float:
    """Return what the first moves of a saved plan gain."""
    return float(fairwire.Plan.load(plan).moves["gain"].head(moves).sum())
