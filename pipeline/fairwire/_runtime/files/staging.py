"""Clearing away what killed runs left."""

from __future__ import annotations

import logging
import os
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress

from fairwire._runtime.errors import FairwireError
from fairwire._runtime.files.journal import JOURNAL, read_journal, roll_back
from fairwire._runtime.files.location import Location, StrPath, locate
from fairwire._runtime.files.owner import PARTIAL, owner_has_ended

_log = logging.getLogger("fairwire")

_IDLE_SECONDS = 12 * 3600  # far longer than any write, and over before the next night


def clear_staging(folder: Location | StrPath) -> None:
    """Undo and remove the unfinished writes of killed runs, at any depth. Failures are warnings.

    A write is left alone unless its process has ended, or it has been idle for half a day.
    """
    root = folder if isinstance(folder, Location) else locate(folder)
    try:
        staging = _find_staging(root)
    except FairwireError as error:
        _log.warning(f"Unfinished files were not cleared. {error}")
        return
    for parents, changes in staging.items():
        place = root / "/".join(parents) if parents else root
        try:
            with place.writing():
                _clear(place, changes)
        except FairwireError as error:
            _log.warning(f"Unfinished files were not cleared. {error}")


def _find_staging(root: Location) -> dict[tuple[str, ...], dict[str, float]]:
    """For each folder, its unfinished files and folders with the times of their last changes."""
    staging: dict[tuple[str, ...], dict[str, float]] = defaultdict(dict)
    for name, changed in _changes(root):
        steps = name.split("/")
        depth = next((at for at, step in enumerate(steps) if step.startswith(PARTIAL)), None)
        if depth is not None:
            changes = staging[tuple(steps[:depth])]
            changes[steps[depth]] = max(changes.get(steps[depth], 0), changed)
    return staging


def _changes(root: Location) -> Iterator[tuple[str, float]]:
    """The relative name of everything below a folder, and when it last changed."""
    if not root.local:
        for name, entry in root.entries().items():
            yield name, (entry.mtime_ns or 0) / 1e9  # a prefix of objects has no time
        return
    # Unlike pyarrow, this follows no link out, and passes over a closed folder such as lost+found.
    for parent, folders, files in os.walk(root.path):
        for name in folders + files:
            path = os.path.join(parent, name)
            with suppress(FileNotFoundError):
                yield os.path.relpath(path, root.path), os.lstat(path).st_mtime


def _clear(folder: Location, changes: dict[str, float]) -> None:
    # Judged before the journal is read, since a run that is alive until then may yet write one.
    idle = {name for name, changed in changes.items() if time.time() - changed > _IDLE_SECONDS}
    abandoned = idle | set(filter(owner_has_ended, changes))
    if journal := read_journal(folder):
        if JOURNAL in idle or owner_has_ended(journal.backup):
            roll_back(folder)
        abandoned.discard(journal.backup)
    for name in abandoned - {JOURNAL}:
        (folder / name).remove()
