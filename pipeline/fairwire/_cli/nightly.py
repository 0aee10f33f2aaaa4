"""`fairwire nightly`."""

from __future__ import annotations

import logging
import sys
from typing import Any

import click

from fairwire._cli.declared import JSON, command
from fairwire._options.verbs import NIGHTLY
from fairwire._report.formatting import printable
from fairwire._runtime.progress import progress_on_terminal_only

_log = logging.getLogger("fairwire")


@command([*NIGHTLY, JSON])
@click.argument("job_file", metavar="JOB.toml")
def nightly(job_file: str, as_json: bool = False, **options: Any) -> None:
    """Run a job file for one date.

    Audit the day's snapshots, hold them against history, and publish a report."""
    from fairwire._formats import json_text
    from fairwire._verbs.nightly.api import run_job_file

    with progress_on_terminal_only():
        summary = run_job_file(job_file, "job file", **options)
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
        from fairwire._report.media.terminal import show
        from fairwire._report.night import night_report

        show(night_report(summary))
    for name, night in summary["graphs"].items():
        if night["status"] != "ok":
            word = "Alert" if night["status"] == "breached" else "Error"
            click.echo(printable(f"{word}: {name}: {night['verdict']}"), err=True)
    raise click.exceptions.Exit(summary["exit_code"])
