"""Folders on the local disk for what does not fit in memory."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from fairwire._runtime.errors import InputError
from fairwire._runtime.files.owner import owned_name, owner_has_ended
from fairwire._runtime.memory import format_size
from fairwire._runtime.process import exit_on_sigterm, signals_held

_PREFIX = "fairwire-scratch-"


@contextmanager
def scratch_folder(bytes_needed: float, what: str) -> Iterator[Path]:
    """Yield a new folder that only this user can read, and remove it however the block ends.

    `what` reads as "Sorting the edges", for the refusal if the disk has too little room.
    """
    require_disk(bytes_needed, what)
    folder = scratch_root() / (_PREFIX + owned_name())
    with exit_on_sigterm(), ExitStack() as stack:
        stack.callback(_remove, folder)
        folder.mkdir(mode=0o700)
        yield folder


def scratch_root() -> Path:
    """The folder that holds the scratch folders."""
    # `tempfile` passes over a TMPDIR that it cannot use, and would fill another disk unasked.
    named = os.environ.get("TMPDIR")
    if not named:
        return Path(tempfile.gettempdir())
    if not (os.path.isdir(named) and os.access(named, os.W_OK | os.X_OK)):
        raise InputError(
            "TMPDIR is not a folder that can be written to.",
            where=named,
            advice="Create it, or set TMPDIR to another.",
        )
    return Path(named).absolute()


def require_disk(bytes_needed: float, what: str) -> None:
    """Clear what killed runs left, then raise InputError unless this much scratch space is free."""
    clear_scratch()
    root = scratch_root()
    if bytes_needed > (free := shutil.disk_usage(root).free):
        raise InputError(
            f"{what} needs about {format_size(bytes_needed)} of disk, but only "
            f"{format_size(free)} is free.",
            where=str(root),
            advice="Free some, or set TMPDIR to a folder on a larger disk.",
        )


def clear_scratch() -> None:
    """Remove the scratch folders of this machine's processes that have ended."""
    with suppress(OSError):
        for folder in scratch_root().glob(f"{_PREFIX}*"):
            if owner_has_ended(folder.name.removeprefix(_PREFIX)):
                shutil.rmtree(folder, ignore_errors=True)


def _remove(folder: Path) -> None:
    with signals_held():
        shutil.rmtree(folder, ignore_errors=True)
