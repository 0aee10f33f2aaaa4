"""The group's share of PageRank against the number of rewirings, for every method."""

from __future__ import annotations

from pathlib import Path

import polars as pl
from matplotlib.axes import Axes

import fairwire
from experiments import Options, compare
from experiments.layout import budgets, last_values, panels, section
from experiments.subjects import Subject
from fairwire._options.methods import line_styles
from fairwire._report.plot import draw_curves


def suits(subject: Subject) -> bool:
    """See `Experiment`."""
    return True


def measure(subject: Subject, graph: fairwire.Graph, options: Options) -> pl.DataFrame:
    """See `Experiment`."""
    literal = ["fast-paper"] if options.literal_on_generated or not subject.generated else []
    methods = ["fast", *literal, "mfrec", "repbublik", "random"]
    return compare(subject, graph, options, methods=methods).rounds


def present(saved: list[pl.DataFrame], out: Path) -> str:
    """See `Experiment`."""

    def draw(axes: Axes, rounds: pl.DataFrame) -> None:
        draw_curves(axes, rounds, line_styles(), "share", 100)

    return section(
        "Share against budget",
        panels(saved, draw, out / "paper-shares.png", "Rewirings", "PageRank share (%)"),
        f"The share after {budgets(saved)} rewirings. Lines and figures are medians over the "
        "seeds, and bands are their range.",
        last_values(saved, "share", ".4%"),
    )
