"""The plan that a job's [rewire] table asks for."""

from __future__ import annotations

import logging
from dataclasses import replace

from fairwire._formats import PLAN, write_folder
from fairwire._formats.checkpoint import CHECKPOINT_FILE, UnusableCheckpoint
from fairwire._formats.plan import PARQUET_FILE
from fairwire._graph import Graph, group_code, grouping
from fairwire._planning.settings import Settings
from fairwire._results.plan import Plan
from fairwire._runtime.errors import FairwireError, InputError, option
from fairwire._runtime.files import join, locate, redacted
from fairwire._verbs.nightly.graph_input import attribute_views, for_actors, open_snapshot
from fairwire._verbs.nightly.job.model import GraphConfig, Job, RewireConfig, RunFlags
from fairwire._verbs.nightly.notes import warn
from fairwire._verbs.nightly.resources import Resources
from fairwire._verbs.nightly.result import GraphRunResult
from fairwire._verbs.nightly.snapshots import Snapshots
from fairwire._verbs.rewire import kind_difference

_log = logging.getLogger("fairwire")


def plan_repair(
    job: Job, config: GraphConfig, flags: RunFlags, result: GraphRunResult, resources: Resources
) -> None:
    """Add a plan to an audited graph's result."""
    rewire = config.rewire
    assert rewire is not None
    view, result.view = result.view, None
    if view is None:
        graph = _read_again(job, config, result.summary["fingerprint"], resources)
        view = view_to_repair(rewire, attribute_views(config, graph))
        del graph  # with the labels of the other attributes
    folder = _folder(job, config)
    checkpoint = locate(folder) / CHECKPOINT_FILE
    resume = flags.resume and checkpoint.exists()  # a scheduler asks to resume every night
    request = replace(
        rewire.request,
        out=folder,
        resume=resume,
        workers=resources.workers,
        address=resources.address,
    )
    if rewire.keeps_last_plan:
        request = replace(request, keep=_last_plan(job, config, request.settings, result))
    try:
        result.plan = request.run(view)
    except UnusableCheckpoint as error:
        # A scheduler that always resumes could never get past another snapshot's checkpoint.
        if config.version == 1:
            raise
        _log.warning(f"{error.problem} The plan starts from its first move.")
        checkpoint.remove()
        result.plan = replace(request, resume=False).run(view)
    result.summary["plan"] = result.plan.summary | {"out": redacted(folder)}


def require_partitioned_method(rewire: RewireConfig) -> None:
    """Refuse a method that needs the whole graph, for a graph whose audit is already too large."""
    settings = rewire.request.settings
    if not settings.described.takes_partitions:
        method = option("method", settings.method)
        raise InputError(
            f"The graph does not fit in memory, and {method} needs all of it.",
            advice=f"Set {option('method', 'batch')} in [rewire], or allow more memory.",
        )


def remove_plan(job: Job, config: GraphConfig, *, keep_checkpoint: bool) -> None:
    """Remove what an earlier run of this date planned, perhaps for another snapshot."""
    folder = locate(_folder(job, config))
    names = PLAN.files
    if folder.children():  # as a write, so that no killed run's journal can bring the plan back
        write_folder(_folder(job, config), PLAN, {})
    if not keep_checkpoint:
        (folder / CHECKPOINT_FILE).remove()
        names += (CHECKPOINT_FILE,)
    for name in names:
        if (folder / name).exists():
            raise FairwireError(f"Could not remove {(folder / name).name}.", advice="Delete it.")


def view_to_repair(rewire: RewireConfig, views: dict[str, Graph]) -> Graph:
    """Return the view of the attribute that has the groups to raise."""
    groups = set(rewire.request.settings.groups)
    fitting = [name for name, view in views.items() if groups <= set(grouping(view).labels)]
    chosen = [rewire.attribute] if rewire.attribute else fitting or list(views)[:1]
    if len(chosen) > 1 or chosen[0] not in views:
        raise InputError(f"Set attribute in [rewire] to one of: {', '.join(fitting or views)}.")
    for label in groups:
        group_code(views[chosen[0]], label)
    return views[chosen[0]]


def _folder(job: Job, config: GraphConfig) -> str:
    return join(job.out, str(job.date), config.name)


def _read_again(job: Job, config: GraphConfig, fingerprint: str, resources: Resources) -> Graph:
    snapshots = Snapshots(job.out, config.name)
    if job.keep_snapshots:
        snapshots.require(job.date, fingerprint, config.restart)
        return snapshots.open(job.date, fingerprint)
    resources.callback(snapshots.clear_incomplete)
    with open_snapshot(job, config) as (graph, is_whole):
        if graph.fingerprint != fingerprint:
            raise InputError(
                "The snapshot has changed since its audit.", advice="Run the date again."
            )
        return graph if is_whole else for_actors(job, config, graph)


def _last_plan(
    job: Job, config: GraphConfig, settings: Settings, result: GraphRunResult
) -> str | None:
    """Return the plan of the latest earlier night that has one, if it is of the same kind.

    It is never this date's own, and it is the plan as made, without the edits of its CSV file.
    So a rerun and a resumed run start from the same moves as the first run did.
    """
    for date in result.earlier["date"].unique().sort(descending=True):
        file = join(job.out, str(date), config.name, PARQUET_FILE)
        if not locate(file).exists():
            continue
        try:
            made = Plan.load(file).summary["settings"]
        except InputError as error:
            warn(f"The moves of {date} are not kept. {error.problem}")
            return None
        same_groups = set(made.get("groups", ())) == set(settings.groups)
        if same_groups and not kind_difference(made, settings):
            return file
        _log.warning(f"The moves of {date} are not kept: [rewire] has changed since.")
        return None
    return None
