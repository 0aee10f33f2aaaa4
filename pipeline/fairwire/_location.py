"""Local paths and `pyarrow.fs` URIs, behind one type."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import pyarrow as pa
from pyarrow import fs

from fairwire._errors import InputError


@dataclass(frozen=True)
class Location:
    """A file or folder. `name` is for messages: as the user wrote it, less any credentials."""

    filesystem: fs.FileSystem
    path: str
    name: str

    def __truediv__(self, child: str) -> Location:
        path, name = self.path.rstrip("/"), self.name.rstrip("/")
        return Location(self.filesystem, f"{path}/{child}", f"{name}/{child}")

    @property
    def local(self) -> bool:
        """Whether `path` is a path on this machine."""
        return isinstance(self.filesystem, fs.LocalFileSystem)

    def info(self) -> fs.FileInfo:
        """The type and size of what is here."""
        with self.reading():
            return self.filesystem.get_file_info(self.path)

    def is_folder(self) -> bool:
        """Whether a folder, or a prefix of objects, is here."""
        return bool(self.info().type == fs.FileType.Directory)

    def exists(self) -> bool:
        """Whether anything is here."""
        return bool(self.info().type != fs.FileType.NotFound)

    def files(self) -> list[str]:
        """The relative names of all files below this folder, sorted."""
        selector = fs.FileSelector(self.path, recursive=True, allow_not_found=True)
        with self.reading():
            found = self.filesystem.get_file_info(selector)
        start = len(self.path.rstrip("/")) + 1
        return sorted(entry.path[start:] for entry in found if entry.type != fs.FileType.Directory)

    def read(self) -> pa.Buffer:
        """The whole file."""
        with self.reading(), self.filesystem.open_input_file(self.path) as file:
            return file.read_buffer()

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Turn the system's refusal to read into an InputError."""
        try:
            yield
        except OSError as error:
            reason = os.strerror(error.errno) if error.errno else str(error).rstrip(".")
            raise InputError(f"Cannot read {self.name}: {reason}.") from None


def locate(path: str | os.PathLike[str]) -> Location:
    """Resolve a local path or a URI such as `s3://bucket/graph`."""
    text = os.fspath(path)
    if not text:
        raise InputError("The path is empty. Give a file, a store or a URI.")
    if not re.match(r"[A-Za-z][A-Za-z0-9+.-]+://", text):
        return Location(fs.LocalFileSystem(), os.path.abspath(os.path.expanduser(text)), text)
    name = re.sub(r"(?<=://)[^/@]*:[^@]*@", "", text).partition("?")[0]
    try:
        filesystem, inner = fs.FileSystem.from_uri(text)
    except (pa.ArrowException, OSError) as error:
        reason = str(error).replace(text, name).rstrip(".")
        raise InputError(
            f"Cannot open {name}: {reason}. Give a local path or a URI that pyarrow.fs knows."
        ) from None
    return Location(filesystem, inner, name)
