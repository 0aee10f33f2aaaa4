"""A night in a screenful: each graph's verdict, its groups, and what moved them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from fairwire._report.formatting import percent, points
from fairwire._report.html.audit import MOST_GROUPS, groups_by_interest
from fairwire._report.html.plan import outcome
from fairwire._report.night_words import LEAST_PART
from fairwire._report.terminal.layout import Part, paragraph, table
from fairwire._report.worth import kept_sentence

_MOST_NODES = 3


def night_report(summary: dict[str, Any]) -> Iterator[Part]:
    """The whole report."""
    for name, night in summary["graphs"].items():
        yield paragraph(f"{name}, {summary['date']}: {night['status']}. {night['verdict']}")
        if rows := list(_rows(night)):
            yield table(
                ["Attribute", "Group", "Population", "PageRank", "Ratio", "Change"], rows, names=2
            )
        lines = [line for found in night["attributes"].values() for line in _drift(found["drift"])]
        if plan := night["plan"]:
            lines.append(f"{outcome(plan)} The plan is in {plan['out']}.")
            lines.extend(kept_sentence(plan))
            if plan["stop_reason"] == "limited":
                lines.append(plan["stop_message"])
        if lines:
            yield paragraph(*lines)
    yield paragraph(f"The report is {summary['report']}.")


def _rows(night: dict[str, Any]) -> Iterator[list[str]]:
    for attribute, found in night["attributes"].items():
        breached = [one["group"] for one in night["breaches"] if one["attribute"] == attribute]
        for label in groups_by_interest(found["audit"], breached)[:MOST_GROUPS]:
            group = found["audit"]["groups"][label]
            change = found["ratio_changes"].get(label)
            shares = percent(group["population_share"]), percent(group["pagerank_share"])
            yield [
                attribute,
                label,
                *shares,
                f"{group['ratio']:.3f}",
                "" if change is None else f"{change:+z.3f}",
            ]


def _drift(drifts: dict[str, Any]) -> Iterator[str]:
    for label, drift in list(drifts.items())[:1]:
        parts = [
            f"{part.replace('_', ' ')} {points(value)}"
            for part, value in drift["parts"].items()
            if abs(value) > LEAST_PART
        ]
        if parts:
            change = points(drift["change"])
            yield f'The share of "{label}" moved by {change} points: {", ".join(parts)}.'
        if nodes := drift["nodes"][:_MOST_NODES]:
            names = ", ".join(f"{node['id']} ({points(node['effect'])})" for node in nodes)
            yield f"The nodes whose links mattered most: {names}."
