"""`fairwire submit`."""

from __future__ import annotations

import os
from functools import partial

import click

from fairwire._cli.declared import command
from fairwire._options.verbs import SUBMIT


@command(SUBMIT)
@click.argument("job_file", metavar="JOB.toml")
@click.option(
    "--address", required=True, envvar="RAY_API_SERVER_ADDRESS", show_envvar=True, metavar="URL",
    help="The cluster's job server, as http://HOST:8265.",
)  # fmt: skip
@click.option(
    "--install", is_flag=True,
    help="Have the nodes install fairwire's requirements with pip. The code is always shipped.",
)  # fmt: skip
@click.option(
    "--runtime-env", metavar="FILE",
    help="A Ray runtime environment in YAML, for variables or your own list of packages.",
)  # fmt: skip
def submit(
    job_file: str,
    address: str,
    install: bool,
    runtime_env: str | None,
    date: str | None = None,
    base: str | None = None,
    max_memory: str | None = None,
    workers: int | None = None,
    **flags: bool,
) -> None:
    """Run a job file on a Ray cluster.

    Follow its log, and exit with its code."""
    from fairwire._cluster.submit import submit_job
    from fairwire._runtime.files.location import is_uri
    from fairwire._runtime.memory import parse_size
    from fairwire._verbs.nightly.job.parse import Document

    document = Document(job_file, base, date)  # a mistyped key need not wait for the cluster
    base = document.base if is_uri(document.base) else os.path.abspath(document.base)
    name = os.path.basename(document.name)
    arguments = ["nightly", f"./{name}", "--base", base]
    arguments += [f"--{flag}" for flag, given in flags.items() if given]
    if date:
        arguments += ["--date", str(document.date)]
    if max_memory is not None:
        parse_size(max_memory)
        arguments += ["--max-memory", max_memory]
    if workers is not None:
        arguments += ["--workers", str(workers)]
    echo = partial(click.echo, nl=False)
    code = submit_job(address, arguments, name, document.text, runtime_env, install, echo)
    raise click.exceptions.Exit(code)
