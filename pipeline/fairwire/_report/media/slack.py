"""A report as a Slack message, in which nothing is read as formatting, a link or a mention."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape
from typing import Any

from fairwire._report.document import Level, Report, Section, text_lines
from fairwire._report.formatting import printable

# Slack allows 50 blocks, with 150 characters in a header and 3,000 in a section.
_MOST_BLOCKS = 50
_LONGEST_HEADER = 150
_LONGEST_LINE = 490
_LINES_IN_A_BLOCK = 6


def message(report: Report) -> dict[str, Any]:
    """Return the JSON for an incoming webhook."""
    paragraphs = [report.headline, *map(_lines, report.sections_for(Level.NOTICE))]
    body = [
        lines[start : start + _LINES_IN_A_BLOCK]
        for lines in paragraphs
        for start in range(0, len(lines), _LINES_IN_A_BLOCK)
    ]
    blocks = [_block("header", [report.title], _LONGEST_HEADER)]
    blocks += [_block("section", lines, _LONGEST_LINE) for lines in body[: _MOST_BLOCKS - 2]]
    if report.closing:
        blocks.append(_block("section", report.closing, _LONGEST_LINE))
    opening = " ".join([f"{report.title}.", *(line for lines in body for line in lines)])
    return {
        "text": _escaped(opening, _LONGEST_LINE),  # for notifications
        "blocks": blocks,
        "mrkdwn": False,
        "unfurl_links": False,
        "unfurl_media": False,
    }


def _lines(section: Section) -> list[str]:
    heading = [f"{section.heading}:"] if section.heading else []
    return heading + [line for block in section.blocks for line in text_lines(block)]


def _block(kind: str, lines: Sequence[str], longest: int) -> dict[str, Any]:
    text = "\n".join(_escaped(line, longest) for line in lines)
    return {"type": kind, "text": {"type": "plain_text", "text": text, "emoji": False}}


def _escaped(line: str, longest: int) -> str:
    """Escape `&`, `<` and `>`, and cut between characters, counting as UTF-16 does."""
    kept = ""
    for character in printable(line):
        longer = kept + escape(character, quote=False)
        if len(longer.encode("utf-16-le", "replace")) // 2 >= longest:
            return kept + "…"
        kept = longer
    return kept
