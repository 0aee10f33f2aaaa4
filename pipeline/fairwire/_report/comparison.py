"""What a comparison says: the best method, a row for each, and which runs ended early."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import Any

import polars as pl

from fairwire._formats import COMPARISON
from fairwire._report.document import Bar, Block, Chart, Curve, Facts, Level, Report, Section, Table
from fairwire._report.formatting import MOVE_NOUNS, counted, graph_size, percent, quoted, wrote
from fairwire._report.plan import bounds_sentence, facts, measure
from fairwire._results.comparison import Comparison
from fairwire._runtime.files import redacted


def comparison_report(comparison: Comparison, out: str | None = None) -> Report:
    """Return the report of a comparison, which was saved in `out` if that is given."""
    summary = comparison.summary
    settings = summary["settings"]
    methods = summary["methods"]
    best = max(methods, key=lambda method: round(methods[method]["share_after"], 8))
    headline = (
        f"The {best} method does best: it takes the {measure(settings)} of group "
        f"{quoted(settings['group'])} from {summary['share_before']:.4%} to "
        f"{methods[best]['share_after']:.4%}."
    )
    charts = [_chart("The share after each round.", comparison.rounds, "share", "%")]
    if settings["sources"] is not None:
        caption = "The Wasserstein distance after each round."
        charts.append(_chart(caption, comparison.rounds, "wasserstein", ""))
    sections = [
        Section("Methods", list(_methods(summary))),
        Section("Share against budget", charts, Level.PAGE),
        Section("Provenance", [Facts(list(facts(summary)))], Level.PAGE),
    ]
    closing = [] if out is None else [wrote(COMPARISON.files, redacted(out))]
    return Report("Comparison of methods", [headline], sections, closing=closing)


def _methods(summary: dict[str, Any]) -> Iterator[Block]:
    settings = summary["settings"]
    methods = summary["methods"]
    unit = MOVE_NOUNS[settings["operation"]] if settings["sources"] is None else "round"
    yield (
        f"{graph_size(summary['nodes'], summary['edges'], summary['weighted'])}; "
        f"a budget of {counted(settings['budget'], unit)}."
    )
    yield _table(summary)
    yield "Figures are medians over the runs. Share of gain and error are against exact."
    if "batch" in methods:
        yield bounds_sentence(settings)
    early = Counter(run["method"] for run in summary["runs"] if run["stop_reason"] != "budget")
    if early:
        listed = (f"{name} ({count} of {methods[name]['runs']})" for name, count in early.items())
        yield f"Runs that found no further move within the budget: {', '.join(listed)}."


def _table(summary: dict[str, Any]) -> Table:
    methods = summary["methods"]
    parity = summary["population_share"]
    longest = max(parity, *(row["share_after"] for row in methods.values()))
    has_sources = summary["settings"]["sources"] is not None
    headers = ["Method", "Runs", "Final share", "", "Share of gain", "Relative error"]
    if has_sources:
        headers.append("Wasserstein")
    rows = [
        (
            name,
            f"{row['runs']:,}",
            f"{row['share_after']:.4%}",
            Bar(row["share_after"] / longest, parity / longest, summary["share_before"] / longest),
            _optional(row["share_of_gain"]),
            _optional(row["relative_error"]),
            *([f"{row['wasserstein_after']:.4f}"] if has_sources else []),
            f"{row['seconds']:,.2f}",
        )
        for name, row in methods.items()
    ]
    return Table(
        [*headers, "Seconds"],
        rows,
        legend="The pale bar is the share at the start, and the mark is the group's "
        f"{percent(parity)} of the nodes.",
        minor=("Relative error", "Wasserstein"),
    )


def _optional(ratio: float | None) -> str:
    return "n/a" if ratio is None else f"{ratio:z.2%}"


def _chart(caption: str, rounds: pl.DataFrame, column: str, unit: str) -> Chart:
    median = pl.col(column).median() * (100 if unit else 1)
    medians = rounds.group_by("method", "round", maintain_order=True).agg(median)
    curves: dict[str, Curve] = {
        str(method): (own["round"].to_list(), own[column].to_list())
        for (method,), own in medians.group_by("method", maintain_order=True)
    }
    return Chart(caption, curves, unit=unit)
