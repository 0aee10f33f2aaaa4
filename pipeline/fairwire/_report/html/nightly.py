"""The page of a nightly run."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

import polars as pl

from fairwire._report.formatting import change, points
from fairwire._report.html import audit as audits
from fairwire._report.html.chart import MOST_LINES, Chart, Curve, Event, line_chart, recoloured
from fairwire._report.html.page import Badge, Facts, Section, Table, Tone, name, render
from fairwire._report.night_words import LEAST_PART, briefing, headline, unmirrored

_TONES: dict[str, Tone] = {
    "ok": "good",
    "breached": "bad",
    "broken": "doubtful",
    "failed": "doubtful",
}
_SYMBOLS = {"breached": "▼", "broken": "✕", "failed": "!"}
_MOST_SENTENCES = 6
_MOST_EXPLAINED = 2
_MOST_NODES = 5
_PARTS = {
    "edges_added": "Edges added",
    "edges_removed": "Edges removed",
    "nodes_added": "Nodes added",
    "nodes_removed": "Nodes removed",
    "relabelled": "Relabelling",
}
_STATES = {"kept": "", "added": "joined", "removed": "left"}
_TERMS = {
    "Snapshot": "The export of the graph that a night audits.",
    "Breached": "A watched group crossed one of the job's thresholds.",
    "Broken": "The snapshot was missing or looked damaged. It stays out of the history.",
    "Points": "Percentage points of PageRank share: from 20% to 19% is -1 point.",
}


def night_page(
    summary: dict[str, Any], trends: Mapping[str, pl.DataFrame], plans: Mapping[str, list[Section]]
) -> str:
    """Return the report of a night, given the sections of each graph's plan and its trend.

    A trend has the history's rows and each night's `status`. A night without an audit has one row,
    with only its date and status.
    """
    graphs = summary["graphs"]
    verdict = summary["verdict"]
    sections: list[Section] = []
    for graph in sorted(graphs, key=lambda one: graphs[one]["status"] == "ok"):
        night = graphs[graph]
        lead = Facts(list(briefing(summary, night)))
        if len(graphs) > 1:
            badge = Badge(headline(night), _TONES[night["status"]])
            sections.append(Section(f"Graph {graph}", [badge, lead], major=True))
        else:
            verdict = headline(night)
            sections.append(Section("", [lead]))
        sections += _details(night, trends[graph], plans.get(graph, []))
        sections.append(Section("Provenance", [Facts(_facts(summary, night))]))
    sections.append(Section("Terms", [Facts((_TERMS | audits.TERMS).items())]))
    job = f" of {name(summary['job_name'])}" if summary.get("job_name") else ""
    title = f"Nightly PageRank audit{job}, {summary['date']}: {summary['status']}"
    return render(title, verdict, _TONES[summary["status"]], sections)


def _details(night: dict[str, Any], trend: pl.DataFrame, plan: list[Section]) -> Iterator[Section]:
    warnings = night.get("warnings", [])
    lists = {
        "Warnings": warnings,
        "Other breaches": [one["message"] for one in night["breaches"][1:]],
        "Notes": [note for note in night["notes"] if note not in warnings],
    }
    for heading, lines in lists.items():
        if lines:
            yield Section(heading, lines[:_MOST_SENTENCES])
    attributes = night["attributes"] or trend["attribute"].drop_nulls().unique(maintain_order=True)
    for attribute in attributes:
        prefix = f"{name(attribute)}: " if len(attributes) > 1 else ""
        for section in _attribute(attribute, night, trend):
            yield section._replace(heading=prefix + section.heading)
    for section in plan:
        blocks = [
            _as_in_trend(block, trend) if isinstance(block, Chart) else block
            for block in section.blocks
        ]
        yield section._replace(blocks=blocks)


def _attribute(attribute: str, night: dict[str, Any], trend: pl.DataFrame) -> Iterator[Section]:
    found = night["attributes"].get(attribute)
    audit = found["audit"] if found else _last_audit(trend, attribute)
    breached = {one["group"] for one in night["breaches"] if one["attribute"] == attribute}
    shown = unmirrored(audit, breached)
    labels = [label for label in audits.groups_by_interest(audit, breached) if label in shown]
    blocks: list[Any] = [_trend_chart(trend, attribute, labels, night["thresholds"])]
    if len(shown) < len(audit["groups"]):
        blocks.append("Of the two groups, only one is drawn: what it loses, the other gains.")
    if found:
        yield audits.shares(audit, breached)
    yield Section("Trend", blocks)
    if not found:
        return
    moved = [
        label
        for label, drift in found["drift"].items()
        if label in shown and max(map(abs, drift["parts"].values())) > LEAST_PART
    ]
    for label in moved[:_MOST_EXPLAINED]:
        blocks = list(_drift(found["drift"][label], night))
        yield Section(f'Why the share of "{name(label)}" changed', blocks)
    yield from audits.ranking(audit, breached)
    yield from audits.personalised(audit, breached)


def _last_audit(trend: pl.DataFrame, attribute: str) -> dict[str, Any]:
    """Return as much of the last audit as it takes to choose the groups to draw."""
    rows = trend.filter(attribute=attribute).filter(pl.col("date") == pl.col("date").max())
    return {"groups": {row["group"]: row for row in rows.to_dicts()}, "named_groups": []}


def _trend_chart(
    trend: pl.DataFrame, attribute: str, labels: list[str], thresholds: dict[str, Any]
) -> Chart:
    rows = trend.filter(attribute=attribute)
    curves: dict[str, Curve] = {}
    for label in labels[:MOST_LINES]:
        own = rows.filter(group=label)
        curves[label] = [day.toordinal() for day in own["date"]], own["ratio"].to_list()
    statuses = dict(trend.select("date", "status").rows())
    statuses |= dict.fromkeys(rows.filter("breached")["date"], "breached")  # even if it then failed
    events = []
    for status, symbol in _SYMBOLS.items():
        days = [day.toordinal() for day in statuses if statuses[day] == status]
        events.append(Event(f"{status} night", symbol, _TONES[status], days))
    least = thresholds.get("min_ratio")
    chart = line_chart(
        "The ratio of PageRank share to population share, night by night.",
        curves,
        rules={"parity": 1.0} | ({} if least in (None, 1) else {"threshold": least}),
        x_label=lambda day: date.fromordinal(day).isoformat(),
        events=events,
    )
    return recoloured(chart, _by_age(rows))


def _as_in_trend(chart: Chart, trend: pl.DataFrame) -> Chart:
    """Give the lines of a plan's chart the colours that its groups have in the trend."""
    for rows in trend.drop_nulls("attribute").partition_by("attribute"):
        order = _by_age(rows)
        if {line.name for line in chart.lines} <= set(map(name, order)):
            return recoloured(chart, order)
    return chart


def _by_age(rows: pl.DataFrame) -> list[str]:
    """Order the groups as they first appeared, so that a new one takes no other's colour."""
    return rows.sort("date", "group")["group"].unique(maintain_order=True).to_list()


def _drift(drift: dict[str, Any], night: dict[str, Any]) -> Iterator[Any]:
    shift = change(drift["share_before"], drift["share_after"])
    yield f"Since {night['previous_date']} it went from {shift}. In points:"
    yield Table([*_PARTS.values()], [[points(drift["parts"][key]) for key in _PARTS]], names=0)
    if nodes := drift["nodes"][:_MOST_NODES]:
        yield Table(
            ["Nodes whose links mattered most", "", "Links added", "Links removed", "Points"],
            [
                (
                    name(one["id"]),
                    _STATES[one["state"]],
                    f"{one['links_added']:,}",
                    f"{one['links_removed']:,}",
                    points(one["effect"]),
                )
                for one in nodes
            ],
            names=2,
        )
    for key, opening in (("targets", "The changed links lead to"), ("relabelled", "Relabelled:")):
        if listed := drift[key][:_MOST_NODES]:
            names = ", ".join(f'"{name(one["id"])}" ({points(one["effect"])})' for one in listed)
            yield f"{opening} {names}."


def _facts(summary: dict[str, Any], night: dict[str, Any]) -> Iterator[tuple[str, str]]:
    yield "Job", f"{summary['job']}, finished {summary['finished']}"
    yield "Snapshot", night["path"]
    for found in list(night["attributes"].values())[:1]:
        yield from audits.facts(found["audit"] | {"fingerprint": night["fingerprint"]})
    limits = ", ".join(f"{key} {value}" for key, value in night["thresholds"].items())
    yield "Thresholds", limits or "none"
