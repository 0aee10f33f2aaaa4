"""What an audit says. A night's report has some of the same sections."""

from __future__ import annotations

import shlex
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fairwire._formats import AUDIT
from fairwire._rank.measures import TopCurve
from fairwire._report.document import (
    MOST_LINES,
    Badge,
    Bar,
    Block,
    Box,
    Cell,
    Chart,
    Facts,
    Level,
    Report,
    Section,
    Table,
)
from fairwire._report.formatting import (
    MOST_GROUPS,
    counted,
    graph_facts,
    graph_size,
    overlap_sentences,
    percent,
    points,
    quoted,
    top_percent,
    wrote,
)
from fairwire._results.audit import Audit
from fairwire._runtime.files import redacted

_MOST_VERDICTS = 8
_MOST_STANDINGS = 2  # of groups that were not named; those furthest below their target
_MOST_VIEWS = 4  # on a page
_MIRRORED = 0.95  # with this part of the nodes in two groups, one gains what the other loses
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


def audit_report(
    result: Audit, out: str | None = None, graph_arguments: Sequence[str] = ("GRAPH",)
) -> Report:
    """Return the report. Its commands name the graph by `graph_arguments`."""
    audit = result.to_dict()
    unfair = furthest_below(audit)
    worst = unfair[:1]
    labels = groups_by_interest(audit, worst)
    views = list(personalised(audit, labels))
    if not views and len(labels) > 1:
        views.append("Name a group with --group to get its personalised view.")
    sections = [
        Section("", list(_verdicts(audit, unfair))),
        Section("Shares against population", [*graph_sentences(audit), *shares(audit, labels)]),
        Section(
            "The top of the ranking", list(ranking(audit, worst, result._top_curve)), Level.PAGE
        ),
        Section("Personalised PageRank", views),
        Section("Provenance", [Facts(graph_facts(audit))], Level.PAGE),
        Section("Terms", [Facts(list(TERMS.items()))], Level.PAGE),
        Section("Next step", list(_next_step(audit, unfair, graph_arguments)), Level.PAGE),
    ]
    return Report(
        "PageRank audit",
        list(_headline(audit, unfair)),
        sections,
        tone="bad" if unfair else "good",
        closing=[] if out is None else [wrote(AUDIT.files, redacted(out))],
    )


def groups_by_interest(audit: dict[str, Any], first: Collection[str] = ()) -> list[str]:
    """Return the groups in order of interest: those given, those named, and then by size."""
    groups = audit["groups"]
    named = audit["named_groups"]
    return sorted(
        groups, key=lambda one: (one not in first, one not in named, -groups[one]["size"])
    )


def unmirrored(audit: dict[str, Any], first: Collection[str] = ()) -> list[str]:
    """Return the groups worth drawing. Of two, that is the one given, named or worse off."""
    groups: dict[str, Any] = audit["groups"]
    labels = groups_by_interest(audit, first)
    covered = sum(one["population_share"] for one in groups.values())
    if len(groups) != 2 or covered < _MIRRORED or audit.get("overlapping_nodes"):
        return labels
    chosen = [label for label in labels if label in first] or audit["named_groups"]
    return chosen or [min(groups, key=lambda label: groups[label]["ratio"])]


def furthest_below(audit: dict[str, Any]) -> list[str]:
    """Return the unfair groups, from the one that is furthest below its target."""
    return sorted(audit["unfair_groups"], key=lambda label: -_shortfall(audit["groups"][label]))


def _shortfall(group: dict[str, Any]) -> float:
    return float(group["target"] - group["pagerank_share"])


def _headline(audit: dict[str, Any], unfair: Sequence[str]) -> Iterator[str]:
    which = "named group" if audit["named_groups"] else "group"
    if not unfair:
        yield f"Every {which} reaches its target share of PageRank."
        return
    if len(unfair) > 1:
        judged = len(audit["named_groups"] or audit["groups"])
        yield f"{len(unfair):,} of {counted(judged, which)} are below their target."
    yield verdict(audit, unfair[0])


def _verdicts(audit: dict[str, Any], unfair: list[str]) -> Iterator[str]:
    """Go on about the headline's group, and then judge the others that matter."""
    named = audit["named_groups"]
    listed = named or (unfair if len(unfair) <= _MOST_VERDICTS else [])
    labels = list(dict.fromkeys([*unfair[:1], *listed])) or unmirrored(audit)[:1]
    for place, label in enumerate(labels):
        if place or not unfair:
            yield verdict(audit, label)
        if named or place < _MOST_STANDINGS:
            yield from standing(audit, label)


def verdict(audit: dict[str, Any], label: str) -> str:
    """Hold a group's share against its target."""
    group = audit["groups"][label]
    shortfall = points(_shortfall(group)).removeprefix("+")
    relation = "which meets" if group["fair"] else f"{shortfall} points below"
    return (
        f"Group {quoted(label)} gets {percent(group['pagerank_share'])} of the PageRank, "
        f"{relation} its target of {percent(group['target'])}."
    )


def standing(audit: dict[str, Any], label: str) -> Iterator[str]:
    """Give the group's part of the top, whether chance explains its share, and what it misses."""
    group = audit["groups"][label]
    yield (
        f"It has {percent(group['top_share']['1%'])} of {top_percent(audit['nodes'])}, and "
        f"{percent(group['population_share'])} of all nodes."
    )
    low, high = group["chance_range"]
    if group["pagerank_share"] < low - audit["error_bound"]:
        finding = "Its gap to parity is more than chance"
    elif group["pagerank_share"] > high + audit["error_bound"]:
        finding = "Its lead over parity is more than chance"
    else:
        finding = "Its difference from parity could be chance"
    yield f"{finding}: 95% of random labellings give it {percent(low)} to {percent(high)}."
    if group["inflow"] and not group["fair"]:
        yield from _missing_inflow(audit, label)


def _missing_inflow(audit: dict[str, Any], label: str) -> Iterator[str]:
    """Name the group whose links bring the most below the target's part of what they carry."""
    group = audit["groups"][label]
    received = group["inflow"]["groups"]
    carried = {source: audit["groups"][source]["outflow"] for source in received}
    missing = {source: group["target"] * carried[source] - received[source] for source in received}
    source = max(missing, key=missing.__getitem__)
    if missing[source] > audit["error_bound"]:
        whose = "its own links" if source == label else f"the links of {quoted(source)}"
        part = percent(received[source] / carried[source])
        yield f"Its largest shortfall is from {whose}: they pass it only {part} of what they carry."


def graph_sentences(audit: dict[str, Any]) -> Iterator[str]:
    """Say what was audited, and how exactly."""
    yield (
        f"{graph_size(audit['nodes'], audit['edges'], audit['weighted'])}, "
        f"{counted(audit['sinks'], 'sink')} ({audit['isolated_nodes']:,} isolated)."
    )
    error = audit["error_bound"]
    yield f"Restart {audit['restart']:g}; each share has an error of at most {error:.1e}."


def shares(
    audit: dict[str, Any], labels: Sequence[str], ratio_changes: Mapping[str, float] | None = None
) -> Iterator[Block]:
    """Yield these groups' shares beside their parts of the population."""
    groups = audit["groups"]
    longest = max(
        groups[label][share]
        for label in labels[:MOST_GROUPS]
        for share in ("pagerank_share", "population_share")
    )
    headers = ["Group", "Size", "Population", "PageRank", "", "Ratio", "Diff (pp)", "Target"]
    headers.append("Verdict")
    rows = [_share_row(label, groups[label], longest) for label in labels]
    if ratio_changes:
        headers.append("Ratio change")
        for label, row in zip(labels, rows, strict=True):
            row.append(f"{ratio_changes[label]:+z.3f}" if label in ratio_changes else "")
    yield Table(
        headers,
        rows,
        legend="The bar is a group's PageRank and the mark its part of the nodes. "
        "A ratio of 1 is parity.",
        minor=("Diff (pp)", "Target", "Ratio change"),
        page_rows=MOST_GROUPS,
    )
    if hidden := len(groups) - len(labels):
        yield f"The JSON has {counted(hidden, 'more group')}."
    if audit["unlabelled_nodes"]:
        yield (
            f"In no group: {counted(audit['unlabelled_nodes'], 'unlabelled node')}, "
            f"with {percent(audit['unlabelled_pagerank_share'])} of the PageRank."
        )
    yield from overlap_sentences(audit)


def _share_row(label: str, group: dict[str, Any], longest: float) -> list[Cell]:
    return [
        label,
        f"{group['size']:,}",
        percent(group["population_share"]),
        percent(group["pagerank_share"]),
        Bar(0, group["population_share"] / longest, group["pagerank_share"] / longest),
        f"{group['ratio']:.3f}",
        points(group["difference"]),
        percent(group["target"]),
        Badge("fair", "good") if group["fair"] else Badge("unfair", "bad"),
    ]


def ranking(
    audit: dict[str, Any], first: Collection[str], top_curve: TopCurve | None = None
) -> Iterator[Block]:
    """Yield the groups' places at the top, and the spread within each."""
    groups = audit["groups"]
    rows = [
        (
            label,
            *(f"{groups[label]['top_share'][top]:.1%}" for top in ("100", "1%", "10%")),
            f"{groups[label]['exposure']:.3f}",
            f"{groups[label]['gini']:.2f}",
        )
        for label in groups_by_interest(audit, first)[:MOST_GROUPS]
    ]
    yield Table(["Group", "Top 100", "Top 1%", "Top 10%", "Exposure", "Gini"], rows)
    if top_curve:
        places, parts = top_curve
        drawn = unmirrored(audit, first)[:MOST_LINES]
        rules = {"parity": groups[drawn[0]]["population_share"]} if len(drawn) == 1 else {}
        yield top_chart(places, {label: parts[label] for label in drawn}, rules)
    if audit["ndkl"] is not None:
        yield f"The NDKL of the whole ranking is {audit['ndkl']:.4f}."


def top_chart(
    places: ArrayLike, parts: Mapping[str, ArrayLike], rules: Mapping[str, float]
) -> Chart:
    """Draw parts of the top k against k. `rules` are shares to hold them against."""
    return Chart(
        "Part of the top k nodes, with k across.",
        {label: (np.log10(places), np.multiply(100, part)) for label, part in parts.items()},
        unit="%",
        rules={label: 100 * share for label, share in rules.items()},
        x_label=lambda power: f"{10**power:,}",
    )


def personalised(audit: dict[str, Any], labels: Sequence[str]) -> Iterator[Block]:
    """Yield the distributions of the organic shares, for those of these groups that have any."""
    groups = audit["groups"]
    viewed = [label for label in labels if groups[label]["personalised"]]
    if not viewed:
        return
    yield "A group's share when the visits start from one node, as in that node's recommendations."
    yield Table(
        ["Group", "Seen by", "", "Nodes", "Mean", "P25", "Median", "P75", "Unfair"],
        [
            _view_row(label, groups[label], side)
            for label in viewed
            for side in ("members", "others")
        ],
        names=2,
        legend="On a scale from 0% to 100%, the box spans the middle half of the nodes and the "
        "line nine tenths; the mark is the target.",
        minor=("Mean", "P25", "P75"),
        page_rows=2 * _MOST_VIEWS,
    )
    for label in viewed:
        view = groups[label]["personalised"]
        yield (
            f"Group {quoted(label)}: below target for {view['unfair_nodes']:,} of "
            f"{audit['nodes']:,} nodes; Wasserstein distance {view['wasserstein']:.4f}."
        )


def _view_row(label: str, group: dict[str, Any], side: str) -> list[Cell]:
    seen = group["personalised"][side]
    return [
        label,
        side,
        Box([seen[level] for level in _QUANTILES], group["target"]),
        f"{seen['nodes']:,}",
        *(percent(seen[figure]) for figure in ("mean", "p25", "median", "p75")),
        f"{seen['unfair_nodes']:,}",
    ]


def _next_step(
    audit: dict[str, Any], unfair: Sequence[str], graph_arguments: Sequence[str]
) -> Iterator[Block]:
    if not unfair:
        yield "Nothing needs repair. To keep watch, run fairwire nightly."
        return
    label = unfair[0]
    group = audit["groups"][label]
    is_parity = group["target"] == group["population_share"]
    until = "--until", "parity" if is_parity else str(group["target"])
    target = () if is_parity else ("--target", until[1])
    restart = () if audit["restart"] == _USUAL_RESTART else ("--restart", str(audit["restart"]))

    def command(verb: str, *options: str) -> str:
        return shlex.join(
            ["fairwire", verb, *graph_arguments, "--group", label, *restart, *options]
        )

    yield f"To raise {quoted(label)} to its target, choose by what you are free to change."
    yield Facts(
        [
            ("Links", command("rewire", *until, "--method", "batch", "--out", "plan")),
            ("Weights", command("reweight", *until, "--out", "reweighted")),
            ("Scores only", command("rerank", *target, "--out", "reranked")),
        ]
    )
