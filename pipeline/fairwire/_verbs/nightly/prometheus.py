"""A night's summary in Prometheus's text format."""

from __future__ import annotations

from datetime import UTC, datetime
from typing import Any

from prometheus_client import CollectorRegistry, Gauge, generate_latest

from fairwire._verbs.nightly.result import STATUSES

# node_exporter drops a metric whose help differs between two files, so these texts must stay.
_OF_A_GROUP = {
    "pagerank_share": "The group's share of PageRank.",
    "population_share": "The group's share of the nodes.",
    "ratio": "PageRank share over population share; 1 is parity.",
    "ratio_change": "The change of the ratio since the previous night.",
    "top_share": "The group's part of the top 1% of the ranking.",
    "breached": "1 if the group breaches a threshold.",
}
_OF_A_GRAPH = {
    "nodes": "The nodes of the snapshot.",
    "edges": "The directed edges of the snapshot.",
    "duration_seconds": "How long the graph's night took.",
    "snapshot_timestamp_seconds": "The start, in UTC, of the date that was audited.",
    "last_run_timestamp_seconds": "When the run finished.",
}


def metrics_text(summary: dict[str, Any]) -> bytes:
    """Return the textfile."""
    registry = CollectorRegistry()
    # Not `job`, which Prometheus sets to the name of the scrape.
    job = {"job_name": summary["job_name"]} if summary.get("job_name") else {}
    gauges = {
        name: Gauge(f"fairwire_{name}", meaning, [*job, *labels], registry=registry)
        for kinds, labels in (
            ({"status": "1 for the graph's status, and 0 for the others."}, ["graph", "status"]),
            (_OF_A_GRAPH, ["graph"]),
            (_OF_A_GROUP, ["graph", "attribute", "group"]),
        )
        for name, meaning in kinds.items()
    }

    def put(names: Any, values: dict[str, Any], *labels: str) -> None:
        for name in names:
            if values[name] is not None:
                gauges[name].labels(*job.values(), *labels).set(values[name])

    midnight = datetime.fromisoformat(summary["date"]).replace(tzinfo=UTC)
    times = {
        "snapshot_timestamp_seconds": midnight.timestamp(),
        "last_run_timestamp_seconds": datetime.fromisoformat(summary["finished"]).timestamp(),
    }
    for graph, night in summary["graphs"].items():
        for status in STATUSES:
            put(["status"], {"status": int(status == night["status"])}, graph, status)
        put(_OF_A_GRAPH, night | times | {"duration_seconds": night["seconds"]}, graph)
        breached = {(breach["attribute"], breach["group"]) for breach in night["breaches"]}
        for attribute, found in night["attributes"].items():
            for label, group in found["audit"]["groups"].items():
                extra = {
                    "ratio_change": found["ratio_changes"].get(label),
                    "top_share": group["top_share"]["1%"],
                    "breached": int((attribute, label) in breached),
                }
                put(_OF_A_GROUP, group | extra, graph, attribute, label)
    return generate_latest(registry)
