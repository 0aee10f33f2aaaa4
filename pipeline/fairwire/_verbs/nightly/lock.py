"""Keeping two runs out of one results folder."""

from __future__ import annotations

import fcntl
import os
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress

from fairwire._runtime.errors import FairwireError
from fairwire._runtime.files import Location, owned_name, owner_has_ended

_RENEWAL_SECONDS = 20
_LEASE_SECONDS = 120  # outlasts several failed renewals


def exclusive(out: Location) -> AbstractContextManager[None]:
    """Hold the folder, or raise at once. A run that was killed does not keep it."""
    return _file_lock(out) if out.local else _lease(out)


@contextmanager
def _file_lock(out: Location) -> Iterator[None]:
    with out.writing():
        os.makedirs(out.path, exist_ok=True)
        descriptor = os.open((out / ".lock").path, os.O_CREAT | os.O_RDWR, 0o666)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise _taken(out) from None
        yield
    finally:
        os.close(descriptor)


@contextmanager
def _lease(out: Location) -> Iterator[None]:
    """Announce this run, then look for others. Of two that start together, one will see both."""
    folder = out / ".leases"
    ended = threading.Event()
    own = owned_name()

    def renew() -> None:
        while not ended.wait(_RENEWAL_SECONDS):
            with suppress(OSError):
                (folder / own).put(b"")

    renewer = threading.Thread(target=renew, daemon=True)
    with out.writing():
        (folder / own).put(b"")
    renewer.start()
    try:
        now = (folder / own).info().mtime_ns  # the store's clock, which all runs share
        for name in set(folder.files()) - {own}:
            age = now - ((folder / name).info().mtime_ns or 0)
            if age < _LEASE_SECONDS * 1e9 and not owner_has_ended(name):
                raise _taken(out)
            (folder / name).remove()
        yield
    finally:
        ended.set()
        renewer.join()
        (folder / own).remove()


def _taken(out: Location) -> FairwireError:
    return FairwireError(
        f"Another run is writing to {out.name}.", advice="Try again when it has ended."
    )
