"""Results that appear whole or not at all: written under a hidden name, then renamed."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import polars as pl

from fairwire._runtime.errors import FairwireError, InputError, option
from fairwire._runtime.files.journal import copy_file, replace_files
from fairwire._runtime.files.location import Location, StrPath, locate
from fairwire._runtime.files.owner import partial_name


def locate_output(path: StrPath) -> Location:
    """As `locate`, with the errors of a place to write to."""
    if not os.fspath(path):
        raise InputError("The output path is empty.", advice=f"Give one with {option('out')}.")
    return locate(path, action="write to")


def check_writable(path: StrPath, *, folder: bool = True) -> None:
    """Raise InputError unless a folder (or else a file) can be written here. Leaves no trace."""
    if (remote := _remote(path)) is not None:
        _check_remote(remote, folder=folder)
        return
    try:
        target = _resolve(path)
        nearest = next(place for place in (target, *target.parents) if place.exists())
        if nearest == target and not folder:
            if not target.is_file():
                kind = "a folder" if target.is_dir() else "not a regular file"
                raise _unwritable(path, f"it is {kind}", "Give the name of a file.")
            nearest = target.parent
        if not nearest.is_dir():
            culprit = "it" if nearest == target else nearest
            raise _unwritable(path, f"{culprit} is a file, not a folder")
        # Permission bits say nothing of read-only mounts and quotas; only trying does.
        os.rmdir(tempfile.mkdtemp(prefix=partial_name(), dir=nearest))
    except OSError as error:
        raise _unwritable(path, error.strerror or str(error)) from None


@contextmanager
def output_folder(path: StrPath, *, owned: Collection[str] = ()) -> Iterator[Path]:
    """Yield an empty folder whose files appear in `path` if the block ends without error.

    In an existing folder, files of the same names are replaced and other files stay. `owned` names
    the files that an earlier run may have left; those not written this time are removed.
    """
    check_writable(path)
    if (remote := _remote(path)) is not None:
        with _scratch(Path(tempfile.gettempdir()), remote.name) as staged:
            yield staged
            replace_files(staged, remote, owned)
        return
    target = _resolve(path)
    # An existing folder may be a mount point, which a rename from outside cannot enter.
    with _scratch(target if target.exists() else target.parent, path) as scratch:
        staged = scratch / "new"
        staged.mkdir()
        yield staged
        if target.exists():
            for name in locate(staged).files():
                _prepare(staged / name, target / name)
            replace_files(staged, locate(target), owned)
        else:
            staged.rename(target)


@contextmanager
def output_file(path: StrPath) -> Iterator[Path]:
    """Yield a path with the same name, which replaces `path` if the block ends without error."""
    check_writable(path, folder=False)
    if (remote := _remote(path)) is not None:
        with _scratch(Path(tempfile.gettempdir()), remote.name) as scratch:
            staged = scratch / Path(remote.path).name
            yield staged
            copy_file(locate(staged), remote, via=remote.parent)
        return
    target = _resolve(path)
    with _scratch(target.parent, path) as scratch:
        staged = scratch / Path(path).name
        yield staged
        _prepare(staged, target)
        staged.replace(target)


def _unwritable(path: StrPath, reason: str, advice: str = "Choose another path.") -> InputError:
    return InputError(f"Cannot write to {path}: {reason}.", advice=advice)


def _remote(path: StrPath) -> Location | None:
    place = locate_output(path)
    return None if place.local else place


def _check_remote(place: Location, *, folder: bool) -> None:
    if place.exists() and place.is_folder() != folder:
        kind = "a file" if folder else "a folder"
        raise _unwritable(place.name, f"it is {kind}")
    probe = (place if folder else place.parent) / partial_name()
    try:
        probe.put(b"")
    except OSError as error:
        raise InputError(f"Cannot write to {place.name}: {error}") from None
    probe.remove()


def _resolve(path: StrPath) -> Path:
    return Path(locate(path).resolved().path)


def _prepare(staged: Path, target: Path) -> None:
    if target.is_dir():
        raise InputError(f"Cannot write {target}: it is a folder.", advice="Move it away.")
    if target.is_file():  # results can hold protected attributes: keep them as private as they were
        shutil.copymode(target, staged)


@contextmanager
def _scratch(parent: Path, name: StrPath) -> Iterator[Path]:
    """A hidden folder in `parent`. It is always removed, with any new parents that stay empty."""
    created = [place for place in (parent, *parent.parents) if not place.exists()]
    try:
        parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=partial_name(), dir=parent) as scratch:
            yield Path(scratch)
    except OSError as error:
        raise FairwireError(f"Could not write {name}: {error.strerror or error}.") from error
    except pl.exceptions.PolarsError as error:  # how Polars reports a full disk
        raise FairwireError(f"Could not write {name}: {error}.") from error
    finally:
        for place in created:
            with suppress(OSError):
                place.rmdir()
