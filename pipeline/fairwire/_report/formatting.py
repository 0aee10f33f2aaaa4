"""Figures and names as they appear in reports and messages."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

# Control characters, line separators and the marks that reverse the direction of text.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")

MOVE_NOUNS = {"rewire": "rewiring", "add": "addition", "delete": "deletion"}
MOST_GROUPS = 12  # in a table
_LONGEST_LABEL = 60  # in a sentence


def printable(text: str) -> str:
    """Spell out the characters with which a label could break a line or steer the terminal."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def cut(text: str, length: int) -> str:
    """Shorten a text to at most this many characters."""
    return text if len(text) <= length else text[: length - 1] + "…"


def quoted(label: str) -> str:
    """A label as a sentence gives it, short enough to leave room for the figures."""
    return f'"{cut(label, _LONGEST_LABEL)}"'


def counted(number: int, noun: str) -> str:
    """`1 node` or `1,200 nodes`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def graph_size(nodes: int, edges: int, weighted: bool) -> str:
    """`92 nodes, 748 edges`."""
    return f"{counted(nodes, 'node')}, {counted(edges, 'weighted edge' if weighted else 'edge')}"


def graph_facts(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Say which graph a result is of."""
    size = graph_size(summary["nodes"], summary["edges"], summary["weighted"])
    return [("Graph", size), ("Fingerprint", summary["fingerprint"])]


def wrote(files: Sequence[str], folder: str) -> str:
    """`Wrote a, b and c to folder.`"""
    return f"Wrote {', '.join(files[:-1])} and {files[-1]} to {folder}."


def top_percent(nodes: int) -> str:
    """`the top 1% (12 nodes)`."""
    return f"the top 1% ({counted(math.ceil(nodes / 100), 'node')})"


def overlap_sentences(figures: Mapping[str, Any]) -> Iterator[str]:
    """Warn that the groups of a report overlap, if they do. Older reports lack the key."""
    if nodes := figures.get("overlapping_nodes"):
        yield (
            f"Groups overlap in {counted(nodes, 'node')}, so their shares may add up to more "
            "than 100%."
        )


def share_name(source: str | None, sources: int | None) -> str:
    """Name the share that is measured: for one node, for a number of them, or for all."""
    if sources is not None:
        return f"mean organic share for {counted(sources, 'source')}"
    return "PageRank share" if source is None else f"organic share for node {source}"


def percent(share: float) -> str:
    """A share with two decimals, or with more where it needs them to show two digits."""
    return f"{100 * share:.{_decimals(share)}f}%"


def points(difference: float) -> str:
    """A signed difference of shares, in percentage points."""
    return f"{100 * difference:+z.{_decimals(difference)}f}"


def change(before: float, after: float) -> str:
    """`33.37% to 65.32% (+31.95 points)`, with the decimals that it takes to tell them apart."""
    difference = points(after - before)
    decimals = len(difference.partition(".")[2])
    return f"{100 * before:.{decimals}f}% to {100 * after:.{decimals}f}% ({difference} points)"


def _decimals(share: float) -> int:
    # Below 1e-9 lies the solver's error, whose digits mean nothing.
    return next((count for count in range(2, 9) if abs(share) >= 10.0 ** (-1 - count)), 2)
