"""The page of a plan."""

from __future__ import annotations

import shlex
from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from fairwire._report.formatting import (
    MOVE_NOUNS,
    change,
    counted,
    graph_size,
    overlap_sentences,
    percent,
    points,
    share_name,
)
from fairwire._report.html.audit import MOST_GROUPS
from fairwire._report.html.chart import MOST_LINES, Curve, line_chart
from fairwire._report.html.page import Bar, Facts, Section, Table, Tone, name, render
from fairwire._report.worth import batch_sentences, gap_sentence, ranking_sentences
from fairwire._runtime.files import join

_FIRST_MOVES = 5
_GROUPS_IN_A_SENTENCE = 3


def plan_page(summary: dict[str, Any], moves: pl.DataFrame, rounds: pl.DataFrame | None) -> str:
    """Return the report of a plan."""
    sections = [
        *plan_sections(summary, moves, rounds),
        Section("Provenance", [Facts(facts(summary))]),
    ]
    reached = all(group["reached_target"] for group in summary["groups"].values())
    tone: Tone = "good" if reached else "plain"
    return render("Rewiring plan", outcome(summary), tone, sections)


def outcome(summary: dict[str, Any]) -> str:
    """Say in a sentence what the plan achieves."""
    if not summary["steps"]:
        return str(summary["stop_message"])
    moves = counted(summary["steps"], MOVE_NOUNS[summary["settings"]["operation"]])
    changes = (
        f'of group "{name(label)}" goes from '
        f"{change(group['share_before'], group['share_after'])}, "
        f"against a target of {percent(group['target'])}"
        for label, group in list(summary["groups"].items())[:_GROUPS_IN_A_SENTENCE]
    )
    sentence = f"With {moves}, the {measure(summary['settings'])} {'; that '.join(changes)}."
    first, *others = summary["groups"].values()
    return sentence if others else " ".join([sentence, *gap_sentence(first)])


def measure(settings: dict[str, Any]) -> str:
    """Name the share that is raised."""
    source = None if settings["source"] is None else name(settings["source"])
    return share_name(source, None if settings["sources"] is None else len(settings["sources"]))


def plan_sections(
    summary: dict[str, Any],
    moves: pl.DataFrame,
    rounds: pl.DataFrame | None,
    folder: str | None = None,
) -> Iterator[Section]:
    """Yield the curve, side effects and first moves of a plan in `folder`, or beside the page."""
    if summary["steps"]:
        unit = "move" if rounds is None else "round"
        chart = line_chart(
            f"The share after each {unit}.",
            _curves(summary, moves, rounds),
            unit="%",
            rules=_targets(summary),
        )
        ending = " ".join([summary["stop_message"], *batch_sentences(summary)])
        yield Section("The plan", [ending, *_gaps(summary), chart])
    yield Section("Side effects", list(_side_effects(summary)))
    if summary["steps"]:
        yield Section("The moves", [_first_moves(moves), *_next_steps(moves.height, folder)])


def facts(summary: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """Yield what a plan or a comparison was made from."""
    yield "Graph", graph_size(summary["nodes"], summary["edges"], summary["weighted"])
    yield "Fingerprint", summary["fingerprint"]
    settings = summary["settings"]
    keys = ["method", "operation", "budget", "until", "restart", "seed", "seeds"]
    keys += ["max_lift", "max_loss"]
    keys += {"exact": ["tolerance"], "fast": ["forests", "resample_every"]}.get(
        settings.get("method"), []
    )
    yield (
        "Settings",
        ", ".join(f"{key} {settings[key]}" for key in keys if settings.get(key) is not None),
    )
    if limits := settings.get("constraints"):
        yield "Constraints", ", ".join(f"{key} {value}" for key, value in limits.items())
    if earlier := settings.get("keep"):
        yield "Earlier plan", earlier
    if limited_by := summary.get("limited_by"):
        yield "Limited by", ", ".join(limited_by)
    if "worst_bound" in summary:
        yield "Certificate", f"each move is within {summary['worst_bound']:.1e} of the best gain"


def _shown_groups(summary: dict[str, Any]) -> dict[str, dict[str, Any]]:
    return dict(list(summary["groups"].items())[:MOST_LINES])


def _gaps(summary: dict[str, Any]) -> Iterator[str]:
    """With one group, the page's first sentence has said this."""
    if len(summary["groups"]) > 1:
        for label, group in _shown_groups(summary).items():
            shift = change(group["share_before"], group["share_after"])
            yield " ".join([f'Group "{name(label)}" goes from {shift}.', *gap_sentence(group)])


def _curves(
    summary: dict[str, Any], moves: pl.DataFrame, rounds: pl.DataFrame | None
) -> dict[str, Curve]:
    curves: dict[str, Curve] = {}
    for label, group in _shown_groups(summary).items():
        if rounds is not None:
            curves[label] = rounds["round"].to_numpy(), 100 * rounds["mean_share"].to_numpy()
            continue
        own = moves.filter(pl.col("group") == label) if "group" in moves.columns else moves
        shares = np.append(group["share_before"], own["share_after"].to_numpy())
        curves[label] = np.append(0, own["step"].to_numpy()), 100 * shares
    return curves


def _targets(summary: dict[str, Any]) -> dict[str, float]:
    targets = {label: group["target"] for label, group in _shown_groups(summary).items()}
    if len(set(targets.values())) == 1:
        return {f"target, {percent(target)}": 100 * target for target in targets.values()}
    return {f'target of "{name(label)}"': 100 * target for label, target in targets.items()}


def _first_moves(moves: pl.DataFrame) -> Table:
    first: list[tuple[str, ...]] = [
        (str(step), name(source), name(old), name(new), points(gain), percent(share))
        for step, source, old, new, gain, share, *_ in moves.head(_FIRST_MOVES).rows()
    ]
    headers = ["Step", "Source", "Old target", "New target", "Gain in points", "Share after"]
    for column, header in (("group", "For group"), ("for_node", "For node")):
        if column in moves.columns:
            first = [
                (*row, name(beneficiary))
                for row, beneficiary in zip(first, moves[column], strict=False)
            ]
            headers.append(header)
    return Table(headers, first, names=4)


def _next_steps(steps: int, folder: str | None) -> Iterator[str | Facts]:
    place = "this report's folder (PLAN)" if folder is None else folder
    yield (
        f"The whole plan, {counted(steps, 'move')}, is plan.csv in {place}. "
        "To reject a move, delete its row."
    )
    plan = shlex.quote(join(folder or "PLAN", "plan.csv"))
    yield Facts(
        [
            ("Check it", f"fairwire apply GRAPH {plan} --dry-run"),
            ("Apply it", f"fairwire apply GRAPH {plan} --out NEW_GRAPH"),
        ]
    )


def _side_effects(summary: dict[str, Any]) -> Iterator[Any]:
    effects = summary["side_effects"]
    nodes = summary["nodes"]
    groups = effects["groups"]
    shown = sorted(groups, key=lambda one: (one not in summary["groups"], -groups[one]["size"]))
    top = max(
        max(one["share_before"], one["share_after"], one["size"] / nodes) for one in groups.values()
    )
    rows: list[Any] = []
    for label in shown[:MOST_GROUPS]:
        group = groups[label]
        before, after = group["share_before"], group["share_after"]
        population = group["size"] / nodes
        shares = map(percent, (population, before, after))
        bar = Bar(after / top, population / top, before / top)
        in_top = f"{group['in_top_k_before']:,} to {group['in_top_k_after']:,}"
        rows.append((name(label), *shares, bar, points(after - before), in_top))
    yield from ranking_sentences(effects, _shown_groups(summary), name)
    headers = ["Group", "Population", "Before", "After", "", "Points"]
    yield Table([*headers, f"In the top {effects['top_k']:,}"], rows)
    yield "The pale bar is PageRank before the plan and the dark one after; the mark is parity."
    yield from overlap_sentences(effects)
    if (links := effects["new_links"])["count"]:
        busiest = links["busiest"][0]
        yield (
            f"New links: {links['count']:,} to {counted(links['targets'], 'target')}, of which "
            f'"{name(busiest["id"])}" gets the most, {busiest["links"]:,}.'
        )
    if movers := effects["winners"] + effects["losers"][::-1]:
        yield Table(
            ["Nodes that gain and lose most", "Group", "PageRank before", "After", "Points"],
            [
                (
                    name(one["id"]),
                    name(
                        ", ".join(one["group"]) if isinstance(one["group"], list) else one["group"]
                    ),
                    percent(one["pagerank_before"]),
                    percent(one["pagerank_after"]),
                    points(one["pagerank_after"] - one["pagerank_before"]),
                )
                for one in movers
            ],
            names=2,
        )
