"""Markdown tables, and plots with a panel per graph."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import polars as pl
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from fairwire._report.plot import figure
from fairwire._runtime.files.atomic import output_file

MISSING = "–"


def markdown(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Return a table whose first column is text and whose others are figures."""
    lines = [headers, ["---", *["---:"] * (len(headers) - 1)], *rows]
    return "\n".join(
        "| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in lines
    )


def section(title: str, *paragraphs: str) -> str:
    """Return paragraphs under a heading."""
    return "\n\n".join([f"## {title}", *paragraphs])


def cell(value: float | None, form: str) -> str:
    """Return a figure, or a dash where there is none."""
    return MISSING if value is None else format(value, form)


def budgets(saved: list[pl.DataFrame]) -> str:
    """Return the budget of the saved runs, or all of them if they differ."""
    return " or ".join(map(str, sorted({figures["budget"][0] for figures in saved})))


def last_values(saved: list[pl.DataFrame], column: str, form: str) -> str:
    """Return a table of where the curves start, and of each method's median end."""
    methods = pl.concat(saved)["method"].unique(maintain_order=True).to_list()

    def row(rounds: pl.DataFrame) -> list[str]:
        ends = rounds.group_by("method", "seed").agg(pl.col(column).last())
        medians = dict(ends.group_by("method").agg(pl.col(column).median()).rows())
        values = [rounds[column][0], *map(medians.get, methods)]
        return [rounds["title"][0], *(cell(value, form) for value in values)]

    return markdown(["graph", "before", *methods], map(row, saved))


def panels(
    saved: list[pl.DataFrame],
    draw: Callable[[Axes, pl.DataFrame], None],
    path: Path,
    xlabel: str,
    ylabel: str,
) -> str:
    """Plot each graph's figures in a panel, under one legend; return the plot's Markdown."""
    columns = min(len(saved), 2)
    rows = -(-len(saved) // columns)
    with output_file(path) as staged, figure(staged, 8, 0.6 + 2.7 * rows) as drawn:
        legend: dict[str, Artist] = {}
        for index, figures in enumerate(saved):
            axes = drawn.add_subplot(rows, columns, index + 1)
            draw(axes, figures)
            axes.set_title(figures["title"][0], fontsize=11)
            axes.set(xlabel=xlabel, ylabel=None if index % columns else ylabel)
            handles, labels = axes.get_legend_handles_labels()
            legend.update(zip(labels, handles, strict=True))
        drawn.legend(list(legend.values()), legend, loc="outside upper center", ncols=len(legend))
    return f"![{ylabel} by graph]({path.name})"
