"""The page of a comparison."""

from __future__ import annotations

from typing import Any

import polars as pl

from fairwire._report.formatting import percent
from fairwire._report.html.chart import Chart, Curve, line_chart
from fairwire._report.html.page import Bar, Facts, Section, Table, name, render
from fairwire._report.html.plan import facts, measure
from fairwire._report.worth import bounds_sentence


def comparison_page(summary: dict[str, Any], rounds: pl.DataFrame) -> str:
    """Return the report of a comparison."""
    settings = summary["settings"]
    methods = summary["methods"]
    best = max(methods, key=lambda method: round(methods[method]["share_after"], 8))
    verdict = (
        f"The {best} method does best: it takes the {measure(settings)} of group "
        f'"{name(settings["group"])}" from {summary["share_before"]:.4%} to '
        f"{methods[best]['share_after']:.4%}."
    )
    top = max(methods[best]["share_after"], summary["population_share"])
    rows = [
        (
            method,
            f"{row['runs']:,}",
            f"{row['share_after']:.4%}",
            Bar(
                row["share_after"] / top,
                summary["population_share"] / top,
                summary["share_before"] / top,
            ),
            "n/a" if row["share_of_gain"] is None else f"{row['share_of_gain']:z.2%}",
            f"{row['seconds']:,.2f}",
        )
        for method, row in methods.items()
    ]
    headers = ["Method", "Runs", "Final share", "", "Share of exact's gain", "Seconds"]
    note = (
        "Figures are medians over the runs. The pale bar is the share at the start, and the mark "
        f"is the group's {percent(summary['population_share'])} of the nodes."
    )
    if "batch" in methods:
        note += " " + bounds_sentence(settings)
    charts = [_chart("The share after each round.", rounds, "share", "%")]
    if settings["sources"] is not None:
        charts.append(
            _chart("The Wasserstein distance after each round.", rounds, "wasserstein", "")
        )
    sections = [
        Section("Methods", [Table(headers, rows), note]),
        Section("Share against budget", charts),
        Section("Provenance", [Facts(facts(summary))]),
    ]
    return render("Comparison of methods", verdict, "plain", sections)


def _chart(caption: str, rounds: pl.DataFrame, column: str, unit: str) -> Chart:
    median = pl.col(column).median() * (100 if unit else 1)
    medians = rounds.group_by("method", "round", maintain_order=True).agg(median)
    curves: dict[str, Curve] = {
        str(method): (own["round"].to_list(), own[column].to_list())
        for (method,), own in medians.group_by("method", maintain_order=True)
    }
    return line_chart(caption, curves, unit=unit)
