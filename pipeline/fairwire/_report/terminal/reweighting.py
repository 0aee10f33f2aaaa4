"""A reweighting, for reading."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from fairwire._report.formatting import change, counted, percent
from fairwire._report.terminal.layout import Part, paragraph
from fairwire._report.terminal.plan import effects_report
from fairwire._report.worth import gap_sentence


def reweighting_report(summary: dict[str, Any]) -> Iterator[Part]:
    """The outcome, the side effects and the file."""
    yield paragraph(*_outcome(summary))
    if summary["changed_edges"]:
        yield from effects_report(summary["side_effects"], [summary["group"]])
    if summary["wrote"] == "edge file":
        advice = "Read it with --weight-col weight, and without --undirected."
        yield paragraph(f"Wrote the edges to {summary['out']}. {advice}")
    else:
        yield paragraph(f"Wrote the store {summary['out']}.")


def _outcome(summary: dict[str, Any]) -> Iterator[str]:
    if summary["changed_edges"]:
        yield (
            f"Changed the weights of {summary['changed_edges']:,} of "
            f"{counted(summary['edges'], 'edge')}: by {percent(summary['mean_change'])} on "
            f"average, and at most by {percent(summary['largest_change'])}."
        )
    yield (
        f'Group "{summary["group"]}", PageRank share: '
        f"{change(summary['share_before'], summary['share_after'])}. "
        f"Its target is {percent(summary['target'])}."
    )
    yield from gap_sentence(summary)
    yield summary["stop_message"]
