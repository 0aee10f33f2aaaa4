"""The verb `nightly`."""

from __future__ import annotations

import datetime
import json
import logging
import os
from typing import Any

from fairwire._formats import json_text
from fairwire._runtime.errors import InputError, called_from
from fairwire._runtime.files import StrPath
from fairwire._verbs.nightly.job.model import RunFlags, read_job
from fairwire._verbs.nightly.run import run_job

_log = logging.getLogger("fairwire")


def nightly(
    job: StrPath,
    *,
    date: datetime.date | str | None = None,
    base: StrPath | None = None,
    accept: bool = False,
    resume: bool = False,
    max_memory: str | int | None = None,
    workers: int | None = None,
    address: str | None = None,
) -> dict[str, Any]:
    """Run a job file for one date: audit its snapshots, publish the results, and plan a repair.

    A breach, a broken snapshot and a failed audit or plan do not raise: each is published, and is
    the `status` of the result.

    Args:
        job: The path or URI of the job file.
        date: A date, a datetime for its date, or "2026-01-31", "today" or "yesterday". By default
            today, in the job's `timezone`.
        base: Where the job's relative paths start; by default the job file's folder.
        accept: Audit a snapshot even if it looks broken, and compare later nights with it.
        resume: Go on from the checkpoint of a plan that was cut short, if there is one.
        max_memory: The most private memory for any one process, such as "4GB". A larger graph is
            worked on in partitions. This and the next two override the job file's keys.
        workers: The Ray actors, for work that uses them; 0 runs without Ray.
        address: A running Ray cluster to use instead of a private one.

    Returns:
        The night's summary, as in `summary.json`. Its `status` is "ok", "breached", "broken" or
        "failed", `verdict` says why, and `report` is the path of the report.

    Raises:
        InputError: The job file or an option is unusable, or the results cannot be written.
        FairwireError: Another run is at work in the job's `out`.
    """
    if not isinstance(job, str | os.PathLike):
        raise InputError(f"nightly needs the path of a job file, not a {type(job).__name__}.")
    with called_from("job file from python"):
        checked = read_job(job, date, base)
    checked = checked.with_resources(max_memory, workers, address)
    with called_from("job file from python"):
        summary = run_job(checked, RunFlags(accept, resume))
    for name, night in summary["graphs"].items():
        for note in night["notes"]:
            _log.warning(f"{name}: {note}")
    plain: dict[str, Any] = json.loads(json_text(summary))
    return plain
