"""Change this process's environment and signal handlers for the length of a block."""

from __future__ import annotations

import os
import signal
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

_TERMINATED = 128 + signal.SIGTERM
# A block that ended on another thread would undo the variables that keep Ray on loopback.
_ENVIRONMENT_LOCK = threading.RLock()


@contextmanager
def environment(changes: Mapping[str, str]) -> Iterator[None]:
    """Set variables, and afterwards undo these and all other changes to the environment."""
    with _ENVIRONMENT_LOCK:
        before = dict(os.environ)
        os.environ.update(changes)
        try:
            yield
        finally:
            for name in os.environ.keys() - before.keys():
                del os.environ[name]
            os.environ.update(before)


@contextmanager
def exit_on_sigterm() -> Iterator[None]:
    """Make SIGTERM unwind the stack, so that clean-up runs, unless the caller handles it."""
    received = False

    def leave(_number: int, _frame: object) -> None:
        nonlocal received
        received = True
        raise SystemExit(_TERMINATED)

    current = signal.getsignal(signal.SIGTERM)
    try:
        with _handling(signal.SIGTERM, leave if current is signal.SIG_DFL else current):
            yield
    finally:
        if received:  # on its way out, Ray changes the exit code and numba the exception
            raise SystemExit(_TERMINATED)


@contextmanager
def signals_held() -> Iterator[None]:
    """Put off Ctrl-C and SIGTERM until the end of a step that must not be left half done."""
    held: list[int] = []

    def hold(number: int, _frame: object) -> None:
        held.append(number)

    try:
        with _handling(signal.SIGINT, hold), _handling(signal.SIGTERM, hold):
            yield
    finally:
        if held:
            signal.raise_signal(held[0])


@contextmanager
def _handling(number: int, handler: Callable[[int, Any], object] | int | None) -> Iterator[None]:
    before = signal.getsignal(number)
    # Only the main thread may set handlers, and one that was set outside Python cannot be put back.
    if threading.current_thread() is not threading.main_thread() or before is None:
        yield
        return
    signal.signal(number, handler)
    try:
        yield
    finally:
        signal.signal(number, before)
