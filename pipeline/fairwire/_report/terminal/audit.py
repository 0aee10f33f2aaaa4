"""An audit, for reading."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from rich.text import Text

from fairwire._report.formatting import counted, graph_size, overlap_sentences, percent, points
from fairwire._report.standing import standing_sentences
from fairwire._report.terminal.layout import Part, paragraph, table
from fairwire._runtime.files import redacted

_MOST_VERDICTS = 8
_MOST_STANDINGS = 2  # of groups that were not named; those furthest below their target


def audit_report(
    audit: dict[str, Any], out: str | None = None, files: Sequence[str] = ()
) -> Iterator[Part]:
    """The graph, the table of groups, the verdicts and the personalised views."""
    yield paragraph(*_graph_lines(audit))
    yield table(
        ["Group", "Size", "Population", "PageRank", "Ratio", "Diff (pp)", "Target", "Verdict"],
        (_group_row(label, group) for label, group in audit["groups"].items()),
    )
    yield paragraph(*_verdicts(audit))
    views = {
        label: one["personalised"] for label, one in audit["groups"].items() if one["personalised"]
    }
    if views:
        yield paragraph("Personalised view: the organic share that each node gives the group.")
        yield table(
            ["Group", "Seen by", "Nodes", "Mean", "P25", "Median", "P75", "Unfair"],
            (row for label, view in views.items() for row in _view_rows(label, view)),
            names=2,
        )
        yield paragraph(*(_view_line(label, view, audit["nodes"]) for label, view in views.items()))
    elif len(audit["groups"]) > 1:
        yield paragraph("Name a group with --group to get its personalised view.")
    if out is not None:
        yield paragraph(f"Wrote {', '.join(files[:-1])} and {files[-1]} to {redacted(out)}.")


def _graph_lines(audit: dict[str, Any]) -> Iterator[str]:
    yield (
        f"{graph_size(audit['nodes'], audit['edges'], audit['weighted'])}, "
        f"{counted(audit['sinks'], 'sink')} ({audit['isolated_nodes']:,} isolated)."
    )
    if audit["unlabelled_nodes"]:
        yield (
            f"In no group: {counted(audit['unlabelled_nodes'], 'unlabelled node')}, "
            f"with {percent(audit['unlabelled_pagerank_share'])} of the PageRank."
        )
    yield from overlap_sentences(audit)
    error = audit["error_bound"]
    yield f"Restart {audit['restart']:g}; each share has an error of at most {error:.1e}."


def _group_row(label: str, group: dict[str, Any]) -> list[str | Text]:
    return [
        label,
        f"{group['size']:,}",
        percent(group["population_share"]),
        percent(group["pagerank_share"]),
        f"{group['ratio']:.3f}",
        points(group["difference"]),
        percent(group["target"]),
        Text("fair", "green") if group["fair"] else Text("unfair", "bold red"),
    ]


def _verdicts(audit: dict[str, Any]) -> Iterator[str]:
    groups, named = audit["groups"], audit["named_groups"]
    labels = named or audit["unfair_groups"]
    shortfalls = {one: groups[one]["target"] - groups[one]["pagerank_share"] for one in labels}
    detailed = named or sorted(labels, key=shortfalls.__getitem__, reverse=True)[:_MOST_STANDINGS]
    if not labels:
        yield "Every group reaches its target."
    elif len(labels) > _MOST_VERDICTS and not named:
        yield f"{len(labels):,} of {len(groups):,} groups are below their target."
        labels = detailed[:1]
    for label in labels:
        group = groups[label]
        shortfall = points(shortfalls[label]).removeprefix("+")
        standing = "which meets" if group["fair"] else f"{shortfall} points below"
        yield (
            f'Group "{label}" gets {percent(group["pagerank_share"])} of the PageRank, '
            f"{standing} its target of {percent(group['target'])}."
        )
        if label in detailed:
            yield from (f"  {sentence}" for sentence in standing_sentences(audit, label))


def _view_rows(label: str, view: dict[str, Any]) -> Iterator[list[str]]:
    for name, side in (("members", view["members"]), ("others", view["others"])):
        shares = map(percent, (side["mean"], side["p25"], side["median"], side["p75"]))
        yield [label, name, f"{side['nodes']:,}", *shares, f"{side['unfair_nodes']:,}"]


def _view_line(label: str, view: dict[str, Any], nodes: int) -> str:
    return (
        f'Group "{label}": below target for {view["unfair_nodes"]:,} of {nodes:,} nodes; '
        f"Wasserstein distance {view['wasserstein']:.4f}."
    )
