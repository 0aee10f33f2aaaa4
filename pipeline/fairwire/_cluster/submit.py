"""Run a command of this fairwire as a Ray job, and follow it to its end."""

from __future__ import annotations

import base64
import logging
import os
import re
import shlex
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from fairwire._cluster.address import check_listening
from fairwire._runtime.errors import FairwireError, InputError, option
from fairwire._runtime.process import environment
from fairwire._runtime.progress import duration

_FILE_VARIABLE = "FAIRWIRE_JOB"
_LONGEST_VARIABLE = 120_000  # Linux allows 128 KiB for one
_POLL_SECONDS = 0.5
_REMINDER_SECONDS = 15  # shows that a job is still starting, without flooding the log
_SILENCE_SECONDS = 60  # how long the cluster may fail to answer while the job runs


def submit_job(
    address: str,
    arguments: Sequence[str],
    file_name: str,
    file_text: str,
    runtime_env: str | None,
    install: bool,
    echo: Callable[[str], None],
) -> int:
    """Run `fairwire ARGUMENTS` beside a small file, and return its exit code."""
    settings = _runtime_env(runtime_env)
    if install:
        if installers := settings.keys() & {"conda", "pip", "uv"}:
            raise InputError(
                f'{runtime_env} already says what to install, under "{min(installers)}".',
                advice=f"Drop that key, or drop {option('install')}.",
            )
        settings["pip"] = _requirements()
    packed = base64.b64encode(file_text.encode()).decode()
    if len(packed) > _LONGEST_VARIABLE:
        raise InputError(
            f"{file_name} is too long to submit.", advice="Move its lists of ids into files."
        )
    if not find_spec("aiohttp"):
        raise InputError(
            "Submitting needs Ray's job client.", advice='Install it: pip install "ray[default]"'
        )
    check_listening(address, _endpoint(address))
    # Ray lets these variables override the address that it is given.
    variables = dict.fromkeys(("RAY_ADDRESS", "RAY_API_SERVER_ADDRESS"), address)
    with environment(variables):
        from ray.job_submission import JobSubmissionClient

        for name in ("ray", "ray.dashboard.modules.dashboard_sdk"):
            logging.getLogger(name).setLevel(logging.WARNING)
        try:
            client = JobSubmissionClient(address)
            job = client.submit_job(
                entrypoint=_entrypoint(file_name, arguments),
                runtime_env=settings
                | {"env_vars": settings.get("env_vars", {}) | {_FILE_VARIABLE: packed}},
            )
        except Exception as error:
            raise FairwireError(f"Could not submit the job to {address}: {error}") from error
        try:
            return _follow(client, job, echo)
        except (KeyboardInterrupt, SystemExit):
            with suppress(OSError, RuntimeError):
                client.stop_job(job)
            raise


def _entrypoint(name: str, arguments: Sequence[str]) -> str:
    """Not a `working_dir`: where nodes share a machine, each deletes it under the others."""
    unpack = f'echo "${_FILE_VARIABLE}" | base64 -d > {shlex.quote(f"./{name}")}'
    command = shlex.join(["python", "-m", "fairwire", *arguments])
    return f'd=$(mktemp -d) && cd "$d" && {unpack} && {command}; code=$?; rm -rf "$d"; exit $code'


def _endpoint(address: str) -> tuple[str, int]:
    with suppress(ValueError):
        parts = urlsplit(address)
        if parts.scheme in ("http", "https") and parts.hostname:
            return parts.hostname, parts.port or (80 if parts.scheme == "http" else 443)
    raise InputError(
        f'"{address}" is not the address of Ray\'s job server.',
        advice="Give it as http://HOST:8265.",
    )


def _runtime_env(path: str | None) -> dict[str, Any]:
    """Return the file's settings, with this very code as the modules to ship."""
    import yaml

    settings: Any = {}
    if path is not None:
        try:
            settings = yaml.safe_load(Path(path).expanduser().read_bytes()) or {}
        except OSError as error:
            raise InputError(
                f"Cannot read {path}: {error.strerror}.", advice="Check the path."
            ) from None
        except yaml.YAMLError as error:
            raise InputError(f"{path} is not valid YAML: {error}") from None
        if not isinstance(settings, dict):
            raise InputError(
                f"{path} is not a Ray runtime environment.",
                advice="Give a YAML mapping, with keys such as env_vars or pip.",
            )
    specs = map(find_spec, ("fairwire", "fairwire_kernels"))
    ours = [os.path.dirname(str(spec.origin)) for spec in specs if spec]
    names = set(map(os.path.basename, ours))
    others = [one for one in settings.get("py_modules", ()) if Path(one).name not in names]
    excludes = [*settings.get("excludes", ()), "__pycache__"]
    return {**settings, "py_modules": [*ours, *others], "excludes": excludes}


def _requirements() -> list[str]:
    """Return what this package requires, without its extras and without Ray, which nodes have."""
    try:
        required = metadata.requires("fairwire") or []
    except metadata.PackageNotFoundError:
        raise InputError(
            "fairwire runs from a folder that pip has not installed, so its requirements are "
            "unknown.",
            advice=f"Install it, or list them in a file for {option('runtime_env')}.",
        ) from None
    return [one for one in required if not re.match(r"ray(?![\w.-])|.*\bextra *==", one)]


def _follow(client: Any, job: str, echo: Callable[[str], None]) -> int:
    echo(f"Submitted the Ray job {job}.\n")
    shown = 0
    submitted = last_answer = last_reminder = time.monotonic()
    while True:
        try:
            info = client.get_job_info(job)
            log = client.get_job_logs(job)
        except (OSError, RuntimeError) as error:
            if time.monotonic() - last_answer > _SILENCE_SECONDS:
                raise FairwireError(f"Lost touch with the Ray job {job}: {error}") from error
        else:
            echo(log[shown:])
            shown = max(shown, len(log))
            last_answer = time.monotonic()
            if info.status.is_terminal():
                break
            starting = info.status == "PENDING"
            if starting and last_answer - last_reminder >= _REMINDER_SECONDS:
                last_reminder = last_answer
                echo(
                    f"The job has not started after {duration(last_answer - submitted)}. "
                    "A node first installs the runtime environment, which can take minutes.\n"
                )
        time.sleep(_POLL_SECONDS)
    if info.status == "SUCCEEDED":
        return 0
    if (info.driver_exit_code or 0) > 0:
        return int(info.driver_exit_code)
    raise FairwireError(f"The Ray job {job} ended as {info.status}: {info.message}")
