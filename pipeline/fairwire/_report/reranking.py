"""What a reranking says: the shares, the loss, and the top before and after."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from fairwire._formats import RERANKING
from fairwire._report.audit import top_chart
from fairwire._report.document import Chart, Facts, Level, Report, Section, Table
from fairwire._report.effects import share_sentences
from fairwire._report.formatting import counted, graph_facts, percent, wrote
from fairwire._results.reranking import Reranking
from fairwire._runtime.files import redacted


def reranking_report(result: Reranking, out: str | None = None) -> Report:
    """Return the report of a reranking, which was saved in `out` if that is given."""
    summary = result.summary
    headline = [
        sentence
        for label in summary["named_groups"]
        for sentence in share_sentences(label, "share of the scores", summary["groups"][label])
    ]
    method = "Method", f"{summary['method']}, with restart {summary['restart']:g}"
    sections = [
        Section("", list(_account(summary))),
        Section("The top of the ranking", [_top_table(summary), _top_chart(result)]),
        Section("Provenance", [Facts([*graph_facts(summary), method])], Level.PAGE),
    ]
    closing = [] if out is None else [wrote(RERANKING.files, redacted(out))]
    return Report("Fair scores", headline, sections, tone="good", closing=closing)


def _account(summary: dict[str, Any]) -> Iterator[str]:
    yield f"Scored {counted(summary['nodes'], 'node')} with the {summary['method']} method."
    yield (
        f"Loss, the squared distance from PageRank: {summary['loss']:.3e}. "
        f"The least possible is {summary['least_loss']:.3e}."
    )
    if zeros := summary["zero_scores"]:
        yield f"The fair score is zero for {counted(zeros, 'node')}. The local methods avoid that."


def _top_table(summary: dict[str, Any]) -> Table:
    groups = summary["groups"]
    rows = [
        (label, f"top {top}", percent(before), percent(groups[label]["top_share_after"][top]))
        for label in summary["named_groups"]
        for top, before in groups[label]["top_share_before"].items()
    ]
    return Table(["Group", "Part of", "By PageRank", "By fair score"], rows, names=2)


def _top_chart(result: Reranking) -> Chart:
    labels = result.summary["named_groups"]
    (places, before), (_, after) = result._top_curves
    curves = {
        f"{scores}: {label}": parts[label]
        for label in labels
        for scores, parts in (("fair scores", after), ("PageRank", before))
    }
    rules = {"target": result.summary["groups"][labels[0]]["target"]} if len(labels) == 1 else {}
    return top_chart(places, curves, rules)
