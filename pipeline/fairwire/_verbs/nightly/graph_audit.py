"""One graph's audit: read the snapshot, check it, measure it, and explain its drift."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from typing import Any

import polars as pl

from fairwire._formats.store import StoredGraph
from fairwire._graph import Graph, group_code, grouping
from fairwire._report.briefing import main_cause
from fairwire._report.formatting import counted
from fairwire._runtime.errors import InputError, option
from fairwire._runtime.files import locate
from fairwire._runtime.memory import current_limit
from fairwire._verbs.audit import Audit, Solved, measure, solving
from fairwire._verbs.audit.measure import viewed_groups
from fairwire._verbs.nightly import checks, repair, reruns
from fairwire._verbs.nightly.drift_selection import Explainer
from fairwire._verbs.nightly.graph_input import (
    BrokenSnapshot,
    attribute_views,
    for_actors,
    open_snapshot,
)
from fairwire._verbs.nightly.history import History
from fairwire._verbs.nightly.job.model import GraphConfig, Job, RunFlags
from fairwire._verbs.nightly.notes import warn
from fairwire._verbs.nightly.resources import Resources
from fairwire._verbs.nightly.result import GraphRunResult
from fairwire._verbs.nightly.shelf import Shelf
from fairwire._verbs.nightly.snapshots import Snapshots

_log = logging.getLogger("fairwire")


def audit_snapshot(
    job: Job, config: GraphConfig, flags: RunFlags, result: GraphRunResult, resources: Resources
) -> dict[str, Graph]:
    """Fill in `result` as far as its verdict, and return the graph's view for each attribute.

    It leaves the history alone: an audit is recorded only once it has been published.
    """
    history = History(locate(job.out), config.name)
    snapshots = Snapshots(job.out, config.name)
    snapshots.clear_incomplete()
    resources.callback(snapshots.clear_incomplete)
    if not (config.dated or flags.accept):
        _refuse_past_date(str(job.date), history.dates())
    earlier = history.before(job.date)
    last = earlier.filter(pl.col("date") == pl.col("date").max())
    result.earlier = earlier.filter(restart=config.restart)

    graph, views = _checked_snapshot(job, config, flags, last, result)
    if last.height and last["restart"][0] != config.restart:
        warn("restart has changed, so this night is not compared with the previous one.")
    last = last.filter(restart=config.restart)
    if isinstance(graph, StoredGraph):
        resources.pool(len(graph.manifest.edge_shards))  # held, so that the plan has it too

    named = _named_groups(config, views)
    is_short = isinstance(graph, StoredGraph) or current_limit() is not None
    with closing(Shelf(on_disk=is_short)) as shelf:
        explainer = None
        if job.keep_snapshots and last.height:
            explainer = Explainer(config, views, last, snapshots, shelf)
        with solving(
            graph,
            config.restart,
            views=max(len(viewed_groups(views[name], named[name])) for name in views),
            workers=resources.workers,
            address=resources.address,
        ) as solved:
            audits = dict(_audits(config, views, named, solved, explainer))
            # From here on, a failure cannot hide the verdict.
            breached = _judge(config, audits, last, result)
            result.tonight = history.rows(job.date, graph.fingerprint, audits, breached)
            if explainer:
                explainer.choose(solved.working, audits, breached)
        pagerank = solved.pagerank.values
        del solved
        drifts = reruns.published_drift(job, config, result.tonight, last)
        try:
            drifts = explainer.explain() if explainer else drifts
        except InputError as error:
            if not drifts:
                _log.warning(f"The drift is not explained. {error}")
    for attribute, drift in drifts.items():
        result.summary["attributes"][attribute]["drift"] = drift
    result.summary["cause"] = main_cause(result.summary)
    if job.keep_snapshots:
        snapshots.save(job.date, graph, pagerank, config.restart)
    result.summary["outdated"] = reruns.outdated_nights(job, config, history, result.tonight)
    result.is_recordable = True
    return views


def _checked_snapshot(
    job: Job, config: GraphConfig, flags: RunFlags, last: pl.DataFrame, result: GraphRunResult
) -> tuple[Graph, dict[str, Graph]]:
    """Return the graph and its views. It is a StoredGraph only if it must be partitioned."""
    with open_snapshot(job, config) as (graph, is_whole):
        views = attribute_views(config, graph)
        resized = list(checks.size_changes(graph, last))
        result.summary |= {"nodes": graph.nodes, "edges": graph.edges, "size_changes": resized}
        result.summary["fingerprint"] = graph.fingerprint
        _refuse_unrepairable(config, views)
        if not flags.accept:
            _refuse_broken(config, views, last, resized)
        for label in config.groups:
            _require(label, list(views.values()), "audit")
        if is_whole:
            return graph, views
        if config.rewire:
            repair.require_partitioned_method(config.rewire)
        stored = for_actors(job, config, graph)
    return stored, attribute_views(config, stored)


def _audits(
    config: GraphConfig,
    views: dict[str, Graph],
    named: dict[str, tuple[str, ...]],
    solved: Solved,
    explainer: Explainer | None,
) -> Iterator[tuple[str, Audit]]:
    """Yield each attribute's audit without its table of nodes, of which memory may hold but one."""
    for attribute, groups in named.items():
        audit = measure(views[attribute], solved, groups, config.target if groups else None)
        if explainer:
            explainer.keep_views(attribute, audit)
        audit = replace(audit, per_node=pl.DataFrame())
        yield attribute, audit


def _judge(
    config: GraphConfig, audits: dict[str, Audit], last: pl.DataFrame, result: GraphRunResult
) -> set[tuple[str, str]]:
    """Give the result its verdict, and return each attribute and group that is in breach."""
    breaches = _breaches(config, audits, result.earlier, last)
    verdict = _verdict(config, audits, breaches)
    if resized := result.summary["size_changes"]:
        verdict += f" The snapshot's size has changed a lot: {'; '.join(resized)}."
    result.summary |= {"breaches": breaches, **_findings(audits, last)}
    result.end("breached" if breaches else "ok", verdict)
    return {(breach["attribute"], breach["group"]) for breach in breaches}


def _breaches(
    config: GraphConfig, audits: dict[str, Audit], earlier: pl.DataFrame, last: pl.DataFrame
) -> list[dict[str, Any]]:
    found = [
        breach
        for attribute, audit in audits.items()
        for breach in checks.breaches(config, attribute, audit, earlier, last)
    ]
    for breach in found:
        if (
            breach["threshold"] == "max_drop"
            and audits[breach["attribute"]].groups[breach["group"]].fair
        ):
            warn(
                f'With version = 2, the drop of group "{breach["group"]}" would be no breach: '
                "it still reaches its target."
            )
    return found


def _refuse_past_date(date: str, recorded: list[str]) -> None:
    if date in recorded and date < recorded[-1]:
        raise InputError(
            f"{date} is on record, and the path has no {{date}}, so this may be a later snapshot.",
            advice=f"To replace that night all the same, run again with {option('accept', True)}.",
        )


def _refuse_broken(
    config: GraphConfig, views: dict[str, Graph], last: pl.DataFrame, resized: list[str]
) -> None:
    if failures := list(checks.sanity_failures(config, views, last)):
        advice = f"If that is right, run again with {option('accept', True)}."
        raise BrokenSnapshot(f"{'; '.join(dict.fromkeys(failures + resized))}.", advice=advice)
    if config.upgraded and (failures := list(checks.sanity_failures(config.upgraded, views, last))):
        warn(f"With version = 2, this snapshot would be broken: {'; '.join(failures)}.")


def _refuse_unrepairable(config: GraphConfig, views: dict[str, Graph]) -> None:
    """Refuse a snapshot without a group of [rewire], where those count as named."""
    fitting = {name: view for name, view in views.items() if checks.repaired(config, name)}
    for label in sorted({label for name in fitting for label in checks.repaired(config, name)}):
        _require(label, list(fitting.values()), "rewire")


def _require(label: str, views: list[Graph], table: str) -> None:
    """Refuse a label that no view has, or that one of them cannot tell from another."""
    for view in [view for view in views if label in grouping(view).labels] or views:
        try:
            group_code(view, label)
        except InputError as error:
            advice = f"If that is right, change group in [{table}]."
            raise BrokenSnapshot(error, advice=advice) from None


def _named_groups(config: GraphConfig, views: dict[str, Graph]) -> dict[str, tuple[str, ...]]:
    """Return, for each attribute, those of the job's groups that it has."""
    return {
        attribute: tuple(label for label in config.groups if label in grouping(view).labels)
        for attribute, view in views.items()
    }


def _findings(audits: dict[str, Audit], last: pl.DataFrame) -> dict[str, Any]:
    """Return the summary's entries on each attribute, and the date that they are compared with."""
    attributes = {}
    for attribute, audit in audits.items():
        ratios = checks.ratios(last, attribute)
        changes = {
            label: group.ratio - ratios[label]
            for label, group in audit.groups.items()
            if label in ratios
        }
        attributes[attribute] = {
            "audit": audit.to_dict(),
            "ratio_changes": changes,
            "drift": {},
        }
    previous_date = str(last["date"][0]) if last.height else None
    return {"previous_date": previous_date, "attributes": attributes}


def _verdict(config: GraphConfig, audits: dict[str, Audit], breaches: list[dict[str, Any]]) -> str:
    watched = sum(len(checks.watched(config, *audited)) for audited in audits.items())
    if not watched:
        warn("No group is as large as min_group_size, so no threshold was checked.")
    if breaches:
        more = f" That is 1 of {len(breaches):,} breaches." if len(breaches) > 1 else ""
        return f"{breaches[0]['message']}{more}"
    if not config.thresholds:
        return "The audit ran; no thresholds are set."
    return f"No threshold is breached by the {counted(watched, 'group')} watched."
