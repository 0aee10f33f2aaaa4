"""Noticing that a graph is not the one that a plan was made for."""

from __future__ import annotations

from typing import Any

from fairwire._graph import Graph, digests, with_labels
from fairwire._runtime.errors import option


def difference(graph: Graph, summary: dict[str, Any]) -> str | None:
    """Say how a graph differs from the one in a plan's summary, or return None."""
    view = with_labels(graph, summary["settings"].get("group_columns", []))
    if view.fingerprint == summary["fingerprint"]:
        return None
    if digests(graph)[0] == summary.get("structure_digest"):
        # An edge file can be rewired without its node table.
        return "it has the same edges, but other labels" if graph.labels.width else None
    if graph.weighted != summary["weighted"]:
        kind = "weighted" if summary["weighted"] else "unweighted"
        return f"that one was {kind}, so check {option('weight_col')}"
    if (graph.nodes, graph.edges) == (summary["nodes"], summary["edges"]):
        return "it has as many nodes and edges, but their content differs"
    counts = (
        f"it has {graph.nodes:,} nodes and {graph.edges:,} edges, and that one had "
        f"{summary['nodes']:,} and {summary['edges']:,}"
    )
    if graph.nodes < summary["nodes"] and not graph.labels.width:
        return f"{counts}; nodes without an edge come from {option('nodes')}"
    return counts
