"""A plan in a screenful: what it gains, why it ends, its first moves and its side effects."""

from __future__ import annotations

import shlex
from collections.abc import Iterator
from typing import Any

import polars as pl

from fairwire._report.formatting import (
    MOVE_NOUNS,
    change,
    counted,
    overlap_sentences,
    percent,
    points,
    share_name,
)
from fairwire._report.terminal.layout import Part, paragraph, table
from fairwire._report.worth import batch_sentences, gap_sentence, ranking_sentences
from fairwire._runtime.files import redacted

_FIRST_MOVES = 5
_MOST_GROUPS = 12
_MOVERS = 3


def plan_report(summary: dict[str, Any], moves: pl.DataFrame, out: str | None) -> Iterator[Part]:
    """The outcome, the first moves, the side effects and the files."""
    yield paragraph(*_outcome(summary), summary["stop_message"], *_certificate(summary))
    if moves.height:
        yield from _first_moves(moves)
        yield from effects_report(summary["side_effects"], list(summary["groups"]))
    if out is not None:
        yield paragraph(*_files(redacted(out), moves.height))


def effects_report(effects: dict[str, Any], raised: list[str]) -> Iterator[Part]:
    """Each group's global share and presence at the top, and who gains and loses most."""

    def interest(label: str) -> tuple[bool, float]:
        group = effects["groups"][label]
        return label not in raised, -abs(group["share_after"] - group["share_before"])

    listed = sorted(effects["groups"], key=interest)[: max(_MOST_GROUPS, len(raised))]
    yield table(
        ["Group", "Size", "PageRank before", "After", "Points", f"In the top {effects['top_k']:,}"],
        (
            [
                label,
                f"{group['size']:,}",
                percent(group["share_before"]),
                percent(group["share_after"]),
                points(group["share_after"] - group["share_before"]),
                f"{group['in_top_k_before']:,} to {group['in_top_k_after']:,}",
            ]
            for label, group in effects["groups"].items()
            if label in listed
        ),
    )
    lines = list(overlap_sentences(effects))
    if (hidden := len(effects["groups"]) - len(listed)) > 0:
        lines.append(f"The summary has {counted(hidden, 'more group')}.")
    lines += ranking_sentences(effects, raised)
    for label, spread in effects["concentration"].items():
        if spread:
            lines.append(
                f'Half of the rise within "{label}" goes to '
                f"{counted(spread['nodes_with_half'], 'node')}; the first gets "
                f"{percent(spread['top_node'])} of it."
            )
    if (links := effects.get("new_links")) and links["count"]:
        lines.append(
            f"New links: {links['count']:,} to {counted(links['targets'], 'target')}, "
            f"at most {links['busiest'][0]['links']:,} to one."
        )
    for key, verb in (("winners", "Gain most"), ("losers", "Lose most")):
        if movers := effects[key][:_MOVERS]:
            names = (
                f"{one['id']} ({points(one['pagerank_after'] - one['pagerank_before'])})"
                for one in movers
            )
            lines.append(f"{verb}, in points: {', '.join(names)}.")
    yield paragraph(*lines)


def _outcome(summary: dict[str, Any]) -> Iterator[str]:
    settings = summary["settings"]
    if not summary["steps"]:
        return
    measure = share_name(settings["source"], summary.get("sources"))
    moves = counted(summary["steps"], MOVE_NOUNS[settings["operation"]])
    yield f"Planned {moves} with the {settings['method']} method."
    yield from batch_sentences(summary)
    for label, group in summary["groups"].items():
        yield (
            f'Group "{label}", {measure}: {change(group["share_before"], group["share_after"])}. '
            f"Its target is {percent(group['target'])}."
        )
        yield from gap_sentence(group)
    if "sources" in summary:
        yield (
            f"Wasserstein distance between the two sides: {summary['wasserstein_before']:.4f} to "
            f"{summary['wasserstein_after']:.4f}, in {counted(summary['rounds'], 'round')}."
        )


def _files(folder: str, steps: int) -> Iterator[str]:
    yield f"Wrote plan.csv, plan.parquet, summary.json and report.html to {folder}."
    if steps:
        command = f"fairwire apply GRAPH {shlex.quote(folder)} --out NEW_GRAPH"
        yield f"Every move is in plan.csv. To make them: {command}"


def _certificate(summary: dict[str, Any]) -> Iterator[str]:
    if summary["steps"] and "worst_bound" in summary:
        yield f"Each move is certified to be within {summary['worst_bound']:.1e} of the best gain."


def _first_moves(moves: pl.DataFrame) -> Iterator[Part]:
    yield table(
        ["Step", "Source", "Old target", "New target", "Gain in points", "Share after"],
        (
            [str(step), source, old or "", new or "", points(gain), percent(share)]
            for step, source, old, new, gain, share, *_ in moves.head(_FIRST_MOVES).rows()
        ),
        names=4,
    )
