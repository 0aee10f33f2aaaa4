"""A graph whose edges stay in its store."""

from __future__ import annotations

import os
from typing import NoReturn

import polars as pl

from fairwire._formats.folders import note_inputs
from fairwire._formats.store.manifest import Manifest
from fairwire._graph import Graph
from fairwire._runtime.errors import InputError, option
from fairwire._runtime.files import Location, StrPath


class StoredGraph(Graph):
    """A Graph with its nodes in memory. Its edges are read from the store, a shard at a time.

    Attributes:
        uri: The store, as an absolute path or a URI.
        manifest: What the store held when it was opened.
    """

    uri: str
    manifest: Manifest
    _location: Location

    def __init__(
        self,
        ids: pl.Series,
        labels: pl.DataFrame,
        uri: StrPath,
        location: Location,
        manifest: Manifest,
    ) -> None:
        digest_of = {label.name: label.digest for label in manifest.labels}
        vars(self).update(  # a Graph is frozen
            ids=ids,
            labels=labels,
            uri=location.path if location.local else os.fspath(uri),
            manifest=manifest,
            _location=location,
            _digests=(manifest.structure_digest, tuple(map(digest_of.get, labels.columns))),
        )
        note_inputs(self, self.uri)

    @property
    def nodes(self) -> int:
        """The number of nodes."""
        return self.manifest.nodes

    @property
    def edges(self) -> int:
        """The number of directed edges."""
        return self.manifest.edges

    @property
    def weighted(self) -> bool:
        """Whether the edges have weights."""
        return self.manifest.weighted

    def _refuse(self) -> NoReturn:
        raise InputError(
            f"That needs the graph's {self.edges:,} edges in memory, but they were left in "
            f"{self._location.name}.",
            advice=f"Read that store with a higher {option('max_memory')}, or on a larger machine.",
        )

    offsets = targets = weights = property(_refuse)
