"""A request to reweight a graph."""

from __future__ import annotations

import logging
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from fairwire._formats import REWEIGHTING
from fairwire._formats.graph_output import check_destination, is_edge_file, write_edges
from fairwire._formats.store import load_whole, write_store
from fairwire._graph import Graph, edge_sources, group_code, group_labels, grouping, pair_keys
from fairwire._input import read_nodes, read_pairs
from fairwire._rank import SHARE_ERROR
from fairwire._rank.measures import group_outcome, side_effects
from fairwire._results.reweighting import Reweighting
from fairwire._runtime import costs
from fairwire._runtime.errors import InputError, option
from fairwire._runtime.files import StrPath, redacted
from fairwire._runtime.progress import progress
from fairwire._verbs.reweight.ascent import Ascent
from fairwire._verbs.reweight.walk import AdjustableWalk
from fairwire_kernels.jit import Array

_log = logging.getLogger("fairwire")

_TOP_K = 100


@dataclass(frozen=True, kw_only=True)
class ReweightRequest:
    """The options of `reweight`, checked as far as they can be before the graph is read."""

    group: Any
    until: float | str
    max_change: float
    locked_sources: Any
    locked_edges: Any
    restart: float
    out: StrPath | None

    def __post_init__(self) -> None:
        if len(group_labels(self.group)) != 1:
            raise InputError(
                "reweight raises one group.", advice=f"Give {option('group')} one label."
            )

    def check_out(self, *inputs: Any) -> None:
        """Refuse an `out` that cannot be written, or that would change an input."""
        if self.out is not None:
            inputs = *inputs, self.locked_sources, self.locked_edges
            check_destination(self.out, inputs, edge_file=is_edge_file(self.out, None))

    def run(self, graph: Graph, labels: pl.DataFrame) -> Reweighting:
        """Reweight the graph, give it these label columns, and write it if asked to."""
        (label,) = group_labels(self.group)
        members = grouping(graph).members(group_code(graph, label))
        target = float(members.mean() if self.until == "parity" else self.until)
        advice = "Use rerank, which works in partitions"
        graph = load_whole(graph, costs.Need("Reweighting", costs.REWEIGHT.of(graph), None, advice))
        is_free = self._free_edges(graph)
        with progress("Preparing the edges"):
            walk = AdjustableWalk(graph, self.restart)
        limits = walk.given * (self.max_change * is_free[walk.graph_edges])
        changes, *pageranks = Ascent(walk, members[walk.to_graph_number], limits).run(target)
        before, after = (pagerank[walk.to_working_number] for pagerank in pageranks)
        relative = np.zeros(graph.edges)
        relative[walk.graph_edges] = changes / np.where(limits > 0, walk.given, 1)
        del walk, limits
        weights = (1 + relative) * (1.0 if graph.weights is None else graph.weights)
        result = Graph(graph.ids, labels, graph.offsets, graph.targets, weights)

        effects = side_effects(graph.ids, grouping(graph), before, after, [label], _TOP_K)
        summary = {
            **REWEIGHTING.header(),
            "group": label,
            **self._outcome(effects["groups"][label], target),
            **_sizes(changes, np.abs(relative, out=relative)),
            "max_change": float(self.max_change),
            "restart": self.restart,
            "nodes": graph.nodes,
            "edges": graph.edges,
            "fingerprint_before": graph.fingerprint,
            **self._write(result),
            "fingerprint": result.fingerprint,
            "side_effects": effects,
        }
        return Reweighting(result, summary)

    def _free_edges(self, graph: Graph) -> Array:
        is_free = np.ones(graph.nodes, np.bool_)
        if self.locked_sources is not None:
            is_free[read_nodes(graph, self.locked_sources, option("locked_sources"))] = False
        is_free = np.repeat(is_free, np.diff(graph.offsets))
        if graph.weights is not None:
            is_free &= graph.weights >= np.finfo(float).tiny  # smaller ones have too few digits
        if self.locked_edges is not None:
            sources, targets, _ = read_pairs(graph, self.locked_edges, option("locked_edges"))
            locked = np.unique(pair_keys(sources, targets))
            keys = pair_keys(edge_sources(graph), graph.targets)
            places = np.searchsorted(keys, locked)
            is_edge = places < np.searchsorted(keys, locked, "right")
            is_free[places[is_edge]] = False
            if absent := np.count_nonzero(~is_edge):
                _log.warning(f"{absent:,} of the locked edges are not edges of the graph.")
        return is_free

    def _outcome(self, group: dict[str, Any], target: float) -> dict[str, Any]:
        before, after = group["share_before"], group["share_after"]
        outcome = group_outcome(target, before, after)
        if not outcome["reached_target"]:
            has_locks = self.locked_sources is not None or self.locked_edges is not None
            limits = option("max_change", self.max_change) + (" and the locks" if has_locks else "")
            reason = "limited"
            message = f"The target is out of reach: this is the most within {limits}."
        elif before >= target - SHARE_ERROR:
            reason, message = "already_at_target", "The group has its target, so no weight changes."
        else:
            reason, message = "target_reached", "The target is reached."
        return outcome | {"stop_reason": reason, "stop_message": message}

    def _write(self, graph: Graph) -> dict[str, Any]:
        if self.out is None:
            return {"out": None, "wrote": None}
        if is_edge_file(self.out, None):
            write_edges(graph, self.out, pairs_once=False)
            return {"out": redacted(self.out), "wrote": "edge file"}
        write_store(graph, self.out)
        return {"out": redacted(self.out), "wrote": "store"}


def _sizes(changes: Array, relative: Array) -> dict[str, Any]:
    changed = int(np.count_nonzero(relative))
    return {
        "changed_edges": changed,
        "mean_change": float(relative.sum()) / max(changed, 1),
        "largest_change": float(relative.max(initial=0)),
        "squared_change": float(np.square(changes).sum()),
    }
