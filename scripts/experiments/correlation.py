"""How well the gain without τ, by which the paper's Fast chooses, follows the true gain."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import polars as pl
from matplotlib.axes import Axes

import fairwire
from experiments import Options
from experiments.layout import cell, markdown, panels, section
from experiments.subjects import Subject
from fairwire._graph.model import group_code, grouping
from fairwire._planning.dense_reference import DenseGreedy
from fairwire._runtime.memory import require_memory
from fairwire_kernels.jit import Array

RESTARTS = (0.05, 0.15, 0.3, 0.5, 0.7, 0.9)
_MOVE_BYTES = 80
_FIGURES = {
    "pearson": "Pearson",
    "spearman": "Spearman",
    "top_move": "Top move without τ: share of the best gain",
}


def suits(subject: Subject) -> bool:
    """See `Experiment`. It scores every legal move, so it needs a small graph."""
    return subject.name in ("books", "blogs") or subject.own


def measure(subject: Subject, graph: fairwire.Graph, options: Options) -> pl.DataFrame:
    """See `Experiment`."""
    require_memory(_MOVE_BYTES * graph.nodes * max(graph.edges, graph.nodes), "Scoring every move")
    members = grouping(graph).members(group_code(graph, subject.group))
    return pl.DataFrame([_correlate(graph, members, restart) for restart in RESTARTS])


def _correlate(graph: fairwire.Graph, members: Array, restart: float) -> dict[str, float]:
    _, _, gain, tau = DenseGreedy(graph, members, restart).gains()
    legal = np.isfinite(gain)
    true, rough = gain[legal], gain[legal] * tau[legal]
    moves = pl.DataFrame({"true": true, "rough": rough})
    return {
        "restart": restart,
        "moves": len(true),
        "pearson": moves.select(pl.corr("true", "rough")).item(),
        "spearman": moves.select(pl.corr("true", "rough", method="spearman")).item(),
        "top_move": true[rough.argmax()] / true.max(),
    }


def present(saved: list[pl.DataFrame], out: Path) -> str:
    """See `Experiment`."""

    def draw(axes: Axes, figures: pl.DataFrame) -> None:
        for name, style in (("pearson", "o-"), ("spearman", "s--")):
            axes.plot(figures["restart"], figures[name], style, label=_FIGURES[name], markersize=4)
        axes.set_xlim(0, 1)

    rows = (
        [f"{figures['title'][0]}: {label}", *(cell(value, ".4f") for value in figures[name])]
        for figures in saved
        for name, label in _FIGURES.items()
    )
    counts = ", ".join(f"{figures['moves'][0]:,} on {figures['title'][0]}" for figures in saved)
    return section(
        "The gain with and without τ",
        panels(saved, draw, out / "paper-correlation.png", "Restart (α)", "Correlation"),
        f"Over every legal first rewiring ({counts}):",
        markdown(["restart", *map(str, RESTARTS)], rows),
    )
