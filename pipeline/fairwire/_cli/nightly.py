"""`fairwire nightly`."""

from __future__ import annotations

import logging
import sys
from collections.abc import Callable

import click

from fairwire._cli.options import json_option, resources
from fairwire._report.formatting import printable
from fairwire._runtime.errors import called_from
from fairwire._runtime.progress import progress_on_terminal_only

_log = logging.getLogger("fairwire")


def night_options(function: Callable[..., None]) -> Callable[..., None]:
    """Add the options that `nightly` and `submit` share."""
    for option in (
        click.option("--resume", is_flag=True, help="Go on with a plan that was cut short."),
        click.option("--accept", is_flag=True, help="Audit a snapshot even if it looks broken."),
        click.option(
            "--base",
            metavar="DIR",
            help="Where relative paths start.  [default: the job file's folder]",
        ),
        click.option(
            "--date",
            metavar="YYYY-MM-DD",
            help="The date to audit, or yesterday, in the job's timezone.  [default: today]",
        ),
    ):
        function = option(function)
    return function


@click.command()
@click.argument("job_file", metavar="JOB.toml")
@night_options
@resources
@json_option
def nightly(
    job_file: str,
    date: str | None,
    base: str | None,
    max_memory: str | None,
    workers: int | None,
    address: str | None,
    as_json: bool,
    **flags: bool,
) -> None:
    """Run a job file for one date.

    Audit the day's snapshots, hold them against history, and publish a report."""
    from fairwire._formats import json_text
    from fairwire._verbs.nightly.job.model import RunFlags, read_job
    from fairwire._verbs.nightly.run import run_job

    with called_from("job file"):
        job = read_job(job_file, date, base)
    job = job.with_resources(max_memory, workers, address)
    with called_from("job file"), progress_on_terminal_only():
        summary = run_job(job, RunFlags(**flags))
    is_watched = sys.stderr is not None and sys.stderr.isatty()
    for name, night in summary["graphs"].items():
        for note in night["notes"]:
            # cron mails all that reaches stderr, so a good night's remarks stay out of it.
            if is_watched or night["status"] != "ok" or note in night["warnings"]:
                _log.warning(f"{name}: {note}")
            elif not as_json:
                click.echo(printable(f"Note: {name}: {note}"))
    if as_json:
        click.echo(json_text(summary))
    else:
        from fairwire._report.terminal.layout import show
        from fairwire._report.terminal.nightly import night_report

        show(night_report(summary))
    for name, night in summary["graphs"].items():
        if night["status"] != "ok":
            word = "Alert" if night["status"] == "breached" else "Error"
            click.echo(printable(f"{word}: {name}: {night['verdict']}"), err=True)
    raise click.exceptions.Exit(summary["exit_code"])
