"""Local paths and `pyarrow.fs` URIs, behind one type."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import TypeGuard
from urllib.parse import parse_qs, quote

import pyarrow as pa
from pyarrow import fs

from fairwire._runtime.errors import FairwireError, InputError
from fairwire._runtime.files.owner import partial_name

StrPath = str | os.PathLike[str]

_OBJECT_STORES = ("s3", "gcs", "abfs")
_ENDPOINTS = ("AWS_ENDPOINT_URL", "AWS_ENDPOINT_URL_S3")
_UPLOAD_BYTES = 80 << 20  # in memory at a time: eight of pyarrow's parts, one for each I/O thread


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
    def parent(self) -> Location:
        """The folder that holds this."""
        path, name = (text.rstrip("/").rpartition("/")[0] for text in (self.path, self.name))
        return Location(self.filesystem, path or "/", name or ".")

    @property
    def local(self) -> bool:
        """Whether `path` is a path on this machine."""
        return isinstance(self.filesystem, fs.LocalFileSystem)

    @property
    def base_name(self) -> str:
        """The last part of the path."""
        return self.path.rstrip("/").rpartition("/")[2]

    def resolved(self) -> Location:
        """The place that this one's symbolic links lead to."""
        return replace(self, path=os.path.realpath(self.path)) if self.local else self

    def is_same(self, other: Location) -> bool:
        """Whether both are one file or folder, under whatever names."""
        if self.local and other.local:
            try:
                return os.path.samefile(self.path, other.path)
            except OSError:
                return False
        return self.path == other.path and self.filesystem.type_name == other.filesystem.type_name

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

    def entries(self) -> dict[str, fs.FileInfo]:
        """All files and folders below this folder, by their relative names."""
        selector = fs.FileSelector(self.path, recursive=True, allow_not_found=True)
        with self.reading():
            found = self.filesystem.get_file_info(selector)
        start = len(self.path.rstrip("/")) + 1
        return {entry.path[start:]: entry for entry in found}

    def files(self) -> list[str]:
        """The relative names of all files below this folder, sorted."""
        entries = self.entries()
        return sorted(name for name in entries if entries[name].type != fs.FileType.Directory)

    def children(self) -> list[str]:
        """The names of what is directly in this folder, sorted."""
        if not self.is_folder():
            return []
        with self.reading():
            found = self.filesystem.get_file_info(fs.FileSelector(self.path))
        return sorted(entry.base_name for entry in found)

    def read(self) -> pa.Buffer:
        """The whole file."""
        with self.reading(), self.filesystem.open_input_file(self.path) as file:
            return file.read_buffer()

    def read_if_present(self) -> bytes | None:
        """The whole file, or None if there is none, even if it goes while it is read."""
        try:
            return bytes(self.read()) if self.info().is_file else None
        except InputError:
            if self.exists():
                raise
            return None

    def put(self, content: bytes | pa.Buffer, *, via: Location | None = None) -> None:
        """Make this file appear whole. An object does so by itself. A file is renamed, from
        beside it or from the folder `via`.
        """
        if self.filesystem.type_name in _OBJECT_STORES:
            # pyarrow cannot abort an upload: an interrupt would publish the bytes sent so far.
            _uninterrupted(lambda: self._upload(memoryview(content)))
            return
        staged = (via or self.parent) / partial_name()
        self.filesystem.create_dir(self.parent.path)
        try:
            with self.filesystem.open_output_stream(staged.path, compression=None) as file:
                file.write(content)
            self.filesystem.move(staged.path, self.path)
        except BaseException:
            staged.remove()
            raise

    def _upload(self, content: memoryview) -> None:
        with self.filesystem.open_output_stream(self.path, compression=None) as file:
            for start in range(0, len(content), _UPLOAD_BYTES):
                file.flush()  # or parts would queue up without limit
                file.write(content[start : start + _UPLOAD_BYTES])

    def remove(self) -> None:
        """Delete this file or folder, if it is there and can be deleted."""
        with suppress(OSError, InputError):
            if self.is_folder():
                self.filesystem.delete_dir(self.path)
            else:
                self.filesystem.delete_file(self.path)

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Turn a failure to write into a FairwireError."""
        try:
            yield
        except OSError as error:
            raise FairwireError(f"Could not write {self.name}: {_reason(error)}.") from error

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Turn the system's refusal to read into an InputError."""
        try:
            yield
        except OSError as error:
            raise InputError(f"Cannot read {self.name}: {_reason(error)}.") from None


class _Copy(type(Path())):  # type: ignore[misc]
    """The path of a local copy. In an f-string, and so in a message, it reads as its original."""

    copy_root: str
    original_root: str

    def __format__(self, spec: str) -> str:
        return format(self.original_root + str(self).removeprefix(self.copy_root), spec)


def copy_of(original: str, path: StrPath) -> Path:
    """Return `path`, such that messages call it and what lies below it after `original`."""
    # Pathlib hands a path's class on to the paths derived from it, but not its attributes.
    roots = {"copy_root": os.fspath(path), "original_root": original}
    return type("Copy", (_Copy,), roots)(path)


def is_copy(path: StrPath) -> TypeGuard[Path]:
    """Whether this path came from `copy_of`."""
    return isinstance(path, _Copy)


def _uninterrupted(step: Callable[[], None]) -> None:
    """Run a step to its end in another thread, where no signal handler can raise."""
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(step)
        try:
            running.result()
        finally:
            while not running.done():
                with suppress(KeyboardInterrupt, SystemExit):  # the first is still to be raised
                    wait([running])


def _reason(error: OSError) -> str:
    return os.strerror(error.errno) if error.errno else str(error).rstrip(".")


def is_uri(path: StrPath) -> bool:
    """Whether a path starts with a scheme."""
    return re.match(r"[A-Za-z][A-Za-z0-9+.-]*://", os.fspath(path)) is not None


def split_query(uri: str) -> tuple[str, str]:
    """Split a URI before its `?name=value`, if it has one. Any other `?` is a wildcard."""
    found = re.search(r"\?[A-Za-z_]\w*=", uri)
    return (uri[: found.start()], uri[found.start() :]) if found else (uri, "")


def join(folder: StrPath, *names: str) -> str:
    """Append to a path. A URI keeps its query, which may hold the endpoint, at the end."""
    if not is_uri(folder):
        return os.path.join(folder, *names)
    base, query = split_query(os.fspath(folder))
    return "/".join([base.rstrip("/"), *map(quote, names)]) + query


def redacted(path: StrPath) -> str:
    """A path as it may be printed or recorded: a URI loses its credentials and its query."""
    text = os.fspath(path)
    return split_query(re.sub(r"(?<=://)[^/@]*:[^@]*@", "", text))[0] if is_uri(text) else text


def locate(path: StrPath, *, action: str = "open") -> Location:
    """Resolve a local path or a URI such as `s3://bucket/graph`. `action` is for the error."""
    if isinstance(path, _Copy):
        return Location(fs.LocalFileSystem(), str(path), f"{path}")
    text = os.fspath(path)
    if not text:
        raise InputError("The path is empty.", advice="Give a file, a store or a URI.")
    if not is_uri(text):
        return Location(fs.LocalFileSystem(), os.path.abspath(os.path.expanduser(text)), text)
    name = redacted(text)
    uri = _for_pyarrow(text)
    try:
        filesystem, inner = fs.FileSystem.from_uri(uri)
    except (pa.ArrowException, OSError) as error:
        reason = str(error).replace(uri, name).rstrip(".")
        raise InputError(
            f"Cannot {action} {name}: {reason}.",
            advice="Give a local path or a URI that pyarrow.fs knows.",
        ) from None
    return Location(filesystem, inner, name)


def _for_pyarrow(uri: str) -> str:
    """Escape the path, but for the escapes that it has, and add the environment's region."""
    base, query = split_query(uri)
    scheme, _, rest = base.partition("://")
    authority, slash, path = rest.partition("/")
    path = quote(os.fsencode(re.sub(r"%(?![0-9A-Fa-f]{2})", "%25", path)), safe="/%:@=")
    region = os.environ.get("AWS_REGION")
    options = parse_qs(query[1:])
    if scheme == "s3" and region and "region" not in options:
        regional = f"{query}{'&' if query else '?'}region={quote(region)}"  # or pyarrow would ask
        has_endpoint = "endpoint_override" in options or any(map(os.environ.get, _ENDPOINTS))
        if has_endpoint or not _is_elsewhere(f"s3://{authority}{regional}"):
            query = regional
    return f"{scheme}://{authority}{slash}{path}{query}"


@cache
def _is_elsewhere(bucket_uri: str) -> bool:
    """Tell whether the region of this URI answers that another one has the bucket."""
    try:
        filesystem, bucket = fs.FileSystem.from_uri(bucket_uri)
        filesystem.get_file_info(bucket)
    except (pa.ArrowException, OSError) as error:
        return "while the bucket is located in" in str(error) or "status 301" in str(error)
    return False
