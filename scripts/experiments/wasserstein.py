"""The distance between the two groups' personalised shares, as a tenth of the nodes get moves."""

from __future__ import annotations

from pathlib import Path

import polars as pl
from matplotlib.axes import Axes

import fairwire
from experiments import Options, compare
from experiments.layout import budgets, cell, last_values, markdown, panels, section
from experiments.subjects import Subject
from fairwire._options.methods import line_styles
from fairwire._report.plot import draw_curves

_METHODS = ["exact", "fast", "fast-paper", "mfrec", "repbublik", "random"]


def suits(subject: Subject) -> bool:
    """See `Experiment`. On the generated graphs it would take millions of moves."""
    return not subject.generated


def measure(subject: Subject, graph: fairwire.Graph, options: Options) -> pl.DataFrame:
    """See `Experiment`. One seed is enough, as each round averages over many moves."""
    found = compare(subject, graph, options, methods=_METHODS, sources="10%", seeds=1)
    times = found.table.select("method", "seconds")
    return found.rounds.join(times, on="method", maintain_order="left")


def present(saved: list[pl.DataFrame], out: Path) -> str:
    """See `Experiment`."""

    def distances(column: str, over: str, file: str) -> list[str]:
        def draw(axes: Axes, rounds: pl.DataFrame) -> None:
            draw_curves(axes, rounds, line_styles(), column)
            axes.set_ylim(bottom=0)

        return [
            panels(saved, draw, out / file, "Rounds", f"Wasserstein, {over}"),
            f"The distance over {over} at the end:",
            last_values(saved, column, ".4f"),
        ]

    def times(rounds: pl.DataFrame) -> list[str]:
        seconds = dict(rounds.select("method", "seconds").rows())
        return [rounds["title"][0], *(cell(seconds.get(name), ",.1f") for name in _METHODS)]

    return section(
        "Personalised fairness",
        f"In each of {budgets(saved)} rounds, a sampled 10% of the nodes get one rewiring each.",
        # The paper can be read either way, and the two rank the methods differently.
        *distances("wasserstein", "all nodes", "paper-wasserstein.png"),
        *distances("source_wasserstein", "the sources", "paper-wasserstein-sources.png"),
        "The sources' mean organic share, which is what the methods raise:",
        last_values(saved, "share", ".2%"),
        "Seconds:",
        markdown(["graph", *_METHODS], map(times, saved)),
    )
