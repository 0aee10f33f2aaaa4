"""What a reweighting says."""

from __future__ import annotations

from fairwire._report.document import Report, Section
from fairwire._report.effects import share_sentences, side_effects
from fairwire._report.formatting import counted, percent
from fairwire._results.reweighting import Reweighting


def reweighting_report(result: Reweighting) -> Report:
    """Return the outcome, the side effects and the file."""
    summary = result.summary
    label = summary["group"]
    headline = []
    sections = [Section("", [summary["stop_message"]])]
    if summary["changed_edges"]:
        headline.append(
            f"Changed the weights of {summary['changed_edges']:,} of "
            f"{counted(summary['edges'], 'edge')}: by {percent(summary['mean_change'])} on "
            f"average, and at most by {percent(summary['largest_change'])}."
        )
        sections += side_effects(summary["side_effects"], [label], result.graph.nodes)
    headline += share_sentences(label, "PageRank share", summary)
    closing = []
    if summary["wrote"] == "edge file":
        advice = "Read it with --weight-col weight, and without --undirected."
        closing.append(f"Wrote the edges to {summary['out']}. {advice}")
    elif summary["out"] is not None:
        closing.append(f"Wrote the store {summary['out']}.")
    return Report("", headline, sections, closing=closing)
