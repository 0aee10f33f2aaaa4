"""The steps of one graph's run. Whatever goes wrong is in its result, so the others go on."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from time import perf_counter

from fairwire._runtime.errors import InputError
from fairwire._runtime.files import locate
from fairwire._verbs.nightly import repair
from fairwire._verbs.nightly.graph_audit import audit_snapshot
from fairwire._verbs.nightly.graph_input import BrokenSnapshot, UnreadableSnapshot
from fairwire._verbs.nightly.history import History
from fairwire._verbs.nightly.job.model import GraphConfig, Job, RunFlags
from fairwire._verbs.nightly.notes import collecting_notes, warn
from fairwire._verbs.nightly.reruns import published_audit
from fairwire._verbs.nightly.resources import Resources
from fairwire._verbs.nightly.result import GraphRunResult
from fairwire._verbs.nightly.snapshots import Snapshots


def audit_graph(
    job: Job, config: GraphConfig, flags: RunFlags, result: GraphRunResult, resources: Resources
) -> GraphRunResult:
    """Reach a verdict, and decide whether a plan is to follow."""
    views = None
    with _step("The audit", result):
        try:
            views = audit_snapshot(job, config, flags, result, resources)
        except BrokenSnapshot as error:
            is_unread = isinstance(error, UnreadableSnapshot)
            state = "is broken or unreadable" if is_unread else "looks broken"
            result.end("broken", f"The snapshot {state}, so it was not audited: {error}")
    if views and config.rewire:
        with _step("The plan", result):
            # Looked up on quiet nights too, so that a slip in the job does not wait for a breach.
            view = repair.view_to_repair(config.rewire, views)
            if result.summary["breaches"] or not config.rewire.only_if_breached:
                result.summary["plan_pending"] = True
                # Several graphs may not fit in memory together, nor be planned on the same actor.
                # And from a kept snapshot, the plan decides for itself whether the edges fit.
                result.view = view if len(job.graphs) == 1 and not job.keep_snapshots else None
    return result


def replace_earlier_run(job: Job, config: GraphConfig, result: GraphRunResult) -> None:
    """Remove the date's old plan if there is a new audit, or else carry its old audit over."""
    if result.summary["attributes"]:
        with _step("Removing the earlier plan", result):
            repair.remove_plan(job, config, keep_checkpoint=result.summary["plan_pending"])
        return
    with collecting_notes(result.summary), suppress(InputError):
        if str(job.date) in History(locate(job.out), config.name).dates():
            result.summary["earlier_audit"] = published_audit(job, config)
            warn("The earlier audit of this date stays in the history, with its plan.")


def record_graph(job: Job, config: GraphConfig, result: GraphRunResult) -> None:
    """Make the audit what later nights are compared with."""
    if not result.is_recordable:
        return
    with _step("Recording the audit", result):
        History(locate(job.out), config.name).record(job.date, result.tonight)
        spared = [job.date, *result.earlier["date"].tail(1)]
        snapshots = Snapshots(job.out, config.name)
        snapshots.prune(job.keep_snapshots, spared, result.summary["fingerprint"], job.date)


def plan_graph(
    job: Job, config: GraphConfig, flags: RunFlags, result: GraphRunResult, resources: Resources
) -> GraphRunResult:
    """Add the plan that is pending."""
    with _step("The plan", result):
        repair.plan_repair(job, config, flags, result, resources)
        result.summary["plan_pending"] = False
    return result


@contextmanager
def _step(name: str, result: GraphRunResult) -> Iterator[None]:
    started = perf_counter()
    with collecting_notes(result.summary):
        try:
            yield
        except Exception as error:
            result.fail(name, error)
    result.summary["seconds"] += perf_counter() - started
