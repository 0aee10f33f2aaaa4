"""A private Ray that stays on loopback and leaves nothing behind.

By default Ray listens on every interface, finds its address through a public DNS server's, and
asks the cloud metadata address where it runs. A tool that holds protected attributes must not.
"""

from __future__ import annotations

import json
import logging
import os
import secrets
import shutil
import signal
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil
import ray
from ray._private import ray_constants, worker
from ray._private.node import Node
from ray._raylet import AuthenticationTokenLoader  # type: ignore[attr-defined]

from fairwire._cluster.worker import CALLER_VARIABLES
from fairwire._runtime.errors import FairwireError
from fairwire._runtime.process import environment, signals_held

# Options of `ray.init`. A worker's failure reaches the caller as an exception, not as a log.
QUIET: dict[str, Any] = {"logging_level": logging.CRITICAL, "log_to_driver": False}

# A socket's path holds 103 bytes on macOS and 107 on Linux; Ray and our folder add up to 82.
_LONGEST_TEMP_PATH = 21
_EXIT_SECONDS = 5


@contextmanager
def embedded_ray(cpus: int) -> Iterator[None]:
    """Start Ray with `cpus` CPUs, and end it on leaving."""
    stack = ExitStack()
    try:
        try:
            with signals_held():
                _start(cpus, stack)
        except Exception as error:
            raise FairwireError(
                f"Could not start Ray: {error}\nSet workers to 0 to run without it."
            ) from error
        yield
    finally:
        with signals_held():
            stack.close()


def nothing_on_stdout() -> AbstractContextManager[None]:
    """Keep Ray's reports of lost actors and nodes out of a command's JSON. `QUIET` does not."""
    return _replaced(worker, "_worker_logs_enabled", False)


def _start(cpus: int, stack: ExitStack) -> None:
    """Start Ray, and put on `stack` what undoes each step."""
    parent = tempfile.gettempdir()
    if len(os.fsencode(parent)) > _LONGEST_TEMP_PATH:
        parent = "/tmp"
    folder = Path(tempfile.mkdtemp(prefix="fairwire-", dir=parent))
    stack.callback(shutil.rmtree, folder, ignore_errors=True)
    # Finding this file in its home is the only thing that stops Ray's metadata request.
    (folder / "ray_bootstrap_config.yaml").write_text("{}\n")

    # Ray read these from the environment when it was imported.
    stack.enter_context(_replaced(ray_constants, "ENABLE_RAY_CLUSTER", False))
    stack.enter_context(_replaced(ray_constants, "RAY_ENABLE_UV_RUN_RUNTIME_ENV", False))
    # Ray remembers its first token, and this session's is not the one for the user's cluster.
    tokens = AuthenticationTokenLoader.instance()
    tokens.reset_cache()
    stack.callback(tokens.reset_cache)

    stack.callback(_stop, folder)
    with environment(_variables(folder)), _without_services(), _sigterm_blocked():
        ray.init(
            address="local",
            num_cpus=cpus,
            num_gpus=0,
            include_dashboard=False,
            _temp_dir=str(folder),
            **QUIET,
        )


def _variables(folder: Path) -> dict[str, str]:
    return {
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # binds to 127.0.0.1, on Linux too
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/",
        "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
        "RAY_worker_niceness": "0",  # at Ray's low priority, any other busy process starves them
        "RAY_AUTH_TOKEN": secrets.token_hex(32),  # keeps the machine's other users out
        "HOME": str(folder),
        # Despite the new home, Ray's processes must find the caller's packages.
        "PYTHONPATH": os.pathsep.join(os.path.abspath(entry) for entry in sys.path),
        # Actors put both back: credentials lie in the real home, or come from a program that may
        # run on another Python.
        CALLER_VARIABLES: json.dumps({name: os.getenv(name) for name in ("HOME", "PYTHONPATH")}),
    }


@contextmanager
def _without_services() -> Iterator[None]:
    """Skip the autoscaler, the log relay and the usage reporter.

    Each is a Python process that one machine has no use for, and `ray.init` has no switch for
    them. If Ray renames one it starts again, still bound by the variables above.
    """
    with ExitStack() as stack:
        for name in ("start_monitor", "start_log_monitor", "start_api_server"):
            if hasattr(Node, name):
                stack.enter_context(_replaced(Node, name, lambda *_, **__: None))
        yield


@contextmanager
def _sigterm_blocked() -> Iterator[None]:
    """Start processes with SIGTERM blocked, so that they end when `_stop` says so.

    `timeout` and service managers signal every process at once. The driver would then have to
    disconnect from a Ray that is already going down.
    """
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGTERM})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _stop(folder: Path) -> None:
    # Listed first: once their parent has gone, nothing marks the actors as ours.
    processes = _processes(folder)

    try:
        # Ray would give each process a second to save state that is about to be deleted.
        kill_all = Node.kill_all_processes
        with _replaced(
            Node, "kill_all_processes", lambda node, **_: kill_all(node, check_alive=False)
        ):
            ray.shutdown()
    finally:
        for process in processes:
            with suppress(psutil.Error):
                process.kill()
        deadline = time.monotonic() + _EXIT_SECONDS
        while any(map(_is_alive, processes)) and time.monotonic() < deadline:
            time.sleep(0.01)


def _processes(folder: Path) -> list[psutil.Process]:
    """Our children that were told of `folder`, each followed by its descendants."""
    found = []
    for child in psutil.Process().children():
        with suppress(psutil.Error):
            if any(str(folder) in argument for argument in child.cmdline()):
                found += [child, *child.children(recursive=True)]
    return found


def _is_alive(process: psutil.Process) -> bool:
    try:
        return bool(process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
    except psutil.Error:
        return False


@contextmanager
def _replaced(owner: object, name: str, value: Any) -> Iterator[None]:
    before = getattr(owner, name)
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, before)
