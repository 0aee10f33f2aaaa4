"""A night as a Slack message, in which nothing is read as formatting, a link or a mention."""

from __future__ import annotations

from html import escape
from typing import Any

from fairwire._report.formatting import counted, printable
from fairwire._report.night_words import briefing, headline

# Slack allows 150 characters in a header and 3,000 in a section, which here has up to six lines.
_LONGEST_HEADER = 150
_LONGEST_LINE = 490
_MOST_GRAPHS = 4  # about a screenful


def night_message(summary: dict[str, Any]) -> dict[str, Any]:
    """Return the JSON for an incoming webhook."""
    job = summary.get("job_name") or summary["job"]
    title = f"PageRank audit {summary['status']} on {summary['date']}: {job}"
    graphs = summary["graphs"]
    sections = [[summary["verdict"]]] if len(graphs) > 1 else []
    order = sorted(
        graphs, key=lambda one: (graphs[one]["status"] == "ok", not graphs[one].get("warnings"))
    )
    for graph in order[:_MOST_GRAPHS]:
        night = graphs[graph]
        lines = [f"{graph}: {headline(night)}" if len(graphs) > 1 else headline(night)]
        lines += [f"{question}: {answer}" for question, answer in briefing(summary, night)]
        if warnings := night.get("warnings"):
            lines.append(f"Warnings: {' '.join(warnings)}")
        sections.append(lines)
    closing = [f"The report is {summary['report']}"]
    if hidden := order[_MOST_GRAPHS:]:
        closing.append(f"It has {counted(len(hidden), 'more graph')}.")
    blocks = [_block("header", [title], _LONGEST_HEADER)]
    blocks += [_block("section", lines, _LONGEST_LINE) for lines in (*sections, closing)]
    return {
        "text": _escaped(f"{title}. {summary['verdict']}", _LONGEST_LINE),  # for notifications
        "blocks": blocks,
        "mrkdwn": False,
        "unfurl_links": False,
        "unfurl_media": False,
    }


def _block(kind: str, lines: list[str], longest: int) -> dict[str, Any]:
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
