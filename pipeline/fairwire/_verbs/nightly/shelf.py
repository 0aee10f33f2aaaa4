"""Setting arrays aside for a later step, on the local disk where memory is short."""

from __future__ import annotations

import pickle
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import IO, Any, TypeVar

from fairwire._runtime.errors import InputError
from fairwire._runtime.scratch import scratch_root

T = TypeVar("T")


class Shelf:
    """Keeps values until it is closed. Its file has no name, so it ends with the process."""

    def __init__(self, *, on_disk: bool) -> None:
        self._on_disk = on_disk
        self._file: IO[bytes] | None = None
        self._end = 0

    def put(self, value: T) -> Callable[[], T]:
        """Return a function that gives the value back. Neither may be changed in place."""
        if not self._on_disk:
            return lambda: value
        start = self._end
        try:
            if self._file is None:
                self._file = tempfile.TemporaryFile(dir=scratch_root())  # noqa: SIM115
            self._file.seek(start)
            pickle.dump(value, self._file, pickle.HIGHEST_PROTOCOL)
            self._file.flush()
        except OSError as error:
            raise InputError(
                f"Cannot write a scratch file: {error.strerror}.",
                where=str(scratch_root()),
                advice="Free some space, or set TMPDIR to a folder on a larger disk.",
            ) from None
        self._end = self._file.tell()
        return partial(_load, self._file, start)

    def close(self) -> None:
        """Free the disk."""
        if self._file is not None:
            with suppress(OSError):  # what a full disk left unwritten is not needed
                self._file.close()


def _load(file: IO[bytes], start: int) -> Any:
    file.seek(start)
    return pickle.load(file)
