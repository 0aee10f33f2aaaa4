"""The verb `nightly`."""

from __future__ import annotations

import datetime
import json
import logging
import os
from typing import Any

from fairwire._formats import json_text
from fairwire._options import verbs
from fairwire._runtime.errors import InputError, Interface, called_from
from fairwire._runtime.files import StrPath
from fairwire._runtime.options import takes
from fairwire._verbs.nightly.job.model import RunFlags, read_job
from fairwire._verbs.nightly.run import run_job

_log = logging.getLogger("fairwire")


@takes(verbs.NIGHTLY)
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

    `max_memory`, `workers` and `address` override the job file's keys.

    A breach, a broken snapshot and a failed audit or plan do not raise: each is published, and is
    the `status` of the result.

    Args:
        job: The path or URI of the job file.

    Returns:
        The night's summary, as in `summary.json`. Its `status` is "ok", "breached", "broken" or
        "failed", `verdict` says why, and `report` is the path of the report.

    Raises:
        InputError: The job file or an option is unusable, or the results cannot be written.
        FairwireError: Another run is at work in the job's `out`.
    """
    if not isinstance(job, str | os.PathLike):
        raise InputError(f"nightly needs the path of a job file, not a {type(job).__name__}.")
    summary = run_job_file(
        job, "job file from python", date=date, base=base, max_memory=max_memory, workers=workers,
        address=address, accept=accept, resume=resume,
    )  # fmt: skip
    for name, night in summary["graphs"].items():
        for note in night["notes"]:
            _log.warning(f"{name}: {note}")
    plain: dict[str, Any] = json.loads(json_text(summary))
    return plain


def run_job_file(
    path: StrPath,
    interface: Interface,
    *,
    date: datetime.date | str | None = None,
    base: StrPath | None = None,
    max_memory: str | int | None = None,
    workers: int | None = None,
    address: str | None = None,
    **flags: bool,
) -> dict[str, Any]:
    """Run a job file. Messages spell its keys as `interface` says, and the options as they came."""
    with called_from(interface):
        job = read_job(path, date, base)
    job = job.with_resources(max_memory, workers, address)
    with called_from(interface):
        return run_job(job, RunFlags(**flags))
