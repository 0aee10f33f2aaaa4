"""Comparing a snapshot with the last one: is it whole, and does it breach a threshold?"""

from __future__ import annotations

import datetime
import math
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import polars as pl

from fairwire._graph import Graph, grouping
from fairwire._report.formatting import counted, percent, top_percent
from fairwire._verbs.audit import Audit
from fairwire._verbs.nightly.job.model import GraphConfig

_FIRST_UNLABELLED = 0.5  # the most for an attribute that has no history
_LONGEST_LABEL = 60
_LARGE_CHANGE = 0.1  # of size; the fall that version 2 takes for a broken snapshot


def sanity_failures(
    config: GraphConfig, views: Mapping[str, Graph], last: pl.DataFrame
) -> Iterator[str]:
    """Say what makes a snapshot look broken, given a view per attribute and the last night."""
    graph = next(iter(views.values()))
    yield from size_changes(graph, last, config.checks["min_size"], math.inf)
    for attribute, view in views.items():
        missing = grouping(view).unlabelled_nodes / graph.nodes
        failure = f'{percent(missing)} of its nodes have no label for "{attribute}"'
        rows = last.filter(pl.col("attribute") == attribute)
        rise = config.checks["max_unlabelled_rise"]
        if rows.height:
            usual = rows["unlabelled_nodes"][0] / rows["nodes"][0]
            if missing > usual + rise:
                yield f"{failure}, against {percent(usual)} on {rows['date'][0]}"
        elif missing > max(_FIRST_UNLABELLED, rise):
            yield failure
        if config.version > 1:
            yield from _renamings(config, attribute, grouping(view).labels, rows)


def size_changes(
    graph: Graph,
    last: pl.DataFrame,
    least: float = 1 - _LARGE_CHANGE,
    most: float = 1 + _LARGE_CHANGE,
) -> Iterator[str]:
    """Name the counts that are outside these multiples of the last night's."""
    for noun, count in (("nodes", graph.nodes), ("edges", graph.edges)):
        if last.height and not least <= count / last[noun][0] <= most:
            yield f"it has {count:,} {noun}, against {last[noun][0]:,} on {last['date'][0]}"


def _renamings(
    config: GraphConfig, attribute: str, labels: Collection[str], rows: pl.DataFrame
) -> Iterator[str]:
    known = set(rows["group"])
    fresh = [label for label in labels if label not in known]
    if fresh and (gone := _vanished(config, attribute, labels, rows)):
        old, new = (label[:_LONGEST_LABEL] for label in (next(iter(gone)), fresh[0]))
        yield (
            f'group "{old}" ({attribute}) has vanished since {rows["date"][0]} and "{new}" has '
            "appeared, as if a label was renamed"
        )


def _vanished(
    config: GraphConfig, attribute: str, labels: Collection[str], last: pl.DataFrame
) -> dict[str, int]:
    """Return the size of each group that was watched last night, and is not among `labels`."""
    present = set(labels)
    sizes = dict(last.filter(pl.col("attribute") == attribute).select("group", "size").rows())
    gone = {label: size for label, size in sizes.items() if label not in present}
    return {label: gone[label] for label in _watched(config, attribute, gone)}


def ratios(night: pl.DataFrame, attribute: str) -> dict[str, float]:
    """Return each group's ratio in a night's rows."""
    return dict(night.filter(pl.col("attribute") == attribute).select("group", "ratio").rows())


def repaired(config: GraphConfig, attribute: str) -> tuple[str, ...]:
    """Return the groups of [rewire], where they count as named and may be of this attribute."""
    rewire = config.rewire
    if config.version == 1 or rewire is None or rewire.attribute not in (None, attribute):
        return ()
    return tuple(rewire.request.settings.groups)


def watched(config: GraphConfig, attribute: str, audit: Audit) -> list[str]:
    """Return the groups that thresholds apply to."""
    return _watched(config, attribute, {label: one.size for label, one in audit.groups.items()})


def _watched(config: GraphConfig, attribute: str, sizes: Mapping[str, int]) -> list[str]:
    """Those that [audit] names, or else the large enough; and the repaired ones in any case."""
    least = config.thresholds.get("min_group_size", 1)
    chosen = config.groups or [label for label, size in sizes.items() if size >= least]
    listed = dict.fromkeys([*chosen, *repaired(config, attribute)])
    return [label for label in listed if label in sizes]


def breaches(
    config: GraphConfig, attribute: str, audit: Audit, earlier: pl.DataFrame, last: pl.DataFrame
) -> Iterator[dict[str, Any]]:
    """Yield each breach of a threshold. None is owed to the solver's error."""
    limits = config.thresholds
    min_ratio = limits.get("min_ratio", 0)
    recent = earlier["date"].unique().sort().tail(limits.get("slide_nights", 0))
    baselines = {
        "max_drop": _best(last, attribute),
        "max_slide": _best(earlier.filter(pl.col("date").is_in(recent.to_list())), attribute),
    }
    for label in watched(config, attribute, audit):
        group = audit.groups[label]
        ratio = group.ratio
        error = audit.error_bound / group.population_share
        if ratio + error < min_ratio:
            words = f"has a ratio of {ratio:.4g}, below the threshold of {min_ratio:g}"
            yield _breach(attribute, label, "min_ratio", ratio, min_ratio, words)
        top_share, least = group.top_share["1%"], limits.get("min_top_share", 0)
        if top_share < least:
            words = (
                f"has {percent(top_share)} of {top_percent(audit.nodes)}, below the "
                f"threshold of {percent(least)}"
            )
            yield _breach(attribute, label, "min_top_share", top_share, least, words)
        for key, best in baselines.items():
            watches_all = config.version == 1 and key == "max_drop"
            if key not in limits or label not in best or (group.fair and not watches_all):
                continue
            before, date = best[label]
            if before - ratio - 2 * error > limits[key]:  # both nights' ratios have the error
                words = (
                    f"fell from a ratio of {before:.4g} on {date} to {ratio:.4g}, "
                    f"by more than the {limits[key]:g} allowed"
                )
                if key == "max_slide":
                    words += f" within {counted(limits['slide_nights'], 'night')}"
                yield _breach(attribute, label, key, before - ratio, limits[key], words)
                break  # a sudden drop is a slide too, but only one breach
        if limits.get("fail_if_unfair") and not group.fair:
            words = (
                f"gets {percent(group.pagerank_share)} of the PageRank, below its target of "
                f"{percent(group.target)}"
            )
            yield _breach(attribute, label, "target", group.pagerank_share, group.target, words)
    # From version 2 on, a renamed label gets this far only if the snapshot was accepted.
    is_renamed = config.version > 1 and audit.groups.keys() - ratios(last, attribute).keys()
    if (
        {"min_ratio", "min_top_share", *baselines} & limits.keys()
        and not config.groups
        and not is_renamed
    ):
        for label, size in _vanished(config, attribute, audit.groups, last).items():
            words = f"has vanished: it had {counted(size, 'node')} on {last['date'][0]}"
            yield _breach(attribute, label, "vanished", 0, size, words)


def _best(nights: pl.DataFrame, attribute: str) -> dict[str, tuple[float, datetime.date]]:
    """Return each group's highest ratio in these nights, and the last date on which it had it."""
    rows = nights.filter(pl.col("attribute") == attribute).sort("ratio", "date")
    return {label: (ratio, date) for label, ratio, date in rows["group", "ratio", "date"].rows()}


def _breach(
    attribute: str, label: str, threshold: str, value: float, limit: float, words: str
) -> dict[str, Any]:
    return {
        "attribute": attribute,
        "group": label,
        "threshold": threshold,
        "value": value,
        "limit": limit,
        "message": f'Group "{label[:_LONGEST_LABEL]}" ({attribute}) {words}.',
    }
