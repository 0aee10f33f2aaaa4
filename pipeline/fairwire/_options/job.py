"""The keys of a job file, table by table. Most are a verb's options."""

from dataclasses import replace
from typing import Any

from fairwire._options.reading import READ
from fairwire._options.shared import RESOURCES
from fairwire._options.verbs import AUDIT_SETTINGS, CONSTRAINTS, REWIRE_SETTINGS
from fairwire._runtime.options import (
    NOT_NEGATIVE,
    PART,
    SWITCH,
    Kind,
    Option,
    choice,
    number,
    path,
    text,
    whole,
)

VERSIONS = (1, 2)
STATUSES = ("ok", "breached", "broken", "failed")  # from best to worst
NIGHTS_READ = 90  # of the history: a quarter of a year
ANY_NAME = "NAME"

TOP = (
    Option(
        "version", Kind("1 or 2", "", (int,)), "The job file's version, which is required: 2, or 1."
    ),
    Option("out", path("DIR"), "The folder for the results, which is required."),
    Option(
        "name",
        text("NAME"),
        "Tells this job from others in metrics and notices.",
        unset="the file's name",
    ),
    Option(
        "timezone",
        text("ZONE"),
        'The zone whose clock decides what today is, such as "UTC" or "Europe/Berlin".',
        unset="the machine's",
    ),
    Option("metrics", path("FILE"), "The Prometheus textfile.", unset="metrics.prom in `out`"),
    Option("keep_snapshots", whole(0), "The nights whose graphs are kept, to explain drift.", 7),
    Option("fail_if_unfair", SWITCH, "A watched group below its target is a breach.", False),
    *RESOURCES,
)
GRAPH = (
    Option("path", path("GRAPH"), "The store or edge file, which is required."),
    Option(
        "attributes",
        Kind("an array of columns", "", (), (str, int, list)),
        "The label columns to audit one by one. An inner array is an intersection.",
    ),
)
_GRAPH_NAME = Option("name", text("NAME"), "The graph's name in the results.", "main")
THRESHOLDS = (
    Option("min_ratio", NOT_NEGATIVE, "A watched group's ratio must not be below this."),
    Option("min_top_share", PART, "Nor its part of the top 1% below this."),
    Option(
        "max_drop",
        NOT_NEGATIVE,
        "Its ratio must not fall by more than this since the previous night on record.",
    ),
    Option(
        "max_slide",
        NOT_NEGATIVE,
        "Nor be more than this below its best of the last `slide_nights` nights on record.",
    ),
    Option("slide_nights", whole(1, NIGHTS_READ), "See `max_slide`.", 14),
    Option("min_group_size", whole(0), "Smaller groups are watched only if they are named."),
)
CHECKS = (
    Option(
        "min_size",
        PART,
        "A snapshot is broken if its nodes or edges fall under this part of the last night's.",
        unset="0.9, and 0.5 in version 1",
    ),
    Option("max_unlabelled_rise", PART, "Or if the unlabelled part rises by more than this.", 0.1),
)
NOTIFY = (
    Option("url_env", text("NAME"), "The environment variable that holds the webhook's URL."),
    Option(
        "on",
        replace(
            choice(*STATUSES),
            wanted=f"an array with some of: {', '.join(STATUSES)}",
            types=(),
            items=(str,),
        ),
        "The statuses to tell of.",
        list(STATUSES[1:]),
    ),
    Option(
        "timeout",
        # The audit is not recorded until the notice is sent.
        number("over 0 and at most 3600 seconds", lambda x: 0 < x <= 3600),
        "The seconds that one notice may take, with its retries.",
        30,
    ),
    Option("retries", whole(0), "How often a notice is tried again.", 3),
)
REPAIR = (
    Option("when", choice("always", "breached"), "Plan every night, or after a breach.", "always"),
    Option("attribute", text("NAME"), "Whose groups are meant, if several attributes have them."),
    Option(
        "keep",
        Kind("a path, or true or false", "", (str, bool), is_path=True),
        "batch: the plan to start from. true is that of the latest earlier night that has one.",
        unset="true, and false in version 1",
    ),
)


def _keys(*options: Option) -> dict[str, Any]:
    return {one.name: one.kind for one in options}


def defaults(options: tuple[Option, ...]) -> dict[str, Any]:
    """Return the values of those keys that have a default."""
    return {one.name: one.default for one in options if one.default is not None}


# The tables that a graph can override.
RULES = {
    "audit": _keys(*AUDIT_SETTINGS),
    "thresholds": _keys(*THRESHOLDS),
    "checks": _keys(*CHECKS),
    "rewire": _keys(*REWIRE_SETTINGS, *REPAIR) | {"constraints": _keys(*CONSTRAINTS)},
}
KEYS: dict[str, Any] = _keys(*TOP) | {
    "notify": _keys(*NOTIFY),
    "graph": _keys(*GRAPH, _GRAPH_NAME, *READ),
    "graphs": {ANY_NAME: _keys(*GRAPH, *READ) | RULES},
    **RULES,
}
