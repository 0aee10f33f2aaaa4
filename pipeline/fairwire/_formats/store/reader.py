"""Opening a store: its nodes alone, or its edges too, in arrays allocated once."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate

import numpy as np
import polars as pl
import pyarrow as pa

from fairwire._formats.store.manifest import FILE, LabelColumn, Manifest, Shard, read_manifest
from fairwire._formats.store.shards import ShardRef, read_range, read_shard, shard_refs
from fairwire._formats.store.stored_graph import StoredGraph
from fairwire._formats.store.threads import in_threads
from fairwire._graph import Graph, assume_digests, digests
from fairwire._runtime import costs
from fairwire._runtime.errors import InputError, option
from fairwire._runtime.files import Location, StrPath, locate
from fairwire._runtime.memory import require_memory


def is_store(path: StrPath) -> bool:
    """Whether this is a folder with a manifest. `open_store` says if it is sound."""
    location = locate(path)
    return location.is_folder() and (location / FILE).exists()


def open_store(uri: StrPath, *, group_col: Sequence[str | int] = ()) -> Graph:
    """Load a store, with the label columns in `group_col` (names, or positions from 1) or all."""
    return in_memory(open_nodes(uri, group_col=group_col))


def open_nodes(uri: StrPath, *, group_col: Sequence[str | int] = ()) -> StoredGraph:
    """As `open_store`, but leave the edges in the store."""
    store = locate(uri)
    manifest = read_manifest(store)
    labels = _choose_labels(store, manifest, group_col)
    view_bytes = 16 * (1 + len(labels))  # a string view of the id and of each label
    text_bytes = sum(shard.bytes for shard in manifest.node_shards)
    require_memory(
        manifest.nodes * view_bytes + text_bytes,
        _opening(store, manifest),
        bytes_later=costs.AFTER_OPENING.of(manifest),
    )

    def read_nodes(shard: Shard) -> pl.DataFrame:
        columns = ["id", *(label.column for label in labels)]
        return pl.DataFrame(read_shard(store, shard, columns))

    table = pl.concat(list(in_threads(read_nodes, manifest.node_shards)), rechunk=False)
    pa.default_memory_pool().release_unused()
    frame = pl.DataFrame({label.name: table.get_column(label.column) for label in labels})
    return StoredGraph(table.get_column("id"), frame, uri, store, manifest)


def loading_bytes(graph: Graph) -> float:
    """The memory that `in_memory` takes."""
    return costs.EDGES.of(graph) if isinstance(graph, StoredGraph) else 0


def in_memory(graph: Graph) -> Graph:
    """The graph with its edges loaded, if they are not yet."""
    if not isinstance(graph, StoredGraph):
        return graph
    require_memory(loading_bytes(graph), _opening(graph._location, graph.manifest))
    offsets = np.zeros(graph.nodes + 1, np.int64)
    targets = np.empty(graph.edges, np.int32)
    weights = np.empty(graph.edges, np.float64) if graph.weighted else None

    def load(place: tuple[ShardRef, int]) -> None:
        ref, edge = place
        part = read_range(ref)
        offsets[ref.first + 1 : ref.first + ref.nodes + 1] = part.offsets[1:] + edge
        targets[edge : edge + ref.edges] = part.targets
        if weights is not None:
            weights[edge : edge + ref.edges] = part.weights

    refs = shard_refs(graph)
    first_edges = accumulate((ref.edges for ref in refs), initial=0)
    list(in_threads(load, zip(refs, first_edges, strict=False)))
    pa.default_memory_pool().release_unused()
    loaded = Graph(graph.ids, graph.labels, offsets, targets, weights)
    assume_digests(loaded, *digests(graph))
    return loaded


def _opening(store: Location, manifest: Manifest) -> str:
    return f"Opening {store.name} ({manifest.nodes:,} nodes, {manifest.edges:,} edges)"


def _choose_labels(
    store: Location, manifest: Manifest, wanted: Sequence[str | int]
) -> list[LabelColumn]:
    known = {str(position): label for position, label in enumerate(manifest.labels, 1)}
    known |= {label.name.casefold(): label for label in manifest.labels}
    known |= {label.name: label for label in manifest.labels}
    chosen = []
    for name in map(str, wanted):
        if (label := known.get(name) or known.get(name.casefold())) is None:
            listing = ", ".join(f'"{label.name}"' for label in manifest.labels) or "none"
            raise InputError(
                f'{store.name} has no label column "{name}". Its label columns: {listing}.',
                advice=f"To add one, ingest the graph again with that {option('group_col')}.",
            )
        chosen.append(label)
    return list(dict.fromkeys(chosen)) or manifest.labels
