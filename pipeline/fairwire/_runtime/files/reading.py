"""Reading the small files of a result, all from one run."""

from __future__ import annotations

import logging
import os
import tempfile
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from fairwire._runtime.errors import InputError
from fairwire._runtime.files.journal import JOURNAL, read_journal
from fairwire._runtime.files.location import Location, StrPath, copy_of, is_copy, is_uri, locate

_log = logging.getLogger("fairwire")

_MOST_READS = 5  # one replacement can spoil three in a row


@contextmanager
def local_copy(path: StrPath, companions: Iterable[str]) -> Iterator[Path]:
    """Yield a local path for a small file or folder. Of the folder, only `companions` come along.

    They are never a mixture of two runs. Messages name the original, not the copy.
    """
    if is_copy(path):
        yield path
        return
    place = locate(path if is_uri(path) else Path(path))
    is_folder = place.is_folder()
    folder = place if is_folder else place.parent
    file_name = "" if is_folder else place.base_name
    names = {*companions, file_name} - {""}
    if not is_uri(path):
        before = _versions(folder, names)
        if JOURNAL not in before:
            try:
                yield Path(path).expanduser()
            finally:
                if _versions(folder, names) != before:
                    raise _changing(folder)
            return
    with tempfile.TemporaryDirectory() as scratch:
        for name, content in _read_settled(folder, names, file_name).items():
            Path(scratch, name).write_bytes(content)
        yield copy_of(folder.name.rstrip("/"), scratch) / file_name


def _versions(folder: Location, names: Collection[str]) -> dict[str, tuple[int, int]]:
    versions = {}
    for name in (*names, JOURNAL):
        with suppress(OSError):
            status = os.stat((folder / name).path)
            versions[name] = status.st_ino, status.st_ctime_ns
    return versions


def _read_settled(folder: Location, names: Collection[str], file_name: str) -> dict[str, bytes]:
    """Read until two passes agree, which shows that no replacement came in between."""
    previous = None
    for _ in range(_MOST_READS):
        journal = read_journal(folder)
        source = folder / journal.backup if journal else folder
        files = {
            name: content
            for name in names
            if (content := (source / name).read_if_present()) is not None
        }
        if (journal, files) == previous:
            break
        previous = journal, files
    else:
        raise _changing(folder)
    if journal is None:
        return files
    unfinished = f"A run has not finished replacing the files in {folder.name}"
    named = (folder / file_name).read_if_present() if file_name else None
    if named is not None and named != files.get(file_name):  # it is new, or was edited
        _log.warning(f"{unfinished}, so {file_name} is read without the files beside it.")
        return {file_name: named}
    _log.warning(f"{unfinished}, so they are read as they were before it.")
    return files


def _changing(folder: Location) -> InputError:
    return InputError(
        f"The files in {folder.name} changed while they were read.", advice="Try again."
    )
