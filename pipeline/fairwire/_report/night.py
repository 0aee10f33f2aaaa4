"""What a night says: each graph's briefing, its groups, what moved them, and its repair."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

import polars as pl

from fairwire._report import audit as audits
from fairwire._report import plan as plans
from fairwire._report.briefing import briefing, headline
from fairwire._report.document import (
    MOST_LINES,
    Badge,
    Block,
    Chart,
    Curve,
    Event,
    Facts,
    Level,
    Report,
    Section,
    Table,
    Tone,
    page_only,
)
from fairwire._report.formatting import MOST_GROUPS, change, points, quoted
from fairwire._results.plan import Plan

_TONES: dict[str, Tone] = {
    "ok": "good",
    "breached": "bad",
    "broken": "doubtful",
    "failed": "doubtful",
}
_SYMBOLS = {"breached": "▼", "broken": "✕", "failed": "!"}
_GRAPHS_IN_A_NOTICE = 4  # about a screenful
_MOST_SENTENCES = 6
_MOST_EXPLAINED = 2
_MOST_NODES = 5
_LEAST_PART = 1e-8  # smaller parts of a drift are the solver's error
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


def night_report(
    summary: dict[str, Any],
    trends: Mapping[str, pl.DataFrame] | None = None,
    repairs: Mapping[str, Plan | None] | None = None,
) -> Report:
    """Return the report of a night. Only its page needs each graph's trend and plan.

    A trend has the history's rows and each night's `status`. A night without an audit has one row,
    with only its date and status.
    """
    graphs = summary["graphs"]
    order = sorted(
        graphs, key=lambda name: (graphs[name]["status"] == "ok", not graphs[name]["warnings"])
    )
    sections: list[Section] = []
    for place, name in enumerate(order):
        level = Level.NOTICE if place < _GRAPHS_IN_A_NOTICE else Level.TERMINAL
        sections += _lead(summary, name, level)
        sections += _findings(graphs[name], (trends or {}).get(name), (repairs or {}).get(name))
        sections.append(Section("Provenance", [_provenance(summary, name)], Level.PAGE))
    sections.append(Section("Terms", [Facts(list((_TERMS | audits.TERMS).items()))], Level.PAGE))

    closing = [f"The report is {summary['report']}"]  # a full stop would become part of a link
    if len(graphs) > _GRAPHS_IN_A_NOTICE:
        closing.append(f"It covers all {len(graphs):,} graphs.")
    job = summary["job_name"] or summary["job"]
    return Report(
        f"PageRank audit {summary['status']} on {summary['date']}: {job}",
        [summary["verdict"] if len(graphs) > 1 else headline(graphs[order[0]])],
        sections,
        tone=_TONES[summary["status"]],
        closing=closing,
    )


def _lead(summary: dict[str, Any], name: str, level: Level) -> Iterator[Section]:
    night = summary["graphs"][name]
    answers = Facts(list(briefing(summary, night)))
    if len(summary["graphs"]) > 1:
        badge = Badge(headline(night), _TONES[night["status"]])
        yield Section(f"Graph {name}", [badge, answers], level, major=True)
    else:
        yield Section("", [answers], level)
    yield Section("Warnings", night["warnings"][:_MOST_SENTENCES], level)


def _findings(
    night: dict[str, Any], trend: pl.DataFrame | None, plan: Plan | None
) -> Iterator[Section]:
    breaches = [one["message"] for one in night["breaches"][1:]]
    yield Section("Other breaches", breaches[:_MOST_SENTENCES])
    notes = [note for note in night["notes"] if note not in night["warnings"]]
    yield Section("Notes", notes[:_MOST_SENTENCES], Level.PAGE)  # the command logs them
    attributes = list(night["attributes"])
    if not attributes and trend is not None:
        attributes = trend["attribute"].drop_nulls().unique(maintain_order=True).to_list()
    for attribute in attributes:
        prefix = f"{attribute}: " if len(attributes) > 1 else ""
        for section in _attribute(attribute, night, trend):
            yield section._replace(heading=prefix + section.heading)
    yield Section("Repair", list(_repair(night)))
    if plan is not None and trend is not None:
        for section in page_only(plans.details(plan, night["plan"]["out"])):
            yield section._replace(blocks=[_as_in_trend(block, trend) for block in section.blocks])


def _attribute(
    attribute: str, night: dict[str, Any], trend: pl.DataFrame | None
) -> Iterator[Section]:
    found = night["attributes"].get(attribute)
    breached = [one["group"] for one in night["breaches"] if one["attribute"] == attribute]
    if found:
        labels = audits.groups_by_interest(found["audit"], breached)[:MOST_GROUPS]
        shares = audits.shares(found["audit"], labels, found["ratio_changes"])
        yield Section("Shares against population", list(shares))
    if trend is not None:
        yield Section("Trend", list(_trend(trend, attribute, night, breached)), Level.PAGE)
    if not found:
        return
    audit = found["audit"]
    shown = audits.unmirrored(audit, breached)
    moved = [
        label
        for label, drift in found["drift"].items()
        if label in shown and max(map(abs, drift["parts"].values())) > _LEAST_PART
    ]
    for place, label in enumerate(moved[:_MOST_EXPLAINED]):
        blocks = list(_drift(found["drift"][label], night))
        level = Level.PAGE if place else Level.TERMINAL
        yield Section(f"Why the share of {quoted(label)} changed", blocks, level)
    yield Section("The top of the ranking", list(_ranking(audit, breached, shown)), Level.PAGE)
    yield Section("Personalised PageRank", list(audits.personalised(audit, shown)), Level.PAGE)


def _ranking(audit: dict[str, Any], breached: list[str], shown: list[str]) -> Iterator[Block]:
    yield from audits.ranking(audit, breached)
    candidates = *breached, *audits.furthest_below(audit), *shown
    label = next(one for one in candidates if one in audit["groups"])  # one may have vanished
    yield " ".join([audits.verdict(audit, label), *audits.standing(audit, label)])


def _trend(
    trend: pl.DataFrame, attribute: str, night: dict[str, Any], breached: list[str]
) -> Iterator[Block]:
    found = night["attributes"].get(attribute)
    audit = found["audit"] if found else _last_audit(trend, attribute)
    labels = audits.unmirrored(audit, breached)
    yield _trend_chart(trend, attribute, labels, night["thresholds"])
    if len(labels) < len(audit["groups"]):
        yield "Of the two groups, only one is drawn: what it loses, the other gains."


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
    return Chart(
        "The ratio of PageRank share to population share, night by night.",
        curves,
        rules={"parity": 1.0} | ({} if least in (None, 1) else {"threshold": least}),
        x_label=lambda day: date.fromordinal(day).isoformat(),
        events=events,
        colour_order=_by_age(rows),
    )


def _as_in_trend(block: Block, trend: pl.DataFrame) -> Block:
    """Give the lines of a plan's chart the colours that its groups have in the trend."""
    if isinstance(block, Chart):
        for rows in trend.drop_nulls("attribute").partition_by("attribute"):
            order = _by_age(rows)
            if block.curves.keys() <= set(order):
                return block._replace(colour_order=order)
    return block


def _by_age(rows: pl.DataFrame) -> list[str]:
    """Order the groups as they first appeared, so that a new one takes no other's colour."""
    return rows.sort("date", "group")["group"].unique(maintain_order=True).to_list()


def _drift(drift: dict[str, Any], night: dict[str, Any]) -> Iterator[Block]:
    shift = change(drift["share_before"], drift["share_after"])
    yield f"Since {night['previous_date']} it went from {shift}. In points:"
    yield Table([*_PARTS.values()], [[points(drift["parts"][key]) for key in _PARTS]], names=0)
    if nodes := drift["nodes"][:_MOST_NODES]:
        yield Table(
            ["Nodes whose links mattered most", "", "Links added", "Links removed", "Points"],
            [
                (
                    one["id"],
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
            names = ", ".join(f"{quoted(one['id'])} ({points(one['effect'])})" for one in listed)
            yield f"{opening} {names}."


def _repair(night: dict[str, Any]) -> Iterator[str]:
    if plan := night["plan"]:
        yield from plans.headline(plan)
        yield from plans.account(plan)
        yield f"The plan is in {plan['out']}."
    elif night["plan_pending"]:
        yield "There is no plan yet. It is being made, or the run was cut short while making it."


def _provenance(summary: dict[str, Any], name: str) -> Facts:
    night = summary["graphs"][name]
    limits = ", ".join(f"{key} {value}" for key, value in night["thresholds"].items())
    facts = [
        ("Job", f"{summary['job']}, finished {summary['finished']}"),
        ("Snapshot", night["path"]),
        ("Thresholds", limits or "none"),
    ]
    if found := next(iter(night["attributes"].values()), None):
        facts.append(("Graph", " ".join(audits.graph_sentences(found["audit"]))))
        facts.append(("Fingerprint", night["fingerprint"]))
    return Facts(facts)
