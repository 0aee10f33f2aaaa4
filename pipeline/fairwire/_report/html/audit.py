"""The page of an audit."""

from __future__ import annotations

import shlex
from collections.abc import Collection, Iterator, Sequence
from typing import Any

from fairwire._report.formatting import counted, graph_size, overlap_sentences, percent
from fairwire._report.html.chart import MOST_LINES
from fairwire._report.html.page import Badge, Bar, Box, Facts, Section, Table, Tone, name, render
from fairwire._report.html.ranking import TopCurve, ranking_table, top_chart
from fairwire._report.night_words import unmirrored
from fairwire._report.standing import standing_sentences

MOST_GROUPS = 12
_MOST_VIEWS = 4
_USUAL_RESTART = 0.15
_QUANTILES = ("p05", "p25", "median", "p75", "p95")
TERMS = {
    "Node, link": "An account, page or other item, and an edge from one to another, like a follow.",
    "PageRank": "How often a visitor who follows links at random lands on a node. A group's share "
    "is its members' part of all visits.",
    "Ratio": "A group's share of PageRank over its share of the nodes. At 1, or parity, its "
    "average member gets as much as the average node.",
    "Target": "The share that a group should get; by default its share of the nodes.",
    "Exposure": "How near the top a group's nodes stand, against the average node. 1 is parity.",
    "Gini": "How unevenly a group's PageRank is spread over its members, from 0 to 1.",
    "NDKL": "How far the mix of groups at the top is from that of all nodes. 0 is alike.",
    "Wasserstein": "How far apart members and others are in the share that they see. 0 is alike.",
    "Sink": "A node that links to no other.",
}


def audit_page(
    audit: dict[str, Any],
    top_curve: TopCurve | None = None,
    graph_arguments: Sequence[str] = ("GRAPH",),
) -> str:
    """Return the report of `audit.json`. Its commands name the graph by `graph_arguments`."""
    first = [worst] if (worst := _worst(audit)) is not None else []
    sections = [
        shares(audit, first),
        *ranking(audit, first, top_curve),
        *personalised(audit),
        Section("Provenance", [Facts(facts(audit))]),
        Section("Terms", [Facts(TERMS.items())]),
        Section("Next step", list(_next_step(audit, graph_arguments))),
    ]
    tone: Tone = "bad" if audit["unfair_groups"] else "good"
    return render("PageRank audit", verdict(audit), tone, sections)


def groups_by_interest(audit: dict[str, Any], first: Collection[str] = ()) -> list[str]:
    """Return the groups in order of interest: those given, those named, and then by size."""
    groups = audit["groups"]
    named = audit["named_groups"]
    return sorted(
        groups, key=lambda one: (one not in first, one not in named, -groups[one]["size"])
    )


def shares(audit: dict[str, Any], first: Collection[str] = ()) -> Section:
    """Return each group's share beside its part of the population."""
    shown = {
        label: audit["groups"][label] for label in groups_by_interest(audit, first)[:MOST_GROUPS]
    }
    top = max(max(one["pagerank_share"], one["population_share"]) for one in shown.values())
    rows = [
        (
            name(label),
            f"{group['size']:,}",
            percent(group["population_share"]),
            percent(group["pagerank_share"]),
            Bar(0, group["population_share"] / top, group["pagerank_share"] / top),
            f"{group['ratio']:.3f}",
            Badge("meets", "good") if group["fair"] else Badge("below", "bad"),
        )
        for label, group in shown.items()
    ]
    note = (
        "The bar is a group's PageRank and the mark its part of the nodes. A ratio of 1 is parity."
    )
    if hidden := len(audit["groups"]) - len(shown):
        note += f" The JSON has {counted(hidden, 'more group')}."
    headers = ["Group", "Nodes", "Population", "PageRank", "", "Ratio", "Target"]
    return Section(
        "Shares against population", [Table(headers, rows), note, *overlap_sentences(audit)]
    )


def ranking(
    audit: dict[str, Any],
    first: Collection[str] = (),
    top_curve: TopCurve | None = None,
) -> Iterator[Section]:
    """Yield the groups' places in the ranking. Older audits lack them."""
    if "ndkl" not in audit:
        return
    labels = groups_by_interest(audit, first)
    shown = unmirrored(audit, first)
    drawn = [label for label in labels if label in shown][:MOST_LINES]
    blocks: list[Any] = [ranking_table(audit, labels[:MOST_GROUPS])]
    if top_curve:
        places, parts = top_curve
        rules = {"parity": audit["groups"][drawn[0]]["population_share"]} if len(drawn) == 1 else {}
        blocks.append(top_chart(places, {label: parts[label] for label in drawn}, rules))
    subject = next(iter(first), None) or _worst(audit) or drawn[0]
    if subject in audit["groups"]:
        sentences = standing_sentences(audit, subject, name)
        blocks.append(" ".join([f'Group "{name(subject)}":', *sentences]))
    if audit["ndkl"] is not None:
        blocks.append(f"The NDKL of the whole ranking is {audit['ndkl']:.4f}.")
    yield Section("The top of the ranking", blocks)


def _worst(audit: dict[str, Any]) -> str | None:
    """Return the unfair group that is furthest below its target."""
    groups = audit["groups"]
    return max(
        audit["unfair_groups"],
        key=lambda one: groups[one]["target"] - groups[one]["pagerank_share"],
        default=None,
    )


def _next_step(audit: dict[str, Any], graph_arguments: Sequence[str]) -> Iterator[str | Facts]:
    if (label := _worst(audit)) is None:
        yield "Nothing needs repair. To keep watch, run fairwire nightly."
        return
    group = audit["groups"][label]
    is_parity = group["target"] == group["population_share"]
    until = "--until", "parity" if is_parity else str(group["target"])
    target = () if is_parity else ("--target", until[1])
    restart = () if audit["restart"] == _USUAL_RESTART else ("--restart", str(audit["restart"]))

    def command(verb: str, *options: str) -> str:
        return shlex.join(
            ["fairwire", verb, *graph_arguments, "--group", label, *restart, *options]
        )

    yield f'To raise "{name(label)}" to its target, choose by what you are free to change.'
    yield Facts(
        [
            ("Links", command("rewire", *until, "--method", "batch", "--out", "plan")),
            ("Weights", command("reweight", *until, "--out", "reweighted")),
            ("Scores only", command("rerank", *target, "--out", "reranked")),
        ]
    )


def personalised(audit: dict[str, Any], first: Collection[str] = ()) -> Iterator[Section]:
    """Yield the distributions of the organic shares, if the audit has any."""
    shown = unmirrored(audit, first)
    viewed = [
        label
        for label in groups_by_interest(audit, first)
        if label in shown and audit["groups"][label]["personalised"]
    ]
    rows: list[Any] = []
    for label in viewed[:_MOST_VIEWS]:
        view = audit["groups"][label]["personalised"]
        target = audit["groups"][label]["target"]
        rows += (
            (
                name(label),
                side,
                Box([view[side][level] for level in _QUANTILES], target),
                percent(view[side]["median"]),
                f"{view[side]['unfair_nodes']:,} of {view[side]['nodes']:,}",
                f"{view['wasserstein']:.4f}" if side == "members" else "",
            )
            for side in ("members", "others")
        )
    if rows:
        headers = ["Group", "Seen by", "", "Median", "Below target", "Wasserstein"]
        note = (
            "The share that the group gets when the visits start from one node, as in that node's "
            "recommendations. On a scale from 0% to 100%, the box spans the middle half of the "
            "nodes and the line nine tenths; the mark is the target."
        )
        yield Section("Personalised PageRank", [Table(headers, rows, names=2), note])


def facts(audit: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """Yield what was audited, and how."""
    unlabelled = audit["unlabelled_nodes"]
    size = graph_size(audit["nodes"], audit["edges"], audit["weighted"])
    yield (
        "Graph",
        f"{size}; {counted(audit['sinks'], 'sink')}, {unlabelled:,} unlabelled",
    )
    yield "Fingerprint", audit["fingerprint"]
    yield "Solver", f"restart {audit['restart']:g}; shares within {audit['error_bound']:.0e}"


def verdict(audit: dict[str, Any]) -> str:
    """Say in a sentence whether the groups reach their targets."""
    groups = audit["groups"]
    unfair = audit["unfair_groups"]
    if (label := _worst(audit)) is None:
        which = "named group" if audit["named_groups"] else "group"
        return f"Every {which} reaches its target share of PageRank."
    others = f"; {len(unfair):,} groups fall short in all" if len(unfair) > 1 else ""
    return (
        f'Group "{name(label)}" gets {percent(groups[label]["pagerank_share"])} of the PageRank, '
        f"below its target of {percent(groups[label]['target'])}{others}."
    )
