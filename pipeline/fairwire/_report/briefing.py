"""A graph's night in brief: what happened, how bad it is, why, and what to do.

No sentence made here names a node: a notice leaves the place where the labels are guarded.
"""

from __future__ import annotations

import shlex
from collections.abc import Iterator
from typing import Any

from fairwire._report.formatting import counted, percent, points, quoted, top_percent

_NOTABLE_CHANGE = 0.01  # of a ratio; the cause of a smaller one would only distract
_MAIN = 0.5  # a main cause accounts for more than this part of a change
_BREACHES = {
    "min_ratio": "gets too little of the PageRank",
    "target": "gets too little of the PageRank",
    "min_top_share": "has too little of the top of the ranking",
    "max_drop": "has suddenly lost PageRank",
    "max_slide": "has been losing PageRank",
    "vanished": "has vanished",
}
_SPREAD_CAUSES = {
    "edges_added": "Links were added across the graph.",
    "edges_removed": "Links were removed across the graph.",
    "nodes_added": "Nodes joined the graph.",
    "nodes_removed": "Nodes left the graph.",
    "relabelled": "Labels changed, which moved nodes into or out of the group.",
}


def headline(night: dict[str, Any]) -> str:
    """Say what kind of night it was."""
    if night["breaches"]:
        breach = night["breaches"][0]
        also = " The run also failed." if night["status"] == "failed" else ""
        return f"Group {quoted(breach['group'])} {_BREACHES[breach['threshold']]}.{also}"
    if night["status"] == "ok":
        return "Nothing is breached." if night["thresholds"] else "The graph was audited."
    if night["status"] == "broken":
        return "The snapshot looks broken, so nothing was audited."
    return "The run failed after the audit." if night["attributes"] else "The run failed."


def briefing(summary: dict[str, Any], night: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """Yield a reader's first questions, and their answers."""
    yield "What happened", night["verdict"]
    if not night["attributes"]:
        yield "How bad", "Unknown. No group was checked, so a breach would go unseen."
    else:
        found, label = _subject(night)
        if label in found["audit"]["groups"]:
            question = "How bad" if night["breaches"] else "Where it stands"
            yield question, " ".join(_standing(night, found, label))
    if cause := main_cause(night):
        yield "Main cause" if night["breaches"] else "What moved it", cause
    yield "What to do", " ".join(_steps(summary, night)) or "Nothing."


def main_cause(night: dict[str, Any]) -> str | None:
    """Say what is behind the first breach, or on a good night behind a large change."""
    if not night["attributes"]:
        return None
    return " ".join(_cause_sentences(night, *_subject(night))) or None


def _subject(night: dict[str, Any]) -> tuple[dict[str, Any], str]:
    """Return the first breached group, or else the watched one that is worst off."""
    attributes = night["attributes"]
    if night["breaches"]:
        breach = night["breaches"][0]
        return attributes[breach["attribute"]], breach["group"]
    least = night["thresholds"].get("min_group_size", 1)
    *_, attribute, label = min(
        (label not in audit["named_groups"], group["size"] < least, group["ratio"], key, label)
        for key, audit in ((key, found["audit"]) for key, found in attributes.items())
        for label, group in audit["groups"].items()
    )
    return attributes[attribute], label


def _standing(night: dict[str, Any], found: dict[str, Any], label: str) -> Iterator[str]:
    group = found["audit"]["groups"][label]
    ratio = group["ratio"]
    yield (
        f"Group {quoted(label)} has {percent(group['population_share'])} of the nodes and "
        f"{percent(group['pagerank_share'])} of the PageRank: its average member gets "
        f"{ratio:.1%} of what the average node gets."
    )
    if (moved := found["ratio_changes"].get(label)) is not None:
        yield f"On {night['previous_date']} that was {ratio - moved:.1%}."
    if "min_top_share" in night["thresholds"]:
        top = top_percent(found["audit"]["nodes"])
        yield f"It has {percent(group['top_share']['1%'])} of {top}."
    if not (group["fair"] or night["breaches"]):
        yield "It is below its target, but this job does not count that as a breach."


def _cause_sentences(night: dict[str, Any], found: dict[str, Any], label: str) -> Iterator[str]:
    if (moved := found["ratio_changes"].get(label)) is None:
        return
    group = found["audit"]["groups"][label]
    limits = {
        one["threshold"]: one["limit"]
        for one in night["breaches"]
        if night["attributes"][one["attribute"]] is found and one["group"] == label
    }
    limits.pop("min_top_share", None)  # the drift explains the share, and not the top
    floors = limits.get("min_ratio", 0), limits.get("target", 0) / group["population_share"]
    has_crossed = any(0 < floor <= group["ratio"] - moved for floor in floors)
    if "max_slide" in limits:
        yield "The fall built up over several nights."
        if moved > -_NOTABLE_CHANGE:
            return
        yield "Its latest step:"
    elif limits and "max_drop" not in limits and not has_crossed:
        yield f"Nothing new: the group was already below the limit on {night['previous_date']}."
        if moved > -_NOTABLE_CHANGE:
            return
        yield "It has fallen further:"
    elif not moved or (not limits and abs(moved) < _NOTABLE_CHANGE):
        return
    if (drift := found["drift"].get(label)) is None:
        yield "Unknown, since the snapshots were not compared for this group."
    elif drift["change"] / group["population_share"] / moved <= _MAIN:
        yield (
            f"The group {'grew' if moved < 0 else 'shrank'} to "
            f"{percent(group['population_share'])} of the nodes, and its PageRank did not follow."
        )
    else:
        cause, effect = _largest_cause(drift, weighted=found["audit"]["weighted"])
        yield (
            f"{cause} That moved the group's share by {points(effect)} points; "
            f"all changes together moved it by {points(drift['change'])}."
        )


def _largest_cause(drift: dict[str, Any], *, weighted: bool) -> tuple[str, float]:
    """Return the narrowest cause that accounts for most of the change, and its effect."""
    change = drift["change"]
    sources = _fewest(drift["nodes"], change)
    targets = _fewest(drift["targets"], change)
    if sources and (not targets or len(sources) <= len(targets)):
        nodes, cause = sources, _sources_did(sources, weighted=weighted)
    elif targets:
        nodes = targets
        cause = _came_or_went(targets) or f"The links to {_nodes(targets).lower()} changed."
    else:
        part = max(_SPREAD_CAUSES, key=lambda one: drift["parts"][one] / change)
        return _SPREAD_CAUSES[part], drift["parts"][part]
    return cause, sum(node["effect"] for node in nodes)


def _fewest(nodes: list[dict[str, Any]], change: float) -> list[dict[str, Any]]:
    """Return the first of these nodes that make up most of the change, or none if all do not."""
    chosen = []
    for node in nodes:
        if node["effect"] / change > 0:
            chosen.append(node)
            if sum(one["effect"] for one in chosen) / change > _MAIN:
                return chosen
    return []


def _sources_did(nodes: list[dict[str, Any]], *, weighted: bool) -> str:
    verbs = {
        "links_removed": "removed or weakened" if weighted else "removed",
        "links_added": "added or strengthened" if weighted else "added",
    }
    deeds = [
        f"{verb} {counted(count, 'link')}"
        for key, verb in verbs.items()
        if (count := sum(node[key] for node in nodes))
    ]
    return _came_or_went(nodes) or f"{_nodes(nodes)} {' and '.join(deeds)}."


def _came_or_went(nodes: list[dict[str, Any]]) -> str | None:
    states = {node["state"] for node in nodes}
    if "kept" in states:
        return None
    verbs = " or ".join({"added": "joined", "removed": "left"}[state] for state in sorted(states))
    return f"{_nodes(nodes)} {verbs} the graph."


def _steps(summary: dict[str, Any], night: dict[str, Any]) -> Iterator[str]:
    if night["status"] in ("broken", "failed"):
        fix = "Check the export" if night["status"] == "broken" else "Remove the failure's cause"
        yield f"{fix}, and run the night again:"
        yield f"fairwire nightly {shlex.quote(summary['job'])} --date {summary['date']}"
        return
    if night["breaches"]:
        found, label = _subject(night)
        if label not in found["audit"]["groups"]:
            yield "Check the labels in the node table."
            return
        if night["breaches"][0]["threshold"] in ("max_drop", "max_slide"):
            yield "Find out whether the change was intended."
        if any(breach["threshold"] == "min_top_share" for breach in night["breaches"]):
            yield "Repairs aim at the share of PageRank, so check what one does for the top."
    if plan := night["plan"]:
        if plan["steps"]:
            yield f"Review the repair of {counted(plan['steps'], 'move')} in {plan['out']}."
        elif night["breaches"]:
            yield f"The repair has no moves. {plan['stop_message']}"
    elif night.get("plan_pending"):
        yield "Review the repair, which is added to the report once it is planned."
    elif night["breaches"]:
        yield "To plan a repair, run fairwire rewire or add [rewire] to the job."
    if night.get("size_changes"):
        yield "Check that the export is whole."
    if night.get("warnings"):
        yield "See to the warnings."


def _nodes(nodes: list[dict[str, Any]]) -> str:
    return "One node" if len(nodes) == 1 else counted(len(nodes), "node")
