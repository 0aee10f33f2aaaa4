"""What a change to the graph does: the part that plans, dry runs and reweightings share.

Older plans lack some of the keys.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import Any

from fairwire._report.document import Bar, Block, Cell, Level, Section, Table
from fairwire._report.formatting import (
    MOST_GROUPS,
    change,
    counted,
    overlap_sentences,
    percent,
    points,
    quoted,
)

_MOVERS_IN_A_SENTENCE = 3


def share_sentences(label: str, measure: str, group: dict[str, Any]) -> Iterator[str]:
    """Give a group's share before and after, and how much of its gap that closes."""
    yield (
        f"For group {quoted(label)}, the {measure} goes from "
        f"{change(group['share_before'], group['share_after'])}, "
        f"against a target of {percent(group['target'])}."
    )
    if (closed := group.get("gap_closed")) is None:
        return
    if group["reached_target"] or closed >= 1:
        yield "That closes the whole gap."
    elif closed < 0:
        yield f"That widens the gap by {percent(-closed)}."
    else:
        yield f"That closes {percent(closed)} of the gap."


def wasserstein_sentences(summary: dict[str, Any]) -> Iterator[str]:
    """For many sources, say how far apart members and others are."""
    if "sources" in summary:
        rounds = f", in {counted(summary['rounds'], 'round')}" if "rounds" in summary else ""
        yield (
            f"Wasserstein distance between the two sides: {summary['wasserstein_before']:.4f} to "
            f"{summary['wasserstein_after']:.4f}{rounds}."
        )


def side_effects(effects: dict[str, Any], raised: Collection[str], nodes: int) -> list[Section]:
    """Return each group's global share and presence at the top, and who gains and loses most."""
    blocks = [
        *_groups(effects, raised, nodes),
        *_ranking_sentences(effects, raised),
        *_spread_sentences(effects),
    ]
    return [Section("Side effects", blocks), Section("", list(_movers(effects)), Level.PAGE)]


def _groups(effects: dict[str, Any], raised: Collection[str], nodes: int) -> Iterator[Block]:
    groups = effects["groups"]

    def interest(label: str) -> tuple[bool, float]:
        return label not in raised, -abs(
            groups[label]["share_after"] - groups[label]["share_before"]
        )

    listed = sorted(groups, key=interest)[: max(MOST_GROUPS, len(raised))]
    longest = max(
        max(one["share_before"], one["share_after"], one["size"] / nodes) for one in groups.values()
    )
    headers = ["Group", "Size", "Population", "PageRank before", "After", "", "Points"]
    yield Table(
        [*headers, f"In the top {effects['top_k']:,}"],
        [_group_row(label, groups[label], nodes, longest) for label in listed],
        legend="The pale bar is PageRank before and the dark one after; the mark is parity.",
        minor=("Size",),
        page_rows=MOST_GROUPS,
    )
    yield from overlap_sentences(effects)
    if hidden := len(groups) - len(listed):
        yield f"The summary has {counted(hidden, 'more group')}."


def _group_row(label: str, group: dict[str, Any], nodes: int, longest: float) -> list[Cell]:
    before, after = group["share_before"], group["share_after"]
    population = group["size"] / nodes
    return [
        label,
        f"{group['size']:,}",
        *map(percent, (population, before, after)),
        Bar(after / longest, population / longest, before / longest),
        points(after - before),
        f"{group['in_top_k_before']:,} to {group['in_top_k_after']:,}",
    ]


def _ranking_sentences(effects: dict[str, Any], raised: Collection[str]) -> Iterator[str]:
    """Give the highest lift and loss, and the raised groups' part of the top 1%."""
    if lift := effects.get("highest_lift"):
        yield f"Highest lift: node {lift['id']} ends with {lift['lift']:,.2f} times its PageRank."
    if loss := effects.get("highest_loss"):
        yield f"Highest loss: node {loss['id']} loses {percent(loss['loss'])} of its PageRank."
    if places := effects.get("top_share_places"):
        for label in raised:
            group = effects["groups"][label]
            yield (
                f"Part of the top 1% ({counted(places, 'node')}) in {quoted(label)}: "
                f"{percent(group['top_share_before'])} to {percent(group['top_share_after'])}."
            )


def _spread_sentences(effects: dict[str, Any]) -> Iterator[str]:
    """Say on how few nodes the change falls."""
    for label, spread in effects["concentration"].items():
        if spread:
            yield (
                f"Half of the rise within {quoted(label)} goes to "
                f"{counted(spread['nodes_with_half'], 'node')}; the first gets "
                f"{percent(spread['top_node'])} of it."
            )
    if (links := effects.get("new_links")) and links["count"]:
        busiest = links["busiest"][0]
        yield (
            f"New links: {links['count']:,} to {counted(links['targets'], 'target')}, of which "
            f"node {busiest['id']} gets the most, {busiest['links']:,}."
        )
    for key, opening in (("winners", "Gain most"), ("losers", "Lose most")):
        if movers := effects[key][:_MOVERS_IN_A_SENTENCE]:
            names = ", ".join(f"{one['id']} ({_gain(one)})" for one in movers)
            yield f"{opening}, in points: {names}."


def _movers(effects: dict[str, Any]) -> Iterator[Table]:
    if movers := effects["winners"] + effects["losers"][::-1]:
        rows = [
            (
                one["id"],
                ", ".join(one["group"]) if isinstance(one["group"], list) else one["group"] or "",
                percent(one["pagerank_before"]),
                percent(one["pagerank_after"]),
                _gain(one),
            )
            for one in movers
        ]
        headers = ["Nodes that gain and lose most", "Group", "PageRank before", "After", "Points"]
        yield Table(headers, rows, names=2)


def _gain(node: dict[str, Any]) -> str:
    return points(node["pagerank_after"] - node["pagerank_before"])
