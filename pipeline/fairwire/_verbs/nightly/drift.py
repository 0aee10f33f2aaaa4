"""Why a group's share changed between two snapshots, in parts that add up to the change.

Let σ be the old PageRank, and h the new η, continued to the removed nodes by their old edges. Then

    change = (v′ − v) · h  +  Σ σ_i (1_S′ − 1_S)_i  +  (q / α) Σ σ_i ((P′ − P) h)_i

exactly, with the sums over the nodes in both. The first term belongs to the added and removed
nodes, the second to relabelling, and the third splits over the changed edges. An edge to an added
or removed node counts for that node's part. Only the solver's error remains.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from fairwire._verbs.nightly.graph_diff import ChangedRows, GraphDiff, Rows
from fairwire_kernels.jit import Array

_MOST_LISTED = 10
_NEGLIGIBLE = 1e-12  # well below the solver's error
_PARTS = ("edges_added", "edges_removed", "nodes_added", "nodes_removed")


class Drift:
    """Explains the groups of two snapshots, one at a time."""

    def __init__(self, diff: GraphDiff, old_pagerank: Array, restart: float) -> None:
        self._diff = diff
        self._pagerank = diff.renumbered(old_pagerank)
        self._restart = restart
        self._follows = (1 - restart) / restart  # q / α

    def explain(
        self, reach: Array, old_members: Array, members: Array, share: float
    ) -> dict[str, Any]:
        """Split the change of a group's share, given its new η and its new share."""
        diff = self._diff
        was_member = diff.renumbered(old_members)
        reach = self._extend_to_removed(reach, was_member)
        by_source = self._restart_effects(reach)
        by_target = np.zeros(diff.size)
        parts = dict.fromkeys(_PARTS, 0.0)
        parts["nodes_added"] = by_source[diff.added].sum()
        parts["nodes_removed"] = by_source[diff.removed].sum()

        jumps = reach[diff.from_old].mean(), reach[: diff.nodes].mean()
        for load in diff.changed_rows:
            sources, targets, weights, effects = _mean_reach_changes(load(), reach, jumps)
            effects *= self._follows * self._pagerank[sources]
            np.add.at(by_source, sources, effects)
            np.add.at(by_target, targets, effects)
            parts["edges_added"] += effects[diff.kept[targets] & (weights > 0)].sum()
            parts["edges_removed"] += effects[diff.kept[targets] & (weights < 0)].sum()
        parts["nodes_added"] += by_target[diff.added].sum()
        parts["nodes_removed"] += by_target[diff.removed].sum()
        lists = {
            "nodes": self._largest_effects(by_source, own_links=True),
            "targets": self._largest_effects(by_target),
        }
        del reach, by_source, by_target

        is_member = np.pad(members, (0, diff.size - diff.nodes))
        relabelled = self._pagerank * (diff.kept & (is_member != was_member))
        relabelled[was_member] *= -1
        parts["relabelled"] = relabelled.sum()
        before = float(self._pagerank @ was_member)
        parts["remainder"] = share - before - sum(parts.values())
        return {
            "share_before": before,
            "share_after": share,
            "change": share - before,
            "parts": {name: float(value) for name, value in parts.items()},
            **lists,
            "relabelled": self._largest_effects(relabelled),
        }

    def _restart_effects(self, reach: Array) -> Array:
        """Restarts, and the jumps of kept sinks, go to the new nodes and not to the removed."""
        diff = self._diff
        jumping = 1 + self._follows * self._pagerank[diff.lasting_sinks].sum()
        effects = reach - (reach[diff.kept].mean() if diff.kept.any() else 0.0)
        effects[diff.kept] = 0
        effects[: diff.nodes] *= jumping / diff.nodes
        effects[diff.nodes :] *= -jumping / len(diff.from_old)
        return effects

    def _extend_to_removed(self, reach: Array, was_member: Array) -> Array:
        """Give each removed node the η that its old edges would lead to now."""
        diff = self._diff
        first = diff.nodes
        reach = np.pad(reach, (0, diff.size - first))
        kept_reach = reach[diff.kept].sum()
        while diff.removed_rows:
            jump = (kept_reach + reach[first:].sum()) / len(diff.from_old)
            stepped = np.concatenate([_mean(load(), reach, jump)[0] for load in diff.removed_rows])
            fresh = self._restart * was_member[first:] + (1 - self._restart) * stepped
            moved = np.abs(fresh - reach[first:]).max()
            reach[first:] = fresh
            if moved < _NEGLIGIBLE:
                break
        return reach

    def _largest_effects(self, effects: Array, *, own_links: bool = False) -> list[dict[str, Any]]:
        diff = self._diff
        sizes = np.abs(effects)
        named = []
        for _ in range(_MOST_LISTED):
            node = int(sizes.argmax())
            if sizes[node] <= _NEGLIGIBLE:
                break
            sizes[node] = 0
            entry = diff.describe(node) | {"effect": float(effects[node])}
            if own_links:
                entry["links_added"] = int(diff.links_added[node])
                entry["links_removed"] = int(diff.links_removed[node])
            named.append(entry)
        return named


def _mean(rows: Rows, reach: Array, jump: float) -> tuple[Array, Array]:
    """Return the mean η that each row leads to, which for a sink is `jump`, and its weight."""
    totals = rows.sum(axis=1)
    means = np.divide(rows @ reach, totals, out=np.full(len(totals), jump), where=totals > 0)
    return means, totals


def _mean_reach_changes(
    block: ChangedRows, reach: Array, jumps: tuple[float, float]
) -> tuple[Array, Array, Array, Array]:
    """Return each changed edge's source, target, change of weight, and part of (P′ − P) h.

    An edge can be held against its source's old mean or against its new one. Either adds up;
    taking both treats added and removed edges alike.
    """
    changes = (block.after - block.before).tocoo()
    row, targets, weights = changes.row, changes.col, changes.data
    old_mean, old_total = _mean(block.before, reach, jumps[0])
    new_mean, new_total = _mean(block.after, reach, jumps[1])
    effects = np.zeros(len(row))
    for total, mean in ((old_total, new_mean), (new_total, old_mean)):
        shares = weights / np.where(total > 0, total, np.inf)[row]
        effects += shares * (reach[targets] - mean[row])
    effects /= np.count_nonzero([old_total, new_total], axis=0)[row]
    return block.sources[row], targets, weights, effects
