"""Write the manual's page of options from their declarations."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from fairwire._options import job, verbs
from fairwire._options.reading import READ
from fairwire._options.shared import RESOURCES, WALK
from fairwire._runtime.options import SWITCH, Option

PAGE = Path(__file__).parent.parent / "docs/reference/options.md"

_OPENING = """# Options

<!-- scripts/options_page.py writes this page. -->

An option has one name everywhere: `--max-lift` is `max_lift` in Python and in a job file. A flag
that may be repeated is a list there. Most commands also take `--json`, to print JSON.
"""
_SHARED = {"Reading a graph": READ, "The walk": WALK, "Memory and Ray": RESOURCES}
_VERBS = {
    "ingest": verbs.INGEST,
    "generate": verbs.GENERATE,
    "audit": verbs.AUDIT,
    "rewire": verbs.REWIRE,
    "Constraints": verbs.CONSTRAINTS,
    "apply": verbs.APPLY,
    "rerank": verbs.RERANK,
    "reweight": verbs.REWEIGHT,
    "compare": verbs.COMPARE,
    "nightly and submit": verbs.NIGHTLY,
}
_JOB_TABLES = {
    "At the top": (job.TOP, ""),
    "`[graph]` and `[graphs.NAME]`": (job.GRAPH, "Also the options for reading a graph."),
    "`[audit]`": ((), f"Of `audit`: {', '.join(f'`{one.name}`' for one in verbs.AUDIT_SETTINGS)}."),
    "`[thresholds]`": (job.THRESHOLDS, ""),
    "`[checks]`": (job.CHECKS, ""),
    "`[rewire]`": (
        job.REPAIR,
        "Also `rewire`'s options but `out` and `resume`. Constraints go in `[rewire.constraints]`.",
    ),
    "`[notify]`": (job.NOTIFY, ""),
}


def page() -> str:
    """Return the page's Markdown."""
    parts = [_OPENING]
    for heading, options in _SHARED.items():
        parts += [f"## {heading}\n", _table(options)]
    for heading, options in _VERBS.items():
        parts += [f"## {heading}\n", *_own_and_shared(options)]
    parts.append("## Job files\n")
    for heading, (options, more) in _JOB_TABLES.items():
        parts += [f"### {heading}\n", *_own_and_shared(options, as_keys=True), more and f"{more}\n"]
    return "\n".join(filter(None, parts))


def _own_and_shared(options: Sequence[Option], *, as_keys: bool = False) -> list[str]:
    shared = [one for one in options if any(one in table for table in _SHARED.values())]
    names = ", ".join(f"`{one.name if as_keys else one.spelling}`" for one in shared)
    own = [one for one in options if one not in shared]
    return [_table(own, as_keys=as_keys) if own else "", names and f"As above: {names}.\n"]


def _table(options: Sequence[Option], *, as_keys: bool = False) -> str:
    rows = [f"| {'key' if as_keys else 'flag'} | meaning | default |", "| --- | --- | --- |"]
    for one in options:
        metavar = "WORD" if one.kind.choices else one.kind.metavar.replace("|", " or ")
        name = one.name if as_keys else f"{one.spelling} {metavar}".strip()
        meaning = one.help
        if one.kind.choices:
            meaning += f" Give {one.kind.wanted}."
        if one.kind.is_repeated and not as_keys:
            meaning += " May be repeated."
        rows.append(f"| `{name}` | {meaning} | {_default(one)} |")
    return "\n".join(rows) + "\n"


def _default(option: Option) -> str:
    if option.unset or option.required:
        return option.unset or "required"
    if option.default is None:
        return ""
    if option.kind is SWITCH:
        return "on" if option.default else "off"
    return ", ".join(option.default) if isinstance(option.default, list) else str(option.default)


if __name__ == "__main__":
    PAGE.write_text(page())
