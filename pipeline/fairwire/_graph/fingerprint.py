"""The content hash of a graph. Stores and plans record it, so its definition must never change.

It is SHA-256 over plain little-endian arrays and UTF-8 text in node order. The structure and each
label column have their own digest, so a store can give the fingerprint of any choice of columns.
Column names are left out: a header does not change the graph.
"""

from __future__ import annotations

import hashlib
from collections.abc import Iterable

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fairwire._graph.labels import has_lists

_ROWS_AT_ONCE = 1 << 20  # bounds the copy of the text; the digest does not depend on it


def text_digest(column: pl.Series) -> str:
    """Hash a text column as its lengths (-1 for null) and its concatenated bytes."""
    lengths, text = hashlib.sha256(), hashlib.sha256()
    for start in range(0, len(column), _ROWS_AT_ONCE):
        part = column.slice(start, _ROWS_AT_ONCE).cast(pl.String)
        sizes = part.str.len_bytes().cast(pl.Int32).fill_null(-1).to_numpy()
        lengths.update(np.ascontiguousarray(sizes, "<i4").data)
        text.update(part.str.join("").cast(pl.Binary).item())
    return _combine([lengths.hexdigest(), text.hexdigest()])


def label_digest(column: pl.Series) -> str:
    """Hash a label column; one of lists as their lengths and then all their labels."""
    if not has_lists(column):
        return text_digest(column)
    counts = np.ascontiguousarray(column.list.len().fill_null(0).to_numpy(), "<i4")
    labels = column.drop_nulls().explode(empty_as_null=True)
    return _combine(["lists", hashlib.sha256(counts.data).hexdigest(), text_digest(labels)])


class EdgeHash:
    """The hash of a graph's edges, given in order and in any number of pieces."""

    def __init__(self, weighted: bool) -> None:
        self._offsets = hashlib.sha256(bytes(8))  # the first offset, 0
        self._targets = hashlib.sha256()
        self._weights = hashlib.sha256() if weighted else None
        self._edges = 0

    def add(
        self,
        offsets: NDArray[np.int64],
        targets: NDArray[np.int32],
        weights: NDArray[np.float64] | None,
    ) -> None:
        """Take in the rows of the next sources. `offsets` starts at 0."""
        self._offsets.update(np.ascontiguousarray(offsets[1:] + self._edges, "<i8").data)
        self._targets.update(np.ascontiguousarray(targets, "<i4").data)
        if self._weights is not None:
            self._weights.update(np.ascontiguousarray(weights, "<f8").data)
        self._edges += len(targets)

    def structure_digest(self, id_digest: str) -> str:
        """The hash of everything but the labels, given the `text_digest` of the ids."""
        arrays = (self._offsets, self._targets, self._weights)
        return _combine([id_digest, *(array.hexdigest() for array in arrays if array is not None)])


def combine_digests(structure: str, label_columns: Iterable[str]) -> str:
    """The fingerprint of a graph, from the digests of its structure and its label columns."""
    return _combine([structure, *label_columns])[:32]


def _combine(digests: list[str]) -> str:
    return hashlib.sha256(" ".join(digests).encode()).hexdigest()
