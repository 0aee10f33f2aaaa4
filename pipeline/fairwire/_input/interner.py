"""Numbering text ids as they stream by, so that only the distinct ones stay in memory."""

from __future__ import annotations

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fairwire_kernels.structures import interning


class Interner:
    """Gives each distinct text the next number, from 0."""

    def __init__(self) -> None:
        self._slots = np.zeros(1, np.uint64)
        self._pool = np.zeros(1, np.uint64)
        self._used = np.zeros(2, np.int64)  # the texts known, and the words of the pool filled
        self._texts = [pl.Series("id", [], pl.String)]

    def __len__(self) -> int:
        return int(self._used[0])

    def numbers(self, texts: pl.Series) -> NDArray[np.int32]:
        """The number of each text. None may be null."""
        lengths = texts.str.len_bytes().to_numpy().astype(np.int64)
        joined = np.frombuffer(texts.str.join("").cast(pl.Binary).item(), np.uint8)
        records = np.zeros(len(texts) + ((lengths + 7) >> 3).sum(), np.dtype("<u8"))
        interning.pack(joined, lengths, records.view(np.uint8))
        self._reserve(len(texts), len(records))
        known = self._used[0]
        numbers = self._intern(records, len(texts))
        highest_before = np.maximum.accumulate(np.concatenate([[known - 1], numbers]))[:-1]
        fresh = texts.filter(numbers > highest_before)
        # Concatenating copies the bytes; a plain filter would keep the whole batch alive.
        self._texts.append((fresh + "").alias("id"))
        return numbers

    def texts(self) -> pl.Series:
        """The distinct texts, by number."""
        return pl.concat(self._texts, rechunk=True)

    def _intern(self, records: NDArray[np.uint64], count: int) -> NDArray[np.int32]:
        hashes = np.empty(count, np.uint64)
        numbers = np.empty(count, np.int32)
        interning.hash_records(records, hashes)
        interning.intern(records, hashes, self._slots, self._pool, self._used, numbers)
        return numbers

    def _reserve(self, texts: int, words: int) -> None:
        known, filled = map(int, self._used)
        if filled + words > len(self._pool):
            pool = np.empty(2 * (filled + words), np.uint64)
            pool[:filled] = self._pool[:filled]
            self._pool = pool
        if (slots := 3 * (known + texts) // 2) >= len(self._slots):  # at most two thirds full
            self._slots = np.zeros(1 << slots.bit_length(), np.uint64)
            self._used[:] = 0
            self._intern(self._pool, known)
