"""Replacing several files of a folder as one, though only a single file can change in one step.

The old files are copied aside, and a journal that names the copies is written. Then each file is
replaced. Removing the journal is the one step in which the new result takes over: until then,
readers take the copies, and `roll_back` restores them.
"""

from __future__ import annotations

import json
import os
import shutil
import tempfile
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa
from pyarrow import fs

from fairwire._runtime.errors import FairwireError, InputError
from fairwire._runtime.files.location import Location, locate
from fairwire._runtime.files.owner import PARTIAL, partial_name

JOURNAL = f"{PARTIAL}journal.json"
_FORMAT = "fairwire-journal"
_VERSION = 1


class Journal(NamedTuple):
    """The subfolder with the old result, the files in it, and those that only the new one has."""

    backup: str
    old: list[str]
    added: list[str]


def read_journal(folder: Location) -> Journal | None:
    """Return the journal of a folder whose files are being replaced, or were by a killed run."""
    file = folder / JOURNAL
    if (text := file.read_if_present()) is None:
        return None
    with suppress(ValueError, KeyError, TypeError, AttributeError):
        content = json.loads(text)
        journal = Journal(*(content[key] for key in Journal._fields))
        paths = [Path(name) for name in (journal.backup, *journal.old, *journal.added)]
        inside = not any(path.is_absolute() or ".." in path.parts for path in paths)
        known = (content["format"], content["version"]) == (_FORMAT, _VERSION)
        if known and inside and journal.backup.startswith(PARTIAL):
            return journal
    raise InputError(
        f"{file.name} is damaged, or is from a newer fairwire.",
        advice="Upgrade fairwire, or remove that file and write the folder again.",
    )


def replace_files(staged: Path, folder: Location, owned: Collection[str]) -> None:
    """Give `folder` the files in `staged`, and remove those in `owned` that are not among them."""
    new = locate(staged)
    fresh = new.files()
    roll_back(folder)
    old = [name for name in sorted({*fresh, *owned}) if (folder / name).info().is_file]
    journal = Journal(partial_name(), old, [name for name in fresh if name not in old])
    backup = folder / journal.backup
    content = {"format": _FORMAT, "version": _VERSION, **journal._asdict()}
    try:
        for name in old:
            copy_file(folder / name, backup / name, via=backup)
        (folder / JOURNAL).put(json.dumps(content).encode())
        for name in fresh:
            copy_file(new / name, folder / name, via=backup)
        for name in sorted({*old} - {*fresh}):
            _delete(folder / name)
        _delete(folder / JOURNAL)
    except BaseException:
        # If this fails too, the journal and the backup stay, as after a kill.
        with suppress(OSError, FairwireError):
            roll_back(folder)
            backup.remove()
        raise
    backup.remove()


def roll_back(folder: Location) -> None:
    """Undo an unfinished replacement, if there is one. This too may be cut short and repeated."""
    if (journal := read_journal(folder)) is None:
        return
    backup = folder / journal.backup
    for name in journal.old:
        if (backup / name).exists():  # or else someone has tidied it away
            copy_file(backup / name, folder / name, via=backup)
    for name in journal.added:
        _delete(folder / name)
    _delete(folder / JOURNAL)
    backup.remove()


def copy_file(source: Location, target: Location, *, via: Location) -> None:
    """Replace `target` in one step, leaving `source`. A disk stages it in the folder `via`."""
    if target.local:
        staged = Path(via.path, partial_name())
        for folder in (via, target.parent):
            os.makedirs(folder.path, exist_ok=True)
        try:
            os.link(os.path.realpath(source.path), staged)
        except OSError:  # not every file system has hard links
            shutil.copy(source.path, staged)
        staged.replace(target.path)
    elif source.local:
        with pa.memory_map(source.path) as file:
            target.put(file.read_buffer(), via=via)
    else:
        # Through this machine, since pyarrow's own copy is one request, which S3 caps at 5 GB.
        with tempfile.TemporaryDirectory() as scratch:
            download = locate(scratch) / "file"
            fs.copy_files(
                source.path,
                download.path,
                source_filesystem=source.filesystem,
                destination_filesystem=download.filesystem,
            )
            copy_file(download, target, via=via)


def _delete(file: Location) -> None:
    if file.exists():
        file.filesystem.delete_file(file.path)
