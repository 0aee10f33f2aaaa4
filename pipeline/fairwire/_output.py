"""Results that appear whole or not at all: written under a hidden name, then renamed."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from fairwire._errors import FairwireError, InputError

StrPath = str | os.PathLike[str]


def check_writable(path: StrPath, *, folder: bool = True) -> None:
    """Raise InputError unless a folder (or else a file) can be written here. Leaves no trace."""
    if not os.fspath(path):
        raise InputError("The output path is empty. Give one with --out.")
    if "://" in os.fspath(path):
        raise InputError(f"Cannot write to {path}: this output needs a local path, not a URI.")
    try:
        target = _resolve(path)
        nearest = next(place for place in (target, *target.parents) if place.exists())
        if nearest == target and not folder:
            if not target.is_file():
                kind = "a folder" if target.is_dir() else "not a regular file"
                raise InputError(f"Cannot write to {path}: it is {kind}. Give the name of a file.")
            nearest = target.parent
        if not nearest.is_dir():
            culprit = "it" if nearest == target else nearest
            raise InputError(
                f"Cannot write to {path}: {culprit} is a file, not a folder. Choose another path."
            )
        # Permission bits say nothing of read-only mounts and quotas; only trying does.
        os.rmdir(tempfile.mkdtemp(prefix=".fairwire-", dir=nearest))
    except OSError as error:
        raise InputError(
            f"Cannot write to {path}: {error.strerror or error}. Choose another path."
        ) from None


@contextmanager
def output_folder(path: StrPath, *, owned: Iterable[str] = ()) -> Iterator[Path]:
    """Yield an empty folder whose files appear in `path` if the block ends without error.

    In an existing folder, files of the same names are replaced and other files stay. `owned` names
    the files that an earlier run may have left; those not written this time are removed.
    """
    check_writable(path)
    target = _resolve(path)
    # An existing folder may be a mount point, which a rename from outside cannot enter.
    with _scratch(target if target.exists() else target.parent, path) as scratch:
        staged = scratch / "new"
        staged.mkdir()
        yield staged
        if target.exists():
            _merge(staged, target, scratch / "old", owned)
        else:
            staged.rename(target)


@contextmanager
def output_file(path: StrPath) -> Iterator[Path]:
    """Yield a path with the same name, which replaces `path` if the block ends without error."""
    check_writable(path, folder=False)
    target = _resolve(path)
    with _scratch(target.parent, path) as scratch:
        staged = scratch / Path(path).name
        yield staged
        _replace(staged, target)


def _resolve(path: StrPath) -> Path:
    return Path(os.path.realpath(os.path.expanduser(path)))


def _replace(staged: Path, target: Path) -> None:
    if target.is_file():  # results can hold protected attributes: keep them as private as they were
        shutil.copymode(target, staged)
    staged.replace(target)


@contextmanager
def _scratch(parent: Path, shown: StrPath) -> Iterator[Path]:
    """A hidden folder in `parent`. It is always removed, with any new parents that stay empty."""
    created = [place for place in (parent, *parent.parents) if not place.exists()]
    try:
        parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".fairwire-", dir=parent) as scratch:
            yield Path(scratch)
    except OSError as error:
        raise FairwireError(f"Could not write {shown}: {error.strerror or error}.") from error
    except Exception as error:
        if type(error).__module__ != "polars.exceptions":  # how Polars reports a full disk
            raise
        raise FairwireError(f"Could not write {shown}: {error}.") from error
    finally:
        for place in created:
            with suppress(OSError):
                place.rmdir()


def _merge(staged: Path, target: Path, backup: Path, owned: Iterable[str]) -> None:
    """Swap the old files for the new, and swap back if that is cut short."""
    fresh = sorted(file.relative_to(staged) for file in staged.rglob("*") if not file.is_dir())
    for name in fresh:
        if (target / name).is_dir():
            raise InputError(f"Cannot write {target / name}: it is a folder. Move it away.")
        if (target / name).is_file():
            shutil.copymode(target / name, staged / name)
    stale = [name for name in {*fresh, *map(Path, owned)} if (target / name).is_file()]
    # All old files leave before a new one arrives, so not even a kill can mix two runs.
    moves = [(target / name, backup / name) for name in stale]
    moves += [(staged / name, target / name) for name in fresh]
    begun: list[tuple[Path, Path]] = []
    try:
        for origin, destination in moves:
            destination.parent.mkdir(parents=True, exist_ok=True)
            begun.append((origin, destination))
            origin.replace(destination)
    except BaseException:
        for origin, destination in reversed(begun):
            with suppress(FileNotFoundError):
                destination.replace(origin)
        raise
