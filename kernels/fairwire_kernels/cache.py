"""The kernels' cache on disk: numba's own, but keyed by `source_digest` and checked for damage.

Numba alone raises on a truncated file, and runs damaged machine code as it finds it.
"""

from __future__ import annotations

import hashlib
import pickle
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from fairwire_kernels.source_digest import source_digest


def cached(njit: Callable[..., Any], function: Callable[..., Any]) -> Any:
    """Apply `njit` to a function, with a checked cache if there can be one, and else with none."""
    try:
        kernel = njit(function, cache=True)
        files = kernel._cache._cache_file
        kernel._cache._cache_file = _CheckedFiles(files, source_digest(function.__module__))
    # RuntimeError: no folder is writable. AttributeError: this numba keeps its files another way.
    except (RuntimeError, AttributeError):
        return njit(function)
    return kernel


class _CheckedFiles:
    """Stands in for numba's index and data files of one kernel, and adds a checksum to the data."""

    def __init__(self, files: Any, digest: str) -> None:
        files._source_stamp = digest  # in place of the source file's time
        self._digest = digest
        self._load = files.load
        self._save = files.save
        self._pickle = files._dump
        self.flush = files.flush

    def load(self, key: Any) -> Any:
        """Return the code saved under a key, or None, on which numba compiles and saves it."""
        try:
            entry = self._load(key)
            if entry is None:
                return None
            checksum, content = entry
            if checksum == self._checksum(content):
                saved_key, code = pickle.loads(content)
                if saved_key == key:  # a damaged index may lead to another signature's file
                    return code
        except Exception:  # damaged files, or types that no longer exist, may raise anything
            pass
        with suppress(OSError):
            self.flush()  # saving reads the index again, so empty it
        return None

    def save(self, key: Any, code: Any) -> None:
        content = self._pickle((key, code))
        with suppress(OSError):  # the kernel runs all the same, and the next process compiles it
            self._save(key, (self._checksum(content), content))

    def _checksum(self, content: bytes) -> bytes:
        return hashlib.sha256(self._digest.encode() + content).digest()
