"""A reranking in the sentences and rows that its two reports share."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

from fairwire._report.formatting import change, counted, percent

HEADERS = "Group", "Part of", "By PageRank", "By fair score"


def share_sentences(summary: dict[str, Any], name: Callable[[str], str] = str) -> Iterator[str]:
    """Give each named group's share before and after."""
    for label in summary["named_groups"]:
        group = summary["groups"][label]
        yield (
            f'Group "{name(label)}", share of the scores: '
            f"{change(group['share_before'], group['share_after'])}."
        )


def loss_sentences(summary: dict[str, Any]) -> Iterator[str]:
    """Give the loss beside the least, and the nodes that get nothing."""
    yield (
        f"Loss, the squared distance from PageRank: {summary['loss']:.3e}. "
        f"The least possible is {summary['least_loss']:.3e}."
    )
    if zeros := summary["zero_scores"]:
        yield f"The fair score is zero for {counted(zeros, 'node')}. The local methods avoid that."


def top_rows(summary: dict[str, Any], name: Callable[[str], str] = str) -> Iterator[list[str]]:
    """Yield the rows under HEADERS."""
    for label in summary["named_groups"]:
        group = summary["groups"][label]
        for top, before in group["top_share_before"].items():
            yield [
                name(label),
                f"top {top}",
                percent(before),
                percent(group["top_share_after"][top]),
            ]
