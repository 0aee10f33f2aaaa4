"""What a change does: to the groups it is for, to all others, to the top, and to single nodes."""

from __future__ import annotations

import logging
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from fairwire._graph import Grouping
from fairwire._rank import SHARE_ERROR
from fairwire._rank.measures.ranking import TIE_TOLERANCE, top_share
from fairwire._runtime.errors import option
from fairwire_kernels.jit import Array

_log = logging.getLogger("fairwire")

_MOVERS = 5  # the winners, and the losers, that a summary lists
# New links are piled if this many targets get half of them,
_PILE_TARGETS = 3
# and the busiest gets this many, so that a short plan does not count.
_PILE_LINKS = 5


def group_outcome(
    target: float, before: float, after: float, *, least: float | None = None
) -> dict[str, Any]:
    """Return the figures that plans, dry runs and reweightings give for a group.

    `gap_closed` is above 1 where the share overshoots, and None where there was no gap. Where the
    shares are means over sources, the target is reached once the `least` of them has it.
    """
    gap = target - before
    return {
        "target": target,
        "share_before": before,
        "share_after": after,
        "gap_closed": (after - before) / gap if gap > SHARE_ERROR else None,
        "reached_target": (after if least is None else least) >= target - SHARE_ERROR,
        "worse_off": after < min(before, target) - SHARE_ERROR,
    }


def side_effects(
    ids: pl.Series, groups: Grouping, before: Array, after: Array, raised: Sequence[str], top_k: int
) -> dict[str, Any]:
    """Compare the global PageRank of each node before and after a plan for the `raised` groups."""
    labels = groups.labels
    top_k = min(top_k, len(ids))
    one_percent = math.ceil(len(ids) / 100)
    change = after - before
    columns: dict[str, Array] = {"size": groups.sizes}
    for when, pagerank in (("before", before), ("after", after)):
        columns[f"share_{when}"] = groups.sums(pagerank)
        leaders = np.zeros(len(ids))
        leaders[_largest(pagerank, top_k)] = 1
        columns[f"in_top_k_{when}"] = groups.sums(leaders).astype(np.int64)
        columns[f"top_share_{when}"] = top_share(pagerank, groups, one_percent)

    def described(node: int) -> dict[str, Any]:
        return {
            "id": ids[node],
            "group": groups.node_label(node),
            "pagerank_before": float(before[node]),
            "pagerank_after": float(after[node]),
        }

    def movers(gain: Array) -> list[dict[str, Any]]:
        largest = _largest(gain, min(_MOVERS, len(ids))).tolist()
        return [described(node) for node in largest if gain[node] > SHARE_ERROR]

    ratio = after / before
    lifted = int(ratio.argmax())
    lowered = int(ratio.argmin())
    lift = float(ratio[lifted])
    loss = 1 - float(ratio[lowered])
    return {
        "top_k": top_k,
        "top_share_places": one_percent,
        "groups": dict(zip(labels, pl.DataFrame(columns).to_dicts(), strict=True)),
        "overlapping_nodes": groups.overlapping_nodes,
        "concentration": {
            label: _concentration(change[groups.members(labels.index(label))]) for label in raised
        },
        "winners": movers(change),
        "losers": movers(-change),
        "highest_lift": described(lifted) | {"lift": lift} if lift > 1 + TIE_TOLERANCE else None,
        "highest_loss": described(lowered) | {"loss": loss} if loss > TIE_TOLERANCE else None,
    }


def new_links(moves: pl.DataFrame, *, warn: bool) -> dict[str, Any]:
    """Count the targets of a plan's new links; with `warn`, say so if a few get most of them."""
    counts = moves["new_target"].drop_nulls().alias("id").value_counts(name="links")
    busiest = counts.sort("links", "id", descending=[True, False]).head(_PILE_TARGETS)
    links = int(counts["links"].sum())
    most = busiest["links"].to_list()
    piled = bool(most) and most[0] >= _PILE_LINKS and 2 * sum(most) >= links
    if piled and warn:
        _log.warning(
            f'This plan piles its links on a few targets: {most[0]:,} of {links:,} point at "'
            f'{busiest["id"][0]}". To spread them, set {option("max_per_target")}.'
        )
    return {"count": links, "targets": len(counts), "busiest": busiest.to_dicts(), "piled": piled}


def _largest(values: Array, count: int) -> Array:
    """Return the nodes of the `count` largest values, from the largest; ties go by node number."""
    chosen = np.flatnonzero(values >= np.partition(values, -count)[-count])
    return chosen[np.argsort(-values[chosen], kind="stable")[:count]]


def _concentration(change: Array) -> dict[str, Any] | None:
    """Describe how the rises within a group are spread, or return None if nothing rose."""
    rises = np.cumsum(np.sort(change[change > 0])[::-1])
    if not len(rises) or rises[-1] <= SHARE_ERROR:
        return None
    one_percent = min(math.ceil(len(change) / 100), len(rises))
    return {
        "top_node": float(rises[0] / rises[-1]),
        "top_1_percent": float(rises[one_percent - 1] / rises[-1]),
        "nodes_with_half": int(np.searchsorted(rises, rises[-1] / 2)) + 1,
    }
