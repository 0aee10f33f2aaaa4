"""A job from start to end: audit, publish, record, plan, and publish again.

That order loses no alert, wherever a run is cut short. An audit that is not in the history is not
compared with, so the next night finds its drop again. One that is there has been published.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace
from typing import Any

from fairwire._runtime.errors import (
    FairwireError,
    InputError,
    Interface,
    called_from,
    current_interface,
)
from fairwire._runtime.files import clear_staging, locate
from fairwire._runtime.memory import memory_limit
from fairwire._verbs.nightly.graph_run import (
    audit_graph,
    plan_graph,
    record_graph,
    replace_earlier_run,
)
from fairwire._verbs.nightly.job.model import GraphConfig, Job, RunFlags
from fairwire._verbs.nightly.lock import exclusive
from fairwire._verbs.nightly.notes import collecting_notes, warn
from fairwire._verbs.nightly.publish import Publisher
from fairwire._verbs.nightly.resources import Resources
from fairwire._verbs.nightly.result import GraphRunResult
from fairwire._verbs.nightly.unfinished import Unfinished

_Step = Callable[[Job, GraphConfig, RunFlags, GraphRunResult, Resources], GraphRunResult]
_Results = dict[str, GraphRunResult]


def run_job(job: Job, flags: RunFlags) -> dict[str, Any]:
    """Run every graph, publish, and return the summary."""
    results = {config.name: GraphRunResult.of(config) for config in job.graphs}
    with memory_limit(job.max_memory), Resources(job) as resources:
        unfinished = _enter(job, results, resources)
        graphs = _Graphs(job, flags, results, resources)
        for config in graphs.run(audit_graph, job.graphs, "The run"):
            result = results[config.name]
            with collecting_notes(result.summary):
                result.summary["unfinished"] = unfinished.report(config)
        for config in job.graphs:
            replace_earlier_run(job, config, results[config.name])
        with collecting_notes(results[job.graphs[0].name].summary):
            _warn_of_settings(job)

        publisher = Publisher(job, results)
        publisher.publish()
        if not publisher.has_failed:
            unfinished.forget_reported()
            _record(job, results, publisher)
        pending = [one for one in job.graphs if results[one.name].summary["plan_pending"]]
        for _ in graphs.run(plan_graph, pending, "The plan"):
            publisher.publish()
        unfinished.end()
    return publisher.summary


def _enter(job: Job, results: _Results, stack: ExitStack) -> Unfinished:
    """Take `out`. If it is unusable, say so in the places outside it, and raise."""
    try:
        if job.unwritable:
            raise job.unwritable
        out = locate(job.out)
        stack.enter_context(exclusive(out))
        clear_staging(out)
        unfinished = Unfinished(job)
    except FairwireError as error:
        # Where another run holds the lock, the metrics are that run's to write.
        if isinstance(error, InputError) or isinstance(error.__cause__, OSError):
            for result in results.values():
                result.fail("The run", error)
            Publisher(job, results).publish(in_out=False)
        raise
    unfinished.begin()
    return unfinished


def _warn_of_settings(job: Job) -> None:
    if job.metrics and job.name is None:
        warn(
            "The job has no name, so its metrics cannot be told from another job's in the same "
            'folder. Add one at the top of the job file, as in name = "follows".'
        )
    if job.notify and not os.environ.get(job.notify.url_env):
        warn(f"{job.notify.url_env} is not set, so no notice can be sent.")


def _record(job: Job, results: _Results, publisher: Publisher) -> None:
    verdicts = [result.summary["verdict"] for result in results.values()]
    for config in job.graphs:
        record_graph(job, config, results[config.name])
    if verdicts != [result.summary["verdict"] for result in results.values()]:
        publisher.publish()


class _Graphs:
    """Takes graphs through a step: in turn, or side by side on a pool that lasts for the run."""

    def __init__(self, job: Job, flags: RunFlags, results: _Results, resources: Resources) -> None:
        self._job = job
        self._flags = flags
        self._results = results
        self._resources = resources

    def run(self, step: _Step, configs: list[GraphConfig], name: str) -> Iterator[GraphConfig]:
        """Yield each graph once its result is up to date. `name` is for a lost actor's verdict."""
        for config, outcome in zip(configs, self._outcomes(step, configs), strict=True):
            if isinstance(outcome, FairwireError):
                self._results[config.name].fail(name, outcome)
            else:
                self._results[config.name] = outcome
            yield config

    def _outcomes(
        self, step: _Step, configs: list[GraphConfig]
    ) -> Iterator[GraphRunResult | FairwireError]:
        job = self._job
        calls = [(one, self._flags, self._results[one.name]) for one in configs]
        if len(job.graphs) == 1 or job.workers == 0 or not configs:
            yield from (step(job, *call, self._resources) for call in calls)
            return
        without_ray = replace(job, workers=0, address=None)  # an actor starts no actors
        shared = os.getcwd(), current_interface(), step, without_ray
        left = len(calls)
        try:
            pool = self._resources.pool(len(job.graphs))
            remote = [(*shared, *call) for call in calls]
            for outcome in pool.map(_run_on_actor, remote, on_loss=lambda error: error):
                left -= 1
                yield outcome
        except FairwireError as error:  # the metrics must not stay green
            yield from [error] * left


def _run_on_actor(
    folder: str,
    interface: Interface,
    step: _Step,
    job: Job,
    config: GraphConfig,
    flags: RunFlags,
    result: GraphRunResult,
) -> GraphRunResult | FairwireError:
    with suppress(OSError):  # relative paths start from the driver's folder, where it is shared
        os.chdir(folder)
    # The driver's context does not reach an actor.
    with called_from(interface), memory_limit(job.max_memory), Resources(job) as resources:
        return step(job, config, flags, result, resources)
