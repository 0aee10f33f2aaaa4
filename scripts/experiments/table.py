"""The paper's table: the error and time of Fast at two sample sizes, and of MFREC."""

from __future__ import annotations

from pathlib import Path

import polars as pl

import fairwire
from experiments import Options, compare
from experiments.layout import MISSING, budgets, cell, markdown, section
from experiments.subjects import Subject

_COLUMNS = {
    "exact": ("exact", 1000),
    "mfrec": ("mfrec", 1000),
    "fast-paper, ψ = 1000": ("fast-paper", 1000),
    "fast-paper, ψ = 2000": ("fast-paper", 2000),
    "fast": ("fast", 1000),
}
# What the paper prints for the first four columns, for 50 rewirings. Its figures for the two
# largest graphs are left out, as those are not the graphs that run here.
_PAPERS_BUDGET = 50
_PUBLISHED: dict[str, dict[str, tuple[float | None, ...]]] = {
    "relative_error": {
        "books": (None, 0.0231, 0.0112, 0.0054),
        "blogs": (None, 0.0327, 0.0091, 0.0064),
        "dblp_pub": (None, 0.0241, 0.0187, 0.0087),
        "dblp_gender": (None, 0.0271, 0.0084, 0.0061),
    },
    "seconds": {
        "books": (2.54, 16.5, 1.11, 1.82),
        "blogs": (312.2, 254, 3.41, 5.19),
        "dblp_pub": (75189, 41258, 20.12, 35.33),
        "dblp_gender": (67418, 64127, 23.26, 41.72),
    },
}


def suits(subject: Subject) -> bool:
    """See `Experiment`."""
    return True


def measure(subject: Subject, graph: fairwire.Graph, options: Options) -> pl.DataFrame:
    """See `Experiment`."""
    literal = ["fast-paper"] if options.literal_on_generated or not subject.generated else []
    first = compare(subject, graph, options, methods=["fast", "mfrec", *literal], forests=1000)
    tables = [first.table.with_columns(forests=1000)]
    if literal:
        second = compare(subject, graph, options, methods=literal, forests=2000)
        tables.append(second.table.filter(method="fast-paper").with_columns(forests=2000))
    return pl.concat(tables).with_columns(
        nodes=graph.nodes, edges=graph.edges, share_before=first.summary["share_before"]
    )


def present(saved: list[pl.DataFrame], out: Path) -> str:
    """See `Experiment`."""
    graphs = markdown(
        ["graph", "nodes", "directed edges", "seeds", "share before", "after exact"],
        (
            [
                row["title"],
                f"{row['nodes']:,}",
                f"{row['edges']:,}",
                str(figures["runs"].max()),
                f"{row['share_before']:.4%}",
                f"{row['share_after']:.4%}",
            ]
            for figures in saved
            for row in figures.filter(method="exact").to_dicts()
        ),
    )
    return section(
        "Error and time",
        f"{budgets(saved)} rewirings; medians over the seeds. The paper's figures are in brackets.",
        graphs,
        "Relative error of the final share:",
        _table(saved, "relative_error", ".3%", ".2%"),
        "Share of exact's gain:",
        _table(saved, "share_of_gain", ".2%"),
        "Seconds:",
        _table(saved, "seconds", ",.2f", ",g"),
    )


def _table(saved: list[pl.DataFrame], figure: str, form: str, published_form: str = "") -> str:
    headers = [name for name in _COLUMNS if name != "exact" or figure == "seconds"]

    def row(figures: pl.DataFrame) -> list[str]:
        published = _PUBLISHED.get(figure, {}).get(figures["graph"][0], ())
        theirs = dict(zip(_COLUMNS, published, strict=False))
        cells = [figures["title"][0]]
        for header in headers:
            method, forests = _COLUMNS[header]
            found = figures.filter(method=method, forests=forests)[figure]
            cells.append(cell(found[0], form) if len(found) else MISSING)
            if header in theirs and figures["budget"][0] == _PAPERS_BUDGET:
                cells[-1] += f" ({cell(theirs[header], published_form)})"
        return cells

    return markdown(["graph", *headers], map(row, saved))
