"""The page of a reranking."""

from __future__ import annotations

from typing import Any

from fairwire._report import rerank_words as words
from fairwire._report.formatting import graph_size
from fairwire._report.html.page import Facts, Section, Table, name, render
from fairwire._report.html.ranking import TopCurve, top_chart


def reranking_page(summary: dict[str, Any], before: TopCurve, after: TopCurve) -> str:
    """Return the report of a reranking's `summary.json`."""
    labels = summary["named_groups"]
    curves = {
        f"{scores}: {label}": parts[label]
        for label in labels
        for scores, (_, parts) in (("fair scores", after), ("PageRank", before))
    }
    rules = {"target": summary["groups"][labels[0]]["target"]} if len(labels) == 1 else {}
    top = Table(words.HEADERS, list(words.top_rows(summary, name)), names=2)
    facts = [
        ("Graph", graph_size(summary["nodes"], summary["edges"], summary["weighted"])),
        ("Fingerprint", summary["fingerprint"]),
        ("Method", f"{summary['method']}, with restart {summary['restart']:g}"),
    ]
    sections = [
        Section("", list(words.loss_sentences(summary))),
        Section("The top of the ranking", [top, top_chart(before[0], curves, rules)]),
        Section("Provenance", [Facts(facts)]),
    ]
    return render("Fair scores", " ".join(words.share_sentences(summary, name)), "good", sections)
