"""The keys of a job file, and the values that each takes."""

from __future__ import annotations

from typing import Any, NamedTuple

VERSIONS = (1, 2)
STATUSES = ("ok", "breached", "broken", "failed")  # from best to worst


class Kind(NamedTuple):
    """The TOML types of a value and, if it may be an array, of its items."""

    description: str
    types: tuple[type, ...]
    items: tuple[type, ...] = ()
    is_path: bool = False

    def admits(self, value: Any) -> bool:
        """Whether the value is of this kind. `true` is no number."""
        if isinstance(value, list):
            return bool(self.items) and all(type(item) in self.items for item in value)
        return type(value) in self.types


_TEXT = Kind("text in quotes", (str,))
_WHOLE = Kind("a whole number, without quotes", (int,))
_NUMBER = Kind("a number, without quotes", (int, float))
_SWITCH = Kind("true or false, without quotes", (bool,))
_NAME = Kind("text in quotes, or a whole number", (str, int))
_NAMES = Kind("text in quotes, a whole number, or an array of them", (str, int), (str, int))
_PATH = Kind("a path in quotes", (str,), is_path=True)
_NODES = Kind("a path in quotes, or an array of ids", (str,), (str, int), is_path=True)
_PAIRS = Kind("a path in quotes, or an array of [source, target]", (str,), (list,), is_path=True)

_RULES: dict[str, Any] = {
    "audit": {"group": _NAMES, **dict.fromkeys(("target", "restart", "damping"), _NUMBER)},
    "thresholds": {
        **dict.fromkeys(("min_ratio", "min_top_share", "max_drop", "max_slide"), _NUMBER),
        **dict.fromkeys(("slide_nights", "min_group_size"), _WHOLE),
    },
    "checks": {"min_size": _NUMBER, "max_unlabelled_rise": _NUMBER},
    "rewire": {
        "when": _TEXT,
        "attribute": _TEXT,
        "group": _NAMES,
        "until": Kind('"parity" or a share such as 0.4', (str, int, float)),
        "source": _NAME,
        "sources": _NODES,
        "keep": Kind("a path in quotes, or true or false", (str, bool), is_path=True),
        "max_lift": Kind("a number or inf, without quotes", (int, float)),
        **dict.fromkeys(("refine", "both_directions"), _SWITCH),
        **dict.fromkeys(("method", "operation"), _TEXT),
        **dict.fromkeys(("restart", "damping"), _NUMBER),
        **dict.fromkeys(("tolerance", "epsilon", "delta", "max_loss"), _NUMBER),
        **dict.fromkeys(("budget", "forests", "resample_every", "seed", "top_k"), _WHOLE),
        "constraints": {
            **dict.fromkeys(("max_per_source", "max_per_target", "within_hops"), _WHOLE),
            **dict.fromkeys(("locked_sources", "blocked_targets"), _NODES),
            **dict.fromkeys(("locked_edges", "candidates"), _PAIRS),
            "min_relevance": _NUMBER,
        },
    },
}
_GRAPH = {
    **dict.fromkeys(("path", "nodes"), _PATH),
    **dict.fromkeys(("node_col", "source_col", "target_col", "weight_col"), _NAME),
    **dict.fromkeys(("undirected", "header", "node_header", "comments"), _SWITCH),
    **dict.fromkeys(("drop_unlabelled", "drop_isolated"), _SWITCH),
    **dict.fromkeys(("nodes_by_row", "overlapping_groups"), _SWITCH),
    **dict.fromkeys(("delimiter", "node_delimiter", "sheet", "node_sheet"), _TEXT),
    **dict.fromkeys(("encoding", "decimal_ids"), _TEXT),
    **dict.fromkeys(("group_col", "missing"), _NAMES),
    "attributes": Kind("an array of columns", (), (str, int, list)),
}

RULE_TABLES = tuple(_RULES)
ANY_NAME = "NAME"
KEYS: dict[str, Any] = {
    "version": _WHOLE,
    **dict.fromkeys(("out", "metrics"), _PATH),
    **dict.fromkeys(("keep_snapshots", "workers"), _WHOLE),
    **dict.fromkeys(("name", "timezone", "address"), _TEXT),
    "max_memory": Kind('a size such as "4GB"', (str,)),
    "fail_if_unfair": _SWITCH,
    "notify": {
        "url_env": _TEXT,
        "on": Kind('an array of statuses, such as ["breached"]', (), (str,)),
        "timeout": _NUMBER,
        "retries": _WHOLE,
    },
    "graph": _GRAPH | {"name": _TEXT},
    "graphs": {ANY_NAME: _GRAPH | _RULES},
    **_RULES,
}
