"""How much of Exactv's gain the default Fastv reaches, for one source node at a time."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import polars as pl

import fairwire
from experiments import Options, compare
from experiments.layout import cell, markdown, section
from experiments.subjects import Subject

_SOURCES = 20
# Gains run out for many sources, and all methods then tie: the early moves tell them apart.
_EARLY = (1, 10)
_NOISE = 1e-9


def suits(subject: Subject) -> bool:
    """See `Experiment`."""
    return subject.name in ("blogs", "dblp_pub") or subject.own


def measure(subject: Subject, graph: fairwire.Graph, options: Options) -> pl.DataFrame:
    """See `Experiment`."""
    nodes = np.random.default_rng(0).choice(graph.nodes, min(_SOURCES, graph.nodes), replace=False)
    rows = []
    for source in graph.ids.gather(nodes):
        rounds = compare(subject, graph, options, methods=["fast"], source=source, seeds=1).rounds
        for moves in (*(early for early in _EARLY if early < options.budget), options.budget):
            shares = rounds.filter(pl.col("round") <= moves)
            gains = {
                method: shares.filter(method=method)["share"][-1] - rounds["share"][0]
                for method in ("exact", "fast")
            }
            rows.append({"source": source, "moves": moves, **gains})
    return pl.DataFrame(rows)


def present(saved: list[pl.DataFrame], out: Path) -> str:
    """See `Experiment`."""

    def row(gains: pl.DataFrame) -> list[str]:
        ratio = pl.col("fast") / pl.col("exact")
        gaining = gains.filter(pl.col("exact") > _NOISE)
        mean, least = gaining.select(mean=ratio.mean(), least=ratio.min()).row(0)
        counts = str(gains["moves"][0]), str(gaining.height)
        return [gains["title"][0], *counts, cell(mean, ".3%"), cell(least, ".3%")]

    return section(
        "Fastv against Exactv",
        "The share of exact's gain that fast reaches with `--source`, over sampled sources that "
        "have something to gain:",
        markdown(
            ["graph", "rewirings", "sources", "mean", "least"],
            (row(gains) for figures in saved for gains in figures.partition_by("moves")),
        ),
    )
