"""Running a date again, or late: what is carried over, and which later nights it outdates."""

from __future__ import annotations

import math
from typing import Any

import polars as pl

from fairwire._runtime.files import locate
from fairwire._verbs.nightly.history import History
from fairwire._verbs.nightly.job.model import GraphConfig, Job
from fairwire._verbs.nightly.notes import warn
from fairwire._verbs.nightly.published import published_graphs

_SAME_SHARE = 1e-7  # well above the solver's error


def published_audit(job: Job, config: GraphConfig) -> dict[str, Any] | None:
    """Return the graph's summary from the last run of this date that audited it."""
    graph: dict[str, Any] = published_graphs(locate(job.out), job.date).get(config.name, {})
    return graph if graph.get("attributes") else graph.get("earlier_audit")


def published_drift(
    job: Job, config: GraphConfig, tonight: pl.DataFrame, last: pl.DataFrame
) -> dict[str, dict[str, Any]]:
    """Return the drift that an earlier run of this date explained, as far as it is still true."""
    audit = published_audit(job, config)
    if audit is None or last.is_empty():
        return {}
    compared = tonight["fingerprint"][0], str(last["date"][0])
    if (audit["fingerprint"], audit["previous_date"]) != compared:
        return {}
    shares = {"share_before": _shares(last), "share_after": _shares(tonight)}
    drifts: dict[str, dict[str, Any]] = {}
    for attribute, found in audit["attributes"].items():
        for label, drift in found["drift"].items():
            if (attribute, label) in shares["share_after"] and all(
                math.isclose(drift[key], now.get((attribute, label), 0), abs_tol=_SAME_SHARE)
                for key, now in shares.items()
            ):
                drifts.setdefault(attribute, {})[label] = drift
    return drifts


def outdated_nights(
    job: Job, config: GraphConfig, history: History, tonight: pl.DataFrame
) -> list[str]:
    """Return, and warn of, the later nights whose verdicts rest on what this run changes."""
    date = str(job.date)
    recorded = history.dates()
    later = [day for day in recorded if day > date][: config.thresholds.get("slide_nights", 1)]
    if not later:
        return []
    identity = "fingerprint", "restart", "attribute", "group"
    if date in recorded and history.read(date).select(identity).equals(tonight.select(identity)):
        return []
    advice = " Run them again, oldest first." if config.dated else ""
    warn(f"This run outdates the verdicts of these later nights: {', '.join(later)}.{advice}")
    return later


def _shares(night: pl.DataFrame) -> dict[tuple[str, str], float]:
    rows = night.select("attribute", "group", "pagerank_share").rows()
    return {(attribute, label): share for attribute, label, share in rows}
