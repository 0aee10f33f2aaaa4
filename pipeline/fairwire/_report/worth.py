"""What a plan is worth, in the sentences that every report shares. Older plans lack the keys."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from fairwire._report.formatting import counted, percent


def gap_sentence(group: dict[str, Any]) -> Iterator[str]:
    """Say how much of the gap to its target the plan closes for a group that had one."""
    if (closed := group.get("gap_closed")) is None:
        return
    if group["reached_target"] or closed >= 1:
        yield "That closes the whole gap."
    elif closed < 0:
        yield f"That widens the gap by {percent(-closed)}."
    else:
        yield f"That closes {percent(closed)} of the gap."


def ranking_sentences(
    effects: dict[str, Any], raised: Iterable[str], name: Callable[[str], str] = str
) -> Iterator[str]:
    """Give the highest lift and loss, and the raised groups' part of the top 1%."""
    if lift := effects.get("highest_lift"):
        node = name(lift["id"])
        yield f"Highest lift: node {node} ends with {lift['lift']:,.2f} times its PageRank."
    if loss := effects.get("highest_loss"):
        node = name(loss["id"])
        yield f"Highest loss: node {node} loses {percent(loss['loss'])} of its PageRank."
    if places := effects.get("top_share_places"):
        for label in raised:
            group = effects["groups"][label]
            yield (
                f'Part of the top 1% ({counted(places, "node")}) in "{name(label)}": '
                f"{percent(group['top_share_before'])} to {percent(group['top_share_after'])}."
            )


def bounds_sentence(settings: dict[str, Any]) -> str:
    """State the bounds of `batch`."""
    bounds = []
    if (lift := settings["max_lift"]) is not None:
        bounds.append(f"ends with over {lift:g} times its PageRank")
    if (loss := settings["max_loss"]) is not None:
        bounds.append(f"loses over {100 * loss:g}% of {'it' if bounds else 'its PageRank'}")
    if not bounds:
        return "The batch method ran without bounds."
    return f"Bounds of batch: no node {' or '.join(bounds)}."


def batch_sentences(summary: dict[str, Any]) -> Iterator[str]:
    """State the options of `batch`, and what it kept of an earlier plan."""
    settings = summary["settings"]
    if settings["method"] == "batch":
        yield bounds_sentence(settings)
    if settings.get("both_directions"):
        yield "Each move changes both directions of its link."
    yield from kept_sentence(summary)


def kept_sentence(summary: dict[str, Any]) -> Iterator[str]:
    """Count the kept and the new moves of a plan that started from an earlier one."""
    if "kept_steps" in summary:
        kept = summary["kept_steps"]
        yield (
            f"Kept {kept:,} of the earlier plan's {counted(summary['earlier_steps'], 'move')}, "
            f"and added {summary['steps'] - kept:,}."
        )
