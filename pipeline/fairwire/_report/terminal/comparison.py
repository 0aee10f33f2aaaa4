"""A comparison in a screenful: the problem, a row per method, and which runs ended early."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import Any

from fairwire._report.formatting import MOVE_NOUNS, counted, graph_size, percent, share_name
from fairwire._report.terminal.layout import Part, paragraph, table
from fairwire._report.worth import bounds_sentence
from fairwire._runtime.files import redacted


def comparison_report(summary: dict[str, Any], out: str) -> Iterator[Part]:
    """The whole report."""
    settings = summary["settings"]
    methods = summary["methods"]
    many = settings["sources"] is not None
    measure = share_name(settings["source"], len(settings["sources"]) if many else None)
    unit = "round" if many else MOVE_NOUNS[settings["operation"]]
    yield paragraph(
        f"{graph_size(summary['nodes'], summary['edges'], summary['weighted'])}; "
        f"a budget of {counted(settings['budget'], unit)}.",
        f'Group "{settings["group"]}", {measure}: {percent(summary["share_before"])} at the start.',
    )
    headers = ["Method", "Runs", "Final share", "Share of gain", "Relative error"]
    if many:
        headers.append("Wasserstein")
    yield table(
        [*headers, "Seconds"],
        (
            [
                name,
                f"{row['runs']:,}",
                f"{row['share_after']:.4%}",
                _optional(row["share_of_gain"]),
                _optional(row["relative_error"]),
                *([f"{row['wasserstein_after']:.4f}"] if many else []),
                f"{row['seconds']:,.2f}",
            ]
            for name, row in methods.items()
        ),
    )
    lines = ["Figures are medians over the runs. Share of gain and error are against exact."]
    if "batch" in methods:
        lines.append(bounds_sentence(settings))
    early = Counter(run["method"] for run in summary["runs"] if run["stop_reason"] != "budget")
    if early:
        listed = (f"{name} ({count} of {methods[name]['runs']})" for name, count in early.items())
        lines.append(f"Runs that found no further move within the budget: {', '.join(listed)}.")
    files = "comparison.json, comparison.parquet, comparison.png and report.html"
    lines.append(f"Wrote {files} to {redacted(out)}.")
    yield paragraph(*lines)


def _optional(ratio: float | None) -> str:
    return "n/a" if ratio is None else f"{ratio:z.2%}"
